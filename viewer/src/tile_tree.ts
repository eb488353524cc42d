// Chooses the levels of detail for a view.

import type { Box3 } from "three";

export interface Tile {
  id: number;
  surfels: number;
  spacingM: number;
  /** Of the cube, from the bounds' lowest corner, in which positions are counted. */
  edgeM: number;
  bounds: Box3;
  /** They show the same surface at half the spacing. */
  children: Tile[];
  /** It and its siblings. */
  family: Tile[];
}

/** How many pixels a metre fills at the nearest point of a box: 0 if it is out of sight. */
export type Magnification = (bounds: Box3) => number;

/** Surfels that lie closer than this on the screen add nothing to the picture. */
const FINEST_PIXELS = 1.5;
/** A draw call and its buffers cost about as much as this many surfels. */
const TILE_OVERHEAD = 500;

export function costOf(tile: Tile): number {
  return tile.surfels + TILE_OVERHEAD;
}

/**
 * The tiles to have at hand, coarse ones first: as fine as the budget allows, and equally fine all
 * over the screen. Each comes with its ancestors and siblings, so a turn of the head finds no gap.
 */
export function chooseTiles(roots: Tile[], magnify: Magnification, budget: number): Tile[] {
  const withSpacing = (pixels: number): Tile[] | undefined => {
    const chosen = [...roots];
    let cost = 0;
    for (const tile of chosen) {
      cost += costOf(tile);
      if (cost > budget && chosen.length > roots.length) return undefined;
      if (tile.spacingM * magnify(tile.bounds) > pixels) chosen.push(...tile.children);
    }
    return chosen;
  };
  for (let pixels = FINEST_PIXELS; ; pixels *= 1.1) {
    const chosen = withSpacing(pixels);
    if (chosen) return chosen;
  }
}

/** The finest tiles in sight that are ready. They show each surface once. */
export function tilesToDraw(
  tiles: Tile[],
  magnify: Magnification,
  isReady: (tile: Tile) => boolean,
): Tile[] {
  return tiles.flatMap((tile) => {
    if (!isReady(tile) || magnify(tile.bounds) === 0) return [];
    const isRefined = tile.children.length > 0 && tile.children.every(isReady);
    return isRefined ? tilesToDraw(tile.children, magnify, isReady) : [tile];
  });
}
