// The rig's way by time and by place, and the times of the recordings that it is made of.

import { MathUtils, Vector3 } from "three";

import type { Recording, Result, Waypoint } from "./server";

/** Places that are further apart along the way are of different passes. */
const OWN_PASS_M = 20;

/** A time as an edit or `--from` takes it. */
export interface Moment {
  seconds: number;
  /** From 1. */
  recording: number;
}

export class Route {
  readonly way: Waypoint[];
  readonly recordings: Recording[];
  private readonly travelledM: number[];

  constructor({ trajectory, facts }: Result) {
    this.way = trajectory;
    this.recordings = facts.recordings;
    let sumM = 0;
    this.travelledM = trajectory.map(
      ({ position }, i) => (sumM += position.distanceTo(trajectory[i - 1]?.position ?? position)),
    );
  }

  /** The first waypoint from then on, or else the last. */
  indexAt(timeS: number): number {
    let [low, high] = [0, this.way.length - 1];
    while (low < high) {
      const middle = (low + high) >> 1;
      if ((this.way[middle]?.timeS ?? 0) < timeS) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  at(timeS: number): Vector3 {
    return this.way[this.indexAt(timeS)]?.position.clone() ?? new Vector3();
  }

  between(fromS: number, toS: number): Vector3[] {
    return this.way.slice(this.indexAt(fromS), this.indexAt(toS) + 1).map((one) => one.position);
  }

  /** The time at which `distance` is least. It is of another pass than `otherS`, if there is one. */
  nearest(distance: (position: Vector3) => number, otherS?: number): number {
    const otherM = otherS === undefined ? Infinity : (this.travelledM[this.indexAt(otherS)] ?? 0);
    let [bestS, least] = [0, Infinity];
    this.way.forEach(({ timeS, position }, i) => {
      const isOwnPass = Math.abs((this.travelledM[i] ?? 0) - otherM) < OWN_PASS_M;
      const cost = distance(position) + (isOwnPass ? 1e9 : 0);
      if (cost < least) [bestS, least] = [timeS, cost];
    });
    return bestS;
  }

  momentOf(timeS: number): Moment {
    const offS = this.recordings.map((one) => Math.max(one.first_s - timeS, timeS - one.last_s));
    const index = offS.indexOf(Math.min(...offS));
    const seconds = Number((timeS - (this.recordings[index]?.start_s ?? 0)).toFixed(2));
    return { seconds, recording: index + 1 };
  }

  timeOf({ seconds, recording }: Moment): number {
    return seconds + (this.recordings[recording - 1]?.start_s ?? 0);
  }

  inWords(timeS: number): string {
    const { seconds, recording } = this.momentOf(timeS);
    return `${Math.max(seconds, 0).toFixed(1)} s${this.recordings.length > 1 ? ` of ${recording}` : ""}`;
  }

  /** With the recordings one after another, and nothing between them. */
  get durationS(): number {
    return this.recordings.reduce((sum, one) => sum + one.last_s - one.first_s, 1e-6);
  }

  shareOf(timeS: number): number {
    const own = this.momentOf(timeS).recording - 1;
    const passedS = this.recordings
      .slice(0, own + 1)
      .map(
        ({ first_s, last_s }, i) =>
          (i < own ? last_s : MathUtils.clamp(timeS, first_s, last_s)) - first_s,
      );
    return passedS.reduce((sum, one) => sum + one, 0) / this.durationS;
  }

  timeAt(share: number): number {
    let leftS = share * this.durationS;
    for (const { first_s, last_s } of this.recordings) {
      if (leftS <= last_s - first_s) return first_s + leftS;
      leftS -= last_s - first_s;
    }
    return this.recordings.at(-1)?.last_s ?? 0;
  }
}
