// Lines and marks over the map: the ways of the rig, its loop closures and the ruler.

import {
  BufferGeometry,
  CanvasTexture,
  GreaterDepth,
  Group,
  type Object3D,
  Plane,
  Points,
  PointsMaterial,
  Scene,
  SRGBColorSpace,
  Vector3,
} from "three";
import { LineMaterial } from "three/addons/lines/LineMaterial.js";
import { LineSegments2 } from "three/addons/lines/LineSegments2.js";
import { LineSegmentsGeometry } from "three/addons/lines/LineSegmentsGeometry.js";

import type { Range, Waypoint } from "./server";

const WAY_COLOUR = "#ffffff";
const ODOMETRY_COLOUR = "#ff7eb6";
const LOOP_COLOUR = "#ffd23f";
const RULER_COLOUR = "#5cf2ff";

/** A step that is this long, and took this long, is a loss of tracking and no part of the way. */
const BREAK_M = 2;
const BREAK_S = 5;

function segmentsOf(way: Waypoint[]): number[] {
  return way.flatMap((to, i) => {
    const from = way[i - 1];
    if (!from) return [];
    const isBreak =
      to.timeS - from.timeS > BREAK_S && to.position.distanceTo(from.position) > BREAK_M;
    return isBreak ? [] : [...from.position, ...to.position];
  });
}

/** Where a surface hides the line, it shows through with `hiddenOpacity`. */
function lineOf(segments: number[], color: string, hiddenOpacity: number, cuts: Plane[]): Group {
  const group = new Group();
  if (segments.length === 0) return group;
  const geometry = new LineSegmentsGeometry().setPositions(segments);
  const style = { color, linewidth: 2, depthWrite: false, clippingPlanes: cuts };
  const hidden = { depthFunc: GreaterDepth, transparent: true, opacity: hiddenOpacity };
  return group.add(
    new LineSegments2(geometry, new LineMaterial(style)),
    new LineSegments2(geometry, new LineMaterial({ ...style, ...hidden })),
  );
}

function marksOf(places: Vector3[], colour: string, cuts: Plane[]): Points {
  const canvas = Object.assign(document.createElement("canvas"), { width: 32, height: 32 });
  const pen = canvas.getContext("2d");
  if (pen) {
    Object.assign(pen, { fillStyle: colour, strokeStyle: "#10141c", lineWidth: 4 });
    pen.arc(16, 16, 13, 0, 2 * Math.PI);
    pen.fill();
    pen.stroke();
  }
  const map = Object.assign(new CanvasTexture(canvas), { colorSpace: SRGBColorSpace });
  const style = { map, size: 13, sizeAttenuation: false, transparent: true, depthTest: false };
  return new Points(
    new BufferGeometry().setFromPoints(places),
    new PointsMaterial({ ...style, clippingPlanes: cuts }),
  );
}

function free(parts: Object3D): void {
  parts.traverse((part) => {
    if (part instanceof Points) (part.material as PointsMaterial).map?.dispose();
    if (part instanceof Points || part instanceof LineSegments2) part.geometry.dispose();
  });
}

export class Overlay {
  readonly scene = new Scene();
  readonly trajectory: Group;
  readonly odometry: Group;
  readonly loops: Points;
  private readonly ruler = new Group();
  private rulerEnds: Vector3[] = [];
  private readonly floor = new Plane(new Vector3(0, 0, 1));
  private readonly ceiling = new Plane(new Vector3(0, 0, -1));

  constructor(trajectory: Waypoint[], odometry: Waypoint[], loopTimesS: number[]) {
    const cuts = [this.floor, this.ceiling];
    const closures = loopTimesS.flatMap(
      (timeS) =>
        (trajectory.find((one) => one.timeS >= timeS) ?? trajectory.at(-1))?.position ?? [],
    );
    this.trajectory = lineOf(segmentsOf(trajectory), WAY_COLOUR, 0.12, cuts);
    this.odometry = lineOf(segmentsOf(odometry), ODOMETRY_COLOUR, 0.3, cuts);
    this.loops = marksOf(closures, LOOP_COLOUR, cuts);
    this.scene.add(this.trajectory, this.odometry, this.loops, this.ruler);
  }

  /** Takes over the ruler of an earlier overlay, and frees that. */
  succeed(earlier: Overlay): void {
    this.setRuler(earlier.rulerEnds);
    free(earlier.scene);
  }

  setSlice([low, high]: Range): void {
    this.floor.constant = -low;
    this.ceiling.constant = high;
  }

  /** Takes none, one or both of its ends. */
  setRuler(ends: Vector3[]): void {
    this.rulerEnds = ends;
    free(this.ruler);
    this.ruler.clear();
    const segments = ends.length === 2 ? ends.flatMap((end) => [...end]) : [];
    this.ruler.add(lineOf(segments, RULER_COLOUR, 1, []), marksOf(ends, RULER_COLOUR, []));
  }
}
