// Maps that grow on the screen, and a doubtful one.

import assert from "node:assert/strict";
import {
  copyFileSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
} from "node:fs";
import { join } from "node:path";
import { after, before, describe, test } from "node:test";

import { BROWSERS, launch, lissom, scratch, serve, serveLive } from "./harness.js";
import { isMap, User } from "./user.js";

const SETTINGS = ["--resolution", "0.05", "--set", "lidar.max_range_m=6", "--threads", "1"];

before(() => {
  lissom("simulate", "-o", "bare", "--world", "corridor", "--seconds", "22");
  lissom("run", "bare", "-o", "whole", ...SETTINGS);
  lissom("run", "bare", "-o", "early", "--to", "2", ...SETTINGS);
});

for (const [index, kind] of BROWSERS.entries()) {
  describe(`in ${kind}`, () => {
    let browser;
    before(async () => (browser = await launch(kind)));
    after(() => browser.close());

    test("a recording is mapped on the screen, to what `run` gives, and its finding is flown to", async (context) => {
      const user = await User.at(browser, "about:blank");
      const server = await serve("bare", ...SETTINGS);
      context.after(() => server.stop());
      // The mapper is quicker than a browser without a graphics card, so it is held back.
      const release = server.slowDown();
      const { page } = user;
      await page.goto(server.address);
      await page.waitForSelector("body.is-growing", { state: "attached" });
      assert.match(await user.read("#task-text", "Mapping"), /\d+ %/);
      release();
      await user.read("#badge", "doubtful");
      const result = join(scratch, index === 0 ? "bare-map" : "bare-map-2");
      assert.equal(await user.read("#task-text", "Saved"), `Saved in ${result}`);
      assert.deepEqual(readdirSync(result), readdirSync(join(scratch, "whole")));
      assert.ok(
        readFileSync(join(result, "map.ply")).equals(readFileSync(join(scratch, "whole/map.ply"))),
      );

      await user.press("stop", "top", "badge");
      const whole = await user.bounds();
      await page.click("#findings .doubtful button:has-text('hardly fix the position')");
      const near = await user.bounds();
      assert.ok(near.bottom - near.top !== whole.bottom - whole.top && near.left !== whole.left);
      assert.ok(parseFloat(await user.text("#moment")) > 5);
      assert.deepEqual(user.complaints, []);
      await page.close();
    });

    test("a live map is followed with the user's choices kept, and cannot be changed", async (context) => {
      mkdirSync(join(scratch, kind));
      const server = await serveLive(kind);
      context.after(() => server.stop());
      const user = await User.at(browser, server.address);
      const { page } = user;
      await user.read("#status", "Waiting");

      async function surfelsAfter(result) {
        const before = await user.text("#facts");
        copyFileSync(join(scratch, result, "map.lissom"), join(scratch, "next"));
        renameSync(join(scratch, "next"), join(scratch, kind, "checkpoint.lissom"));
        while ((await user.text("#facts")) === before) await page.waitForTimeout(100);
        assert.ok((await user.count(isMap)) > 5000);
        return parseFloat(await user.text("#status"));
      }
      const early = await surfelsAfter("early");
      await page.uncheck("#trajectory");
      assert.ok((await surfelsAfter("whole")) > 1.2 * early);
      assert.equal(await page.isChecked("#trajectory"), false);
      assert.equal(await user.text("#ceiling-text"), "off");
      assert.equal(await page.isVisible("#mend-tab"), false);
      assert.deepEqual(user.complaints, []);
      await page.close();
    });
  });
}

test("Ctrl-C while a recording is being mapped saves what there is", async () => {
  const server = await serve("bare", "-o", "part", ...SETTINGS);
  while ((await (await fetch(`${server.address}editions.json`)).json()).latest === 0);
  assert.equal(await server.stop(), 130);
  assert.ok(existsSync(join(scratch, "part/map.lissom")));
  await assert.rejects(serve("bare", "-o", "part"), /exit 2: .*--force/);
  await assert.rejects(serve("part", "-o", "other"), /exit 2: .*is a result/);
});
