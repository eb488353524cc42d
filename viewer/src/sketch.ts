// Draws over the map what must stay sharp and in sight: marks, lines and labels.

import { type Camera, MathUtils, PerspectiveCamera, Vector2, type Vector3 } from "three";

export const INK = "#10141c";
export const PAPER = "#161c26e8";
export const FAINT = "#aab4c3";
const LINE_PIXELS = 16;
/** Labels keep this far from the edges, and below the toolbar. */
const MARGIN_PIXELS = 8;
const TOOLBAR_PIXELS = 56;

export class Sketch {
  readonly pen: CanvasRenderingContext2D;
  /** All that has been written, for those who cannot see it. */
  readonly texts: string[] = [];
  private readonly waiting: (() => void)[] = [];
  private readonly labels: [Vector2, Vector2][] = [];

  /** `size` is in the page's pixels, of which the canvas has `ratio` times as many each way. */
  constructor(
    canvas: HTMLCanvasElement,
    readonly size: Vector2,
    ratio: number,
    private readonly camera: Camera,
    readonly isForFile = false,
  ) {
    Object.assign(canvas, {
      width: Math.floor(ratio * size.x),
      height: Math.floor(ratio * size.y),
    });
    this.pen = canvas.getContext("2d") as CanvasRenderingContext2D;
    this.pen.scale(ratio, ratio);
    Object.assign(this.pen, { lineJoin: "round", lineCap: "round", textBaseline: "middle" });
  }

  /** Nothing for a place behind the camera. */
  project(place: Vector3): Vector2 | undefined {
    if (this.depthOf(place) < 0) return undefined;
    const { x, y } = place.clone().project(this.camera);
    return new Vector2(1 + x, 1 - y).multiply(this.size).divideScalar(2);
  }

  isInSight(at: Vector2): boolean {
    return at.x >= 0 && at.y >= 0 && at.x <= this.size.x && at.y <= this.size.y;
  }

  /** What is in front of the camera of a line through these places. */
  runsOf(places: Vector3[]): Vector2[][] {
    const runs: Vector2[][] = [[]];
    places.forEach((place, i) => {
      const before = places[i - 1] ?? place;
      const [from, to] = [this.depthOf(before) - 1e-6, this.depthOf(place) - 1e-6];
      if (from * to < 0) {
        if (to > 0) runs.push([]);
        runs
          .at(-1)
          ?.push(this.project(before.clone().lerp(place, from / (from - to))) ?? new Vector2());
      }
      if (to > 0) runs.at(-1)?.push(this.project(place) ?? new Vector2());
    });
    return runs;
  }

  line(places: Vector3[], colour: string, width = 2, fill?: string): void {
    this.stroke(this.runsOf(places), colour, width, fill);
  }

  /** A dark casing keeps it clear on any ground. */
  stroke(runs: Vector2[][], colour: string, width = 2, fill?: string): void {
    const { pen } = this;
    pen.beginPath();
    for (const run of runs) run.forEach(({ x, y }, i) => (i ? pen.lineTo(x, y) : pen.moveTo(x, y)));
    if (fill) Object.assign(pen, { fillStyle: fill }).fill();
    Object.assign(pen, { strokeStyle: `${INK}b0`, lineWidth: width + 2 }).stroke();
    Object.assign(pen, { strokeStyle: colour, lineWidth: width }).stroke();
  }

  dot(place: Vector3, colour: string, radius = 5): void {
    const at = this.project(place);
    if (!at || !this.isInSight(at)) return;
    const { pen } = this;
    pen.beginPath();
    pen.arc(at.x, at.y, radius, 0, 2 * Math.PI);
    Object.assign(pen, {
      fillStyle: colour,
      strokeStyle: INK,
      lineWidth: Math.min(1.5, radius / 3),
    }).fill();
    pen.stroke();
  }

  /** Returns its width. */
  write(
    text: string,
    x: number,
    y: number,
    colour = "#fff",
    textAlign: CanvasTextAlign = "left",
  ): number {
    const width = this.widthOf(text, colour === "#fff");
    Object.assign(this.pen, { fillStyle: colour, textAlign }).fillText(text, x, y);
    this.texts.push(text);
    return width;
  }

  widthOf(text: string, isBold = false): number {
    this.pen.font = `${isBold ? "600 13px" : "12px"} system-ui, sans-serif`;
    return this.pen.measureText(text).width;
  }

  card(corner: Vector2, size: Vector2): void {
    this.pen.beginPath();
    this.pen.roundRect(corner.x, corner.y, size.x, size.y, 6);
    Object.assign(this.pen, { fillStyle: PAPER }).fill();
  }

  /** Above a place, and always within the picture. One that `gives way` is left out where another is. */
  label(at: Vector2, lines: string[], givesWay = false): void {
    this.waiting.push(() => this.drawLabel(at, lines, givesWay));
  }

  /** Labels go over all else. */
  finish(): void {
    for (const draw of this.waiting.splice(0)) draw();
  }

  private drawLabel(at: Vector2, lines: string[], givesWay: boolean): void {
    const size = new Vector2(
      Math.max(...lines.map((text, i) => this.widthOf(text, i === 0))) + 16,
      LINE_PIXELS * lines.length + 8,
    );
    const corner = new Vector2(
      MathUtils.clamp(at.x - size.x / 2, MARGIN_PIXELS, this.size.x - size.x - MARGIN_PIXELS),
      MathUtils.clamp(at.y - size.y - 12, TOOLBAR_PIXELS, this.size.y - size.y - MARGIN_PIXELS),
    );
    const far = corner.clone().add(size);
    const meets = ([low, high]: [Vector2, Vector2]): boolean =>
      low.x < far.x && corner.x < high.x && low.y < far.y && corner.y < high.y;
    if (givesWay && this.labels.some(meets)) return;
    this.labels.push([corner, far]);
    this.card(corner, size);
    lines.forEach((text, i) =>
      this.write(
        text,
        corner.x + size.x / 2,
        corner.y + 4 + LINE_PIXELS * (i + 0.5),
        i ? FAINT : "#fff",
        "center",
      ),
    );
  }

  private depthOf(place: Vector3): number {
    const { camera } = this;
    if (!(camera instanceof PerspectiveCamera)) return 1;
    return -place.clone().applyMatrix4(camera.matrixWorldInverse).z - camera.near;
  }
}
