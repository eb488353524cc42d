// What an erasure takes, as src/edits/region.cpp decides it.

import { Box3, Quaternion, Vector2, Vector3 } from "three";

import { UP } from "./clip";

export interface Erasure {
  kind: "erase";
  outline: number[][];
  heights: number[];
  lasso?: number[][];
  eye?: number[];
}

function isInside(polygon: Vector2[], x: number, y: number): boolean {
  let isOdd = false;
  let from = polygon.at(-1) as Vector2;
  for (const to of polygon) {
    if (from.y > y !== to.y > y && x < from.x + ((y - from.y) * (to.x - from.x)) / (to.y - from.y))
      isOdd = !isOdd;
    from = to;
  }
  return isOdd;
}

export class Region {
  readonly bounds: Box3;
  /** The lasso, or else the prism's corners. */
  readonly corners: Vector3[];
  private readonly outline: Vector2[];
  private readonly lasso: Vector2[] = [];
  private readonly eye = new Vector3();
  private readonly eyeFromWorld = new Quaternion();
  private readonly seen = new Vector3();

  constructor({ outline, heights, lasso, eye }: Erasure) {
    this.outline = outline.map((corner) => new Vector2(...corner));
    this.corners = heights.flatMap((z) => this.outline.map(({ x, y }) => new Vector3(x, y, z)));
    this.bounds = new Box3().setFromPoints(this.corners);
    if (!lasso || !eye) return;
    this.corners = lasso.map((corner) => new Vector3(...corner));
    this.eye.fromArray(eye);
    const middle = new Box3().setFromPoints(this.corners).getCenter(new Vector3());
    this.eyeFromWorld.setFromUnitVectors(middle.sub(this.eye).normalize(), UP);
    this.lasso = this.corners.map((corner) => {
      const { x, y, z } = this.see(corner);
      return new Vector2(x / z, y / z);
    });
  }

  holds(place: Vector3): boolean {
    if (!this.bounds.containsPoint(place) || !isInside(this.outline, place.x, place.y))
      return false;
    if (this.lasso.length === 0) return true;
    const { x, y, z } = this.see(place);
    return z > 0 && isInside(this.lasso, x / z, y / z);
  }

  private see(place: Vector3): Vector3 {
    return this.seen.subVectors(place, this.eye).applyQuaternion(this.eyeFromWorld);
  }
}
