// What src/viewer/server.cpp serves, or a web folder holds. Times count from the first pose.

import { Box3, Vector3 } from "three";

import type { Tile } from "./tile_tree";

export type Range = [low: number, high: number];
export type Verdict = "good" | "doubtful" | "bad";

export interface Finding {
  code: string;
  text: string;
  advice: string;
  /** These two count from their recording's start. */
  from_s: number | null;
  to_s: number | null;
  verdict: Verdict;
}

export interface Closure {
  time_s: number;
  revisited_s: number | null;
  correction_m: number;
  is_edit: boolean;
}

export interface Recording {
  name: string;
  /** The times of findings and edits count from this one. */
  start_s: number;
  first_s: number;
  last_s: number;
}

export interface MapFacts {
  name: string;
  surfels: number;
  resolution_m: number;
  area_m2: number;
  coloured: boolean;
  has_report: boolean;
  has_statement: boolean;
  has_survey: boolean;
  verdict: { name: Verdict; text: string } | null;
  /** From x to the direction `along`, which most walls follow. */
  heading_rad: number;
  /** These hold nearly all surfels, so that a few strays do not decide the picture. */
  usual: Record<"along" | "across" | "z" | "intensity" | "time_s" | "sigma_m", Range>;
  loops: Closure[];
  findings: Finding[];
  recordings: Recording[];
  /** When tracking began anew. */
  restarts_s: number[];
}

export interface CheckFacts {
  most_apart_m: number;
  most_error_m: number | null;
  is_absolute: boolean;
  errors_along: [timeS: number, errorM: number][];
}

export interface Waypoint {
  timeS: number;
  position: Vector3;
}

/** The map as it was at one time. */
export interface Result {
  edition: number;
  isGrowing: boolean;
  facts: MapFacts;
  roots: Tile[];
  trajectory: Waypoint[];
  odometry: Waypoint[];
}

export interface Task {
  number: number;
  kind: "mapping" | "applying" | "exporting";
  stage: string;
  share: number;
  is_running: boolean;
  warnings: string[];
  outcome?: string;
  failure?: string;
}

export interface Workbench {
  results: { name: string; made_from: number | null }[];
  shown: number;
  task?: Task;
}

export interface State {
  /** 0 while there is no map yet. */
  latest: number;
  is_growing: boolean;
  is_static?: boolean;
  launch?: string;
  /** Only if the page may change and export the map. */
  workbench?: Workbench | null;
}

export const SURFEL_BYTES = 20;
export const CHECK_BYTES = 2;
const TILES_A_REQUEST = 32;

/** The server does not answer. */
export class Silence extends Error {}
/** It no longer has that edition. */
export class Gone extends Error {}

let isStatic = false;
let launch: string | undefined;
/** Of a later launch than the one that served the page. */
let laterSecret: string | undefined;

function secretIn(page: Document): string {
  return page.querySelector("meta[name=secret]")?.getAttribute("content") ?? "";
}

function explainSilence(): never {
  if (location.protocol === "file:") {
    throw new Error("A browser shows this folder only from a web server. Any will do.");
  }
  throw new Silence(
    isStatic
      ? "The web server does not answer."
      : "Lissom has stopped. This page goes on when `lissom view` is started again.",
  );
}

/** The whole answer: a server that stops may break off in the middle of one. */
async function ask(path: string, how?: RequestInit): Promise<ArrayBuffer> {
  const response = await fetch(path, how).catch(explainSilence);
  const body = await response.arrayBuffer().catch(explainSilence);
  if (response.ok) return body;
  if (isStatic) throw new Error(`The web server does not have ${path}.`);
  throw new (response.status === 404 ? Gone : Error)(new TextDecoder().decode(body));
}

async function askForText(path: string, how?: RequestInit): Promise<string> {
  return new TextDecoder().decode(await ask(path, how));
}

export async function getJson<Value>(name: string, edition?: number): Promise<Value> {
  const query = isStatic || edition === undefined ? "" : `?edition=${edition}`;
  return JSON.parse(await askForText(`${name}.json${query}`)) as Value;
}

function getBytes(name: string, edition: number): Promise<ArrayBuffer> {
  return ask(isStatic ? `${name}.bin` : `${name}?edition=${edition}`);
}

export async function post<Value>(action: string, request: object): Promise<Value> {
  const how = {
    method: "POST",
    headers: { "Lissom-Secret": laterSecret ?? secretIn(document) },
    body: JSON.stringify(request),
  };
  return JSON.parse(await askForText(`do/${action}`, how)) as Value;
}

/** If the server is another by now, the page takes the secret of that one. */
export async function getState(): Promise<State> {
  const state = await getJson<State>("editions");
  isStatic = state.is_static === true;
  if (launch !== undefined && state.launch !== launch) {
    laterSecret = secretIn(new DOMParser().parseFromString(await askForText("./"), "text/html"));
  }
  launch = state.launch;
  return state;
}

async function getRows(name: string, edition: number, columns: number): Promise<Float64Array[]> {
  const cells = new Float64Array(await getBytes(name, edition));
  return Array.from({ length: cells.length / columns }, (_, row) =>
    cells.subarray(row * columns, (row + 1) * columns),
  );
}

async function getWay(name: string, edition: number): Promise<Waypoint[]> {
  return (await getRows(name, edition, 4)).map((row) => ({
    timeS: row[0] ?? 0,
    position: new Vector3().fromArray(row, 1),
  }));
}

/** Returns the tiles that have no parent. */
async function getTileTree(edition: number): Promise<Tile[]> {
  const tiles: Tile[] = [];
  const roots: Tile[] = [];
  for (const row of await getRows("index", edition, 10)) {
    const [parent = -1, surfels = 0, spacingM = 0, edgeM = 0] = row;
    const bounds = new Box3().setFromArray(row.subarray(4));
    const family = tiles[parent]?.children ?? roots;
    const tile = { id: tiles.length, surfels, spacingM, edgeM, bounds, children: [], family };
    family.push(tile);
    tiles.push(tile);
  }
  return roots;
}

export async function getResult({
  latest: edition,
  is_growing: isGrowing,
}: State): Promise<Result> {
  const [facts, roots, trajectory, odometry] = await Promise.all([
    getJson<MapFacts>("map", edition),
    getTileTree(edition),
    getWay("trajectory", edition),
    getWay("odometry", edition),
  ]);
  return { edition, isGrowing, facts, roots, trajectory, odometry };
}

/** The tiles to ask for at once, beginning with the first that is missing. */
export function nextBatch(missing: Tile[]): Tile[] {
  return isStatic ? (missing[0]?.family ?? []) : missing.slice(0, TILES_A_REQUEST);
}

/** Of the surfels of one batch, one tile after another. */
export function getColumns(
  kind: "tiles" | "checks",
  edition: number,
  batch: Tile[],
): Promise<ArrayBuffer> {
  const list = (isStatic ? batch.slice(0, 1) : batch).map((tile) => tile.id).join(",");
  return getBytes(`${kind}/${list}`, edition);
}
