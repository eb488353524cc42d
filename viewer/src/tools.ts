// What a click or a drag on the map does. One tool is in hand at a time.

import { Vector2 } from "three";

import { attempt, element, isTouch, isTyping, onClick, press } from "./page";
import type { Sketch } from "./sketch";

/** A pointer that moves further between press and release is dragging. */
const CLICK_PIXELS = { mouse: 4, touch: 12 };
const GRIP_PIXELS = { mouse: 12, touch: 24 };
const DOUBLE_CLICK_MS = 400;

/** Places are in the canvas's own pixels. */
export interface Drag {
  move(at: Vector2): void;
  end?(): void;
}
/** Nothing leaves the drag to the camera. */
export type Grip = (at: Vector2, reachPixels: number) => Drag | undefined;

export interface Tool {
  /** The id of the button that shows it to be in hand. */
  button: string;
  hint: string;
  click?(at: Vector2): void;
  /** The last click was the first of a double click. */
  unclick?(): void;
  grip?: Grip;
  draw?(sketch: Sketch): void;
  end?(): void;
}

export class Tools {
  tool: Tool | undefined;
  /** They work whatever the tool. */
  readonly grips: Grip[] = [];
  private drag: Drag | undefined;
  private pressedAt: Vector2 | undefined;
  private lastClick: { at: Vector2; timeMs: number } | undefined;

  constructor(
    private readonly canvas: HTMLElement,
    private readonly onChange: () => void,
    private readonly onDoubleClick: (at: Vector2) => void,
  ) {
    // The canvas's parent hears of a press before the cameras' controls do.
    canvas.parentElement?.addEventListener("pointerdown", (event) => this.down(event), true);
    canvas.addEventListener("pointermove", (event) => {
      if (!this.drag || !event.isPrimary) return;
      this.drag.move(this.placeOf(event));
      onChange();
    });
    canvas.addEventListener("pointerup", (event) => void attempt(() => this.up(event)));
    canvas.addEventListener("pointercancel", () => (this.drag = this.pressedAt = undefined));
    onClick("done", () => this.use(undefined));
    addEventListener("keydown", (event) => {
      const isDone = event.key === "Enter" && event.target === canvas;
      if (isDone || (event.key === "Escape" && !isTyping(event))) this.use(undefined);
    });
  }

  use(tool: Tool | undefined): void {
    const before = this.tool;
    this.tool = tool;
    this.lastClick = undefined;
    if (before) press(before.button, false);
    before?.end?.();
    if (tool) press(tool.button, true);
    element("tool").hidden = !tool;
    element("tool-hint").textContent = tool?.hint ?? "";
    this.canvas.classList.toggle("picking", tool !== undefined);
    this.onChange();
  }

  /** Puts it down if its button is pressed already. Returns whether it is in hand. */
  toggle(tool: Tool): boolean {
    this.use(this.tool?.button === tool.button ? undefined : tool);
    return this.tool === tool;
  }

  private placeOf(event: PointerEvent): Vector2 {
    const { left, top } = this.canvas.getBoundingClientRect();
    return new Vector2(event.clientX - left, event.clientY - top);
  }

  private down(event: PointerEvent): void {
    this.pressedAt = undefined;
    if (event.target !== this.canvas || event.button !== 0 || !event.isPrimary) return;
    const at = (this.pressedAt = this.placeOf(event));
    for (const grip of [this.tool?.grip, ...this.grips]) {
      this.drag ??= grip?.(at, GRIP_PIXELS[isTouch() ? "touch" : "mouse"]);
    }
    if (!this.drag) return;
    event.stopPropagation();
    this.canvas.setPointerCapture(event.pointerId);
  }

  private up(event: PointerEvent): void {
    const { drag, pressedAt, lastClick, tool } = this;
    if (!event.isPrimary) return;
    this.drag = this.pressedAt = undefined;
    drag?.end?.();
    this.onChange();
    const at = this.placeOf(event);
    const slack = CLICK_PIXELS[event.pointerType === "touch" ? "touch" : "mouse"];
    if (!pressedAt || pressedAt.distanceTo(at) > slack) return;
    if (
      lastClick &&
      event.timeStamp - lastClick.timeMs < DOUBLE_CLICK_MS &&
      lastClick.at.distanceTo(at) <= 2 * slack
    ) {
      this.lastClick = undefined;
      tool?.unclick?.();
      this.onDoubleClick(at);
    } else {
      tool?.click?.(at);
      this.lastClick = { at, timeMs: event.timeStamp };
    }
  }
}
