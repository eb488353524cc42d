// The controls of the clipping box: sliders, handles on the map, a plan and an upright section.

import { type Box3, MathUtils, type Vector2, Vector3 } from "three";

import { type Clip, cornersOf, OPEN_M } from "./clip";
import { element, input, onClick, press } from "./page";
import type { Sketch } from "./sketch";
import type { Drag } from "./tools";
import type { Viewer } from "./viewer";

const SIDES = {
  left: ["min", "x"],
  right: ["max", "x"],
  front: ["min", "y"],
  back: ["max", "y"],
  floor: ["min", "z"],
  ceiling: ["max", "z"],
} as const;
type Side = keyof typeof SIDES;
const ALL_SIDES = Object.keys(SIDES) as Side[];

const THINNEST_M = 0.05;
/** A section is this thick, or so many spacings of a coarse map. */
const SECTION_M = 0.2;
const SECTION_SPACINGS = 4;
/** A plan shows this far above the rig, and below it, which takes in the floor. */
const PLAN_ABOVE_M = 0.2;
const PLAN_BELOW_M = 2.2;
const BOX_COLOUR = "#c9b8ff";
const EDGES = [
  [0, 1, 2, 3, 0],
  [4, 5, 6, 7, 4],
  [0, 4],
  [1, 5],
  [2, 6],
  [3, 7],
];

export class Cutting {
  private isBoxShown = false;
  private readonly clip: Clip;

  constructor(private readonly viewer: Viewer) {
    this.clip = viewer.clip;
    for (const side of ALL_SIDES) {
      input(side).addEventListener("input", () => this.move(side, input(side).valueAsNumber));
    }
    input("turn").addEventListener("change", () =>
      this.turn(MathUtils.degToRad(input("turn").valueAsNumber || 0)),
    );
    onClick("box", () => this.showBox(!this.isBoxShown));
    onClick("uncut", () => this.reset());
    onClick("plan", () => this.cutPlan());
    onClick("section", () => this.askForSection());
    viewer.layers.push((sketch) => this.draw(sketch));
    viewer.tools.grips.push((at, reach) => this.grip(at, reach));
    viewer.onResult(() => {
      if (!this.clip.cuts("x") && !this.clip.cuts("y"))
        this.clip.headingRad = viewer.result.facts.heading_rad;
      this.update();
    });
  }

  /** A new box holds the middle of what is in sight. */
  showBox(isShown: boolean): void {
    const { box } = this.clip;
    if (isShown && !this.clip.cuts("x") && !this.clip.cuts("y")) {
      const { pivot, halfHeightM } = this.viewer.views;
      const limits = this.limits;
      const middle = limits.clampPoint(this.clip.toOwn(pivot), new Vector3());
      const half = limits
        .getSize(new Vector3())
        .divideScalar(4)
        .clampScalar(0, halfHeightM / 2);
      for (const axis of ["x", "y"] as const) {
        [box.min[axis], box.max[axis]] = [middle[axis] - half[axis], middle[axis] + half[axis]];
      }
    } else if (!isShown) {
      box.min.x = box.min.y = -OPEN_M;
      box.max.x = box.max.y = OPEN_M;
      this.clip.headingRad = this.viewer.result.facts.heading_rad;
    }
    this.isBoxShown = isShown;
    this.update();
  }

  reset(): void {
    this.clip.open();
    this.showBox(false);
  }

  /** Where the sliders end, in the box's frame. */
  private get limits(): Box3 {
    const limits = this.clip.round(this.viewer.usualCorners);
    return limits.expandByVector(limits.getSize(new Vector3()).multiplyScalar(0.05).addScalar(0.2));
  }

  private get shownBox(): Box3 {
    return this.limits.intersect(this.clip.box);
  }

  /** A side opens at the end of its way, and cannot pass the opposite one. */
  private move(side: Side, toM: number): void {
    const [end, axis] = SIDES[side];
    const { box } = this.clip;
    const [sign, other] = end === "max" ? [1, "min" as const] : [-1, "max" as const];
    const leastM = Math.max(sign * box[other][axis], sign * this.limits[other][axis]) + THINNEST_M;
    const isAtEnd = sign * toM > sign * this.limits[end][axis] - 0.015;
    box[end][axis] = sign * (isAtEnd ? OPEN_M : Math.max(sign * toM, leastM));
    this.update();
  }

  private turn(headingRad: number): void {
    const { clip } = this;
    const before = this.shownBox.getCenter(new Vector3());
    const middle = clip.toWorld(before);
    clip.headingRad = headingRad;
    const shift = clip.toOwn(middle).sub(before);
    for (const [end, axis] of Object.values(SIDES)) {
      if (Math.abs(clip.box[end][axis]) < OPEN_M) clip.box[end][axis] += shift[axis];
    }
    this.update();
  }

  /** Of the storey that the rig is on at the timeline's moment. */
  private cutPlan(): void {
    const { viewer } = this;
    const rigM = viewer.route.at(viewer.timeS).z;
    this.reset();
    this.move("ceiling", rigM + PLAN_ABOVE_M);
    this.move("floor", rigM - PLAN_BELOW_M);
    viewer.show("top");
  }

  private askForSection(): void {
    const { viewer } = this;
    if (viewer.views.view === "side") this.showBox(false);
    if (viewer.views.view !== "orbit") viewer.show("top");
    let first: Vector3 | undefined;
    viewer.tools.toggle({
      button: "section",
      hint: "Pick the section's left end, and then its right.",
      click: (at) => {
        const place = viewer.pickOrLevel(at);
        if (first) this.cutSection(first, place);
        else first = place;
      },
      draw: (sketch) => first && sketch.dot(first, BOX_COLOUR),
    });
  }

  private cutSection(from: Vector3, to: Vector3): void {
    const { clip, viewer } = this;
    if (Math.hypot(to.x - from.x, to.y - from.y) < THINNEST_M) return;
    clip.open();
    clip.headingRad = Math.atan2(to.y - from.y, to.x - from.x);
    const line = clip.round([from, to]);
    const halfM = Math.max(SECTION_M, SECTION_SPACINGS * viewer.result.facts.resolution_m) / 2;
    // Ends that were picked on walls keep those walls.
    clip.box.min.set(line.min.x - halfM, line.min.y - halfM, -OPEN_M);
    clip.box.max.set(line.max.x + halfM, line.min.y + halfM, OPEN_M);
    viewer.tools.use(undefined);
    this.showBox(true);
    viewer.show("side");
    viewer.fit();
  }

  private update(): void {
    const { limits } = this;
    for (const side of ALL_SIDES) {
      const [end, axis] = SIDES[side];
      const valueM = this.clip.box[end][axis];
      const [min, max] = [limits.min[axis].toFixed(2), limits.max[axis].toFixed(2)];
      Object.assign(input(side), { min, max, value: valueM.toFixed(2) });
      element(`${side}-text`).textContent =
        Math.abs(valueM) < OPEN_M ? `${valueM.toFixed(2)} m` : "off";
    }
    input("turn").value = MathUtils.radToDeg(this.clip.headingRad).toFixed(1);
    element("box-sides").hidden = !this.isBoxShown;
    press("box", this.isBoxShown);
    this.viewer.noteClip();
  }

  /** The middle of each side that the view lets one move, and its pixels for a metre. */
  private handles(sketch: Sketch): { side: Side; own: Vector3; at: Vector2; perM: Vector2 }[] {
    const box = this.shownBox;
    if (!this.isBoxShown || box.isEmpty()) return [];
    return ALL_SIDES.flatMap((side) => {
      const [end, axis] = SIDES[side];
      const own = box.getCenter(new Vector3());
      const further = own.clone();
      further[axis] = (own[axis] = box[end][axis]) + 0.01;
      const [at, next] = [own, further].map((place) => sketch.project(this.clip.toWorld(place)));
      const perM = at && next?.sub(at).multiplyScalar(100);
      return at && perM && perM.length() > 0.01 ? [{ side, own, at, perM }] : [];
    });
  }

  private grip(start: Vector2, reach: number): Drag | undefined {
    const [held] = this.handles(this.viewer.sketch)
      .filter(({ at }) => at.distanceTo(start) < reach)
      .sort((a, b) => a.at.distanceTo(start) - b.at.distanceTo(start));
    if (!held) return undefined;
    const { side, own, perM } = held;
    const fromM = own[SIDES[side][1]];
    return {
      move: (at) => this.move(side, fromM + at.clone().sub(start).dot(perM) / perM.lengthSq()),
    };
  }

  private draw(sketch: Sketch): void {
    if (!this.isBoxShown || sketch.isForFile || this.shownBox.isEmpty()) return;
    const corners = cornersOf(this.shownBox).map((corner) => this.clip.toWorld(corner));
    for (const edge of EDGES)
      sketch.line(
        edge.flatMap((i) => corners[i] ?? []),
        BOX_COLOUR,
        1,
      );
    for (const { own } of this.handles(sketch)) sketch.dot(this.clip.toWorld(own), BOX_COLOUR, 7);
  }
}
