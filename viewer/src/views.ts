// The three views of the map, each with its own camera.

import {
  Box3,
  Frustum,
  Matrix4,
  MOUSE,
  OrthographicCamera,
  PerspectiveCamera,
  TOUCH,
  type Vector2,
  Vector3,
} from "three";
import { OrbitControls } from "three/addons/controls/OrbitControls.js";

import type { Range, Waypoint } from "./server";
import type { Magnification } from "./tile_tree";
import { Walker } from "./walker";

export const VIEWS = ["orbit", "walk", "top"] as const;
export type View = (typeof VIEWS)[number];

const NEAREST_M = 0.05;
/** A walker faces the place where the way is this far on. */
const LOOK_AHEAD_M = 2;

/** The angle from x of the level direction in which a way spreads most. */
function longDirection(way: Waypoint[]): number {
  const mean = way
    .reduce((sum, one) => sum.add(one.position), new Vector3())
    .divideScalar(way.length);
  let [cosine, sine] = [0, 0];
  for (const { position } of way) {
    const { x, y } = position.clone().sub(mean);
    cosine += x * x - y * y;
    sine += 2 * x * y;
  }
  return Math.atan2(sine, cosine) / 2;
}

export class Views {
  private view: View = "orbit";
  private readonly cameras = {
    orbit: new PerspectiveCamera(35),
    walk: new PerspectiveCamera(65),
    top: new OrthographicCamera(),
  };
  private readonly orbit: OrbitControls;
  private readonly pan: OrbitControls;
  readonly walker: Walker;

  /** `usual` is to fill the picture at first, and `whole` holds all that may be drawn. */
  constructor(
    canvas: HTMLElement,
    usual: Box3,
    private readonly whole: Box3,
    public way: Waypoint[],
    onChange: () => void,
  ) {
    const { orbit, walk, top } = this.cameras;
    const centre = usual.getCenter(new Vector3());
    const size = usual.getSize(new Vector3());
    const aspect = canvas.clientWidth / canvas.clientHeight;
    orbit.up.set(0, 0, 1);
    walk.up.set(0, 0, 1);
    const distance = 1.25 * Math.max(size.length(), 1) * Math.max(1, 1.2 / aspect);
    orbit.position
      .set(-0.4, -0.75, 0.8)
      .applyAxisAngle(orbit.up, longDirection(way))
      .setLength(distance)
      .add(centre);
    top.position.set(centre.x, centre.y, whole.max.z + 1);
    top.zoom = 1.7 / Math.max(size.y, size.x / aspect, 1);

    this.orbit = new OrbitControls(orbit, canvas);
    this.orbit.target.copy(centre);
    this.orbit.minDistance = 4 * NEAREST_M;
    this.pan = new OrbitControls(top, canvas);
    this.pan.target.copy(top.position).z -= 1;
    this.pan.enableRotate = false;
    this.pan.mouseButtons.LEFT = MOUSE.PAN;
    this.pan.touches.ONE = TOUCH.PAN;
    for (const controls of [this.orbit, this.pan]) {
      controls.update();
      controls.zoomToCursor = true;
      controls.addEventListener("change", onChange);
    }
    this.walker = new Walker(walk, canvas, onChange);
    this.standAlongWay(0);
    this.show("orbit");
  }

  get camera(): PerspectiveCamera | OrthographicCamera {
    return this.cameras[this.view];
  }

  show(view: View): void {
    this.view = view;
    this.orbit.enabled = view === "orbit";
    this.pan.enabled = view === "top";
    this.walker.enabled = view === "walk";
  }

  standAlongWay(share: number): void {
    const index = Math.round(share * (this.way.length - 1));
    const here = this.way[index]?.position ?? new Vector3();
    const ahead = this.way
      .slice(index)
      .find((later) => later.position.distanceTo(here) > LOOK_AHEAD_M);
    this.walker.stand(here, ahead?.position.clone().sub(here) ?? new Vector3(1, 0, 0));
  }

  /** Makes a place the pivot of the orbit, and goes halfway to it. */
  approach(place: Vector3): void {
    if (this.view !== "orbit") return;
    this.cameras.orbit.position.lerp(place, 0.5);
    this.orbit.target.copy(place);
    this.orbit.update();
  }

  /** Fits the camera to the screen and to the map's depth, and tells what it then sees. */
  aim(screen: Vector2, [low, high]: Range): Magnification {
    const { camera, whole } = this;
    const aspect = screen.x / screen.y;
    const gapM = whole.distanceToPoint(camera.position);
    camera.far = gapM + whole.getSize(new Vector3()).length() + 1;
    if (camera instanceof PerspectiveCamera) {
      camera.aspect = aspect;
      const pivotM = this.view === "orbit" ? this.orbit.getDistance() : 0;
      camera.near = Math.max(NEAREST_M, 0.02 * pivotM, 0.5 * gapM);
    } else {
      Object.assign(camera, { left: -aspect, right: aspect, top: 1, bottom: -1 });
    }
    camera.updateProjectionMatrix();
    camera.updateMatrixWorld();

    const frustum = new Frustum().setFromProjectionMatrix(
      new Matrix4().multiplyMatrices(camera.projectionMatrix, camera.matrixWorldInverse),
    );
    const pixels = 0.5 * screen.y * camera.projectionMatrix.elements[5];
    return (bounds) => {
      if (bounds.max.z < low || bounds.min.z > high || !frustum.intersectsBox(bounds)) return 0;
      if (camera instanceof OrthographicCamera) return pixels;
      return pixels / Math.max(bounds.distanceToPoint(camera.position), camera.near);
    };
  }
}
