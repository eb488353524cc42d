// The controls and texts of the page. Whatever comes from the map is set as text, never as markup.

import { type Colouring, scaleOf } from "./colouring";
import type { MapFacts, Range } from "./server";
import { type View, VIEWS } from "./views";

export interface Choices {
  view: View;
  colouring: Colouring;
  slice: Range;
  seeThrough: boolean;
  trajectory: boolean;
  odometry: boolean;
  loops: boolean;
  /** How many surfels a picture may need. */
  budget: number;
}

const HINTS: Record<View, string> = {
  orbit: "Drag to turn · right-drag to move · scroll to zoom · double-click to go closer",
  walk: "Drag to look · W A S D or scroll to go · E up, Q down · Shift to hurry",
  top: "Drag to move · scroll to zoom",
};

/** Beyond any map, and still a number to a shader. */
const UNCUT_M = 1e9;

export function element(id: string): HTMLElement {
  const found = document.getElementById(id);
  if (!found) throw new Error(`The page has no #${id}.`);
  return found;
}

function input(id: string): HTMLInputElement {
  return element(id) as HTMLInputElement;
}

export function counted(count: number): string {
  return new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 }).format(
    count,
  );
}

export function showError(error: unknown): void {
  element("error").textContent = error instanceof Error ? error.message : String(error);
  element("error").hidden = false;
}

/** A slider at its far end cuts nothing. */
function cutOf(id: string, end: "min" | "max"): number {
  const slider = input(id);
  const isAtEnd = Math.abs(slider.valueAsNumber - Number(slider[end])) < 0.015;
  element(`${id}-text`).textContent = isAtEnd ? "off" : `${slider.valueAsNumber.toFixed(2)} m`;
  if (!isAtEnd) return slider.valueAsNumber;
  return end === "min" ? -UNCUT_M : UNCUT_M;
}

export class Panel {
  private view: View = "orbit";
  private readonly cameraOption = element("colour").firstElementChild as Element;
  private hasDescribed = false;
  choices: Choices;

  constructor(
    private facts: MapFacts,
    hasGraphicsCard: boolean,
    onChange: () => void,
    onAlong: (share: number) => void,
  ) {
    this.describe();
    if (!hasGraphicsCard) (element("detail") as HTMLSelectElement).selectedIndex = 0;
    const change = (): void => {
      this.choices = this.read();
      onChange();
    };
    element("panel").addEventListener("input", change);
    element("along").addEventListener("input", () => onAlong(input("along").valueAsNumber));
    element("along").addEventListener("pointerup", () => element("picture").focus());
    for (const view of VIEWS) {
      element(view).addEventListener("click", () => {
        this.view = view;
        element("picture").focus();
        change();
      });
    }
    this.choices = this.read();
  }

  /** The user's choices stay as they are. */
  show(facts: MapFacts): void {
    this.facts = facts;
    this.describe();
    this.choices = this.read();
  }

  private describe(): void {
    const { name, surfels, area_m2, resolution_m, coloured, usual, loop_times_s } = this.facts;
    document.title = `${name} · Lissom`;
    element("name").textContent = name;
    element("facts").textContent =
      `${counted(surfels)} surfels · ${Number((100 * resolution_m).toPrecision(3))} cm · ` +
      `${counted(area_m2)} m²`;
    element("report").hidden = !this.facts.has_report;
    if (!coloured) this.cameraOption.remove();
    else if (!this.cameraOption.isConnected) element("colour").prepend(this.cameraOption);
    const hasLoops = loop_times_s.length > 0;
    if (!this.hasDescribed || input("loops").disabled === hasLoops) {
      Object.assign(input("loops"), { disabled: !hasLoops, checked: hasLoops });
    }
    const [low, high] = usual.z;
    const margin = 0.1 * (high - low) + 0.1;
    const ends = { min: (low - margin).toFixed(2), max: (high + margin).toFixed(2) };
    for (const [id, end] of [
      ["floor", "min"],
      ["ceiling", "max"],
    ] as const) {
      const isCutting = this.hasDescribed && Math.abs(cutOf(id, end)) < UNCUT_M;
      Object.assign(input(id), ends, { value: isCutting ? input(id).value : ends[end] });
    }
    this.hasDescribed = true;
  }

  /** Also brings the page's texts up to date. */
  private read(): Choices {
    const { view } = this;
    for (const one of VIEWS) element(one).setAttribute("aria-pressed", String(one === view));
    element("along-row").hidden = view !== "walk";
    element("hint").textContent = HINTS[view];

    const colouring = input("colour").value as Colouring;
    const scale = scaleOf(colouring, this.facts);
    element("legend").hidden = !scale;
    if (scale) {
      element("legend-bar").style.background = `linear-gradient(90deg, ${scale.stops.join()})`;
      element("legend-low").textContent = scale.low;
      element("legend-high").textContent = scale.high;
    }
    return {
      view,
      colouring,
      slice: [cutOf("floor", "min"), cutOf("ceiling", "max")],
      seeThrough: input("see-through").checked,
      trajectory: input("trajectory").checked,
      odometry: input("odometry").checked,
      loops: input("loops").checked,
      budget: Number(input("detail").value),
    };
  }
}
