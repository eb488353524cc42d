// Times the viewer on a result, and tells its memory: `node tests/first_picture.js RESULT`.

import { resolve } from "node:path";

import { launch, open, serve, settle } from "./harness.js";

const browser = await launch();
const startMs = performance.now();
const tell = (what) =>
  console.log(`${what}: ${((performance.now() - startMs) / 1000).toFixed(1)} s`);
const server = await serve(resolve(process.argv[2]));
const { page } = await open(browser, server.address, { width: 1280, height: 720 });
await page.getByText(/^[1-9].* discs in view/).waitFor();
tell("First picture");
await settle(page);
tell("All detail");

await page.click("#walk");
const devtools = await page.context().newCDPSession(page);
let mostBytes = 0;
for (let turn = 0; turn < 8; turn++) {
  await page.mouse.move(900, 400);
  await page.mouse.down();
  await page.mouse.move(700, 400);
  await page.mouse.up();
  await settle(page);
  await devtools.send("HeapProfiler.collectGarbage");
  const { usedSize, backingStorageSize } = await devtools.send("Runtime.getHeapUsage");
  mostBytes = Math.max(mostBytes, usedSize + backingStorageSize);
}
console.log(`Most memory of the page in a full turn: ${(mostBytes / 1e6).toFixed(0)} MB`);
await browser.close();
await server.stop();
