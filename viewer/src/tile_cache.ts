// Fetches the tiles that are wanted, and forgets those that were wanted longest ago.

import { BufferAttribute, BufferGeometry, type Material, Points, Vector3 } from "three";

import type { Region } from "./region";
import { CHECK_BYTES, getColumns, nextBatch, SURFEL_BYTES } from "./server";
import { costOf, type Tile } from "./tile_tree";

const REQUESTS_AT_ONCE = 3;
/** So many budgets stay in memory, for looking back. */
const KEPT_BUDGETS = 1.5;

function pointsOf(
  tile: Tile,
  bytes: ArrayBuffer,
  checks: ArrayBuffer | undefined,
  material: Material,
): Points {
  const count = tile.surfels;
  const fractions = (cells: Int8Array | Uint8Array | Uint16Array): BufferAttribute =>
    new BufferAttribute(cells, cells.length / count || 1, true);
  const geometry = new BufferGeometry()
    .setAttribute("position", fractions(new Uint16Array(bytes, 0, 4 * count)))
    .setAttribute("normal", fractions(new Int8Array(bytes, 8 * count, 4 * count)))
    .setAttribute("paint", fractions(new Uint8Array(bytes, 12 * count, 4 * count)))
    .setAttribute("history", fractions(new Uint16Array(bytes, 16 * count, 2 * count)));
  if (checks) geometry.setAttribute("checks", fractions(new Uint8Array(checks)));
  const points = new Points(geometry, material);
  points.position.copy(tile.bounds.min);
  points.scale.setScalar(tile.edgeM);
  points.frustumCulled = false;
  return points;
}

/** Of one surfel, in the world frame. */
export function placeOf(points: Points, index: number, place: Vector3): Vector3 {
  place.fromBufferAttribute(points.geometry.getAttribute("position"), index);
  return place.multiply(points.scale).add(points.position);
}

function mark(tile: Tile, points: Points, erased: Region[]): void {
  const near = erased.filter((region) => region.bounds.intersectsBox(tile.bounds));
  if (near.length === 0 && !points.geometry.hasAttribute("erased")) return;
  const place = new Vector3();
  const marks = Uint8Array.from({ length: tile.surfels }, (_, i) => {
    placeOf(points, i, place);
    return Number(near.some((region) => region.holds(place)));
  });
  points.geometry.dispose(); // Frees the earlier marks on the graphics card.
  points.geometry.setAttribute("erased", new BufferAttribute(marks, 1));
}

export class TileCache {
  /** From then on, tiles come with their checks. */
  hasChecks = false;
  private erased: Region[] = [];
  /** In the order in which they were last wanted. */
  private readonly held = new Map<Tile, Points>();
  private readonly coming = new Set<Tile>();
  /** Their parents go on standing in for them. */
  private readonly failed = new Set<Tile>();
  private wanted: Tile[] = [];
  private requests = 0;
  private budget = 0;
  private cost = 0;

  constructor(
    private readonly edition: number,
    private readonly material: Material,
    private readonly onArrival: () => void,
    private readonly onFailure: (error: unknown) => void,
  ) {}

  get isLoading(): boolean {
    return this.requests > 0;
  }

  get hasFailed(): boolean {
    return this.failed.size > 0;
  }

  /** The surfels in these regions are drawn as going. */
  markErased(erased: Region[]): void {
    this.erased = erased;
    for (const [tile, points] of this.held) mark(tile, points, erased);
  }

  get(tile: Tile): Points | undefined {
    return this.held.get(tile);
  }

  /** `tiles` cost at most `budget`, and the most urgent come first. */
  want(tiles: Tile[], budget: number): void {
    this.wanted = tiles;
    this.budget = budget;
    for (const tile of tiles) {
      const points = this.held.get(tile);
      if (points && this.held.delete(tile)) this.held.set(tile, points);
    }
    this.evict();
    this.fetchMore();
  }

  /** Also frees those that are still on their way. */
  dispose(): void {
    this.want([], 0);
  }

  private evict(): void {
    const wanted = new Set(this.wanted);
    for (const tile of this.held.keys()) {
      if (this.cost <= KEPT_BUDGETS * this.budget) return;
      if (!wanted.has(tile)) this.forget(tile);
    }
  }

  private forget(tile: Tile): void {
    this.held.get(tile)?.geometry.dispose();
    if (this.held.delete(tile)) this.cost -= costOf(tile);
  }

  private lacks(tile: Tile): boolean {
    const geometry = this.held.get(tile)?.geometry;
    const isWhole = geometry && (!this.hasChecks || geometry.hasAttribute("checks"));
    return !isWhole && !this.coming.has(tile) && !this.failed.has(tile);
  }

  private fetchMore(): void {
    while (this.requests < REQUESTS_AT_ONCE) {
      const batch = nextBatch(this.wanted.filter((tile) => this.lacks(tile)));
      if (batch.length === 0) return;
      void this.request(batch);
    }
  }

  private async request(tiles: Tile[]): Promise<void> {
    this.requests += 1;
    for (const tile of tiles) this.coming.add(tile);
    await this.load(tiles);
    for (const tile of tiles) this.coming.delete(tile);
    this.requests -= 1;
    this.evict();
    this.fetchMore();
    this.onArrival();
  }

  private async load(tiles: Tile[]): Promise<void> {
    try {
      const [bytes, checks] = await Promise.all([
        getColumns("tiles", this.edition, tiles),
        this.hasChecks ? getColumns("checks", this.edition, tiles) : undefined,
      ]);
      let end = 0;
      for (const tile of tiles) {
        const first = end;
        end += tile.surfels;
        const own = bytes.slice(SURFEL_BYTES * first, SURFEL_BYTES * end);
        const points = pointsOf(
          tile,
          own,
          checks?.slice(CHECK_BYTES * first, CHECK_BYTES * end),
          this.material,
        );
        mark(tile, points, this.erased);
        this.forget(tile);
        this.held.set(tile, points);
        this.cost += costOf(tile);
      }
    } catch (error) {
      for (const tile of tiles) this.failed.add(tile);
      this.onFailure(error);
    }
  }
}
