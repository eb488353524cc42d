// Simulated recordings, and how far a result is from their truth.

import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";

import { Matrix4, Quaternion, Vector3 } from "three";

import { lissom, scratch } from "./harness.js";

/** The simulator's ring runs round a square of this edge, in a passage twice this wide. */
const RING_EDGE_M = 20;
const RING_HALF_WIDTH_M = 1.5;

/** A walk of 92 s round a ring of 80 m, by a scanner that is bent so that the loop drifts. */
export function recordRing(name) {
  const WARP_RAD_M = 6e-4;
  const [FIELDS, BEAMS] = [5, 16];
  lissom("simulate", "-o", name, "--world", "ring", "--seconds", "92");
  for (const scan of readdirSync(join(scratch, name, "scans"))) {
    const file = join(scratch, name, "scans", scan);
    const bytes = readFileSync(file);
    const start = bytes.indexOf("DATA binary\n") + 12;
    const cells = new Float32Array(new Uint8Array(bytes.subarray(start)).buffer);
    const kept = [];
    for (let i = 0; i < cells.length / FIELDS; i++) {
      if (Math.floor(i / BEAMS) % 3 > 0) continue;
      const [x, y, ...others] = cells.subarray(FIELDS * i, FIELDS * (i + 1));
      if (Math.hypot(x, y) < 12)
        kept.push(x - WARP_RAD_M * x * y, y + WARP_RAD_M * x * x, ...others);
    }
    const header = bytes
      .toString("latin1", 0, start)
      .replace(/(WIDTH|POINTS) \d+/g, `$1 ${kept.length / FIELDS}`);
    writeFileSync(
      file,
      Buffer.concat([Buffer.from(header), Buffer.from(new Float32Array(kept).buffer)]),
    );
  }
}

/** Each has its stamp, and its pose as a matrix. */
export function readPoses(file) {
  const lines = readFileSync(join(scratch, file), "utf8").split("\n");
  return lines
    .filter((line) => /^\d/.test(line))
    .map((line) => {
      const [stamp, ...numbers] = line.split(" ").map(Number);
      const pose = new Matrix4().makeRotationFromQuaternion(new Quaternion().fromArray(numbers, 3));
      return { stamp, pose: pose.setPosition(new Vector3().fromArray(numbers)) };
    });
}

function poseAt(poses, timeS) {
  return poses.find(({ stamp }) => stamp >= poses[0].stamp + timeS - 1e-4).pose.clone();
}

/** The positions of a binary PLY whose first three fields they are. */
export function readCloud(file) {
  const bytes = readFileSync(file.startsWith("/") ? file : join(scratch, file));
  const start = bytes.indexOf("end_header\n") + 11;
  const header = bytes.toString("latin1", 0, start);
  const count = Number(/element vertex (\d+)/.exec(header)[1]);
  const rowBytes = (bytes.length - start) / count;
  const read = header.includes("double x")
    ? (row, i) => bytes.readDoubleLE(row + 8 * i)
    : (row, i) => bytes.readFloatLE(row + 4 * i);
  return Array.from(
    { length: count },
    (_, row) => new Vector3(...[0, 1, 2].map((i) => read(start + row * rowBytes, i))),
  );
}

function placeAt(poses, timeS) {
  return new Vector3().setFromMatrixPosition(poseAt(poses, timeS));
}

/** From a result's world frame to the truth's, by the first pass along the ring's first side. */
function truthFromWorld(result, recording) {
  const [truth, found] = [`${recording}/truth-imu.tum`, `${result}/trajectory.tum`].map((file) => {
    const [from, middle, to] = [3, 7, 11].map((timeS) => placeAt(readPoses(file), timeS));
    return new Matrix4()
      .makeRotationZ(Math.atan2(to.y - from.y, to.x - from.x))
      .setPosition(middle);
  });
  return truth.multiply(found.invert());
}

/** How far the result has the ring's second pass from where it should be against the first. */
export function gapM(result, recording) {
  const later = placeAt(readPoses(`${result}/trajectory.tum`), 87);
  const wanted = placeAt(readPoses(`${recording}/truth-imu.tum`), 87);
  return later.applyMatrix4(truthFromWorld(result, recording)).distanceTo(wanted);
}

/** Of the saved map's surfels round the ring's seam, the share that lies within its true walls. */
export function shareInRing(result, recording) {
  lissom("export", `${result}/map.lissom`, "-o", "saved.ply", "--force");
  const motion = truthFromWorld(result, recording);
  const seam = readCloud("saved.ply")
    .map((surfel) => surfel.applyMatrix4(motion))
    .filter(({ x, y }) => Math.abs(x - 7) < 4 && y < RING_EDGE_M / 2);
  return seam.filter(({ y }) => Math.abs(y) < RING_HALF_WIDTH_M + 0.06).length / seam.length;
}
