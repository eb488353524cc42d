// GNSS fixes and control points with their residuals, and coordinates in the map's CRS.

import { MathUtils, type Vector2, Vector3 } from "three";

import { attempt, element, fillList, input, type Row } from "./page";
import { getJson, type Verdict } from "./server";
import type { Sketch } from "./sketch";
import { TONES } from "./timeline";
import type { Viewer } from "./viewer";
import { roughly } from "./words";

/** A fix stands out if it is so many times as far off as it claims, or as most are. */
const OUTLYING = 4;
const LISTED_FIXES = 3;
const FIX_COLOUR = "#58b6ff";
/** Fixes that are nearer than this on the screen are drawn as one. */
const FIX_PIXELS = 7;

interface CoordinateTable {
  title: string;
  is_angular: boolean;
  units_m: number[];
  low: number[];
  step_m: number[];
  steps: number[];
  values: number[][];
}

interface ControlPoint {
  name: string;
  is_check: boolean;
  state: "used" | "rejected" | "unseen";
  /** The map less the list: east, north and up. */
  residual_m: number[];
  place: number[] | null;
}

interface SurveyFacts {
  fixes_used: number;
  fixes_rejected: number;
  points: ControlPoint[];
  fixes: { time_s: number; place: number[]; antenna: number[]; sigma_m: number }[];
  system?: CoordinateTable;
  why_no_system?: string;
}

interface Fix {
  timeS: number;
  place: Vector3;
  antenna: Vector3;
  levelM: number;
  isOutlying: boolean;
}

function interpolate({ low, step_m, steps, values }: CoordinateTable, place: Vector3): Vector3 {
  const counts = new Vector3(...steps);
  const at = place
    .clone()
    .sub(new Vector3(...low))
    .divide(new Vector3(...step_m));
  const first = at.clone().floor().clamp(new Vector3(), counts.clone().subScalar(1));
  at.sub(first);
  const sum = new Vector3();
  for (let corner = 0; corner < 8; corner++) {
    const [x, y, z] = [corner & 1, (corner >> 1) & 1, corner >> 2];
    const weight =
      MathUtils.lerp(1 - at.x, at.x, x) *
      MathUtils.lerp(1 - at.y, at.y, y) *
      MathUtils.lerp(1 - at.z, at.z, z);
    const index = first.x + x + (counts.x + 1) * (first.y + y + (counts.y + 1) * (first.z + z));
    sum.addScaledVector(new Vector3(...(values[index] ?? [])), weight);
  }
  return sum;
}

function toneOf({ state }: ControlPoint): Verdict {
  return state === "used" ? "good" : state === "rejected" ? "bad" : "doubtful";
}

export class Survey {
  readonly listeners: (() => void)[] = [];
  private facts: SurveyFacts | undefined;
  private fixes: Fix[] = [];

  constructor(private readonly viewer: Viewer) {
    viewer.onResult(() => void attempt(() => this.load()));
    viewer.layers.push((sketch) => this.draw(sketch));
  }

  /** Those that the map has not found come first. */
  get pointNames(): string[] {
    const points = this.facts?.points ?? [];
    return [...points]
      .sort((a, b) => Number(a.state === "used") - Number(b.state === "used"))
      .map((one) => one.name);
  }

  get systemTitle(): string | undefined {
    return this.facts?.system?.title;
  }

  /** A line each, or none if the map is not tied. */
  coordinatesOf(place: Vector3): string[] {
    const system = this.facts?.system;
    if (!system) return [];
    const names = system.is_angular
      ? ["Longitude", "Latitude", "Height"]
      : ["East", "North", "Height"];
    return [...interpolate(system, place)].map((value, i) => {
      if (system.is_angular && i < 2) return `${names[i]} ${value.toFixed(8)}°`;
      const unitM = system.units_m[i] ?? 1;
      return `${names[i]} ${value.toFixed(3)} ${unitM === 1 ? "m" : Math.abs(unitM - 0.3048) < 1e-3 ? "ft" : `× ${unitM} m`}`;
    });
  }

  private async load(): Promise<void> {
    const { result } = this.viewer;
    this.take(undefined);
    if (!result.facts.has_survey || result.isGrowing) return;
    const facts = await getJson<SurveyFacts>("survey", result.edition);
    if (result === this.viewer.result) this.take(facts);
  }

  private take(facts: SurveyFacts | undefined): void {
    this.facts = facts;
    const all = (facts?.fixes ?? []).map(({ time_s, place, antenna, sigma_m }) => {
      const [fixed, tracked] = [new Vector3(...place), new Vector3(...antenna)];
      const levelM = Math.hypot(fixed.x - tracked.x, fixed.y - tracked.y);
      return { timeS: time_s, place: fixed, antenna: tracked, levelM, sigmaM: sigma_m };
    });
    const medianM = all.map((fix) => fix.levelM).sort((a, b) => a - b)[all.length >> 1] ?? 0;
    this.fixes = all.map((fix) => ({
      ...fix,
      isOutlying: fix.levelM > OUTLYING * Math.max(fix.sigmaM, medianM),
    }));
    element("survey-part").hidden = !facts;
    element("system").textContent =
      facts?.system?.title ?? facts?.why_no_system ?? "The map could not be placed.";
    fillList("fixes", facts && all.length > 0 ? this.fixRows(facts, medianM) : []);
    fillList("points", facts?.points.map((point) => this.pointRow(point)) ?? []);
    for (const listener of this.listeners) listener();
    this.viewer.resketch();
  }

  private fixRows({ fixes_used, fixes_rejected }: SurveyFacts, medianM: number): Row[] {
    const { viewer } = this;
    const rows: Row[] = [
      {
        text: `${fixes_used} fixes used, ${fixes_rejected} rejected`,
        detail: `Half lie within ${roughly(medianM)} of the trajectory, on the level. Red ones stand out.`,
        go: () => viewer.flyTo(this.fixes.map((fix) => fix.place)),
      },
    ];
    // The worst of each stretch, as a receiver's errors last for some seconds.
    let left = [...this.fixes].sort((a, b) => b.levelM - a.levelM);
    for (let worst = left[0]; worst?.isOutlying && rows.length <= LISTED_FIXES; worst = left[0]) {
      const { timeS, place, antenna, levelM } = worst;
      rows.push({
        text: `The fix at ${viewer.route.inWords(timeS)}`,
        detail: `${roughly(levelM)} off on the level, and ${roughly(Math.abs(place.z - antenna.z))} in height`,
        tone: "bad",
        go: () => viewer.flyTo([place, antenna]),
      });
      left = left.filter((fix) => Math.abs(fix.timeS - timeS) > 10);
    }
    return rows;
  }

  private pointRow(point: ControlPoint): Row {
    const { name, is_check, state, residual_m, place } = point;
    const [east, north, up] = residual_m.map(roughly);
    return {
      text: `${name}: ${is_check ? "check" : "control"}${state === "used" ? "" : `, ${state}`}`,
      detail: state === "unseen" ? "" : `East ${east}, north ${north}, up ${up}`,
      tone: toneOf(point),
      ...(place && { go: () => this.viewer.flyTo([new Vector3(...place)], 1.5) }),
    };
  }

  private draw(sketch: Sketch): void {
    if (!input("survey").checked) return;
    const lasts = new Map<boolean, Vector2>();
    for (const { place, antenna, isOutlying } of this.fixes) {
      const at = sketch.project(place);
      if (!at || (lasts.get(isOutlying)?.distanceTo(at) ?? Infinity) < FIX_PIXELS) continue;
      lasts.set(isOutlying, at);
      const colour = isOutlying ? TONES.bad : FIX_COLOUR;
      if (sketch.isInSight(at) || isOutlying) sketch.line([antenna, place], colour, 1);
      sketch.dot(place, colour, 3);
    }
    for (const point of this.facts?.points ?? []) {
      const place = point.place && new Vector3(...point.place);
      const at = place && sketch.project(place);
      if (!place || !at || !sketch.isInSight(at)) continue;
      sketch.dot(place, TONES[toneOf(point)], 6);
      if (point.is_check) sketch.dot(place, "#fff", 3);
      const residual =
        point.state === "unseen" ? "unseen" : roughly(Math.hypot(...point.residual_m));
      sketch.label(at, [`${point.name} · ${residual}`], true);
    }
  }
}
