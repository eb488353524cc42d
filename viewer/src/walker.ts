// Moves a camera as a person would: drag to look round, and keys or the wheel to go.

import { MathUtils, type PerspectiveCamera, Vector3 } from "three";

const SPEED_M_S = 2;
const HURRY = 5;
const TURN_RAD_A_PIXEL = 0.004;
const WHEEL_STEP_M = 0.4;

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

  constructor(
    private readonly camera: PerspectiveCamera,
    canvas: HTMLElement,
    private readonly onChange: () => void,
  ) {
    canvas.addEventListener("pointermove", (event) => {
      if (!this.enabled || event.buttons === 0) return;
      this.heading += TURN_RAD_A_PIXEL * event.movementX;
      this.pitch = MathUtils.clamp(this.pitch + TURN_RAD_A_PIXEL * event.movementY, -1.5, 1.5);
      this.go(new Vector3());
    });
    const roll = (event: WheelEvent): void => {
      if (this.enabled) this.go(new Vector3(-WHEEL_STEP_M * Math.sign(event.deltaY), 0, 0));
    };
    canvas.addEventListener("wheel", roll, { passive: true });
    canvas.addEventListener("keydown", (event) => {
      this.isHurrying = event.shiftKey;
      if (event.code in KEYS && !event.ctrlKey && !event.metaKey) this.pressed.add(event.code);
    });
    canvas.addEventListener("keyup", (event) => {
      this.isHurrying = event.shiftKey;
      this.pressed.delete(event.code);
    });
    canvas.addEventListener("blur", () => this.pressed.clear());
  }

  stand(position: Vector3, toward: Vector3): void {
    this.camera.position.copy(position);
    this.heading = Math.atan2(toward.y, toward.x);
    this.pitch = -0.1;
    this.go(new Vector3());
  }

  /** Follows the keys that are held. */
  advance(seconds: number): void {
    if (!this.enabled || this.pressed.size === 0) return;
    const step = new Vector3();
    for (const key of this.pressed) step.add(new Vector3(...(KEYS[key] ?? [])));
    this.go(step.setLength(seconds * SPEED_M_S * (this.isHurrying ? HURRY : 1)));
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
