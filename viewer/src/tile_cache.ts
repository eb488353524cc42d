// Fetches the tiles that are wanted, and forgets those that were wanted longest ago.

import { BufferAttribute, BufferGeometry, type Material, Points } from "three";

import { getSurfels, SURFEL_BYTES } from "./server";
import { costOf, type Tile } from "./tile_tree";

const REQUESTS_AT_ONCE = 3;
const TILES_A_REQUEST = 32;
/** So many budgets stay in memory, for looking back. */
const KEPT_BUDGETS = 1.5;

function pointsOf(tile: Tile, bytes: ArrayBuffer, material: Material): Points {
  const count = tile.surfels;
  const fractions = (cells: Int8Array | Uint8Array | Uint16Array): BufferAttribute =>
    new BufferAttribute(cells, cells.length / count, true);
  const geometry = new BufferGeometry()
    .setAttribute("position", fractions(new Uint16Array(bytes, 0, 4 * count)))
    .setAttribute("normal", fractions(new Int8Array(bytes, 8 * count, 4 * count)))
    .setAttribute("paint", fractions(new Uint8Array(bytes, 12 * count, 4 * count)))
    .setAttribute("history", fractions(new Uint16Array(bytes, 16 * count, 2 * count)));
  const points = new Points(geometry, material);
  points.position.copy(tile.bounds.min);
  points.scale.setScalar(tile.edgeM);
  points.frustumCulled = false;
  return points;
}

export class TileCache {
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
    for (const [tile, points] of this.held) {
      if (this.cost <= KEPT_BUDGETS * this.budget) return;
      if (wanted.has(tile)) continue;
      points.geometry.dispose();
      this.held.delete(tile);
      this.cost -= costOf(tile);
    }
  }

  private fetchMore(): void {
    const missing = this.wanted.filter(
      (tile) => !this.held.has(tile) && !this.coming.has(tile) && !this.failed.has(tile),
    );
    while (missing.length > 0 && this.requests < REQUESTS_AT_ONCE) {
      void this.request(missing.splice(0, TILES_A_REQUEST));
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
      const bytes = await getSurfels(this.edition, tiles);
      let offset = 0;
      for (const tile of tiles) {
        const own = bytes.slice(offset, (offset += SURFEL_BYTES * tile.surfels));
        this.held.set(tile, pointsOf(tile, own, this.material));
        this.cost += costOf(tile);
      }
    } catch (error) {
      for (const tile of tiles) this.failed.add(tile);
      this.onFailure(error);
    }
  }
}
