import assert from "node:assert/strict";
import { test } from "node:test";
import { fileURLToPath } from "node:url";

import { buildSync } from "esbuild";
import { Box3, Vector3 } from "three";

const { outputFiles } = buildSync({
  stdin: {
    contents: 'export * from "./tile_tree"; export * from "./tile_cache";',
    resolveDir: fileURLToPath(new URL("../src", import.meta.url)),
  },
  bundle: true,
  format: "esm",
  write: false,
});
const { chooseTiles, costOf, TileCache, tilesToDraw } = await import(
  `data:text/javascript;base64,${Buffer.from(outputFiles[0].contents).toString("base64")}`
);

const BUDGET = 1_000_000;
const all = [];

/** A square of flat ground. At level 7 it is 164 m across and has 67 million surfels. */
function ground(level, x = 0, y = 0) {
  const edgeM = 1.28 * 2 ** level;
  const bounds = new Box3(new Vector3(x, y, 0), new Vector3(x + edgeM, y + edgeM, 0));
  const tile = { id: all.length, surfels: 4096, spacingM: edgeM / 64, edgeM, bounds, children: [] };
  all.push(tile);
  for (let i = 0; i < 4 && level > 0; i++) {
    tile.children.push(ground(level - 1, x + ((i % 2) * edgeM) / 2, y + ((i >> 1) * edgeM) / 2));
  }
  return tile;
}

const roots = [ground(7)];
const seenFrom = (x, y) => (bounds) => 1000 / bounds.distanceToPoint(new Vector3(x, y, 1.5));
const areaOf = (tiles) => tiles.reduce((sum, tile) => sum + tile.edgeM ** 2, 0);

test("the budget goes to what is near", () => {
  const chosen = chooseTiles(roots, seenFrom(20, 20), BUDGET);
  const cost = chosen.reduce((sum, tile) => sum + costOf(tile), 0);
  assert.ok(cost <= BUDGET && cost > BUDGET / 2, `${cost}`);
  const drawn = tilesToDraw(roots, seenFrom(20, 20), (tile) => chosen.includes(tile));
  const spacingAt = (x, y) =>
    drawn.find((one) => one.bounds.containsPoint({ x, y, z: 0 })).spacingM;
  assert.equal(spacingAt(20, 20), 0.02);
  assert.ok(spacingAt(150, 150) > 0.5);
});

test("each surface is drawn once, whichever tiles have come", () => {
  const chosen = chooseTiles(roots, seenFrom(80, 30), BUDGET);
  for (let count = 1; count <= chosen.length; count += 7) {
    const ready = new Set(chosen.slice(0, count));
    const drawn = tilesToDraw(roots, seenFrom(80, 30), (tile) => ready.has(tile));
    assert.ok(Math.abs(areaOf(drawn) - areaOf(roots)) < 1e-6);
  }
});

test("memory stays bounded on a walk across all of the map", async (context) => {
  context.mock.method(globalThis, "fetch", async (path) => {
    return new Response(new ArrayBuffer(20 * 4096 * path.split(",").length));
  });
  const cache = new TileCache(undefined, () => {}, assert.ifError);
  for (let step = 0; step < 160; step += 16) {
    const chosen = chooseTiles(roots, seenFrom(step, step), BUDGET);
    cache.want(chosen, BUDGET);
    while (cache.isLoading) await new Promise(setImmediate);
    assert.ok(chosen.every((tile) => cache.get(tile)));
    assert.ok(4096 * all.filter((tile) => cache.get(tile)).length <= 1.5 * BUDGET);
  }
});
