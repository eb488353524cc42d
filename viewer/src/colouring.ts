// The ways to colour the surfels, and what their colours mean.

import type { MapFacts } from "./server";

/** In the order in which the discs' shader numbers them. */
export const COLOURINGS = [
  "camera",
  "height",
  "normal",
  "intensity",
  "time",
  "uncertainty",
] as const;
export type Colouring = (typeof COLOURINGS)[number];

export interface Scale {
  /** Evenly spaced, from the low end to the high. */
  stops: string[];
  low: string;
  high: string;
}

const DUSK = ["#4a6fb0", "#4aa3bd", "#86cdb0", "#f0e2a0", "#f7ab68", "#ec7458"];
const SILVER = ["#2c3440", "#f8f4ea"];
const PLUM = ["#5a4bb0", "#a555b0", "#e86f8c", "#fba867", "#fbe98c"];
const CAUTION = ["#3f8fc4", "#a6d5dc", "#f6eeb4", "#f2a25c", "#d8423a"];

function short(value: number): string {
  return Number(value.toPrecision(3)).toString();
}

/** Nothing for the colourings that need no legend. */
export function scaleOf(colouring: Colouring, facts: MapFacts): Scale | undefined {
  const scale = (stops: string[], ends: number[], text: (end: number) => string): Scale => {
    const [low = "", high = ""] = ends.map(text);
    return { stops, low, high };
  };
  const { z, intensity, time_s, sigma_m } = facts.usual;
  switch (colouring) {
    case "height":
      return scale(DUSK, z, (end) => `${end.toFixed(1)} m`);
    case "intensity":
      return scale(SILVER, intensity, short);
    case "time":
      return scale(PLUM, time_s, (end) => `${end.toFixed(0)} s`);
    case "uncertainty":
      return scale(CAUTION, sigma_m, (end) => `${short(1000 * end)} mm`);
    default:
      return undefined;
  }
}
