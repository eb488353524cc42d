// The four views of the map, each with its own camera.

import {
  Box3,
  Frustum,
  Matrix4,
  MOUSE,
  OrthographicCamera,
  PerspectiveCamera,
  Ray,
  TOUCH,
  Vector2,
  Vector3,
} from "three";
import { OrbitControls } from "three/addons/controls/OrbitControls.js";

import { type Clip, UP } from "./clip";
import type { Magnification } from "./tile_tree";
import { Walker } from "./walker";

export const VIEWS = ["orbit", "walk", "top", "side"] as const;
export type View = (typeof VIEWS)[number];

const NEAREST_M = 0.05;
/** What is framed fills this share of the picture each way, which leaves room for the toolbar. */
const FILL = new Vector2(0.9, 0.76);
const FLIGHT_MS = 450;
/** A walker is taken to look at something this far ahead. */
const GAZE_M = 4;

type Steered = Exclude<View, "walk">;

/** Where a steered camera stands. */
interface Stance {
  position: Vector3;
  target: Vector3;
  zoom: number;
}

export class Views {
  view: View = "orbit";
  /** Whether the user has moved a camera since the whole map was framed. */
  hasMoved = false;
  private readonly cameras = {
    orbit: new PerspectiveCamera(35),
    walk: new PerspectiveCamera(65),
    top: new OrthographicCamera(),
    side: new OrthographicCamera(),
  };
  private readonly controls: Record<Steered, OrbitControls>;
  private flight: { view: Steered; from: Stance; to: Stance; startMs: number } | undefined;
  readonly walker: Walker;

  /** `whole` holds all that may be drawn. */
  constructor(
    private readonly canvas: HTMLElement,
    private readonly whole: Box3,
    private readonly onChange: () => void,
  ) {
    const { orbit, walk, top, side } = this.cameras;
    for (const camera of [orbit, walk, side]) camera.up.copy(UP);
    const steer = (camera: PerspectiveCamera | OrthographicCamera): OrbitControls => {
      camera.position.set(1, 1, 1);
      const controls = new OrbitControls(camera, canvas);
      controls.zoomToCursor = true;
      controls.minDistance = 4 * NEAREST_M;
      controls.addEventListener("change", onChange);
      controls.addEventListener("start", () => ([this.hasMoved, this.flight] = [true, undefined]));
      if (camera === orbit) return controls;
      controls.enableRotate = false;
      controls.mouseButtons.LEFT = MOUSE.PAN;
      controls.touches.ONE = TOUCH.PAN;
      return controls;
    };
    this.controls = { orbit: steer(orbit), top: steer(top), side: steer(side) };
    this.walker = new Walker(walk, canvas, onChange);
    this.show("orbit");
  }

  get camera(): PerspectiveCamera | OrthographicCamera {
    return this.cameras[this.view];
  }

  get isFlat(): boolean {
    return this.camera instanceof OrthographicCamera;
  }

  get isFlying(): boolean {
    return this.flight !== undefined;
  }

  /** The place in the middle of the picture. */
  get pivot(): Vector3 {
    const { view, camera } = this;
    if (view !== "walk") return this.controls[view].target.clone();
    return camera.getWorldDirection(new Vector3()).multiplyScalar(GAZE_M).add(camera.position);
  }

  /** Of the picture, at the pivot. */
  get halfHeightM(): number {
    return this.halfHeightAt(this.pivot);
  }

  /** Negative behind the camera. */
  halfHeightAt(place: Vector3): number {
    const { camera } = this;
    const depthM = this.isFlat ? 1 : -place.clone().applyMatrix4(camera.matrixWorldInverse).z;
    return depthM / camera.projectionMatrix.elements[5];
  }

  /** Through a pixel of the canvas. Without perspective it starts level with the camera. */
  rayThrough(at: Vector2): Ray {
    const { camera, canvas } = this;
    const ahead = camera.getWorldDirection(new Vector3());
    const place = new Vector3(
      (2 * at.x) / canvas.clientWidth - 1,
      1 - (2 * at.y) / canvas.clientHeight,
      0,
    )
      .unproject(camera)
      .sub(camera.position);
    if (this.isFlat) return new Ray(place.projectOnPlane(ahead).add(camera.position), ahead);
    return new Ray(camera.position.clone(), place.normalize());
  }

  show(view: View): void {
    this.advance(Infinity);
    this.view = view;
    for (const [name, controls] of Object.entries(this.controls)) controls.enabled = name === view;
    this.walker.enabled = view === "walk";
  }

  /** Has every view but the walker's show these places, with the walls square to the screen. */
  frameAll(places: Vector3[], wallsRad: number, sideRad: number): void {
    this.cameras.top.up.set(0, 1, 0).applyAxisAngle(UP, wallsRad);
    // On a screen that is higher than wide, the map's length runs up it.
    const isUpright = this.canvas.clientHeight > 1.2 * this.canvas.clientWidth;
    if (isUpright) this.cameras.top.up.applyAxisAngle(UP, -Math.PI / 2);
    const toEye = {
      orbit: new Vector3(-0.4, -0.75, isUpright ? 1.1 : 0.8).applyAxisAngle(
        UP,
        wallsRad - (isUpright ? 0.9 : 0),
      ),
      top: UP,
      side: new Vector3(0, -1, 0).applyAxisAngle(UP, sideRad),
    };
    this.flight = undefined;
    for (const view of ["orbit", "top", "side"] as const)
      this.stand(view, this.stanceFor(view, places, toEye[view]));
    this.hasMoved = false;
  }

  /** Turns the side view about its pivot. */
  faceSide(headingRad: number): void {
    const stance = this.stanceOf("side");
    stance.position.set(0, -1, 0).applyAxisAngle(UP, headingRad).add(stance.target);
    this.stand("side", stance);
  }

  /** Flies to where these places fill the picture. */
  flyTo(places: Vector3[]): void {
    const { view } = this;
    if (view === "walk") return;
    const { position, target } = this.stanceOf(view);
    this.fly(view, this.stanceFor(view, places, position.sub(target)));
  }

  /** Brings a place to the middle of the picture, and `closeness` times as near. */
  approach(place: Vector3, closeness: number): void {
    const { view } = this;
    if (view === "walk") return this.walker.goToward(place, 1 - 1 / closeness);
    const { position, target, zoom } = this.stanceOf(view);
    position
      .sub(target)
      .divideScalar(this.isFlat ? 1 : closeness)
      .add(place);
    this.fly(view, { position, target: place, zoom: this.isFlat ? zoom * closeness : zoom });
  }

  advance(nowMs: number): void {
    if (!this.flight) return;
    const { view, from, to, startMs } = this.flight;
    const time = Math.min(1, (nowMs - startMs) / FLIGHT_MS);
    const share = time * time * (3 - 2 * time);
    if (time === 1) this.flight = undefined;
    this.stand(view, {
      position: from.position.clone().lerp(to.position, share),
      target: from.target.clone().lerp(to.target, share),
      zoom: from.zoom * (to.zoom / from.zoom) ** share,
    });
  }

  /** Fits the camera to the screen and to the map's depth, and tells what it then sees. */
  aim(screen: Vector2, clip: Clip): Magnification {
    const { camera, whole } = this;
    const aspect = screen.x / screen.y;
    const gapM = whole.distanceToPoint(camera.position);
    camera.far = gapM + whole.getSize(new Vector3()).length() + 1;
    if (camera instanceof PerspectiveCamera) {
      camera.aspect = aspect;
      const pivotM = this.view === "orbit" ? this.controls.orbit.getDistance() : 0;
      camera.near = Math.max(NEAREST_M, 0.02 * pivotM, 0.5 * gapM);
    } else {
      Object.assign(camera, {
        left: -aspect,
        right: aspect,
        top: 1,
        bottom: -1,
        near: -camera.far,
      });
    }
    camera.updateProjectionMatrix();
    camera.updateMatrixWorld();

    const frustum = new Frustum().setFromProjectionMatrix(
      new Matrix4().multiplyMatrices(camera.projectionMatrix, camera.matrixWorldInverse),
    );
    const pixels = 0.5 * screen.y * camera.projectionMatrix.elements[5];
    const { ownFromWorld, isCutting } = clip;
    const turned = new Box3();
    return (bounds) => {
      if (!frustum.intersectsBox(bounds)) return 0;
      if (isCutting && !turned.copy(bounds).applyMatrix4(ownFromWorld).intersectsBox(clip.box))
        return 0;
      if (camera instanceof OrthographicCamera) return pixels;
      return pixels / Math.max(bounds.distanceToPoint(camera.position), camera.near);
    };
  }

  private stanceOf(view: Steered): Stance {
    const { position, zoom } = this.cameras[view];
    return { position: position.clone(), target: this.controls[view].target.clone(), zoom };
  }

  private stand(view: Steered, { position, target, zoom }: Stance): void {
    this.cameras[view].position.copy(position);
    this.cameras[view].zoom = zoom;
    this.controls[view].target.copy(target);
    this.controls[view].update();
    this.onChange();
  }

  private fly(view: Steered, to: Stance): void {
    this.hasMoved = true;
    this.flight = { view, from: this.stanceOf(view), to, startMs: performance.now() };
    if (matchMedia("(prefers-reduced-motion)").matches) this.advance(Infinity);
  }

  private stanceFor(view: Steered, places: Vector3[], toEye: Vector3): Stance {
    const camera = this.cameras[view];
    const worldFromEye = new Matrix4().lookAt(toEye, new Vector3(), camera.up);
    const eyeFromWorld = worldFromEye.clone().transpose();
    const seen = places.map((place) => place.clone().applyMatrix4(eyeFromWorld));
    const middle = new Box3().setFromPoints(seen).getCenter(new Vector3());
    const aspect = Math.max(this.canvas.clientWidth, 1) / Math.max(this.canvas.clientHeight, 1);
    const slope = camera instanceof PerspectiveCamera ? Math.tan((Math.PI * camera.fov) / 360) : 0;
    let [halfM, distanceM] = [0.5, 1];
    for (const place of seen) {
      const { x, y, z } = place.sub(middle);
      const ownM = Math.max(Math.abs(x) / (FILL.x * aspect), Math.abs(y) / FILL.y);
      halfM = Math.max(halfM, ownM);
      if (slope) distanceM = Math.max(distanceM, z + ownM / slope);
    }
    const target = middle.applyMatrix4(worldFromEye);
    return {
      position: toEye.clone().setLength(distanceM).add(target),
      target,
      zoom: slope ? 1 : 1 / halfM,
    };
  }
}
