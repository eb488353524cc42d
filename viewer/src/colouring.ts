// The ways to colour the surfels, and what their colours mean.

import type { CheckFacts, MapFacts } from "./server";
import { roughly, short } from "./words";

/** In the order in which the discs' shader numbers them. */
export const COLOURINGS = [
  "camera",
  "height",
  "normal",
  "intensity",
  "time",
  "uncertainty",
  "agreement",
  "error",
] as const;
export type Colouring = (typeof COLOURINGS)[number];

export interface Legend {
  title: string;
  /** Evenly spaced, from the low end to the high. */
  stops?: string[];
  ends?: string[];
  swatches?: [colour: string, meaning: string][];
}

export const GREY = "#5c616b";
const DUSK = ["#4a6fb0", "#4aa3bd", "#86cdb0", "#f0e2a0", "#f7ab68", "#ec7458"];
const SILVER = ["#2c3440", "#f8f4ea"];
const PLUM = ["#5a4bb0", "#a555b0", "#e86f8c", "#fba867", "#fbe98c"];
const CAUTION = ["#3f8fc4", "#a6d5dc", "#f6eeb4", "#f2a25c", "#d8423a"];
/** As the shader has them: 0.62 + 0.36 × the normal. */
const FACINGS: [string, string][] = [
  ["#9e9efa", "up"],
  ["#9e9e42", "down"],
  ["#fa9e9e", "+x"],
  ["#429e9e", "−x"],
  ["#9efa9e", "+y"],
  ["#9e429e", "−y"],
  ["#cfcfcf", "grey: between them"],
];

export function needsChecks(colouring: Colouring): boolean {
  return colouring === "agreement" || colouring === "error";
}

export function legendOf(colouring: Colouring, facts: MapFacts, checks?: CheckFacts): Legend {
  const { z, intensity, time_s, sigma_m } = facts.usual;
  const upTo = (mostM?: number | null): string[] =>
    mostM ? ["0", `${roughly(mostM)} or more`] : ["Working it out…"];
  switch (colouring) {
    case "camera":
      return { title: "The camera's colours", swatches: [[GREY, "grey: no camera saw it"]] };
    case "normal":
      return { title: "The surface faces", swatches: FACINGS };
    case "height":
      return { title: "Height", stops: DUSK, ends: z.map((end) => `${end.toFixed(1)} m`) };
    case "intensity":
      return { title: "Intensity", stops: SILVER, ends: intensity.map((end) => short(end)) };
    case "time":
      return { title: "Last seen", stops: PLUM, ends: time_s.map((end) => `${end.toFixed(0)} s`) };
    case "uncertainty":
      return {
        title: "Uncertainty along the normal",
        stops: CAUTION,
        ends: sigma_m.map((end) => `${short(1000 * end)} mm`),
      };
    case "agreement":
      return {
        title: "Distance between passes",
        stops: CAUTION,
        ends: upTo(checks?.most_apart_m),
        swatches: [[GREY, "grey: one pass, or not flat"]],
      };
    case "error":
      return {
        title: checks?.is_absolute ? "Expected error of its place" : "Expected error of the shape",
        stops: CAUTION,
        ends: upTo(checks?.most_error_m),
        swatches: [[GREY, "grey: not known"]],
      };
  }
}
