// Joins the page, the cameras and the tiles into pictures.

import { Box3, Scene, Vector2, Vector3, WebGLRenderer } from "three";

import { Discs } from "./discs";
import { Overlay } from "./overlay";
import { Pacer } from "./pacer";
import { counted, element, Panel, showError } from "./panel";
import { Ruler } from "./ruler";
import type { MapFacts, Waypoint } from "./server";
import { Shading } from "./shading";
import { TileCache } from "./tile_cache";
import { chooseTiles, type Tile, tilesToDraw } from "./tile_tree";
import { Views } from "./views";

/** With a graphics card, more pixels are drawn than shown, which smooths the edges. */
const SMOOTH_RATIO = 1.5;
const SAVED_RATIO = 2;
const MOST_PIXELS = 9e6;

export interface Result {
  facts: MapFacts;
  roots: Tile[];
  trajectory: Waypoint[];
  odometry: Waypoint[];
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
  private readonly isQuick = hasGraphicsCard(this.canvas);
  private readonly renderer = new WebGLRenderer({ canvas: this.canvas });
  private readonly shading = new Shading(this.renderer);
  private readonly pacer = new Pacer();
  private readonly scene = new Scene();
  private readonly discs: Discs;
  private readonly cache: TileCache;
  private readonly overlay: Overlay;
  private readonly views: Views;
  private readonly panel: Panel;
  private readonly ruler: Ruler;
  private lastFrameMs = 0;

  constructor(private readonly result: Result) {
    const { facts, roots, trajectory, odometry } = result;
    const { canvas, pacer } = this;
    Object.assign(this.renderer, {
      autoClear: false,
      sortObjects: false,
      localClippingEnabled: true,
    });
    this.discs = new Discs(facts);
    this.cache = new TileCache(this.discs.material, () => pacer.noteArrival(), showError);
    this.overlay = new Overlay(trajectory, odometry, facts.loop_times_s);

    const { x, y, z } = facts.usual;
    const usual = new Box3(new Vector3(x[0], y[0], z[0]), new Vector3(x[1], y[1], z[1]));
    const whole = usual.clone();
    for (const root of roots) whole.union(root.bounds);
    for (const { position } of [...trajectory, ...odometry]) whole.expandByPoint(position);
    this.views = new Views(canvas, usual, whole, trajectory, () => pacer.noteMove());
    this.panel = new Panel(
      facts,
      this.isQuick,
      () => pacer.noteMove(),
      (share) => this.views.standAlongWay(share),
    );
    this.ruler = new Ruler(
      canvas,
      (event) => this.pick(event),
      (ends) => {
        this.overlay.setRuler(ends);
        pacer.noteChange();
      },
    );

    canvas.addEventListener("dblclick", (event) => {
      const place = this.pick(event);
      if (place) this.views.approach(place);
    });
    canvas.addEventListener("webglcontextrestored", () => pacer.noteChange());
    addEventListener("resize", () => pacer.noteChange());
    element("save").addEventListener("click", () => this.savePicture());
  }

  start(): void {
    this.renderer.setAnimationLoop(() => {
      const nowMs = performance.now();
      this.views.walker.advance(Math.min(nowMs - this.lastFrameMs, 200) / 1000);
      this.lastFrameMs = nowMs;
      const share = this.pacer.shareToDraw(nowMs, this.cache.isLoading);
      if (share > 0) this.draw(Math.max(devicePixelRatio, this.isQuick ? SMOOTH_RATIO : 1), share);
      document.body.ariaBusy = String(this.cache.isLoading || !this.pacer.isAtRest);
    });
  }

  private draw(pixelRatio: number, share: number): void {
    const { canvas, renderer, cache, overlay, views } = this;
    const { choices } = this.panel;
    const page = new Vector2(canvas.clientWidth, canvas.clientHeight).max(new Vector2(1, 1));
    const ratio = Math.min(pixelRatio, Math.sqrt(MOST_PIXELS / (page.x * page.y)));
    if (ratio !== renderer.getPixelRatio() || !renderer.getSize(new Vector2()).equals(page)) {
      renderer.setDrawingBufferSize(page.x, page.y, ratio);
    }
    const screen = renderer.getDrawingBufferSize(new Vector2());

    views.show(choices.view);
    const magnify = views.aim(page, choices.slice);
    const chosen = chooseTiles(this.result.roots, magnify, share * choices.budget);
    cache.want(chosen, choices.budget);
    const ready = new Set(chosen.filter((tile) => cache.get(tile)));
    const drawn = tilesToDraw(this.result.roots, magnify, (tile) => ready.has(tile));
    this.scene.children = drawn.flatMap((tile) => cache.get(tile) ?? []);
    this.discs.set(choices.colouring, choices.slice, choices.seeThrough, screen);
    this.shading.draw(this.scene, views.camera, screen);

    overlay.trajectory.visible = choices.trajectory;
    overlay.odometry.visible = choices.odometry;
    overlay.loops.visible = choices.loops;
    overlay.setSlice(choices.slice);
    renderer.render(overlay.scene, views.camera);
    this.ruler.label(views.camera);
    const surfels = drawn.reduce((sum, tile) => sum + tile.surfels, 0);
    element("status").textContent = `${counted(surfels)} discs in view`;
  }

  private pick(event: MouseEvent): Vector3 | undefined {
    const { clientWidth, clientHeight } = this.canvas;
    return this.shading.pick(new Vector2(event.x / clientWidth, 1 - event.y / clientHeight));
  }

  private savePicture(): void {
    this.draw(Math.max(devicePixelRatio, SAVED_RATIO), 1);
    this.canvas.toBlob((picture) => {
      if (!picture) return showError("The browser could not make the picture.");
      const href = URL.createObjectURL(picture);
      const download = `${this.result.facts.name}.png`;
      Object.assign(document.createElement("a"), { href, download }).click();
      URL.revokeObjectURL(href);
    });
    this.pacer.noteChange();
  }
}
