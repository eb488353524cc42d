// Without perspective a wall is a thin line, and a click beside it means the wall.

import { type Points, type Ray, Vector3 } from "three";

import type { Clip } from "./clip";
import { EDGE_ON_COSINE } from "./discs";
import { placeOf } from "./tile_cache";

/** Surfels this close to the nearest one's plane, and facing its way, are the same wall. */
const SAME_WALL_M = 0.03;
const SAME_FACING_COSINE = 0.9;
/** A wall that lies deeper than this behind the surface under the pointer is hidden by it. */
const HIDDEN_M = 0.3;

interface Candidate {
  /** From the ray, and square to it, like the next. */
  offset: Vector3;
  normal: Vector3;
  depthM: number;
}

/** The place beside the ray on the nearest surface that is edge on. It is as exact as the surfels. */
export function snapToWall(
  drawn: Points[],
  ray: Ray,
  reachM: number,
  clip: Clip,
  surface?: Vector3,
): Vector3 | undefined {
  const { origin, direction } = ray;
  const deepestM = surface ? surface.clone().sub(origin).dot(direction) + HIDDEN_M : Infinity;
  const [place, normal, offset] = [new Vector3(), new Vector3(), new Vector3()];
  const candidates: Candidate[] = [];
  for (const points of drawn) {
    offset.copy(points.position).addScaledVector(points.scale, 0.5).sub(origin);
    if (offset.projectOnPlane(direction).length() > points.scale.x + reachM) continue;
    const { position: places, normal: normals } = points.geometry.attributes;
    for (let i = 0; places && normals && i < normals.count; i++) {
      if (Math.abs(normal.fromBufferAttribute(normals, i).dot(direction)) > EDGE_ON_COSINE)
        continue;
      const depthM = offset.subVectors(placeOf(points, i, place), origin).dot(direction);
      offset.addScaledVector(direction, -depthM);
      const radiusM = places.getW(i) * points.scale.x;
      const isNear = Math.abs(offset.dot(normal)) < reachM && offset.length() < reachM + radiusM;
      if (!isNear || depthM > deepestM || !clip.holds(place)) continue;
      candidates.push({
        offset: offset.clone(),
        normal: normal.clone().projectOnPlane(direction).normalize(),
        depthM,
      });
    }
  }
  const [nearest] = candidates.sort((a, b) => a.offset.lengthSq() - b.offset.lengthSq());
  if (!nearest) return undefined;
  const acrossM = ({ offset }: Candidate): number => offset.dot(nearest.normal);
  const wall = candidates.filter(
    (one) =>
      one.normal.dot(nearest.normal) > SAME_FACING_COSINE &&
      Math.abs(acrossM(one) - acrossM(nearest)) < SAME_WALL_M,
  );
  const depthM = wall.reduce((least, one) => Math.min(least, one.depthM), Infinity);
  const meanM = wall.reduce((sum, one) => sum + acrossM(one), 0) / wall.length;
  return ray.at(depthM, place).addScaledVector(nearest.normal, meanM);
}
