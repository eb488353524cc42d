// Measures between two clicks on the map.

import { type Camera, Vector2, type Vector3 } from "three";

import { element } from "./panel";

/** A pointer that moves further between press and release is dragging. */
const CLICK_PIXELS = 4;

export type Pick = (event: MouseEvent) => Vector3 | undefined;

export class Ruler {
  private isOn = false;
  private ends: Vector3[] = [];

  constructor(
    private readonly canvas: HTMLElement,
    pick: Pick,
    private readonly onChange: (ends: Vector3[]) => void,
  ) {
    element("measure").addEventListener("click", () => this.turn(!this.isOn));
    addEventListener("keydown", (event) => {
      if (event.key === "Escape") this.turn(false);
    });
    const pressedAt = new Vector2();
    canvas.addEventListener("pointerdown", (event) => pressedAt.set(event.x, event.y));
    canvas.addEventListener("click", (event) => {
      const isClick = pressedAt.distanceTo(new Vector2(event.x, event.y)) <= CLICK_PIXELS;
      const place = this.isOn && isClick ? pick(event) : undefined;
      if (!place) return;
      this.ends = this.ends.length === 1 ? [...this.ends, place] : [place];
      onChange(this.ends);
    });
  }

  /** Puts the distance beside the line, as the camera sees it. */
  label(camera: Camera): void {
    const label = element("distance");
    const [from, to] = this.ends;
    label.hidden = true;
    if (!from || !to) return;
    const span = to.clone().sub(from);
    const middle = from.clone().lerp(to, 0.5).project(camera);
    label.hidden = Math.abs(middle.z) > 1;
    label.style.left = `${50 + 50 * middle.x}%`;
    label.style.top = `${50 - 50 * middle.y}%`;
    label.textContent =
      `${span.length().toFixed(3)} m\n` +
      `↔ ${Math.hypot(span.x, span.y).toFixed(3)}  ↕ ${Math.abs(span.z).toFixed(3)}`;
  }

  private turn(isOn: boolean): void {
    this.isOn = isOn;
    this.ends = [];
    element("measure").setAttribute("aria-pressed", String(isOn));
    this.canvas.classList.toggle("measuring", isOn);
    this.onChange(this.ends);
  }
}
