// The two spans that keep a closure from being made again.

import type { Entry } from "./draft";
import type { Route } from "./route";
import type { Closure, Range, Waypoint } from "./server";
import { rounded } from "./words";

/** Two passes that run this near each other could be closed again. */
const TOGETHER_M = 12;
/** So much of the time between the two visits lies in neither span, as that is the loop itself. */
const LOOP_SHARE = 1 / 3;
const STRIDE_M = 1;

function thinned(way: Waypoint[]): Waypoint[] {
  let last: Waypoint | undefined;
  return way.filter(
    (one) => (!last || one.position.distanceTo(last.position) > STRIDE_M) && (last = one),
  );
}

/** The stretch of one part of the way, round a time, that runs beside another part. */
function besideOther(
  own: Waypoint[],
  other: Waypoint[],
  timeS: number,
  [firstS, lastS]: Range,
): Range {
  const apartS = own
    .filter(({ position }) => !other.some((one) => one.position.distanceTo(position) < TOGETHER_M))
    .map((one) => one.timeS);
  return [
    Math.max(firstS, apartS.filter((one) => one < timeS).at(-1) ?? -Infinity),
    Math.min(lastS, apartS.find((one) => one > timeS) ?? Infinity),
  ];
}

export function rejectionOf({ time_s: laterS, revisited_s }: Closure, route: Route): Entry {
  const here = route.at(laterS);
  const earlierS = revisited_s ?? route.nearest((place) => place.distanceTo(here), laterS);
  const marginS = ((laterS - earlierS) * (1 - LOOP_SHARE)) / 2;
  const parts = [earlierS, laterS].map((timeS, i) => {
    const { recording } = route.momentOf(timeS);
    const { start_s = 0, first_s = 0, last_s = 0 } = route.recordings[recording - 1] ?? {};
    const limits: Range = i
      ? [Math.max(first_s, laterS - marginS), last_s]
      : [first_s, Math.min(last_s, earlierS + marginS)];
    const way = thinned(
      route.way.filter((one) => one.timeS >= limits[0] && one.timeS <= limits[1]),
    );
    return { timeS, recording, start_s, limits, way };
  });
  const [first_s = [], second_s = []] = parts.map(({ way, timeS, limits, start_s }, i) =>
    rounded(
      besideOther(way, parts[1 - i]?.way ?? [], timeS, limits).map((end) => end - start_s),
      1,
    ),
  );
  const recordings = parts.map((part) => part.recording);
  return { kind: "apart", first_s, second_s, ...(route.recordings.length > 1 && { recordings }) };
}
