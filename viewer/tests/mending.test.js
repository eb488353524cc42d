// Checking and mending a ring whose loop drifts: left open, which is bad, and closed.

import assert from "node:assert/strict";
import { cpSync, existsSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { after, before, describe, test } from "node:test";

import { Vector3 } from "three";

import { BROWSERS, launch, lissom, scratch, serve } from "./harness.js";
import { gapM, readCloud, readPoses, recordRing, shareInRing } from "./truth.js";
import { isMap, isRed, numbersIn, User } from "./user.js";

const SPACING = ["--resolution", "0.1"];
/** On the equator and the middle meridian of UTM zone 31, the grid is 0.9996 of the ground. */
const [NORTH_M_A_DEGREE, EAST_M_A_DEGREE] = [110_574.3, 111_319.5];

const isYellow = (red, green, blue) => red > 245 && Math.abs(green - 210) < 10 && blue < 80;
const isOrange = (red, green, blue) => red > 200 && green > 120 && green < 180 && blue < 110;
const contentsOf = (folder) =>
  readdirSync(join(scratch, folder)).map((file) => readFileSync(join(scratch, folder, file)));

/** One a second, of the truth. That at 40 s is 3 m off. */
function writeFixes() {
  const rows = readPoses("ring/truth-imu.tum")
    .filter((_, i) => i % 100 === 0)
    .map(({ stamp, pose }, second) => {
      const { x, y, z } = new Vector3().setFromMatrixPosition(pose);
      return [
        stamp,
        (y + 100) / NORTH_M_A_DEGREE,
        3 + (x + (second === 40 ? 3 : 0)) / EAST_M_A_DEGREE,
        z + 20,
        0.02,
      ].join();
    });
  writeFileSync(
    join(scratch, "fixes.csv"),
    ["time,latitude,longitude,height,sigma", ...rows, ""].join("\n"),
  );
}

before(() => {
  recordRing("ring");
  writeFileSync(join(scratch, "apart.toml"), "[[apart]]\nfirst_s = [0, 30]\nsecond_s = [55, 99]\n");
  lissom("run", "ring", "-o", "open", "--edits", "apart.toml", ...SPACING);
  lissom("run", "ring", "-o", "closed", ...SPACING);
  writeFixes();
});

for (const kind of BROWSERS) {
  describe(`in ${kind}`, () => {
    let browser;

    async function look(result, context) {
      cpSync(join(scratch, result), join(scratch, kind, result), { recursive: true });
      const server = await serve(join(kind, result));
      const user = await User.at(browser, server.address);
      context.after(async () => {
        await user.page.close();
        await server.stop();
        assert.deepEqual(user.complaints, []);
      });
      return user;
    }

    before(async () => (browser = await launch(kind)));
    after(() => browser.close());

    test("an open loop is found, joined by hand, applied and undone", async (context) => {
      const user = await look("open", context);
      const { page } = user;
      const edits = join(scratch, kind, "open-edits.toml");
      await user.press("badge", "top", "by-agreement");
      assert.match(await user.text("#verdict.bad"), /do not use/);
      await user.read("#events", "Expected error");
      const whole = await user.look();
      const red = whole.where(isRed);
      assert.ok(red.length > 300 && red.length < whole.where(isMap).length / 4, `${red.length}`);
      await page.click("#findings .bad button");
      const offMiddle = (places) =>
        places.reduce(
          (sum, [x, y]) => sum + Math.hypot(x - whole.width / 2, y - whole.height / 2),
          0,
        ) / places.length;
      assert.ok(offMiddle((await user.look()).where(isRed)) < 0.9 * offMiddle(red));
      assert.ok(parseFloat(await user.text("#moment")) > 60);

      await user.press("fit-all", "mend-tab", "join");
      await page.fill("#join-first", "6");
      await page.fill("#join-second", "46");
      await page.press("#join-second", "Tab");
      await user.read("#fit", "No fit");
      assert.ok(await page.isDisabled("#add-join"));
      await user.press("done", "join");
      for (const share of [6 / 92, 86 / 92]) await page.fill("#along", share.toFixed(3));
      const [movedCm] = numbersIn(await user.read("#fit", "They fit"));
      assert.ok(Math.abs(movedCm - 100 * gapM("open", "ring")) < 10, `${movedCm}`);
      const fitted = await user.bounds(isOrange);
      await user.press("nudge-left");
      assert.ok((await user.bounds(isOrange)).left < fitted.left - 5);
      assert.ok(await page.isDisabled("#add-join"));
      await user.press("refit");
      await user.read("#fit", "They fit");
      assert.ok(Math.abs((await user.bounds(isOrange)).left - fitted.left) <= 2);
      await user.press("add-join");
      await user.read("#edits", "Join, placed by hand");
      const text = readFileSync(edits, "utf8");
      assert.match(text, /\[\[join]]\ntimes_s = \[[56][\d.]*, 8[56][\d.]*]\npose = /);

      await user.press("undo");
      await page.waitForSelector("#edits:empty");
      assert.ok(!existsSync(edits));
      await page.keyboard.press("Control+y");
      await user.read("#edits", "Join");
      assert.equal(readFileSync(edits, "utf8"), text);

      await user.apply("open-mended");
      assert.equal(await user.text("#badge"), "good");
      const mended = await user.look();
      assert.ok(mended.where(isRed).length < 30);
      assert.ok(mended.where((...rgb) => rgb[2] > rgb[0] + 60).length > 5000);
      assert.ok(gapM("open", "ring") > 0.3 && gapM(`${kind}/open-mended`, "ring") < 0.05);
      const shares = ["open", `${kind}/open-mended`].map((result) => shareInRing(result, "ring"));
      assert.ok(shares[0] < 0.9 && shares[1] > 0.995, `${shares}`);

      await user.press("undo");
      await user.read("#badge", "bad");
      await user.read("#edits", "Join");
      await user.press("undo");
      await page.waitForSelector("#edits:empty");
      assert.deepEqual(contentsOf(`${kind}/open`), contentsOf("open"));
    });

    test("a box and a lasso erase what they show red, and fixes tie the rest", async (context) => {
      const user = await look("closed", context);
      const { page } = user;
      await user.press("top", "trajectory");
      const ring = await user.bounds();
      await user.press("box");
      await page.press("#right", "End");
      await user.press("mend-tab", "erase-box", "add-erasure");
      await user.read("#edits", "Erase a box");
      await user.press("orbit", "lasso");
      const seen = await user.bounds();
      await user.drag(
        seen.at(-0.02, 0.2),
        seen.at(0.2, 0.2),
        seen.at(0.2, 0.8),
        seen.at(-0.02, 0.8),
      );
      await user.read("#edits", "Erase by lasso");
      await page.reload();
      await user.press("top", "trajectory", "mend-tab");
      await user.read("#edits", "Erase by lasso");
      const isGoing = (red, green, blue) => red > 60 && red > 3.5 * green && red > 2.5 * blue;
      const going = (await user.look()).where(isGoing);
      assert.ok(
        going.some(([x]) => x > ring.at(0.9, 0)[0]) && going.some(([x]) => x < ring.at(0.2, 0)[0]),
      );
      await user.drag([300, 250], [310, 250], [300, 250]); // The view then stays as it is.
      await user.apply("closed-mended");
      const left = await user.look();
      const stayed = going.filter((place) => isMap(...left.at(...place)));
      assert.ok(
        going.length > 3000 && stayed.length < going.length / 8,
        `${stayed.length} of ${going.length}`,
      );
      const share =
        readCloud(`${kind}/closed-mended/map.ply`).length / readCloud("closed/map.ply").length;
      assert.ok(share > 0.6 && share < 0.9, `${share}`);

      await page.click("#tying summary");
      await page.setInputFiles("#gnss-file", join(scratch, "fixes.csv"));
      await page.fill("#tie-crs", "EPSG:32631");
      await user.apply("closed-mended-2");
      await user.press("check-tab");
      assert.match(
        await user.read("#fixes", "fixes used"),
        /1 rejected.*The fix at 40\.0 s(2\.9|3|3\.1) m off/,
      );
      assert.match(await user.text("#system"), /UTM zone 31N/);
      await page.click("#fixes .bad button");
      await user.press("by-error");
      await user.read("#sketch", "Expected error of its place");
      await user.press("fit-all");
      const [east, north, up] = await user.measure("point", (await user.bounds()).at(0.97, 0.03));
      const offCorner = [east - 500_000, north - 100].map((along) =>
        Math.min(Math.abs(along), Math.abs(along - 20)),
      );
      assert.ok(Math.max(...offCorner) < 1.6 && up > 19.9 && up < 23.1, `${east} ${north} ${up}`);
    });

    test("a closure is marked, and rejected by mapping the recording again", async (context) => {
      cpSync(join(scratch, "closed"), join(scratch, `${kind}-2`, "closed"), { recursive: true });
      symlinkSync(join(scratch, "ring"), join(scratch, `${kind}-2`, "ring"));
      const server = await serve(join(`${kind}-2`, "closed"));
      context.after(() => server.stop());
      const user = await User.at(browser, server.address);
      assert.ok((await user.count(isYellow, "#over")) > 20);
      await user.press("loops");
      assert.equal(await user.count(isYellow, "#over"), 0);
      await user.press("check-tab");
      await user.page.click("#closures >> text=Reject");
      await user.read("#edits", "Keep apart");
      const stopped = user.work("apply");
      await user.read("#task-text", /Mapping.*: [1-9]\d %/);
      await user.page.click("#stop");
      assert.match(await stopped, /nothing was saved/);
      assert.ok(!existsSync(join(scratch, `${kind}-2`, "closed-mended")));
      const applied = user.apply("closed-mended");
      await user.read("#task-text", /Mapping.*: [1-9]\d %/);
      assert.ok(await user.page.$eval("#progress", (bar) => bar.value > 0));
      await applied;
      assert.equal(await user.text("#badge"), "bad");
      assert.ok(gapM(`${kind}-2/closed-mended`, "ring") > 0.3);
      await user.page.close();
    });
  });
}
