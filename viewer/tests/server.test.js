import assert from "node:assert/strict";
import { copyFileSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { request } from "node:http";
import { join } from "node:path";
import { after, before, test } from "node:test";

import { OLD_MAP, scratch, serve } from "./harness.js";

let server;
let port;

/** Unlike fetch, it sends the path and the headers as they are. */
function ask(path, headers = {}, method = "GET") {
  return new Promise((resolve, reject) => {
    request({ host: "127.0.0.1", port, path, headers, method, agent: false }, (response) => {
      response
        .on("error", reject)
        .on("end", () => resolve(response.statusCode))
        .resume();
    })
      .on("error", reject)
      .end();
  });
}

before(async () => {
  mkdirSync(join(scratch, "out"));
  copyFileSync(OLD_MAP, join(scratch, "out/map.lissom"));
  writeFileSync(join(scratch, "out/notes.txt"), "mine");
  writeFileSync(join(scratch, "diary.txt"), "mine");
  symlinkSync("../diary.txt", join(scratch, "out/report.html"));
  server = await serve("out");
  port = Number(new URL(server.address).port);
});

after(async () => assert.equal(await server.stop(), 0));

test("listens on loopback alone", () => {
  const ending = `:${port.toString(16).toUpperCase().padStart(4, "0")}`;
  const listeners = readFileSync("/proc/net/tcp", "utf8")
    .split("\n")
    .map((line) => line.trim().split(/\s+/))
    .filter(([, local, , state]) => state === "0A" && local.endsWith(ending));
  assert.deepEqual(
    listeners.map(([, local]) => local),
    [`0100007F${ending}`],
  );
});

test("answers only to its own names", async () => {
  assert.equal(await ask("/map.json"), 200);
  assert.equal(await ask("/map.json", { host: "localhost:9000" }), 200);
  for (const host of ["maps.example", `localhost.example:${port}`, `127.0.0.1.example:${port}`]) {
    assert.equal(await ask("/map.json", { host }), 403, host);
  }
});

test("serves nothing but the result", async () => {
  const files = ["/notes.txt", "/map.lissom", "/../diary.txt", "/%2e%2e/diary.txt", "/report.html"];
  const tiles = ["", "-1", "99999", "0,", "1e0", "9".repeat(30), "0,".repeat(64) + "0"];
  for (const path of [...files, ...tiles.map((list) => `/tiles/${list}`)]) {
    assert.equal(await ask(path), 404, path);
  }
  assert.equal(await ask("/tiles/0,1"), 200);
  assert.equal(await ask("/map.json", {}, "DELETE"), 405);
});

test("outlives a range beyond the end", async () => {
  await ask("/tiles/0", { range: "bytes=90000000-90000100" }).catch(() => {});
  assert.equal(await ask("/tiles/0"), 200);
});

test("names what keeps it from starting", async () => {
  await assert.rejects(
    serve("out", "--port", `${port}`),
    /exit 1: .*port \d+: Address already in use/,
  );
  await assert.rejects(serve("."), /exit 1: .*map\.lissom.*--no-map/);
  writeFileSync(join(scratch, "cut.lissom"), readFileSync(OLD_MAP).subarray(0, 5000));
  await assert.rejects(serve("cut.lissom"), /exit 1: .*cut\.lissom is damaged/);
});
