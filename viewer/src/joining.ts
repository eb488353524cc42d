// Picks two places, previews how their passes fit, and lets the user move the later one by hand.

import {
  BufferAttribute,
  BufferGeometry,
  Matrix4,
  Points,
  PointsMaterial,
  Quaternion,
  type Vector2,
  Vector3,
} from "three";

import { UP } from "./clip";
import type { Draft } from "./draft";
import { allow, attempt, element, input, onClick } from "./page";
import { post } from "./server";
import type { Sketch } from "./sketch";
import type { Timeline } from "./timeline";
import type { Drag } from "./tools";
import type { Viewer } from "./viewer";
import { roughly, rounded } from "./words";

const COLOURS = ["#4fd8ff", "#ffa23f"] as const;
const FIELDS = ["join-first", "join-second"] as const;
const RAD_A_STEP_M = Math.PI / 18;
/** Passes that do not fit, and lie further apart, begin with the two places on each other. */
const NEAR_M = 10;
const FRAMED_M = 7;

interface Answer {
  earlier_mm: number[];
  later_mm: number[];
  why_not: string;
  fit?: { motion: number[]; pose: number[]; overlap: number };
}

function cloudOf(millimetres: number[], pass: number): Points<BufferGeometry, PointsMaterial> {
  const positions = new BufferAttribute(
    Float32Array.from(millimetres, (value) => value / 1000),
    3,
  );
  const material = new PointsMaterial({
    color: COLOURS[pass] ?? "",
    size: pass === 0 ? 4.5 : 1.8, // The earlier then shows round the later.
    sizeAttenuation: false,
    depthTest: false,
    transparent: true,
    opacity: 0.6,
  });
  return Object.assign(
    new Points(new BufferGeometry().setAttribute("position", positions), material),
    { frustumCulled: false },
  );
}

export class Joining {
  /** As they were picked. The second may be the earlier. */
  private timesS: (number | undefined)[] = [];
  private clouds: Points<BufferGeometry, PointsMaterial>[] = [];
  /** Of the later pass, in the world frame. */
  private readonly motion = new Matrix4();
  /** Of the fit that is shown, if it began from a nudge. */
  private pose: number[] | undefined;
  private questions = 0;

  constructor(
    private readonly viewer: Viewer,
    private readonly draft: Draft,
    timeline: Timeline,
  ) {
    onClick("join", () => this.begin());
    timeline.listeners.push((timeS) => this.isInHand && this.pick(timeS));
    FIELDS.forEach((id, i) =>
      input(id).addEventListener("change", () => {
        const recording = viewer.route.momentOf(this.timesS[i] ?? viewer.timeS).recording;
        const seconds = input(id).valueAsNumber;
        this.timesS[i] = Number.isFinite(seconds)
          ? viewer.route.timeOf({ seconds, recording })
          : undefined;
        this.onTimes();
      }),
    );
    const shifts = {
      left: [-1, 0, 0],
      right: [1, 0, 0],
      away: [0, 1, 0],
      near: [0, -1, 0],
      up: [0, 0, 1],
      down: [0, 0, -1],
    };
    for (const [name, shift] of Object.entries(shifts)) {
      onClick(`nudge-${name}`, () => {
        const right = new Vector3().setFromMatrixColumn(viewer.views.camera.matrixWorld, 0);
        this.nudge(
          new Vector3(...shift)
            .applyAxisAngle(UP, Math.atan2(right.y, right.x))
            .multiplyScalar(this.stepM),
        );
      });
    }
    onClick("turn-left", () => this.nudge(new Vector3(), RAD_A_STEP_M * this.stepM));
    onClick("turn-right", () => this.nudge(new Vector3(), -RAD_A_STEP_M * this.stepM));
    onClick("refit", () => this.fit(true));
    onClick("add-join", () => this.add());
  }

  /** Begins with this moment, and the nearest of another pass. */
  beginAt(timeS: number): void {
    const { route } = this.viewer;
    if (!this.isInHand) this.begin();
    const here = route.at(timeS);
    this.timesS = [route.nearest((place) => place.distanceTo(here), timeS), timeS];
    this.onTimes();
  }

  private get isInHand(): boolean {
    return this.viewer.tools.tool?.button === "join";
  }

  private get stepM(): number {
    return Number(input("step").value);
  }

  /** The earlier first. Nothing until there are two. */
  private get pair(): [number, number] | undefined {
    const [first, second] = this.timesS;
    return first === undefined || second === undefined
      ? undefined
      : [Math.min(first, second), Math.max(first, second)];
  }

  /** Where the rig of the later pass is shown. */
  private get handle(): Vector3 {
    return this.viewer.route.at(this.pair?.[1] ?? 0).applyMatrix4(this.motion);
  }

  private begin(): void {
    const { viewer } = this;
    const isInHand = viewer.tools.toggle({
      button: "join",
      hint: "Pick the same place twice, once for each pass: on the trajectory or on the timeline.",
      click: (at) => {
        if (this.pair) return;
        const distance = (place: Vector3): number =>
          viewer.sketch.project(place)?.distanceTo(at) ?? 1e8;
        this.pick(viewer.route.nearest(distance, this.timesS[0]));
      },
      unclick: () => this.pair ?? this.pick(undefined),
      grip: (at, reach) => this.grip(at, reach),
      draw: (sketch) => this.draw(sketch),
      end: () => this.pick(undefined),
    });
    if (isInHand) this.onTimes();
  }

  /** Nothing takes both back. */
  private pick(timeS: number | undefined): void {
    if (timeS === undefined) this.timesS = [];
    else this.timesS[this.timesS[0] === undefined ? 0 : 1] = timeS;
    this.onTimes();
  }

  private onTimes(): void {
    this.timesS = this.pair ?? this.timesS;
    element("joining").hidden = !this.isInHand;
    FIELDS.forEach((id, i) => {
      const timeS = this.timesS[i];
      input(id).value =
        timeS === undefined ? "" : String(this.viewer.route.momentOf(timeS).seconds);
    });
    this.questions += 1;
    this.motion.identity();
    this.showClouds([]);
    element("fit").textContent = "";
    if (this.pair) void attempt(() => this.fit(false));
  }

  private showClouds(clouds: number[][]): void {
    for (const { geometry, material } of this.clouds)
      [geometry, material].forEach((part) => part.dispose());
    this.clouds = clouds.map(cloudOf);
    this.viewer.preview.clear();
    for (const cloud of this.clouds) this.viewer.preview.add(cloud);
    element("nudges").hidden = clouds.length === 0;
    this.showMotion();
  }

  private showMotion(): void {
    const later = this.clouds[1];
    if (later) this.motion.decompose(later.position, later.quaternion, new Vector3());
    this.viewer.redraw();
  }

  private async fit(isByHand: boolean): Promise<void> {
    const { viewer, pair } = this;
    const later = this.clouds[1];
    if (!pair) return;
    const question = ++this.questions;
    element("fit").textContent = "Fitting…";
    allow("add-join", "Wait for the fit");
    const motion = isByHand && later ? [...later.position, ...later.quaternion] : undefined;
    const answer = await post<Answer>("fit", {
      edition: viewer.result.edition,
      times_s: pair,
      motion,
    }).catch((error: Error) => error);
    if (question !== this.questions) return;
    if (answer instanceof Error) return void (element("fit").textContent = answer.message);

    const { fit, why_not } = answer;
    const [first, second] = [viewer.route.at(pair[0]), viewer.route.at(pair[1])];
    if (fit)
      this.motion
        .makeRotationFromQuaternion(new Quaternion().fromArray(fit.motion, 3))
        .setPosition(new Vector3().fromArray(fit.motion));
    else if (!isByHand && first.distanceTo(second) > NEAR_M)
      this.motion.makeTranslation(first.clone().sub(second));
    this.pose = isByHand ? fit?.pose : undefined;
    this.showClouds([answer.earlier_mm, answer.later_mm]);
    element("fit").textContent = fit
      ? `They fit. The orange pass moves by ${roughly(this.handle.distanceTo(second))}, and ${Math.round(100 * fit.overlap)}\u00a0% of it then lies on the blue.`
      : `No fit: ${why_not}.`;
    allow("add-join", fit ? "" : "The passes do not fit");
    element("tool-hint").textContent =
      "To move the orange pass by hand, drag its dot or use the arrows.";
    if (isByHand) return;
    viewer.show("top");
    viewer.flyTo([first, this.handle], FRAMED_M);
  }

  private nudge(shift: Vector3, turnRad = 0): void {
    const pivot = this.handle;
    this.motion
      .premultiply(new Matrix4().makeTranslation(pivot.clone().negate()))
      .premultiply(new Matrix4().makeRotationZ(turnRad).setPosition(pivot.add(shift)));
    this.questions += 1;
    element("fit").textContent =
      "Moved by hand. Once its walls lie near the blue ones, fit from here.";
    allow("add-join", "Fit from here first");
    this.showMotion();
  }

  private grip(start: Vector2, reach: number): Drag | undefined {
    const { sketch, views } = this.viewer;
    const gripped = this.handle;
    if (
      this.clouds.length === 0 ||
      !((sketch.project(gripped)?.distanceTo(start) ?? Infinity) < reach)
    )
      return undefined;
    // It stays at its height, but for the side view.
    const across = views.view === "side" ? views.rayThrough(start).direction : UP;
    const placeAt = (at: Vector2): Vector3 => {
      const ray = views.rayThrough(at);
      return ray.at(
        gripped.clone().sub(ray.origin).dot(across) / ray.direction.dot(across),
        new Vector3(),
      );
    };
    const offset = gripped.clone().sub(placeAt(start));
    return { move: (at) => this.nudge(placeAt(at).add(offset).sub(this.handle)) };
  }

  private draw(sketch: Sketch): void {
    this.timesS.forEach((timeS, i) => {
      if (timeS === undefined) return;
      const isHandle = i === 1 && this.clouds.length > 0;
      sketch.dot(
        isHandle ? this.handle : this.viewer.route.at(timeS),
        COLOURS[i] ?? "",
        isHandle ? 9 : 7,
      );
    });
  }

  private async add(): Promise<void> {
    const { route, tools } = this.viewer;
    const moments = (this.pair ?? []).map((timeS) => route.momentOf(timeS));
    await this.draft.add({
      kind: "join",
      times_s: moments.map((moment) => moment.seconds),
      ...(route.recordings.length > 1 && { recordings: moments.map((moment) => moment.recording) }),
      ...(this.pose && { pose: rounded(this.pose, 5) }),
    });
    tools.use(undefined);
  }
}
