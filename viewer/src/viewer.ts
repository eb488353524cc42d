// Joins the cameras, the tiles and what is drawn over them into pictures.

import { Box3, Group, Plane, type Points, Scene, Vector2, Vector3, WebGLRenderer } from "three";

import { Clip, cornersOf, UP } from "./clip";
import { type Colouring, legendOf, needsChecks } from "./colouring";
import { Discs } from "./discs";
import { drawLegend, drawScaleBar } from "./legend";
import { Overlay } from "./overlay";
import { Pacer } from "./pacer";
import { attempt, element, isTouch, press, showError } from "./page";
import type { Region } from "./region";
import { Route } from "./route";
import { type CheckFacts, getJson, Gone, type Result, Silence } from "./server";
import { Shading } from "./shading";
import { Sketch } from "./sketch";
import { snapToWall } from "./snapping";
import { TileCache } from "./tile_cache";
import { chooseTiles, type Magnification, tilesToDraw } from "./tile_tree";
import { Tools } from "./tools";
import { type View, Views, VIEWS } from "./views";
import { counted } from "./words";

/** With a graphics card, more pixels are drawn than shown, which smooths the edges. */
const SMOOTH_RATIO = 1.5;
const SAVED_RATIO = 2;
const MOST_PIXELS = 9e6;
const LINE_PIXELS = { whole: 2, cut: 3.5 };
const SNAP_PIXELS = { mouse: 7, touch: 14 };
/** A walker faces the place where the way is this far on. */
const LOOK_AHEAD_M = 2;
const LOOP_COLOUR = "#ffd23f";

const FLAT_HINTS = [
  "Drag to move · scroll or double-click to zoom",
  "Drag to move · pinch or double-tap to zoom",
];
/** For a mouse, and for fingers. */
const HINTS: Record<View, string[]> = {
  orbit: [
    "Drag to turn · right-drag to move · scroll or double-click to zoom",
    "Drag to turn · two fingers to move and zoom",
  ],
  walk: [
    "Drag to look · W A S D or scroll to go · E up, Q down · Shift to hurry",
    "Drag to look · pinch or double-tap to go",
  ],
  top: FLAT_HINTS,
  side: FLAT_HINTS,
};

export interface Choices {
  colouring: Colouring;
  seeThrough: boolean;
  trajectory: boolean;
  odometry: boolean;
  loops: boolean;
  /** How many surfels a picture may need. */
  budget: number;
}

/** An edition of the map, and those of its tiles that have come. */
interface Edition {
  result: Result;
  cache: TileCache;
  isChecked?: boolean;
  checks?: CheckFacts;
}

function hasGraphicsCard(canvas: HTMLCanvasElement): boolean {
  const context = canvas.getContext("webgl2", { antialias: false, alpha: false });
  if (!context) throw new Error("This browser has no WebGL 2, which the viewer needs.");
  const details = context.getExtension("WEBGL_debug_renderer_info");
  const name = String(context.getParameter(details?.UNMASKED_RENDERER_WEBGL ?? context.RENDERER));
  return !/swiftshader|llvmpipe|software|basic render/i.test(name);
}

export class Viewer {
  private readonly canvas = element("picture") as HTMLCanvasElement;
  readonly hasGraphicsCard = hasGraphicsCard(this.canvas);
  readonly clip = new Clip();
  /** All that may be drawn. */
  readonly whole = new Box3();
  private readonly pacer = new Pacer();
  readonly views = new Views(this.canvas, this.whole, () => this.pacer.noteMove());
  readonly tools = new Tools(
    this.canvas,
    () => this.resketch(),
    (at) => this.views.approach(this.pickOrLevel(at), 2),
  );
  /** Each draws over the map. */
  readonly layers: ((sketch: Sketch) => void)[] = [];
  /** While it holds anything, the map is dimmed behind that. */
  readonly preview = new Group();
  readonly clipListeners: (() => void)[] = [];
  readonly checksListeners: (() => void)[] = [];
  route: Route;
  /** Where the timeline stands. */
  timeS = 0;
  /** In perspective, the scale bar holds at this place. */
  scaleAt: Vector3 | undefined;
  sketch = this.newSketch(element("sketch") as HTMLCanvasElement, 1);

  private readonly renderer = new WebGLRenderer({ canvas: this.canvas });
  private readonly shading = new Shading(this.renderer);
  private readonly scene = new Scene();
  private readonly discs = new Discs();
  private readonly resultListeners: ((isSameMap: boolean) => void)[] = [];
  private shown: Edition;
  /** It takes over when it can show as much, so that the picture does not flicker. */
  private coming: Edition | undefined;
  private overlay: Overlay;
  private choices: Choices = {
    colouring: "height",
    seeThrough: true,
    trajectory: true,
    odometry: false,
    loops: true,
    budget: 0,
  };
  private lastFrameMs = 0;
  private isSketchDue = false;

  constructor(result: Result) {
    Object.assign(this.renderer, {
      autoClear: false,
      sortObjects: false,
      localClippingEnabled: true,
    });
    this.shown = this.open(result);
    this.overlay = new Overlay(result);
    this.route = new Route(result);
    this.makeRoom();
    this.canvas.addEventListener("webglcontextrestored", () => this.redraw());
  }

  get result(): Result {
    return this.shown.result;
  }

  /** Nothing until they have been asked for, and have come. */
  get checks(): CheckFacts | undefined {
    return this.shown.checks;
  }

  /** Whether the edition that was last given is still on its way to the screen. */
  get isChanging(): boolean {
    return this.coming !== undefined;
  }

  /** Of the box, along the walls, that holds nearly all of the map. */
  get usualCorners(): Vector3[] {
    const {
      usual: { along, across, z },
      heading_rad,
    } = this.result.facts;
    const box = new Box3(
      new Vector3(along[0], across[0], z[0]),
      new Vector3(along[1], across[1], z[1]),
    );
    for (const { position } of this.route.way)
      box.expandByPoint(position.clone().applyAxisAngle(UP, -heading_rad));
    return cornersOf(box).map((corner) => corner.applyAxisAngle(UP, heading_rad));
  }

  /** It is called at the start, and for each later edition. One that has only grown is the same map. */
  onResult(listener: (isSameMap: boolean) => void): void {
    this.resultListeners.push(listener);
  }

  start(): void {
    for (const listener of this.resultListeners) listener(false);
    this.show("orbit");
    this.standAt(0);
    new ResizeObserver(() => (this.views.hasMoved ? this.redraw() : this.frameAll())).observe(
      this.canvas,
    );
    this.frameAll();
    this.renderer.setAnimationLoop(() => {
      const nowMs = performance.now();
      this.views.advance(nowMs);
      this.views.walker.advance(Math.min(nowMs - this.lastFrameMs, 200) / 1000);
      this.lastFrameMs = nowMs;
      const share = this.pacer.shareToDraw(nowMs, this.isLoading);
      if (share > 0)
        this.draw(Math.max(devicePixelRatio, this.hasGraphicsCard ? SMOOTH_RATIO : 1), share);
      if (share > 0 || this.isSketchDue) this.drawSketch();
      document.body.ariaBusy = String(
        this.isLoading || !this.pacer.isAtRest || this.views.isFlying,
      );
    });
  }

  /** Goes on to another edition. The camera stays where the user has put it. */
  change(result: Result): void {
    this.coming?.cache.dispose();
    this.coming = this.open(result);
    this.redraw();
  }

  choose(choices: Choices): void {
    this.choices = choices;
    if (needsChecks(choices.colouring)) this.askForChecks();
    this.redraw();
  }

  /** They take the server a while, so it is asked only when they are wanted. */
  askForChecks(): void {
    const { shown } = this;
    if (shown.isChecked || shown.result.isGrowing) return;
    shown.isChecked = true;
    void attempt(async () => {
      shown.checks = await getJson<CheckFacts>("checks", shown.result.edition);
      for (const listener of this.checksListeners) listener();
      this.resketch();
    });
  }

  show(view: View): void {
    this.views.show(view);
    for (const one of VIEWS) press(one, one === view);
    element("hint").textContent = HINTS[view][Number(isTouch())] ?? "";
    this.redraw();
  }

  /** Shows all that the cuts leave. */
  fit(): void {
    if (this.views.view === "walk") this.show("orbit");
    this.frameAll();
  }

  /** Flies to some places and their surroundings. */
  flyTo(places: Vector3[], marginM = 3): void {
    if (this.views.view === "walk") this.show("orbit");
    const box = new Box3()
      .setFromPoints(places)
      .expandByVector(new Vector3(marginM, marginM, marginM / 3));
    if (!box.isEmpty()) this.views.flyTo(cornersOf(box));
  }

  /** Puts the walker where the rig then was. */
  standAt(timeS: number): void {
    const here = this.route.at((this.timeS = timeS));
    const ahead = this.route.way
      .slice(this.route.indexAt(timeS))
      .find((later) => later.position.distanceTo(here) > LOOK_AHEAD_M);
    this.views.walker.stand(here, ahead?.position.clone().sub(here) ?? new Vector3(1, 0, 0));
  }

  markErased(regions: Region[]): void {
    this.shown.cache.markErased(regions);
    this.redraw();
  }

  noteClip(): void {
    this.views.faceSide(this.clip.headingRad);
    for (const listener of this.clipListeners) listener();
  }

  redraw(): void {
    this.pacer.noteChange();
  }

  /** For a change that leaves the map's own picture as it is. */
  resketch(): void {
    this.isSketchDue = true;
  }

  /** The surface at a pixel of the canvas. */
  pick(at: Vector2): Vector3 | undefined {
    const { size, views } = this;
    const surface = this.shading.pick(new Vector2(at.x / size.x, 1 - at.y / size.y));
    if (!views.isFlat) return surface;
    const reachM = (SNAP_PIXELS[isTouch() ? "touch" : "mouse"] * 2 * views.halfHeightM) / size.y;
    return (
      snapToWall(
        this.scene.children as Points[],
        views.rayThrough(at),
        reachM,
        this.clip,
        surface,
      ) ?? surface
    );
  }

  /** Where there is no surface, the place at the pivot's height, or at its depth. */
  pickOrLevel(at: Vector2): Vector3 {
    const { pivot } = this.views;
    const ray = this.views.rayThrough(at);
    const level = ray.intersectPlane(new Plane(UP, -pivot.z), new Vector3());
    const isNear =
      level && !this.views.isFlat && this.whole.distanceToPoint(level) < this.views.halfHeightM;
    return (
      this.pick(at) ?? (isNear ? level : ray.at(pivot.sub(ray.origin).dot(ray.direction), pivot))
    );
  }

  savePicture(): void {
    const ratio = this.draw(Math.max(devicePixelRatio, SAVED_RATIO), 1);
    const file = document.createElement("canvas");
    const sketch = this.newSketch(file, ratio, true);
    sketch.pen.drawImage(this.canvas, 0, 0, sketch.size.x, sketch.size.y);
    this.drawOver(sketch);
    file.toBlob((picture) => {
      if (!picture) return showError("The browser could not make the picture.");
      const href = URL.createObjectURL(picture);
      Object.assign(document.createElement("a"), {
        href,
        download: `${this.result.facts.name}.png`,
      }).click();
      URL.revokeObjectURL(href);
    });
    this.redraw();
  }

  private get size(): Vector2 {
    return new Vector2(this.canvas.clientWidth, this.canvas.clientHeight).max(new Vector2(1, 1));
  }

  private get isLoading(): boolean {
    return this.shown.cache.isLoading || this.coming?.cache.isLoading === true;
  }

  private frameAll(): void {
    const places = this.clip.cornersRound(this.usualCorners);
    this.views.frameAll(places, this.result.facts.heading_rad, this.clip.headingRad);
  }

  private open(result: Result): Edition {
    // The server's state tells of the first, and a later edition follows the second.
    const onFailure = (error: unknown): unknown =>
      error instanceof Silence || error instanceof Gone || showError(error);
    return {
      result,
      cache: new TileCache(
        result.edition,
        this.discs.material,
        () => this.pacer.noteArrival(),
        onFailure,
      ),
    };
  }

  private makeRoom(): void {
    const { roots, odometry } = this.result;
    this.whole.setFromPoints(this.usualCorners);
    for (const root of roots) this.whole.union(root.bounds);
    for (const { position } of odometry) this.whole.expandByPoint(position);
  }

  private bringOn(coming: Edition, magnify: Magnification): void {
    const { budget, colouring } = this.choices;
    const { result, cache } = coming;
    cache.hasChecks = needsChecks(colouring) && !result.isGrowing;
    cache.want(chooseTiles(result.roots, magnify, budget), budget);
    if (cache.isLoading) return;
    this.coming = undefined;
    if (cache.hasFailed && result.isGrowing) return cache.dispose();
    const before = this.result;
    this.shown.cache.dispose();
    this.overlay.dispose();
    [this.shown, this.overlay, this.route] = [coming, new Overlay(result), new Route(result)];
    this.makeRoom();
    const isSame =
      before.facts.name === result.facts.name && before.facts.surfels === result.facts.surfels;
    for (const listener of this.resultListeners) listener(before.isGrowing || isSame);
    if (!this.views.hasMoved) this.frameAll();
    this.redraw();
  }

  /** Returns the ratio of pixels that it could have. */
  private draw(pixelRatio: number, share: number): number {
    const { renderer, views, clip, size } = this;
    const ratio = Math.min(pixelRatio, Math.sqrt(MOST_PIXELS / (size.x * size.y)));
    if (ratio !== renderer.getPixelRatio() || !renderer.getSize(new Vector2()).equals(size)) {
      renderer.setDrawingBufferSize(size.x, size.y, ratio);
    }
    const screen = renderer.getDrawingBufferSize(new Vector2());

    if (this.coming) this.bringOn(this.coming, views.aim(size, clip));
    const magnify = views.aim(size, clip);
    const { overlay, choices } = this;
    const { result, cache } = this.shown;
    const chosen = chooseTiles(result.roots, magnify, share * choices.budget);
    cache.hasChecks = needsChecks(choices.colouring);
    cache.want(chosen, choices.budget);
    const ready = new Set(chosen.filter((tile) => cache.get(tile)));
    const drawn = tilesToDraw(result.roots, magnify, (tile) => ready.has(tile));
    this.scene.children = drawn.flatMap((tile) => cache.get(tile) ?? []);
    const isCut = views.isFlat && clip.cuts(views.view === "top" ? "z" : "y");
    const isPreviewing = this.preview.children.length > 0;
    const look = {
      ...choices,
      stops: legendOf(choices.colouring, result.facts).stops ?? [],
      heights: result.facts.usual.z,
      linePixels: ratio * LINE_PIXELS[isCut ? "cut" : "whole"],
      isCut,
      brightness: isPreviewing ? 0.3 : 1,
    };
    this.discs.set(look, clip, views.camera, screen);
    this.shading.draw(this.scene, views.camera, screen);

    overlay.trajectory.visible = choices.trajectory;
    overlay.odometry.visible = choices.odometry;
    overlay.follow(clip);
    renderer.render(overlay.scene, views.camera);
    if (isPreviewing) renderer.render(this.preview, views.camera);
    const surfels = drawn.reduce((sum, tile) => sum + tile.surfels, 0);
    element("status").textContent = `${counted(surfels)} discs in view`;
    return ratio;
  }

  private newSketch(canvas: HTMLCanvasElement, ratio: number, isForFile = false): Sketch {
    return new Sketch(canvas, this.size, ratio, this.views.camera, isForFile);
  }

  private drawSketch(): void {
    this.isSketchDue = false;
    this.sketch = this.newSketch(element("sketch") as HTMLCanvasElement, devicePixelRatio);
    this.drawOver(this.sketch);
    element("sketch").textContent = this.sketch.texts.join("\n");
  }

  private drawOver(sketch: Sketch): void {
    const { views, result, choices, scaleAt } = this;
    for (const { time_s } of choices.loops ? result.facts.loops : [])
      sketch.dot(this.route.at(time_s), LOOP_COLOUR, 6);
    for (const layer of this.layers) layer(sketch);
    this.tools.tool?.draw?.(sketch);
    if (this.preview.children.length === 0)
      drawLegend(sketch, legendOf(choices.colouring, result.facts, this.checks));
    const measuredAt = scaleAt && sketch.project(scaleAt);
    const isMeasured = scaleAt && measuredAt && sketch.isInSight(measuredAt);
    if (isMeasured || views.view !== "walk") {
      const where = views.isFlat ? "" : isMeasured ? "at the measurement" : "at the middle";
      drawScaleBar(
        sketch,
        sketch.size.y / 2 / views.halfHeightAt(isMeasured ? scaleAt : views.pivot),
        where,
      );
    }
    sketch.finish();
  }
}
