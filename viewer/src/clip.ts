// The clipping box: upright, and turned by a heading. Any of its six sides may be open.

import { Box3, Matrix4, Vector3 } from "three";

/** Beyond any map, and still a number to a shader. */
export const OPEN_M = 1e9;
export const UP = new Vector3(0, 0, 1);

export function cornersOf({ min, max }: Box3): Vector3[] {
  const level = [
    [min.x, min.y],
    [max.x, min.y],
    [max.x, max.y],
    [min.x, max.y],
  ] as const;
  return [min.z, max.z].flatMap((z) => level.map(([x, y]) => new Vector3(x, y, z)));
}

export class Clip {
  /** In its own frame, whose origin is the world's. */
  readonly box = new Box3();
  headingRad = 0;

  constructor() {
    this.open();
  }

  open(): void {
    this.box.min.setScalar(-OPEN_M);
    this.box.max.setScalar(OPEN_M);
  }

  /** Whether either side across an axis is closed. */
  cuts(axis: "x" | "y" | "z"): boolean {
    return this.box.min[axis] > -OPEN_M || this.box.max[axis] < OPEN_M;
  }

  get isCutting(): boolean {
    return this.cuts("x") || this.cuts("y") || this.cuts("z");
  }

  get ownFromWorld(): Matrix4 {
    return new Matrix4().makeRotationZ(-this.headingRad);
  }

  toOwn(place: Vector3): Vector3 {
    return place.clone().applyAxisAngle(UP, -this.headingRad);
  }

  toWorld(own: Vector3): Vector3 {
    return own.clone().applyAxisAngle(UP, this.headingRad);
  }

  holds(place: Vector3): boolean {
    return this.box.containsPoint(this.toOwn(place));
  }

  /** In its own frame, the box round some places of the world. */
  round(places: Vector3[]): Box3 {
    return new Box3().setFromPoints(places.map((place) => this.toOwn(place)));
  }

  /** In its own frame, with each open side closed round some places of the world. */
  closedRound(places: Vector3[]): Box3 {
    const closed = this.round(places);
    for (const end of ["min", "max"] as const) {
      for (const axis of ["x", "y", "z"] as const) {
        if (Math.abs(this.box[end][axis]) < OPEN_M) closed[end][axis] = this.box[end][axis];
      }
    }
    closed.max.max(closed.min);
    return closed;
  }

  /** The eight corners of that in the world, the lower four first. */
  cornersRound(places: Vector3[]): Vector3[] {
    return cornersOf(this.closedRound(places)).map((corner) => this.toWorld(corner));
  }
}
