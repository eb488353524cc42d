// The recordings from start to end: what happened when, and a moment that the map shows too.

import { Vector2 } from "three";

import { element, input } from "./page";
import { FAINT, Sketch } from "./sketch";
import type { Viewer } from "./viewer";
import { roughly, roundBelow } from "./words";

export const TONES = { good: "#5fcf9a", doubtful: "#f5b942", bad: "#ff7466" };
const CURSOR_COLOUR = "#7cffc8";
/** A slider's thumb keeps this far from its ends. */
const INSET = 8;
const TRACK_HEIGHT = 27;
const TICK_PIXELS = 130;

export interface Stretch {
  fromS: number;
  toS: number;
  colour: string;
}

export class Timeline {
  /** Called when the user lets go of it. */
  readonly listeners: ((timeS: number) => void)[] = [];
  private readonly stretches = new Map<string, Stretch[]>();
  private readonly canvas = element("events") as HTMLCanvasElement;
  private isPlaced = false;

  constructor(private readonly viewer: Viewer) {
    element("timeline").hidden = false;
    input("along").addEventListener("input", () => {
      this.goTo(viewer.route.timeAt(input("along").valueAsNumber));
      const rig = viewer.route.at(viewer.timeS);
      const at = viewer.sketch.project(rig);
      if (viewer.views.view !== "walk" && !(at && viewer.sketch.isInSight(at)))
        viewer.views.approach(rig, 1);
    });
    input("along").addEventListener("change", () =>
      this.listeners.forEach((listener) => listener(viewer.timeS)),
    );
    new ResizeObserver(() => this.draw()).observe(this.canvas);
    viewer.checksListeners.push(() => this.draw());
    viewer.onResult(() => this.draw());
    viewer.layers.push((sketch) => {
      if (this.isPlaced && viewer.views.view !== "walk")
        sketch.dot(viewer.route.at(viewer.timeS), CURSOR_COLOUR, 7);
    });
  }

  goTo(timeS: number): void {
    this.isPlaced = true;
    this.viewer.standAt(timeS);
    this.draw();
  }

  /** In place of those that the same owner gave before. */
  mark(owner: string, stretches: Stretch[]): void {
    this.stretches.set(owner, stretches);
    this.draw();
  }

  private draw(): void {
    const { route, timeS, result, views } = this.viewer;
    input("along").value = String(route.shareOf(timeS));
    input("along").ariaValueText = element("moment").textContent = route.inWords(timeS);
    const size = new Vector2(this.canvas.clientWidth, this.canvas.clientHeight);
    const sketch = new Sketch(this.canvas, size, devicePixelRatio, views.camera);
    const width = size.x - 2 * INSET;
    const xOf = (momentS: number): number => INSET + width * route.shareOf(momentS);
    const fill = (fillStyle: string, x: number, y: number, wide: number, high: number): void =>
      Object.assign(sketch.pen, { fillStyle }).fillRect(x, y, wide, high);

    fill("#0e1219", INSET, 0, width, TRACK_HEIGHT);
    const stepS = roundBelow((route.durationS * TICK_PIXELS) / Math.max(width, 1));
    for (const { start_s, first_s, last_s } of route.recordings) {
      fill(FAINT, xOf(first_s), 0, 1, TRACK_HEIGHT);
      for (
        let tick = Math.ceil((first_s - start_s) / stepS - 0.01);
        start_s + tick * stepS < last_s;
        tick++
      ) {
        const x = xOf(start_s + tick * stepS);
        fill("#ffffff30", x, TRACK_HEIGHT, 1, 14);
        const text = `${Number((tick * stepS).toFixed(1))} s`;
        if (x + 8 + sketch.widthOf(text) < xOf(last_s))
          sketch.write(text, x + 4, TRACK_HEIGHT + 9, FAINT);
      }
    }
    for (const { fromS, toS, colour } of [...this.stretches.values()].flat()) {
      const wide = Math.max(3, xOf(toS) - xOf(fromS));
      fill(`${colour}40`, xOf(fromS), 0, wide, TRACK_HEIGHT);
      fill(colour, xOf(fromS), TRACK_HEIGHT - 3, wide, 3);
    }
    this.drawErrors(sketch, xOf);
    for (const { time_s } of result.facts.loops)
      fill("#ffd23f", xOf(time_s) - 1.5, 0, 3, TRACK_HEIGHT);
    fill(CURSOR_COLOUR, xOf(timeS) - 1, 0, 2, TRACK_HEIGHT + 3);
    fill(CURSOR_COLOUR, xOf(timeS) - 4, 0, 8, 7);
    this.canvas.textContent = sketch.texts.join("\n");
  }

  private drawErrors(sketch: Sketch, xOf: (timeS: number) => number): void {
    const errors = this.viewer.checks?.errors_along ?? [];
    if (errors.length === 0) return;
    const mostM = Math.max(1e-4, ...errors.map(([, errorM]) => errorM));
    const heightOf = (errorM: number): number => 15 + (TRACK_HEIGHT - 17) * (1 - errorM / mostM);
    const curve = errors.map(([timeS, errorM]) => new Vector2(xOf(timeS), heightOf(errorM)));
    sketch.stroke([curve.sort((a, b) => a.x - b.x)], "#86b8e8", 1.5);
    sketch.write(`Expected error, up to ${roughly(mostM)}`, INSET + 10, 8, FAINT);
  }
}
