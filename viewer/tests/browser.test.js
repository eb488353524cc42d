import assert from "node:assert/strict";
import { copyFileSync, mkdirSync, readFileSync, renameSync } from "node:fs";
import { join } from "node:path";
import { after, before, describe, test } from "node:test";
import { pathToFileURL } from "node:url";

import { launch, lissom, open, Picture, scratch, serve, serveLive, settle } from "./harness.js";

// The simulator's rooms are 12 × 7 m.
const NAME = `<img src=x onerror="document.title='run'"> & co`;
const PANEL_PIXELS = 250;

const isMap = (red, green, blue) => Math.max(red, green, blue) > 60;
const isWhite = (red, green, blue) => Math.min(red, green, blue) === 255;

let browser;

before(async () => {
  lissom("simulate", "-o", NAME, "--seconds", "26");
  lissom("run", NAME, "-o", "out", "--resolution", "0.05");
  renameSync(join(scratch, "out"), join(scratch, `${NAME}!`));
  browser = await launch();
});

after(() => browser.close());

describe("the viewer", () => {
  let server, page, complaints, requests;

  async function look() {
    await settle(page);
    const { width, height } = page.viewportSize();
    return new Picture(await page.screenshot({ clip: { x: 0, y: 0, width, height: height - 60 } }));
  }
  const count = async (isCounted) => (await look()).where(isCounted, PANEL_PIXELS).length;

  async function measure(from, to) {
    await page.mouse.click(...from);
    await page.mouse.click(...to);
    await settle(page);
    return (await page.textContent("#distance")).match(/[\d.]+/g).map(Number);
  }

  before(async () => {
    server = await serve(`${NAME}!`);
    ({ page, complaints, requests } = await open(browser, server.address));
  });

  after(() => server.stop());

  test("draws the map, with its name as text", async () => {
    assert.ok((await count(isMap)) > 50_000);
    assert.equal(await page.textContent("#name"), `${NAME}!`);
    assert.equal(await page.locator("img").count(), 0);
    assert.equal(await page.locator('#colour [value="camera"]').count(), 0);
  });

  test("shows and hides the trajectory and the odometry", async () => {
    const isPink = (red, green, blue) => red > 250 && Math.abs(green - 126) < 5 && blue > 170;
    assert.ok((await count(isWhite)) > 300);
    assert.equal(await count(isPink), 0);
    await page.uncheck("#trajectory");
    await page.check("#odometry");
    assert.equal(await count(isWhite), 0);
    assert.ok((await count(isPink)) > 300);
    await page.uncheck("#odometry");
  });

  test("paints the floor blue by height and by normal, and differently by all else", async () => {
    await page.click("#top");
    const means = new Map();
    for (const colouring of ["height", "normal", "intensity", "time", "uncertainty"]) {
      await page.selectOption("#colour", colouring);
      const picture = await look();
      const places = picture.where(isMap, PANEL_PIXELS);
      const sum = (channel) =>
        places.reduce((all, place) => all + picture.at(...place)[channel], 0);
      means.set(
        colouring,
        [0, 1, 2].map((channel) => Math.round(sum(channel) / places.length)),
      );
    }
    for (const [red, , blue] of [means.get("height"), means.get("normal")]) {
      assert.ok(blue > red + 40, `${[...means]}`);
    }
    assert.equal(new Set([...means.values()].map(String)).size, 5);
    await page.selectOption("#colour", "normal");
  });

  test("cuts by height, and then measures the rooms from above", async () => {
    const whole = await count(isMap);
    await page.fill("#floor", "0.2");
    await page.fill("#ceiling", "0.6");
    const walls = (await look()).where(isMap, PANEL_PIXELS);
    assert.ok(walls.length > 1000 && walls.length < whole / 5, `${walls.length} of ${whole}`);

    // The two corners on the right, which no furniture hides.
    const nearest = ([x, y]) =>
      walls.reduce((a, b) =>
        Math.hypot(a[0] - x, a[1] - y) < Math.hypot(b[0] - x, b[1] - y) ? a : b,
      );
    await page.click("#measure");
    const [, levelM, riseM] = await measure(nearest([1000, -200]), nearest([1000, 800]));
    assert.ok(Math.abs(levelM - 7) < 0.1, `${levelM}`);
    assert.ok(riseM <= 0.41);
    await page.keyboard.press("Escape");
    for (const [slider, key] of [
      ["#floor", "Home"],
      ["#ceiling", "End"],
    ])
      await page.press(slider, key);
  });

  test("walks with the keys", async () => {
    await page.click("#walk");
    const start = await look();
    assert.ok(start.where(isMap, PANEL_PIXELS).length > 0.8 * 550 * 540);
    await page.keyboard.down("KeyW");
    await page.waitForSelector('body[aria-busy="true"]', { state: "attached" });
    await page.keyboard.up("KeyW");
    assert.notDeepEqual((await look()).data, start.data);
  });

  test("saves a picture at twice the size, without the controls", async () => {
    await page.click("#orbit");
    await settle(page);
    const [download] = await Promise.all([page.waitForEvent("download"), page.click("#save")]);
    const picture = new Picture(readFileSync(await download.path()));
    assert.deepEqual([picture.width, picture.height], [1600, 1200]);
    assert.ok(picture.where(isMap).length > 200_000);
    assert.ok(picture.where(isMap).every(([x, y]) => x > 200 || y > 200));
  });

  test("has had no error, and has asked no one else", () => {
    assert.deepEqual(complaints, []);
    assert.deepEqual(
      requests.filter((address) => !address.startsWith(server.address)),
      [],
    );
  });

  test("marks a loop closure, and draws grey what no camera saw", async () => {
    const facts = await (await page.request.get(`${server.address}map.json`)).json();
    const json = { ...facts, coloured: true, loop_times_s: [10] };
    await page.route("**/map.json*", (route) => route.fulfill({ json }));
    await page.reload();
    const isYellow = (red, green, blue) => red > 245 && Math.abs(green - 210) < 10 && blue < 80;
    const isGrey = (...rgb) => isMap(...rgb) && Math.max(...rgb) - Math.min(...rgb) < 30;
    assert.ok((await count(isYellow)) > 20);
    assert.ok((await count(isGrey)) > 50_000);
    await page.uncheck("#loops");
    assert.equal(await count(isYellow), 0);
  });
});

test("follows a map that grows, and keeps the user's choices", async (context) => {
  lissom("run", NAME, "-o", "early", "--resolution", "0.05", "--to", "2");
  mkdirSync(join(scratch, "live"));
  const server = await serveLive("live");
  context.after(() => server.stop());
  const { page, complaints } = await open(browser, server.address);
  await page.waitForSelector("#status:has-text('Waiting')");

  async function pixelsAfter(result) {
    const before = await page.textContent("#facts");
    copyFileSync(join(scratch, result, "map.lissom"), join(scratch, "next"));
    renameSync(join(scratch, "next"), join(scratch, "live", "checkpoint.lissom"));
    while ((await page.textContent("#facts")) === before) await page.waitForTimeout(100);
    await settle(page);
    return new Picture(await page.screenshot()).where(isMap, PANEL_PIXELS).length;
  }
  const early = await pixelsAfter("early");
  await page.uncheck("#trajectory");
  const late = await pixelsAfter(`${NAME}!`);
  assert.ok(early > 5000 && late > 1.2 * early, `${early} ${late}`);
  assert.equal(await page.isChecked("#trajectory"), false);
  assert.equal(await page.textContent("#ceiling-text"), "off");
  assert.deepEqual(complaints, []);
  await page.close();
});

describe("the report", () => {
  async function openReport(result) {
    const address = pathToFileURL(join(scratch, result, "report.html")).href;
    const { page, complaints, requests } = await open(browser, address, {
      width: 1100,
      height: 800,
    });
    assert.deepEqual(complaints, []);
    assert.deepEqual(
      requests.filter((one) => !one.startsWith("data:")),
      [address],
    );
    return page;
  }

  test("shows a clean run to scale, with the input's name as text", async () => {
    const page = await openReport(`${NAME}!`);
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
    lissom("simulate", "-o", "bare", "--world", "corridor", "--seconds", "22");
    lissom("run", "bare", "-o", "weak", "--no-map", "--set", "lidar.max_range_m=6");
    const page = await openReport("weak");
    assert.match(await page.textContent("#verdict.doubtful"), /look at the findings/);
    assert.match(await page.textContent("#weak table"), /hardly fix the position/);
    assert.match(await page.textContent("#warnings"), /hardly fix the position/);
    assert.ok((await page.locator("#plan > svg > .weak").first().boundingBox()).width > 50);
  });
});
