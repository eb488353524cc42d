// What src/viewer/map_service.hpp serves.

import { Box3, Vector3 } from "three";

import type { Tile } from "./tile_tree";

export type Range = [low: number, high: number];

export interface MapFacts {
  name: string;
  surfels: number;
  resolution_m: number;
  area_m2: number;
  coloured: boolean;
  has_report: boolean;
  /** These hold nearly all surfels, so that a few strays do not decide the picture. */
  usual: Record<"x" | "y" | "z" | "intensity" | "time_s" | "sigma_m", Range>;
  loop_times_s: number[];
}

export interface Waypoint {
  timeS: number;
  position: Vector3;
}

/** The map as it was at one time. */
export interface Result {
  edition: number;
  facts: MapFacts;
  roots: Tile[];
  trajectory: Waypoint[];
  odometry: Waypoint[];
}

export interface Editions {
  /** 0 while there is no map yet. */
  latest: number;
  is_growing: boolean;
}

export const SURFEL_BYTES = 20;

async function get(path: string): Promise<Response> {
  const response = await fetch(path).catch(() => {
    throw new Error("The viewer's program has stopped. Start `lissom view` again.");
  });
  if (!response.ok) throw new Error(await response.text());
  return response;
}

async function getRows(path: string, columns: number): Promise<Float64Array[]> {
  const cells = new Float64Array(await (await get(path)).arrayBuffer());
  return Array.from({ length: cells.length / columns }, (_, row) =>
    cells.subarray(row * columns, (row + 1) * columns),
  );
}

export async function getEditions(): Promise<Editions> {
  return (await (await get("editions.json")).json()) as Editions;
}

async function getWay(path: string): Promise<Waypoint[]> {
  return (await getRows(path, 4)).map((row) => ({
    timeS: row[0] ?? 0,
    position: new Vector3().fromArray(row, 1),
  }));
}

/** Returns the tiles that have no parent. */
async function getTileTree(path: string): Promise<Tile[]> {
  const tiles: Tile[] = [];
  const roots: Tile[] = [];
  for (const row of await getRows(path, 10)) {
    const [parent = -1, surfels = 0, spacingM = 0, edgeM = 0] = row;
    const bounds = new Box3().setFromArray(row.subarray(4));
    const tile = { id: tiles.length, surfels, spacingM, edgeM, bounds, children: [] };
    (tiles[parent]?.children ?? roots).push(tile);
    tiles.push(tile);
  }
  return roots;
}

export async function getResult(edition: number): Promise<Result> {
  const query = `?edition=${edition}`;
  const [facts, roots, trajectory, odometry] = await Promise.all([
    get(`map.json${query}`).then((response) => response.json() as Promise<MapFacts>),
    getTileTree(`index${query}`),
    getWay(`trajectory${query}`),
    getWay(`odometry${query}`),
  ]);
  return { edition, facts, roots, trajectory, odometry };
}

/** The surfels of these tiles, one tile after another. */
export async function getSurfels(edition: number, tiles: Tile[]): Promise<ArrayBuffer> {
  const list = tiles.map((tile) => tile.id).join(",");
  return (await get(`tiles/${list}?edition=${edition}`)).arrayBuffer();
}
