// What a user does on the page, and sees there. Places are pixels of the map's own canvas.

import { open, Picture, settle } from "./harness.js";

/** Longer than a double click takes. */
const PAUSE_MS = 450;

export const isMap = (red, green, blue) => Math.max(red, green, blue) > 60;
export const isWhite = (...rgb) => Math.min(...rgb) === 255;
export const isRed = (red, green, blue) => red > 110 && red > 2 * green && red > 2 * blue;

export function numbersIn(text) {
  return text.match(/-?\d+(\.\d+)?/g).map(Number);
}

export class User {
  static async at(...how) {
    return Object.assign(new User(), await open(...how));
  }

  /** Clicks each of these ids in turn. */
  async press(...ids) {
    for (const id of ids) await this.page.click(`#${id}`);
    await settle(this.page);
  }

  text(selector) {
    return this.page.textContent(selector);
  }

  /** Until the element has this text. */
  async read(selector, text) {
    await this.page
      .locator(selector)
      .filter({ hasText: text })
      .first()
      .waitFor({ state: "attached" });
    return this.text(selector);
  }

  /** The map and the ways, without all that floats over them. */
  async look(hidden = "#sketch, #over") {
    await settle(this.page);
    const show = (visibility) =>
      this.page.$$eval(
        hidden,
        (all, value) => all.forEach((one) => (one.style.visibility = value)),
        visibility,
      );
    await show("hidden");
    const picture = new Picture(await this.page.screenshot({ clip: await this.stage() }));
    await show("");
    return picture;
  }

  async count(isCounted, hidden) {
    return (await this.look(hidden)).where(isCounted).length;
  }

  /** Of the pixels that pass the test, less this share of them on each side. */
  async bounds(isCounted = isMap, leftOut = 0) {
    const places = (await this.look()).where(isCounted);
    const skipped = 3 + Math.floor(leftOut * places.length);
    const ends = (axis) => {
      const along = places.map((place) => place[axis]).sort((a, b) => a - b);
      return [along[skipped], along.at(-1 - skipped)];
    };
    const [[left, right], [top, bottom]] = [ends(0), ends(1)];
    const at = (across, down) => [left + across * (right - left), top + down * (bottom - top)];
    return { left, right, top, bottom, at };
  }

  stage() {
    return this.page.locator("#picture").boundingBox();
  }

  async onPage([x, y]) {
    const stage = await this.stage();
    return [Math.round(stage.x + x), Math.round(stage.y + y)];
  }

  async click(...places) {
    for (const place of places) await this.page.mouse.click(...(await this.onPage(place)));
    await settle(this.page);
  }

  async doubleClick(place) {
    await this.page.waitForTimeout(PAUSE_MS);
    await this.page.mouse.dblclick(...(await this.onPage(place)));
    await settle(this.page);
  }

  async drag(first, ...others) {
    const { mouse } = this.page;
    await mouse.move(...(await this.onPage(first)));
    await mouse.down();
    for (const place of others) await mouse.move(...(await this.onPage(place)), { steps: 2 });
    await mouse.up();
    await settle(this.page);
  }

  /** Picks with a measuring tool, and returns the numbers of the result. */
  async measure(tool, ...places) {
    await this.press("measure-tab", tool);
    await this.click(...places);
    await this.press("done");
    return numbersIn(await this.page.innerText("#measurements li:first-child > div"));
  }

  /** Waits for the task that the button starts, and returns what it tells at its end. */
  async work(button) {
    await this.page.click(`#${button}`);
    await this.page.waitForSelector("#task.good, #task.bad, #error:not([hidden])");
    return this.text((await this.page.isVisible("#error")) ? "#error-text" : "#task-text");
  }

  /** Applies the edits, and waits for the new result. */
  async apply(name) {
    const outcome = await this.work("apply");
    if (!outcome.includes(`${name}`)) throw new Error(outcome);
    await this.read("#name", name);
    await this.press("stop");
  }
}
