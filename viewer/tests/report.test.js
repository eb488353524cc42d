import assert from "node:assert/strict";
import { cpSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { after, before, describe, test } from "node:test";
import { pathToFileURL } from "node:url";

import { BROWSERS, launch, lissom, open, Picture, scratch } from "./harness.js";

// The simulator's rooms are 12 × 7 m.
const NAME = `<img src=x onerror="document.title='run'"> & co`;

before(() => {
  lissom("simulate", "-o", NAME, "--seconds", "26");
  lissom("run", join(scratch, NAME), "-o", "out", "--resolution", "0.05");
  lissom("simulate", "-o", "bare", "--world", "corridor", "--seconds", "22");
  lissom("run", "bare", "-o", "weak", "--no-map", "--set", "lidar.max_range_m=6");

  cpSync(join(scratch, "bare"), join(scratch, "gap"), { recursive: true });
  const isKept = (_, scan) => scan < 80 || scan >= 140;
  const times = readFileSync(join(scratch, "gap/times.txt"), "utf8")
    .split("\n")
    .filter((line) => /^\d/.test(line));
  writeFileSync(join(scratch, "gap/times.txt"), `${times.filter(isKept).join("\n")}\n`);
  for (let scan = 80; scan < 140; scan++)
    rmSync(join(scratch, `gap/scans/${`${scan}`.padStart(6, "0")}.pcd`));
  lissom("run", "gap", "-o", "pieces", "--no-map", "--no-imu", "--no-loops");
});

for (const kind of BROWSERS) {
  describe(`in ${kind}, the report`, () => {
    let browser;
    before(async () => (browser = await launch(kind)));
    after(() => browser.close());

    async function openReport(result, viewport = { width: 1100, height: 800 }) {
      const address = pathToFileURL(join(scratch, result, "report.html")).href;
      const { page, complaints, requests } = await open(browser, address, viewport);
      assert.deepEqual(complaints, []);
      assert.deepEqual(
        requests.filter((one) => !one.startsWith("data:") && one !== address),
        [],
      );
      return page;
    }

    test("shows a clean run to scale, with the input's name as text and without its folders", async () => {
      const page = await openReport("out");
      assert.equal(await page.textContent("h1"), NAME);
      assert.equal(await page.title(), `${NAME} · Lissom`);
      assert.equal(await page.locator("img, script").count(), 0);
      assert.match(await page.textContent("#verdict.good"), /Good\. The positions are expected/);
      assert.match(await page.textContent("#calibration"), /late by\s*-?[01]\.\d ms/);

      const bar = await page.locator("#plan > svg > .bar").boundingBox();
      const pixelM = parseFloat(await page.textContent("#plan > svg > text")) / bar.width;
      const plan = new Picture(await page.locator("#plan > svg").screenshot());
      const walls = plan
        .where((red, green, blue) => red === green && green === blue && red < 110)
        .filter(([, y]) => y < plan.height - 30);
      const spanM = (axis) => {
        const along = walls.map((place) => place[axis]).sort((a, b) => a - b);
        return pixelM * (along.at(-20) - along[20]);
      };
      assert.ok(
        Math.abs(spanM(0) - 12) < 0.4 && Math.abs(spanM(1) - 7) < 0.3,
        `${spanM(0)} ${spanM(1)}`,
      );
      assert.ok(plan.where((...rgb) => rgb[2] > rgb[0] + 80).length > 1000);
    });

    test("marks where tracking was weak, also without a map", async () => {
      const page = await openReport("weak");
      assert.match(await page.textContent("#verdict.doubtful"), /look at the findings/);
      assert.match(await page.textContent("#weak table"), /hardly fix the position/);
      assert.match(await page.textContent("#warnings"), /hardly fix the position/);
      assert.ok((await page.locator("#plan > svg > .weak").first().boundingBox()).width > 50);
    });

    test("tells the two pieces of a result apart, and keeps numbers whole on a phone", async () => {
      const page = await openReport("pieces", { width: 390, height: 760 });
      assert.match(await page.textContent("#verdict.bad"), /do not use/);
      const ways = await page.locator("#plan > svg > .way").count();
      assert.equal(ways, 2);
      // It walks 1 m a second, for 7 s before the gap and 8 s after it.
      const travelledM = parseFloat(await page.textContent("dt:text('Travelled') + dd"));
      assert.ok(travelledM > 12 && travelledM < 17, `${travelledM}`);
      const broken = await page.$$eval("dd, td", (cells) =>
        cells
          .filter((cell) => {
            const range = cell.ownerDocument.createRange();
            range.selectNodeContents(cell);
            return /^[-\d.]+ \S+$/.test(cell.textContent) && range.getClientRects().length > 1;
          })
          .map((cell) => cell.textContent),
      );
      assert.deepEqual(broken, []);
      assert.ok(await page.$eval("html", (html) => html.scrollWidth <= html.clientWidth));
    });
  });
}
