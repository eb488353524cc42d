// Runs the real program, and a real browser on what it serves.

import { execFileSync, spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

import playwright from "playwright-core";
import { PNG } from "pngjs";

const PROGRAM = process.env.LISSOM ?? fileURLToPath(new URL("../../build/lissom", import.meta.url));
export const OLD_MAP = fileURLToPath(
  new URL("../../tests/support/format-1.lissom", import.meta.url),
);

export const scratch = mkdtempSync(join(tmpdir(), "lissom-viewer-"));
process.on("exit", () => rmSync(scratch, { recursive: true, force: true }));

/** A bad result is a result too. */
export function lissom(...words) {
  const { status, stderr } = spawnSync(PROGRAM, words, { cwd: scratch, timeout: 300_000 });
  if (status !== 0 && status !== 3) throw new Error(`exit ${status}: ${stderr}`);
}

/** Resolves once the server has told its address. */
function start(words, env = process.env) {
  const child = spawn(PROGRAM, [...words, "--no-browser"], { cwd: scratch, env });
  process.on("exit", () => child.kill("SIGKILL"));
  const exited = once(child, "exit");
  const stop = async () => {
    child.kill("SIGINT");
    return (await exited)[0];
  };
  /** Lets it run for a tenth of the time, until what this returns is called. */
  const slowDown = () => {
    let beats = 0;
    const timer = setInterval(() => child.kill(beats++ % 10 === 0 ? "SIGCONT" : "SIGSTOP"), 20);
    return () => (clearInterval(timer), child.kill("SIGCONT"));
  };
  return new Promise((resolve, reject) => {
    let said = "";
    child.stderr.on("data", (text) => {
      const address = /http:\S+\/\n/.exec((said += text))?.[0].trim();
      if (address) resolve({ address, stop, slowDown });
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

/** To try one alone: BROWSERS=firefox npm test */
export const BROWSERS = (process.env.BROWSERS ?? "chromium firefox").split(" ");
export const DESK = { width: 900, height: 600 };

function find(...names) {
  const script = names.map((name) => `command -v ${name}`).join(" || ");
  return execFileSync("sh", ["-c", script], { encoding: "utf8" }).trim();
}

/** Even headless, Firefox has WebGL only with a display. */
async function startDisplay() {
  const server = spawn("Xvfb", ["-displayfd", "1", "-nolisten", "tcp"], {
    stdio: ["ignore", "pipe", "ignore"],
  });
  process.on("exit", () => server.kill());
  const [number] = await once(server.stdout, "data");
  server.stdout.unref();
  server.unref();
  return `:${parseInt(number)}`;
}

export async function launch(name = "chromium") {
  if (name === "chromium") {
    return playwright.chromium.launch({
      executablePath: find("chromium"),
      args: ["--use-angle=swiftshader", "--enable-unsafe-swiftshader", "--disable-quic"],
    });
  }
  // Only this one drives a stock Firefox, through WebDriver BiDi.
  return playwright._bidiFirefox.launch({
    channel: "moz-firefox",
    executablePath: find("firefox-esr", "firefox"),
    env: { ...process.env, DISPLAY: process.env.DISPLAY ?? (await startDisplay()) },
    firefoxUserPrefs: { "webgl.force-enabled": true },
  });
}

/** `complaints` gathers the console's errors, and `requests` every address that is asked for. */
export async function open(browser, address, viewport = DESK, options = {}) {
  const page = await browser.newPage({ viewport, ...options });
  page.setDefaultTimeout(90_000);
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

  /** The places of the pixels whose red, green and blue pass the test. */
  where(test) {
    const places = [];
    const { data, width } = this;
    for (let i = 0; i < data.length; i += 4) {
      if (test(data[i], data[i + 1], data[i + 2]))
        places.push([(i / 4) % width, Math.floor(i / 4 / width)]);
    }
    return places;
  }
}
