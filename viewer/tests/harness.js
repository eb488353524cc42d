// Runs the real program, and a real browser on what it serves.

import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

import { chromium } from "playwright-core";
import { PNG } from "pngjs";

const PROGRAM = process.env.LISSOM ?? fileURLToPath(new URL("../../build/lissom", import.meta.url));
export const OLD_MAP = fileURLToPath(
  new URL("../../tests/support/format-1.lissom", import.meta.url),
);

export const scratch = mkdtempSync(join(tmpdir(), "lissom-viewer-"));
process.on("exit", () => rmSync(scratch, { recursive: true, force: true }));

export function lissom(...words) {
  execFileSync(PROGRAM, words, { cwd: scratch, stdio: "pipe", timeout: 300_000 });
}

/** Resolves once the server has told its address. */
function start(words, env = process.env) {
  const child = spawn(PROGRAM, [...words, "--no-browser"], { cwd: scratch, env });
  process.on("exit", () => child.kill());
  const exited = once(child, "exit");
  const stop = async () => {
    child.kill("SIGINT");
    return (await exited)[0];
  };
  return new Promise((resolve, reject) => {
    let said = "";
    child.stderr.on("data", (text) => {
      const address = /http:\S+\/\n/.exec((said += text))?.[0].trim();
      if (address) resolve({ address, stop });
    });
    child.on("close", (status) => reject(new Error(`exit ${status}: ${said}`)));
  });
}

export function serve(result, ...words) {
  return start(["view", result, ...words]);
}

/** With no robot, and with DDS on the loopback interface alone. */
export function serveLive(folder) {
  const CYCLONEDDS_URI =
    '<General><Interfaces><NetworkInterface address="127.0.0.1"/></Interfaces>' +
    "<AllowMulticast>false</AllowMulticast></General>";
  const env = { ...process.env, ROS_DOMAIN_ID: "89", CYCLONEDDS_URI };
  return start(["live", "-o", folder, "--view"], env);
}

export function launch() {
  return chromium.launch({
    executablePath: execFileSync("sh", ["-c", "command -v chromium"], { encoding: "utf8" }).trim(),
    args: ["--use-angle=swiftshader", "--enable-unsafe-swiftshader", "--disable-quic"],
  });
}

/** `complaints` gathers the console's errors, and `requests` every address that is asked for. */
export async function open(browser, address, viewport = { width: 800, height: 600 }) {
  const page = await browser.newPage({ viewport });
  page.setDefaultTimeout(120_000);
  const complaints = [];
  const requests = [];
  page.on("console", (message) => message.type() === "error" && complaints.push(message.text()));
  page.on("pageerror", (error) => complaints.push(error.message));
  page.on("request", (request) => requests.push(request.url()));
  await page.goto(address);
  return { page, complaints, requests };
}

/** Waits until the viewer has drawn all that it means to. */
export async function settle(page) {
  await page.evaluate(
    "new Promise((go) => requestAnimationFrame(() => requestAnimationFrame(go)))",
  );
  await page.waitForSelector('body[aria-busy="false"]', { state: "attached" });
}

export class Picture {
  constructor(bytes) {
    const { width, height, data } = PNG.sync.read(bytes);
    Object.assign(this, { width, height, data });
  }

  at(x, y) {
    const first = 4 * (Math.round(y) * this.width + Math.round(x));
    return [...this.data.subarray(first, first + 3)];
  }

  /** The places of the pixels, right of `left`, whose red, green and blue pass the test. */
  where(test, left = 0) {
    const places = [];
    for (let y = 0; y < this.height; y++) {
      for (let x = left; x < this.width; x++) if (test(...this.at(x, y))) places.push([x, y]);
    }
    return places;
  }
}
