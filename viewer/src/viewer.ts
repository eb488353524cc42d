// Joins the page, the cameras and the tiles into pictures.

import { Box3, Scene, Vector2, Vector3, WebGLRenderer } from "three";

import { Discs } from "./discs";
import { Overlay } from "./overlay";
import { Pacer } from "./pacer";
import { counted, element, Panel, showError } from "./panel";
import { Ruler } from "./ruler";
import type { MapFacts, Result } from "./server";
import { Shading } from "./shading";
import { TileCache } from "./tile_cache";
import { chooseTiles, type Magnification, tilesToDraw } from "./tile_tree";
import { Views } from "./views";

/** With a graphics card, more pixels are drawn than shown, which smooths the edges. */
const SMOOTH_RATIO = 1.5;
const SAVED_RATIO = 2;
const MOST_PIXELS = 9e6;

/** An edition of the map, and those of its tiles that have come. */
interface Edition {
  result: Result;
  cache: TileCache;
}

function hasGraphicsCard(canvas: HTMLCanvasElement): boolean {
  const context = canvas.getContext("webgl2", { antialias: false, alpha: false });
  if (!context) throw new Error("This browser has no WebGL 2, which the viewer needs.");
  const details = context.getExtension("WEBGL_debug_renderer_info");
  const name = String(context.getParameter(details?.UNMASKED_RENDERER_WEBGL ?? context.RENDERER));
  return !/swiftshader|llvmpipe|software|basic render/i.test(name);
}

function usualBox({ usual: { x, y, z } }: MapFacts): Box3 {
  return new Box3(new Vector3(x[0], y[0], z[0]), new Vector3(x[1], y[1], z[1]));
}

export class Viewer {
  private readonly canvas = element("picture") as HTMLCanvasElement;
  private readonly isQuick = hasGraphicsCard(this.canvas);
  private readonly renderer = new WebGLRenderer({ canvas: this.canvas });
  private readonly shading = new Shading(this.renderer);
  private readonly pacer = new Pacer();
  private readonly scene = new Scene();
  private readonly discs: Discs;
  private readonly whole = new Box3();
  private shown: Edition;
  /** It takes over when it can show as much, so that the picture does not flicker. */
  private coming: Edition | undefined;
  private overlay: Overlay;
  private readonly views: Views;
  private readonly panel: Panel;
  private readonly ruler: Ruler;
  private lastFrameMs = 0;

  constructor(result: Result) {
    const { facts, trajectory, odometry } = result;
    const { canvas, pacer } = this;
    Object.assign(this.renderer, {
      autoClear: false,
      sortObjects: false,
      localClippingEnabled: true,
    });
    this.discs = new Discs(facts);
    this.shown = this.open(result);
    this.overlay = new Overlay(trajectory, odometry, facts.loop_times_s);

    const usual = usualBox(facts);
    this.makeRoomFor(result);
    this.views = new Views(canvas, usual, this.whole, trajectory, () => pacer.noteMove());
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
      const share = this.pacer.shareToDraw(nowMs, this.isLoading);
      if (share > 0) this.draw(Math.max(devicePixelRatio, this.isQuick ? SMOOTH_RATIO : 1), share);
      document.body.ariaBusy = String(this.isLoading || !this.pacer.isAtRest);
    });
  }

  /** Whether the edition that was last given is still on its way to the screen. */
  get isChanging(): boolean {
    return this.coming !== undefined;
  }

  /** Goes on to a later edition of a map that grows. The camera stays where it is. */
  change(result: Result): void {
    this.coming = this.open(result);
    this.pacer.noteChange();
  }

  private get isLoading(): boolean {
    return this.shown.cache.isLoading || this.coming?.cache.isLoading === true;
  }

  private open(result: Result): Edition {
    const onArrival = (): void => this.pacer.noteArrival();
    const cache = new TileCache(result.edition, this.discs.material, onArrival, showError);
    return { result, cache };
  }

  private makeRoomFor({ facts, roots, trajectory, odometry }: Result): void {
    this.whole.union(usualBox(facts));
    for (const root of roots) this.whole.union(root.bounds);
    for (const { position } of [...trajectory, ...odometry]) this.whole.expandByPoint(position);
  }

  private bringOn(coming: Edition, magnify: Magnification, budget: number): void {
    coming.cache.want(chooseTiles(coming.result.roots, magnify, budget), budget);
    if (coming.cache.isLoading) return;
    const { facts, trajectory, odometry } = coming.result;
    const overlay = new Overlay(trajectory, odometry, facts.loop_times_s);
    overlay.succeed(this.overlay);
    this.shown.cache.dispose();
    [this.shown, this.coming, this.overlay] = [coming, undefined, overlay];
    this.makeRoomFor(coming.result);
    this.discs.facts = facts;
    this.views.way = trajectory;
    this.panel.show(facts);
    this.pacer.noteChange();
  }

  private draw(pixelRatio: number, share: number): void {
    const { canvas, renderer, views } = this;
    const { choices } = this.panel;
    const page = new Vector2(canvas.clientWidth, canvas.clientHeight).max(new Vector2(1, 1));
    const ratio = Math.min(pixelRatio, Math.sqrt(MOST_PIXELS / (page.x * page.y)));
    if (ratio !== renderer.getPixelRatio() || !renderer.getSize(new Vector2()).equals(page)) {
      renderer.setDrawingBufferSize(page.x, page.y, ratio);
    }
    const screen = renderer.getDrawingBufferSize(new Vector2());

    views.show(choices.view);
    const magnify = views.aim(page, choices.slice);
    if (this.coming) this.bringOn(this.coming, magnify, choices.budget);
    const { overlay } = this;
    const { result, cache } = this.shown;
    const chosen = chooseTiles(result.roots, magnify, share * choices.budget);
    cache.want(chosen, choices.budget);
    const ready = new Set(chosen.filter((tile) => cache.get(tile)));
    const drawn = tilesToDraw(result.roots, magnify, (tile) => ready.has(tile));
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
      const download = `${this.shown.result.facts.name}.png`;
      Object.assign(document.createElement("a"), { href, download }).click();
      URL.revokeObjectURL(href);
    });
    this.pacer.noteChange();
  }
}
