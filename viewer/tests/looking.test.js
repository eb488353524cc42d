// Looking, cutting, measuring and handing on, with a good result of the simulator's rooms: 12 × 7 m.

import assert from "node:assert/strict";
import { once } from "node:events";
import { cpSync, existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { after, before, describe, test } from "node:test";

import { BROWSERS, launch, lissom, Picture, scratch, serve, settle } from "./harness.js";
import { readCloud } from "./truth.js";
import { isMap, isRed, isWhite, numbersIn, User } from "./user.js";

const NAME = `<img src=x onerror="document.title='run'"> & co`;
const PHONE = { width: 390, height: 760 };

const isBold = (...rgb) => Math.min(...rgb) > 150;
const isCyan = (red, green, blue) => Math.abs(red - 92) < 6 && green > 235 && blue > 250;

function assertNear(found, wanted, within) {
  assert.ok(Math.abs(found - wanted) <= within, `${found} is not within ${within} of ${wanted}`);
}

/** Files under a path of their own, and nothing else. */
async function servePlainly(folder) {
  const types = { html: "text/html", js: "text/javascript", css: "text/css" };
  const server = createServer(({ url }, response) => {
    const file = join(folder, url.replace("/maps/", "") || "index.html");
    if (!url.startsWith("/maps/") || !existsSync(file)) return response.writeHead(404).end();
    response.setHeader("Content-Type", types[file.split(".").at(-1)] ?? "application/octet-stream");
    response.end(readFileSync(file));
  });
  await once(server.listen(0, "127.0.0.1").unref(), "listening");
  return `http://127.0.0.1:${server.address().port}/maps/`;
}

before(() => {
  lissom("simulate", "-o", "rooms", "--seconds", "26");
  lissom("run", "rooms", "-o", "out", "--resolution", "0.07");
});

for (const kind of BROWSERS) {
  describe(`in ${kind}, the viewer`, () => {
    const result = join(scratch, kind, NAME);
    let browser, server, user, page;
    /** The rooms' outline in the plan. */
    let rooms;

    async function exported(format) {
      await user.press("export-tab");
      await page.selectOption("#format", format);
      const outcome = await user.work("export");
      assert.match(outcome, /^Saved /);
      await user.press("stop");
      return outcome.split("\n")[0].slice(6);
    }

    before(async () => {
      cpSync(join(scratch, "out"), result, { recursive: true });
      [browser, server] = await Promise.all([launch(kind), serve(result)]);
      ({ page } = user = await User.at(browser, server.address));
    });

    after(() => Promise.all([server.stop(), browser.close()]));

    test("draws the map, with its name as text, its verdict, and why a box is grey", async () => {
      assert.ok((await user.count(isMap)) > 50_000);
      assert.equal(await user.text("#name"), NAME);
      assert.equal(await page.locator("img").count(), 0);
      assert.equal(await page.locator('#colour [value="camera"]').count(), 0);
      assert.equal(await user.text("#badge"), "good");
      assert.match(await user.text("label:has(#loops:disabled)"), /none was closed/);
    });

    test("shows and hides the trajectory and the odometry", async () => {
      const isPink = (red, green, blue) => red > 250 && Math.abs(green - 126) < 5 && blue > 170;
      assert.ok((await user.count(isWhite)) > 300);
      assert.equal(await user.count(isPink), 0);
      await user.press("trajectory", "odometry");
      assert.equal(await user.count(isWhite), 0);
      assert.ok((await user.count(isPink)) > 300);
      await user.press("odometry");
    });

    test("paints the floor blue by height and by normal, and has a legend for each colouring", async () => {
      await user.press("top");
      const legends = {
        height: /Height\n-1\.\d m/,
        normal: /faces\nup\n.*grey/s,
        intensity: /Intensity/,
        time: /Last seen/,
        uncertainty: /\d mm/,
        agreement: /10 cm or more\ngrey: one pass/,
        error: /Expected error.*\d mm or more/s,
      };
      const means = new Map();
      for (const [colouring, legend] of Object.entries(legends)) {
        await page.selectOption("#colour", colouring);
        await user.read("#sketch", legend);
        const picture = await user.look();
        const places = picture.where(isMap);
        const sum = (channel) =>
          places.reduce((all, place) => all + picture.at(...place)[channel], 0);
        means.set(
          colouring,
          [0, 1, 2].map((channel) => Math.round(sum(channel) / places.length)),
        );
        if (colouring === "agreement") assert.equal(picture.where(isRed).length, 0);
      }
      for (const [red, , blue] of [means.get("height"), means.get("normal")]) {
        assert.ok(blue > red + 40, `${[...means]}`);
      }
      assert.equal(new Set([...means.values()].map(String)).size, 7);
      await page.selectOption("#colour", "height");
    });

    test("shows the whole map again at a button or a key", async () => {
      const whole = await user.look();
      for (const fit of [() => user.press("fit-all"), () => page.keyboard.press("f")]) {
        await user.drag([40, 200], [590, 420]);
        assert.ok((await user.count(isMap)) < whole.where(isMap).length / 10);
        await fit();
        assertNear(await user.count(isMap), whole.where(isMap).length, 50);
      }
    });

    test("cuts a plan with bold walls, square to the screen, and a scale bar", async () => {
      await user.press("plan");
      rooms = await user.bounds(isBold, 0.04);
      const picture = await user.look();
      const thickness = (across) => {
        const [x, y] = rooms.at(across, 0);
        return [-4, -3, -2, -1, 0, 1, 2, 3, 4].filter((down) => isBold(...picture.at(x, y + down)))
          .length;
      };
      assert.ok(
        thickness(0.06) >= 3 && thickness(0.87) >= 3,
        `${thickness(0.06)} ${thickness(0.87)}`,
      );
      assert.match(await user.text("#sketch"), /\n[125] m$/);
    });

    test("keeps the lower cut under the upper, and the trajectory over both", async () => {
      await user.press("trajectory");
      await page.fill("#ceiling", "-0.6");
      assert.ok((await user.count(isWhite)) > 300);
      await user.press("trajectory");
      await page.fill("#floor", "1");
      assert.equal(await user.text("#floor-text"), "-0.65 m");
      assert.ok((await user.count(isBold)) > 2000);
      await user.press("plan");
    });

    test("measures from wall to wall, whichever pixel is hit, with the level distance first", async () => {
      for (const miss of [-4, 3]) {
        const [[x, top], [, bottom]] = [rooms.at(0.87, 0), rooms.at(0.87, 1)];
        const [levelM] = await user.measure("measure", [x, top + miss], [x, bottom - miss]);
        assertNear(levelM, 7, 0.012);
      }
      assert.match(await user.text("#sketch"), /m level\n[\d.]+ m in space\n[\d.]+ m in height/);
    });

    test("measures a line of several points, and an area", async () => {
      const corners = [rooms.at(0.3, 0), rooms.at(0.87, 0), rooms.at(0.87, 1), rooms.at(0.3, 1)];
      const [widthM] = await user.measure("measure", corners[0], corners[1]);
      assertNear(widthM, 0.57 * 12, 0.1);
      assertNear((await user.measure("line", ...corners))[0], 2 * widthM + 7, 0.03);
      assertNear((await user.measure("area", ...corners))[0], 7 * widthM, 0.2);
      for (let left = 5; left > 0; left--) await page.click("#measurements button");
    });

    test("keeps the first point through a double click, and the value in the picture", async () => {
      await user.press("measure");
      await user.click(rooms.at(0.87, 0));
      await user.doubleClick(rooms.at(0.87, 1));
      const { width, height } = await user.stage();
      await user.doubleClick([width / 2, height / 2]);
      await user.click([width / 2, height / 2]);
      assertNear(numbersIn(await user.text("#measurements"))[0], 7, 0.02);
      assert.equal(await page.locator("#measurements li").count(), 1);
      const isLetter = (...rgb) => Math.min(...rgb) > 235;
      const inLabel = (picture) =>
        picture
          .where(isLetter)
          .filter(([x, y]) => Math.abs(x - width / 2) < 70 && y < height / 2 - 20);
      assert.ok(inLabel(await user.look("#over")).length > inLabel(await user.look()).length + 30);
      await user.press("done", "fit-all");
    });

    test("saves a picture at twice the size, with the value, the legend and the scale bar", async () => {
      await page.evaluate(`{
        const make = URL.createObjectURL;
        URL.createObjectURL = (blob) => make((window.saved = blob));
        HTMLAnchorElement.prototype.click = () => {};
      }`);
      await user.press("save");
      while (!(await page.evaluate("window.saved?.size"))) await settle(page);
      const address = await page.evaluate(`new Promise((done) => {
        Object.assign(new FileReader(), { onload: ({ target }) => done(target.result) }).readAsDataURL(saved);
      })`);
      const picture = new Picture(Buffer.from(address.split(",")[1], "base64"));
      const { width, height } = await user.stage();
      assertNear(picture.width, 2 * width, 1);
      assertNear(picture.height, 2 * height, 1);
      assert.ok(picture.where(isCyan).length > 1000);
      const [x, y] = rooms.at(0.87, 0.5);
      for (const [left, top] of [
        [0, height - 60],
        [width - 120, height - 50],
        [x - 60, y - 75],
      ]) {
        const isThere = ([u, v]) =>
          u > 2 * left && u < 2 * (left + 120) && v > 2 * top && v < 2 * (top + 30);
        assert.ok(picture.where(isWhite).filter(isThere).length > 60, `${left} ${top}`);
      }
      await page.click("#measurements button");
    });

    test("cuts a section, in which it measures the height and from which it draws", async () => {
      await user.press("view-tab", "section");
      await user.click(rooms.at(0, 0.25), rooms.at(1, 0.25));
      assert.equal(await page.getAttribute("#side", "aria-pressed"), "true");
      const cut = await user.bounds(isBold, 0.04);
      assertNear((cut.right - cut.left) / (cut.bottom - cut.top), 12 / 2.8, 0.25);
      const [lengthM] = await user.measure("measure", cut.at(0, 0.25), cut.at(1, 0.25));
      assertNear(lengthM, 12, 0.02);
      await page.click("#measurements button");
      assert.match(readFileSync(await exported("Section for CAD (.dxf)"), "utf8"), /SECTION/);
    });

    test("exports what a box leaves, whose handle it lets one drag", async () => {
      await user.press("view-tab", "uncut", "top", "fit-all", "box");
      const before = await user.bounds();
      await user.drag(before.at(1, 0.5), before.at(0.5, 0.5));
      const after = await user.bounds();
      assertNear(after.right, before.at(0.5, 0)[0], 5);
      const [left, right, front, back] = await Promise.all(
        ["left", "right", "front", "back"].map(async (side) =>
          parseFloat(await user.text(`#${side}-text`)),
        ),
      );
      const turnRad = (-Math.PI / 180) * (await page.inputValue("#turn"));
      const isInBox = (surfel, margin) => {
        const { x, y } = surfel.clone().applyAxisAngle({ x: 0, y: 0, z: 1 }, turnRad);
        return x > left - margin && x < right + margin && y > front - margin && y < back + margin;
      };
      const file = await exported("PLY (.ply)");
      assert.equal(file, `${result}-exports/${NAME}-2.ply`);
      const cloud = readCloud(file);
      assert.ok(cloud.length > 1000 && cloud.every((surfel) => isInBox(surfel, 0.02)));
      assert.ok(
        cloud.length >= readCloud("out/map.ply").filter((surfel) => isInBox(surfel, -0.02)).length,
      );

      const folder = await exported("Folder for any web server");
      assert.equal(JSON.parse(readFileSync(join(folder, "map.json"))).surfels, cloud.length);
      assert.ok(!existsSync(join(folder, "report.html")));
      await user.press("view-tab", "uncut");
    });

    test("writes a folder that shows the map from a plain web server", async () => {
      const address = await servePlainly(await exported("Folder for any web server"));
      const guest = await User.at(browser, address);
      await guest.press("top", "trajectory", "check-tab");
      assertNear(await guest.count(isMap), await user.count(isMap), 300);
      await guest.press("by-agreement");
      await guest.read("#sketch", "10 cm or more");
      assert.equal(await guest.text("#name"), NAME);
      assert.ok(
        !(await guest.page.isVisible("#mend-tab")) && !(await guest.page.isVisible("#export-tab")),
      );
      assert.deepEqual(guest.complaints, []);
      assert.deepEqual(
        guest.requests.filter((one) => !one.startsWith(address) && !one.startsWith("data:")),
        [],
      );
      await guest.page.close();
    });

    test("walks with the keys, also after a box was ticked", async () => {
      await user.press("view-tab", "walk");
      await user.press("see-through", "see-through");
      const start = await user.look();
      assert.ok(start.where(isMap).length > 0.8 * start.width * start.height);
      await page.keyboard.down("KeyW");
      await page.waitForSelector('body[aria-busy="true"]', { state: "attached" });
      await page.keyboard.up("KeyW");
      assert.notDeepEqual((await user.look()).data, start.data);
      await page.fill("#along", "0.5");
      assertNear(parseFloat(await user.text("#moment")), 13, 0.1);
      await user.press("top", "plan");
    });

    test("has had no error, and has asked no one else", () => {
      assert.deepEqual(user.complaints, []);
      assert.deepEqual(
        user.requests.filter((one) => !one.startsWith(server.address) && !one.startsWith("data:")),
        [],
      );
    });

    for (const [fault, body, message] of [
      ["breaks off", "new ReadableStream({ start: (it) => it.error(new TypeError()) })", /stopped/],
      ["makes no sense", '"{"', /JSON/],
    ]) {
      test(`recovers from an answer that ${fault}`, async () => {
        await page.evaluate(`window.soundFetch = fetch;
          window.fetch = async () => new Response(${body}); undefined`);
        await page.waitForSelector("#error:not([hidden])");
        assert.match(await page.textContent("#error-text"), message);
        await page.evaluate("window.fetch = soundFetch; undefined");
        await page.waitForSelector("#error", { state: "hidden" });
        await settle(page);
      });
    }

    test("recovers when the server is started again, and may write again", async () => {
      await server.stop();
      await page.waitForSelector("#error:not([hidden])");
      const { address } = server;
      server = await serve(result);
      assert.equal(server.address, address);
      await page.waitForSelector("#error", { state: "hidden" });
      await settle(page);
      assert.match(await exported("TUM poses (.tum)"), /-5\.tum$/);
    });

    test("pins control points, and then tells coordinates in their grid", async () => {
      const SHIFT = [1000, 2000, 50];
      const marks = [rooms.at(0.06, 0), rooms.at(0.87, 0), rooms.at(0.87, 1), rooms.at(0, 0.25)];
      await user.press("fit-all");
      const places = [];
      for (const mark of marks) places.push(await user.measure("point", mark));
      const rows = places.map(
        (place, i) => `<b>${i},${place.map((value, axis) => value + SHIFT[axis])}\n`,
      );
      writeFileSync(join(scratch, "list.csv"), `name,east,north,height\n${rows.join("")}`);
      await user.press("mend-tab", "pin");
      await page.setInputFiles("#control-file", join(scratch, "list.csv"));
      for (const [i, mark] of marks.slice(0, 3).entries()) {
        await page.fill("#pin-name", `<b>${i}`);
        await user.click(mark);
        await user.read("#edits", `Pin <b>${i}`);
      }
      await user.apply(`${NAME}-mended`);
      await user.press("check-tab");
      assert.match(
        await user.read("#points", "<b>3"),
        /<b>0: controlEast -?[01] mm.*<b>3: control, unseen/,
      );
      assert.equal(await page.locator("b").count(), 0);
      const found = await user.measure("point", marks[3]);
      for (const axis of [0, 1]) assertNear(found[axis], places[3][axis] + SHIFT[axis], 0.05);
      assert.match(await user.text("#measurements"), /East 99\d\.\d{3} m|East 100\d\.\d{3} m/);
      assert.deepEqual(
        readdirSync(join(scratch, kind)).sort(),
        ["", "-control.txt", "-edits.toml", "-exports", "-mended"].map((ending) => NAME + ending),
      );
    });

    test("fits the map beside the panel on a small screen, and over it on a phone", async () => {
      for (const [viewport, hasTouch] of [
        [{ width: 800, height: 560 }, false],
        [PHONE, kind === "chromium"],
      ]) {
        const small = await User.at(browser, server.address, viewport, { hasTouch });
        const map = await small.bounds();
        const [stage, panel] = [
          await small.stage(),
          await small.page.locator("#panel").boundingBox(),
        ];
        assert.ok(stage.x >= panel.width - 1 || stage.height <= panel.y);
        assert.ok(stage.width * stage.height > 0.55 * viewport.width * viewport.height);
        assert.ok(
          map.left > 5 && map.right < stage.width - 5 && map.right - map.left > 0.6 * stage.width,
        );
        assert.match(await small.text("#hint"), hasTouch ? /two fingers/ : /scroll/);
        await small.page.close();
      }
    });
  });
}
