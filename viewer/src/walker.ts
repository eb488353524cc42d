// Moves a camera as a person would: drag to look round, and keys, the wheel or a pinch to go.

import { MathUtils, type PerspectiveCamera, Vector2, Vector3 } from "three";

import { isTyping } from "./page";

const SPEED_M_S = 2;
const HURRY = 5;
const TURN_RAD_A_PIXEL = 0.004;
const WHEEL_STEP_M = 0.4;
const PINCH_M_A_PIXEL = 0.02;

/** Ahead, to the left and up. */
const KEYS: Record<string, [number, number, number]> = {
  KeyW: [1, 0, 0],
  ArrowUp: [1, 0, 0],
  KeyS: [-1, 0, 0],
  ArrowDown: [-1, 0, 0],
  KeyA: [0, 1, 0],
  ArrowLeft: [0, 1, 0],
  KeyD: [0, -1, 0],
  ArrowRight: [0, -1, 0],
  KeyE: [0, 0, 1],
  KeyQ: [0, 0, -1],
};

export class Walker {
  enabled = false;
  private heading = 0;
  private pitch = 0;
  private isHurrying = false;
  private readonly pressed = new Set<string>();
  private readonly pointers = new Map<number, Vector2>();

  constructor(
    private readonly camera: PerspectiveCamera,
    canvas: HTMLElement,
    private readonly onChange: () => void,
  ) {
    canvas.addEventListener("pointerdown", ({ pointerId, x, y }) =>
      this.pointers.set(pointerId, new Vector2(x, y)),
    );
    addEventListener("pointermove", (event) => this.drag(event));
    for (const kind of ["pointerup", "pointercancel"] as const) {
      addEventListener(kind, ({ pointerId }) => this.pointers.delete(pointerId));
    }
    const roll = (event: WheelEvent): void => {
      if (this.enabled) this.go(new Vector3(-WHEEL_STEP_M * Math.sign(event.deltaY), 0, 0));
    };
    canvas.addEventListener("wheel", roll, { passive: true });
    addEventListener("keydown", (event) => {
      this.isHurrying = event.shiftKey;
      if (
        !this.enabled ||
        !(event.code in KEYS) ||
        event.ctrlKey ||
        event.metaKey ||
        isTyping(event)
      )
        return;
      // Sliders and lists have their own use for the arrows, but not for the letters.
      const isOnControl =
        event.target instanceof HTMLInputElement || event.target instanceof HTMLSelectElement;
      if (isOnControl && event.code.startsWith("Arrow")) return;
      event.preventDefault();
      this.pressed.add(event.code);
    });
    addEventListener("keyup", (event) => {
      this.isHurrying = event.shiftKey;
      this.pressed.delete(event.code);
    });
    addEventListener("blur", () => this.pressed.clear());
  }

  stand(position: Vector3, toward: Vector3): void {
    this.camera.position.copy(position);
    this.heading = Math.atan2(toward.y, toward.x);
    this.pitch = -0.1;
    this.go(new Vector3());
  }

  /** So much of the way, at the same height. */
  goToward(place: Vector3, share: number): void {
    const { position } = this.camera;
    position.lerp(place.clone().setZ(position.z), share);
    this.go(new Vector3());
  }

  /** Follows the keys that are held. */
  advance(seconds: number): void {
    if (!this.enabled || this.pressed.size === 0) return;
    const step = new Vector3();
    for (const key of this.pressed) step.add(new Vector3(...(KEYS[key] ?? [])));
    this.go(step.setLength(seconds * SPEED_M_S * (this.isHurrying ? HURRY : 1)));
  }

  private drag({ pointerId, x, y }: PointerEvent): void {
    const from = this.pointers.get(pointerId);
    if (!this.enabled || !from) return;
    const to = new Vector2(x, y);
    const other = [...this.pointers.values()].find((one) => one !== from);
    this.pointers.set(pointerId, to);
    if (other)
      return this.go(
        new Vector3(PINCH_M_A_PIXEL * (to.distanceTo(other) - from.distanceTo(other)), 0, 0),
      );
    this.heading += TURN_RAD_A_PIXEL * (to.x - from.x);
    this.pitch = MathUtils.clamp(this.pitch + TURN_RAD_A_PIXEL * (to.y - from.y), -1.5, 1.5);
    this.go(new Vector3());
  }

  private go(step: Vector3): void {
    const { camera, heading, pitch } = this;
    camera.position.add(step.applyAxisAngle(camera.up, heading));
    camera.lookAt(
      new Vector3(Math.cos(heading), Math.sin(heading), Math.tan(pitch)).add(camera.position),
    );
    this.onChange();
  }
}
