// The ways of the rig. Unlike a sketch, they go behind the map's surfaces.

import { GreaterDepth, Group, Plane, Scene, Vector3 } from "three";
import { LineMaterial } from "three/addons/lines/LineMaterial.js";
import { LineSegments2 } from "three/addons/lines/LineSegments2.js";
import { LineSegmentsGeometry } from "three/addons/lines/LineSegmentsGeometry.js";

import type { Clip } from "./clip";
import type { Result, Waypoint } from "./server";
import { INK } from "./sketch";

const WAY_COLOUR = "#ffffff";
const ODOMETRY_COLOUR = "#ff7eb6";

/** A step that is this long, and took this long, is no part of the way. */
const BREAK_M = 2;
const BREAK_S = 5;
/** A way that runs this near to a slice is of its storey. Others are faint. */
const STOREY_REACH_M = 1.5;

function segmentsOf(way: Waypoint[], restartsS: number[]): number[] {
  return way.flatMap((to, i) => {
    const from = way[i - 1];
    if (!from) return [];
    const isBreak =
      restartsS.some((timeS) => from.timeS < timeS && timeS <= to.timeS) ||
      (to.timeS - from.timeS > BREAK_S && to.position.distanceTo(from.position) > BREAK_M);
    return isBreak ? [] : [...from.position, ...to.position];
  });
}

/** It has a dark casing, and shows faintly where a surface hides it or a cut has taken it. */
function lineOf(segments: number[], color: string, clippingPlanes: Plane[]): Group {
  if (segments.length === 0) return new Group();
  const geometry = new LineSegmentsGeometry().setPositions(segments);
  const faint = { color, linewidth: 1.5, transparent: true, opacity: 0.22 };
  const styles = [
    { color: INK, linewidth: 4.5, clippingPlanes },
    { color, linewidth: 2, clippingPlanes },
    { ...faint, depthFunc: GreaterDepth },
    faint,
  ];
  return new Group().add(
    ...styles.map(
      (style) => new LineSegments2(geometry, new LineMaterial({ ...style, depthWrite: false })),
    ),
  );
}

export class Overlay {
  readonly scene = new Scene();
  readonly trajectory: Group;
  readonly odometry: Group;
  private readonly cuts = Array.from({ length: 6 }, () => new Plane());

  constructor({ trajectory, odometry, facts }: Result) {
    const { cuts } = this;
    this.trajectory = lineOf(segmentsOf(trajectory, facts.restarts_s), WAY_COLOUR, cuts);
    this.odometry = lineOf(segmentsOf(odometry, facts.restarts_s), ODOMETRY_COLOUR, cuts);
    this.scene.add(this.odometry, this.trajectory);
  }

  follow(clip: Clip): void {
    for (const axis of [0, 1, 2]) {
      const inward = clip.toWorld(new Vector3().setComponent(axis, 1));
      const reachM = axis === 2 ? STOREY_REACH_M : 0;
      this.cuts[2 * axis]?.set(inward, reachM - clip.box.min.getComponent(axis));
      this.cuts[2 * axis + 1]?.set(inward.negate(), reachM + clip.box.max.getComponent(axis));
    }
  }

  dispose(): void {
    this.scene.traverse((part) => {
      if (!(part instanceof LineSegments2)) return;
      part.geometry.dispose();
      part.material.dispose();
    });
  }
}
