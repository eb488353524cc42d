// Distances, lines of several points, areas, and the coordinates of a point.

import { Vector2, Vector3 } from "three";

import { fillList, onClick } from "./page";
import type { Sketch } from "./sketch";
import type { Survey } from "./survey";
import type { Viewer } from "./viewer";
import { metres } from "./words";

const COLOUR = "#5cf2ff";
/** By the ids of their buttons. */
const KINDS = {
  measure: { most: 2, hint: "Pick two points. A double click zooms." },
  line: { most: Infinity, hint: "Pick the points of a line, one after another." },
  area: { most: Infinity, hint: "Pick the corners of an area, one after another." },
  point: { most: 1, hint: "Pick a point for its coordinates." },
};
type Kind = keyof typeof KINDS;

interface Measurement {
  kind: Kind;
  points: Vector3[];
  /** Picked from above, where the heights are not the user's choice. */
  isLevel: boolean;
}

function stepsOf(points: Vector3[]): Vector3[] {
  return points.slice(1).map((to, i) => to.clone().sub(points[i] ?? to));
}

function lengthsOf(points: Vector3[]): { directM: number; levelM: number } {
  const steps = stepsOf(points);
  return {
    directM: steps.reduce((sum, step) => sum + step.length(), 0),
    levelM: steps.reduce((sum, { x, y }) => sum + Math.hypot(x, y), 0),
  };
}

function describeLength({ points, isLevel }: Measurement): string[] {
  const { directM, levelM } = lengthsOf(points);
  const riseM = Math.abs((points.at(-1)?.z ?? 0) - (points[0]?.z ?? 0));
  const [direct, level] = [`${metres(directM)} in space`, `${metres(levelM)} level`];
  return [isLevel ? level : direct, isLevel ? direct : level, `${metres(riseM)} in height`];
}

/** By Newell's sum, which is the area in the plane that fits the corners best. */
function describeArea({ points, isLevel }: Measurement): string[] {
  const closed = [...points, ...points.slice(0, 1)];
  const sum = stepsOf(closed).reduce(
    (all, step, i) => all.add(step.cross(closed[i] ?? step)),
    new Vector3(),
  );
  const [sloping, level] = [
    `${(sum.length() / 2).toFixed(2)} m² in its plane`,
    `${Math.abs(sum.z / 2).toFixed(2)} m² level`,
  ];
  const { directM, levelM } = lengthsOf(closed);
  return isLevel
    ? [level, `${metres(levelM)} round`]
    : [sloping, level, `${metres(directM)} round`];
}

/** Of the middles of the lines' parts that are in the picture, that of the longest. */
function middleInSight(runs: Vector2[][], size: Vector2): Vector2 | undefined {
  let best: { at: Vector2; pixels: number } | undefined;
  for (const run of runs) {
    run.slice(1).forEach((to, i) => {
      const from = run[i] ?? to;
      let [begin, end] = [0, 1];
      for (const axis of ["x", "y"] as const) {
        const shares = [0, size[axis]].map(
          (edge) => (edge - from[axis]) / (to[axis] - from[axis] || 1e-9),
        );
        [begin, end] = [Math.max(begin, Math.min(...shares)), Math.min(end, Math.max(...shares))];
      }
      const pixels = (end - begin) * from.distanceTo(to);
      if (end >= begin && pixels >= (best?.pixels ?? 0))
        best = { at: from.clone().lerp(to, (begin + end) / 2), pixels };
    });
  }
  return best?.at;
}

export class Measuring {
  private all: Measurement[] = [];

  constructor(
    private readonly viewer: Viewer,
    private readonly survey: Survey,
  ) {
    for (const kind of Object.keys(KINDS) as Kind[]) onClick(kind, () => this.begin(kind));
    survey.listeners.push(() => this.update());
    viewer.layers.push((sketch) => this.all.forEach((one) => this.draw(sketch, one)));
    viewer.onResult((isSameMap) => {
      if (!isSameMap) this.all = [];
      this.update();
    });
  }

  private begin(kind: Kind): void {
    const { viewer } = this;
    const { most, hint } = KINDS[kind];
    const isOwn = new Set<Measurement | undefined>();
    let hasPicked = false;
    viewer.tools.toggle({
      button: kind,
      hint,
      click: (at) => {
        const place = viewer.pick(at);
        hasPicked = place !== undefined;
        if (!place) return;
        const last = this.all.at(-1);
        if (last && isOwn.has(last) && last.points.length < most) last.points.push(place);
        else this.all.push({ kind, points: [place], isLevel: viewer.views.view === "top" });
        isOwn.add(this.all.at(-1));
        this.update();
      },
      unclick: () => {
        if (hasPicked) this.all.at(-1)?.points.pop();
        this.keep((one) => one.points.length > 0);
      },
      end: () => this.keep((one) => this.describe(one).length > 0),
    });
  }

  private keep(isKept: (one: Measurement) => boolean): void {
    this.all = this.all.filter(isKept);
    this.update();
  }

  /** The value that matters most comes first. None while there are too few points. */
  private describe(measurement: Measurement): string[] {
    const { kind, points } = measurement;
    if (kind === "area") return points.length > 2 ? describeArea(measurement) : [];
    if (kind !== "point") return points.length > 1 ? describeLength(measurement) : [];
    const [place = new Vector3()] = points;
    const tied = this.survey.coordinatesOf(place);
    return tied.length > 0 ? tied : [...place].map((value, i) => `${"xyz"[i]} ${metres(value)}`);
  }

  private update(): void {
    const rows = this.all.flatMap((one) => {
      const lines = this.describe(one);
      if (lines.length === 0) return [];
      const isPoint = one.kind === "point";
      return {
        text: isPoint ? lines.join("\n") : (lines[0] ?? ""),
        detail: isPoint
          ? (this.survey.systemTitle ?? "In the map's own frame")
          : lines.slice(1).join("\n"),
        button: ["Remove", (): void => this.keep((other) => other !== one)] as [string, () => void],
      };
    });
    fillList("measurements", rows.reverse());
    const points = this.all.at(-1)?.points;
    this.viewer.scaleAt = points?.reduce(
      (sum, place) => sum.addScaledVector(place, 1 / points.length),
      new Vector3(),
    );
    this.viewer.resketch();
  }

  private draw(sketch: Sketch, measurement: Measurement): void {
    const { kind, points } = measurement;
    const isArea = kind === "area";
    const runs = sketch.runsOf([...points, ...points.slice(0, isArea || kind === "point" ? 1 : 0)]);
    sketch.stroke(runs, COLOUR, 2, isArea ? `${COLOUR}30` : undefined);
    for (const place of points) sketch.dot(place, COLOUR);
    const lines = this.describe(measurement);
    const corners = runs.flat().slice(1);
    const middle = corners.reduce(
      (sum, at) => sum.addScaledVector(at, 1 / corners.length),
      new Vector2(),
    );
    const at =
      isArea && corners.length > 0 && sketch.isInSight(middle)
        ? middle.setY(middle.y + 32)
        : middleInSight(runs, sketch.size);
    if (at && lines.length > 0) sketch.label(at, lines);
  }
}
