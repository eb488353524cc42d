// The page Check: the verdict, the findings and the closures. A click flies to the place.

import type { Display } from "./display";
import type { Mending } from "./mending";
import { element, fillList, input, onClick, type Row } from "./page";
import type { Closure, Finding, Range } from "./server";
import type { Tabs } from "./tabs";
import { type Timeline, TONES } from "./timeline";
import type { Viewer } from "./viewer";
import { roughly } from "./words";

const WORST_FIRST = ["bad", "doubtful", "good"];

export class Checking {
  /** The stretch of the way that was last asked for. */
  private chosen: { span: Range; colour: string } | undefined;

  constructor(
    private readonly viewer: Viewer,
    tabs: Tabs,
    display: Display,
    private readonly timeline: Timeline,
    private readonly mending: Mending | undefined,
  ) {
    let isOpen = false;
    tabs.listeners.push((tab) => {
      isOpen = tab === "check";
      if (isOpen) viewer.askForChecks();
      else this.chosen = undefined;
    });
    onClick("badge", () => tabs.open("check"));
    for (const colouring of ["agreement", "error"] as const) {
      const usual = (): "camera" | "height" => (viewer.result.facts.coloured ? "camera" : "height");
      onClick(`by-${colouring}`, () =>
        display.colourBy(input("colour").value === colouring ? usual() : colouring),
      );
    }
    viewer.layers.push((sketch) => {
      if (this.chosen)
        sketch.line(viewer.route.between(...this.chosen.span), this.chosen.colour, 5);
    });
    viewer.onResult(() => {
      this.describe();
      if (isOpen) viewer.askForChecks();
    });
  }

  private describe(): void {
    const { facts, isGrowing } = this.viewer.result;
    const verdict = isGrowing ? null : facts.verdict;
    const className = verdict?.name ?? "";
    const otherwise = isGrowing
      ? "The map is judged once it is finished."
      : "An early release saved this map, without a verdict.";
    Object.assign(element("verdict"), { className, textContent: verdict?.text ?? otherwise });
    Object.assign(element("badge"), { className, textContent: className, hidden: !verdict });
    element("report").hidden = !facts.has_report;
    element("statement").hidden = !facts.has_statement;
    this.chosen = undefined;

    const findings = [...facts.findings].sort(
      (a, b) => WORST_FIRST.indexOf(a.verdict) - WORST_FIRST.indexOf(b.verdict),
    );
    fillList(
      "findings",
      findings.map((finding) => this.findingRow(finding)),
    );
    fillList(
      "closures",
      facts.loops.map((closure) => this.closureRow(closure)),
    );
    const stretches = findings.reverse().flatMap((finding) => {
      const span = this.spanOf(finding);
      return span ? { fromS: span[0], toS: span[1], colour: TONES[finding.verdict] } : [];
    });
    this.timeline.mark("findings", stretches);
  }

  /** Of several recordings, a finding names its own in its text. */
  private spanOf({ from_s, to_s, text }: Finding): Range | undefined {
    if (from_s === null) return undefined;
    const { route } = this.viewer;
    const holder = route.recordings.findIndex(({ start_s, last_s }) => start_s + from_s <= last_s);
    const recording = Number(/ of recording (\d+)/.exec(text)?.[1] ?? Math.max(holder, 0) + 1);
    return [
      route.timeOf({ seconds: from_s, recording }),
      route.timeOf({ seconds: to_s ?? from_s, recording }),
    ];
  }

  private go(span: Range, colour: string): void {
    this.chosen = { span, colour };
    this.timeline.goTo(span[0]);
    if (this.viewer.views.view !== "walk") this.viewer.flyTo(this.viewer.route.between(...span));
  }

  private findingRow(finding: Finding): Row {
    const { text, advice, verdict: tone, code } = finding;
    const { mending } = this;
    const span = this.spanOf(finding);
    if (!span) return { text, advice, tone };
    const row: Row = { text, advice, tone, go: (): void => this.go(span, TONES[tone]) };
    if (code === "doubled-walls" && mending && !this.viewer.result.isGrowing) {
      row.button = ["Join the passes here", (): void => mending.joinAt((span[0] + span[1]) / 2)];
    }
    return row;
  }

  private closureRow(closure: Closure): Row {
    const { route, result } = this.viewer;
    const { time_s, revisited_s, correction_m, is_edit } = closure;
    const { mending } = this;
    const before = revisited_s === null ? "" : `, back at ${route.inWords(revisited_s)}`;
    return {
      text: `At ${route.inWords(time_s)}${before}`,
      detail: `${is_edit ? "A join, which moved" : "It moved"} the map by ${roughly(correction_m)}`,
      go: (): void => this.go([time_s, time_s], TONES.good),
      button:
        mending && !result.isGrowing
          ? ["Reject", (): Promise<void> => mending.reject(closure)]
          : undefined,
    };
  }
}
