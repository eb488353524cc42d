// The legend and the scale bar, in the picture's lower corners.

import { Vector2 } from "three";

import type { Legend } from "./colouring";
import { FAINT, type Sketch } from "./sketch";
import { roundBelow, short } from "./words";

const MARGIN = 10;
const PADDING = 9;
const ROW = 17;
const SWATCH = 10;
const LEAST_WIDTH = 150;

export function drawLegend(
  sketch: Sketch,
  { title, stops, ends = [], swatches = [] }: Legend,
): void {
  const { pen } = sketch;
  const widths = swatches.map(([, meaning]) => SWATCH + 4 + sketch.widthOf(meaning));
  const width = Math.max(LEAST_WIDTH, sketch.widthOf(title, true), ...widths);
  let [x, row] = [0, -1];
  const places = widths.map((own) => {
    if (row < 0 || x + own > width) [x, row] = [0, row + 1];
    return new Vector2((x += own + 10) - own - 10, row * ROW);
  });
  const height = ROW * (row + 2) + (stops ? ROW + 10 : 0);
  const size = new Vector2(width + 2 * PADDING, height + PADDING);
  const corner = new Vector2(MARGIN, sketch.size.y - size.y - MARGIN);
  sketch.card(corner, size);
  const left = corner.x + PADDING;
  let y = corner.y + (PADDING + ROW) / 2;
  sketch.write(title, left, y);
  if (stops) {
    const ramp = pen.createLinearGradient(left, 0, left + width, 0);
    stops.forEach((colour, i) => ramp.addColorStop(i / (stops.length - 1), colour));
    Object.assign(pen, { fillStyle: ramp }).fillRect(left, y + 11, width, 6);
    y += ROW + 10;
    ends.forEach((end, i) => sketch.write(end, left + i * width, y, FAINT, i ? "right" : "left"));
  }
  swatches.forEach(([fillStyle, meaning], i) => {
    const at = new Vector2(left, y + ROW).add(places[i] ?? new Vector2());
    Object.assign(pen, { fillStyle }).fillRect(at.x, at.y - SWATCH / 2, SWATCH, SWATCH);
    sketch.write(meaning, at.x + SWATCH + 4, at.y, FAINT);
  });
}

/** In perspective it holds at one depth only, which `where` names. */
export function drawScaleBar(sketch: Sketch, pixelsPerM: number, where: string): void {
  const lengthM = roundBelow(Math.min(160, sketch.size.x / 3.5) / pixelsPerM);
  const pixels = lengthM * pixelsPerM;
  const text = lengthM < 1 ? `${short(100 * lengthM)} cm` : `${short(lengthM)} m`;
  const size = new Vector2(Math.max(pixels, sketch.widthOf(where)) + 2 * PADDING, where ? 52 : 37);
  const corner = sketch.size.clone().sub(size).subScalar(MARGIN);
  sketch.card(corner, size);
  const middle = corner.x + size.x / 2;
  sketch.write(text, middle, corner.y + 13, "#fff", "center");
  const ends = [
    [-1, 22],
    [-1, 28],
    [1, 28],
    [1, 22],
  ] as const;
  sketch.stroke(
    [ends.map(([side, y]) => new Vector2(middle + (side * pixels) / 2, corner.y + y))],
    "#fff",
    1.5,
  );
  if (where) sketch.write(where, middle, corner.y + 40, FAINT, "center");
}
