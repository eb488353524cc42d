import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import {
  appendFileSync,
  copyFileSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { request } from "node:http";
import { join } from "node:path";
import { after, before, test } from "node:test";

import { OLD_MAP, scratch, serve } from "./harness.js";

let server;
let port;

/** Unlike fetch, it sends the path and the headers as they are. */
function ask(path, headers = {}, method = "GET", body = undefined) {
  return new Promise((resolve, reject) => {
    request({ host: "127.0.0.1", port, path, headers, method, agent: false }, (response) => {
      response
        .on("error", reject)
        .on("end", () => resolve(response.statusCode))
        .resume();
    })
      .on("error", reject)
      .end(body);
  });
}

async function secretOf({ address }) {
  return /name="secret" content="([0-9a-f]{32})"/.exec(await (await fetch(address)).text())[1];
}

/** As the page does. */
async function act(action, request) {
  const headers = { origin: `http://127.0.0.1:${port}`, "lissom-secret": await secretOf(server) };
  return ask(
    `/do/${action}`,
    headers,
    "POST",
    JSON.stringify({ edition: 1, seen: [], ...request }),
  );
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

test("takes a change only from its own page, with the secret of this launch", async () => {
  const secret = await secretOf(server);
  const entries = [{ kind: "join", times_s: [1, 2] }];
  const own = { origin: `http://127.0.0.1:${port}`, "lissom-secret": secret };
  const other = await serve("out");
  const strangers = [
    { origin: own.origin },
    { "lissom-secret": secret },
    { ...own, "lissom-secret": await secretOf(other) },
    { ...own, origin: "http://maps.example" },
    { ...own, origin: "http://maps.example", host: "maps.example" },
  ];
  await other.stop();
  const body = JSON.stringify({ edition: 1, seen: [], entries });
  for (const headers of strangers) assert.equal(await ask("/do/edits", headers, "POST", body), 403);
  assert.ok(!existsSync(join(scratch, "out-edits.toml")));
  assert.equal(await ask("/do/edits", own, "POST", body), 200);
  assert.match(
    readFileSync(join(scratch, "out-edits.toml"), "utf8"),
    /\[\[join]]\ntimes_s = \[1, 2]/,
  );
  // A second page has not seen that entry, and must not drop it or apply it.
  assert.equal(await act("edits", { entries: [] }), 400);
  assert.equal(await act("apply", {}), 400);
  assert.equal(await act("edits", { seen: entries, entries: [] }), 200);
});

test(
  "takes no change from another user of the machine",
  { skip: process.getuid() !== 0 },
  async () => {
    const headers = { origin: `http://127.0.0.1:${port}`, "lissom-secret": await secretOf(server) };
    const how = JSON.stringify({ method: "POST", headers, body: "{}" });
    const script = `process.setuid(65534); fetch("${server.address}do/stop", ${how}).then((got) => got.text()).then(console.log)`;
    assert.match(
      execFileSync(process.execPath, ["-e", script], { encoding: "utf8" }),
      /only from the user/,
    );
  },
);

test("writes only new files beside the result, and only edits", async () => {
  writeFileSync(join(scratch, "out-edits.toml"), "# mine\n");
  const before = readdirSync(scratch);
  const mistakes = [
    ["edits", { entries: [{ kind: "join", times_s: [1] }] }],
    ["edits", { entries: [{ kind: "join]]\n[[pin", times_s: [1, 2] }] }],
    ["edits", { entries: 3 }],
    ["edits", { entries: [], edition: 7 }],
    ["export", { ending: "/../../cloud.ply" }],
    ["apply", {}],
    ["show", { result: 1 }],
    ["fit", { times_s: [1e300, "a"] }],
    ["nothing", {}],
  ];
  for (const [action, request] of mistakes) assert.equal(await act(action, request), 400, action);
  assert.deepEqual(readdirSync(scratch), before);

  const entries = [{ kind: "pin", name: 'a "b"\n[[join]] é', place: [1, 2.5, 3] }];
  assert.equal(await act("edits", { entries }), 200);
  const draft = await (await fetch(`${server.address}edits.json`)).json();
  assert.deepEqual(draft.entries, entries);
  assert.equal(draft.file, join(scratch, "out-edits-2.toml"));
  assert.equal(readFileSync(join(scratch, "out-edits.toml"), "utf8"), "# mine\n");

  appendFileSync(draft.file, "[[apart]]\nfirst_s = [0, 1]\nsecond_s = [2, inf]\n");
  const { entries: seen } = await (await fetch(`${server.address}edits.json`)).json();
  assert.equal(await act("edits", { seen, entries: seen.slice(1) }), 200);
  appendFileSync(draft.file, "[[joint]]\n");
  assert.match(await (await fetch(`${server.address}edits.json`)).text(), /no edit 'joint'/);
});
