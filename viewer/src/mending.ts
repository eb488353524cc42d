// The page Mend: the list of edits, pins, and applying them as a new result.

import { Vector3 } from "three";

import type { Cutting } from "./cutting";
import { Draft, type Entry } from "./draft";
import { ERASE_COLOUR, Erasing } from "./erasing";
import { Joining } from "./joining";
import { allow, attempt, element, fillList, input, isTyping, onClick, type Row } from "./page";
import { Region } from "./region";
import { rejectionOf } from "./rejecting";
import type { Closure } from "./server";
import type { Sketch } from "./sketch";
import type { Survey } from "./survey";
import type { Tabs } from "./tabs";
import type { Tasks } from "./tasks";
import type { Timeline } from "./timeline";
import type { Viewer } from "./viewer";
import { rounded } from "./words";

const EDIT_COLOUR = "#c9b8ff";
const FILES = { control: "control-file", gnss: "gnss-file" };

export class Mending {
  private readonly draft = new Draft(() => this.describe());
  private readonly joining: Joining;

  constructor(
    private readonly viewer: Viewer,
    private readonly tabs: Tabs,
    private readonly tasks: Tasks,
    private readonly timeline: Timeline,
    cutting: Cutting,
    private readonly survey: Survey,
  ) {
    element("mend-tab").hidden = false;
    this.joining = new Joining(viewer, this.draft, timeline);
    new Erasing(viewer, this.draft, cutting);
    onClick("pin", () => this.beginPin());
    onClick("undo", () => this.undo());
    onClick("redo", () => this.draft.step(1));
    onClick("apply", () => this.apply());
    element("results").addEventListener(
      "change",
      () => void attempt(() => this.show(Number(input("results").value))),
    );
    element("tying").addEventListener("input", () => this.offer());
    addEventListener("keydown", (event) => {
      const key = event.key.toLowerCase();
      if (!(event.ctrlKey || event.metaKey) || isTyping(event) || !["y", "z"].includes(key)) return;
      element(key === "z" && !event.shiftKey ? "undo" : "redo").click();
    });
    tasks.listeners.push(() => this.offer());
    viewer.layers.push((sketch) => this.draw(sketch));
    viewer.onResult((isSameMap) => {
      if (!isSameMap) {
        viewer.tools.use(undefined);
        for (const id of [...Object.values(FILES), "tie-crs"]) input(id).value = "";
      }
      if (!viewer.result.isGrowing) void attempt(() => this.draft.load(viewer.result.edition));
    });
  }

  joinAt(timeS: number): void {
    this.tabs.open("mend");
    this.joining.beginAt(timeS);
  }

  async reject(closure: Closure): Promise<void> {
    await this.draft.add(rejectionOf(closure, this.viewer.route));
    this.tabs.open("mend");
  }

  /** The result that the shown one was made from. */
  private get original(): number | undefined {
    const { workbench } = this.tasks;
    return workbench?.results[workbench.shown]?.made_from ?? undefined;
  }

  private show(result: number): Promise<void> {
    return this.tasks.ask("show", { edition: this.viewer.result.edition, result });
  }

  /** With no edit left to undo, it undoes their applying. */
  private undo(): Promise<void> {
    return this.draft.canUndo || this.original === undefined
      ? this.draft.step(-1)
      : this.show(this.original);
  }

  private async apply(): Promise<void> {
    this.viewer.tools.use(undefined);
    const request: Record<string, unknown> = {
      crs: input("tie-crs").value.trim(),
      recording: input("mend-recording").value,
    };
    for (const [field, id] of Object.entries(FILES)) {
      const file = input(id).files?.[0];
      if (file) request[field] = [...new Uint8Array(await file.arrayBuffer())];
    }
    await this.draft.use((seen) => this.tasks.ask("apply", { ...seen, ...request }));
  }

  private beginPin(): void {
    const { viewer, draft } = this;
    const names = this.survey.pointNames;
    const suggest = (): void => {
      const isPinned = (name: string): boolean =>
        draft.entries.some((one) => one.kind === "pin" && one.name === name);
      input("pin-name").value = names.find((name) => !isPinned(name)) ?? "";
    };
    const isInHand = viewer.tools.toggle({
      button: "pin",
      hint: "Pick the mark of the point that is named in the panel.",
      click: (at) => {
        const [place, name] = [viewer.pick(at), input("pin-name").value.trim()];
        if (!name) throw new Error("Give the point's name first, as the control list has it.");
        if (place)
          void attempt(() => draft.add({ kind: "pin", name, place: rounded(place) }).then(suggest));
      },
      end: () => (element("pinning").hidden = true),
    });
    element("pinning").hidden = !isInHand;
    element("pin-names").replaceChildren(...names.map((name) => new Option(name)));
    if (names.length === 0) (element("tying") as HTMLDetailsElement).open = true;
    suggest();
  }

  /** The spans of an entry's times, of which a moment has no length. */
  private spansOf(entry: Entry): [number, number][] {
    if (entry.kind === "erase" || entry.kind === "pin") return [];
    const { route } = this.viewer;
    const spans =
      entry.kind === "apart"
        ? [entry.first_s, entry.second_s]
        : entry.times_s.map((one) => [one, one]);
    return spans.map(([fromS = 0, toS = 0], i) => {
      const named = entry.recordings?.[i] ?? 1;
      const recording =
        route.recordings.findIndex((one) => one.name === named) + 1 || Number(named);
      return [
        route.timeOf({ seconds: fromS, recording }),
        route.timeOf({ seconds: toS, recording }),
      ];
    });
  }

  private rowOf(entry: Entry): Row {
    const { viewer } = this;
    const { route } = viewer;
    const spans = this.spansOf(entry);
    const when = spans
      .map(
        ([fromS, toS]) => route.inWords(fromS) + (toS > fromS ? ` to ${route.inWords(toS)}` : ""),
      )
      .join(" and ");
    const row = (text: string, detail: string, places: Vector3[]): Row => ({
      text,
      detail,
      go: () => viewer.flyTo(places),
      button: ["Remove", (): Promise<void> => this.draft.remove(entry)],
    });
    const along = spans.flatMap((span) => route.between(...span));
    switch (entry.kind) {
      case "join":
        return row(entry.pose ? "Join, placed by hand" : "Join", when, along);
      case "apart":
        return row("Keep apart", when, along);
      case "distance":
        return row(`A distance of ${entry.distance_m} m`, when, along);
      case "pin":
        return row(`Pin ${entry.name}`, "", [
          entry.place ? new Vector3(...entry.place) : route.at(entry.time_s ?? 0),
        ]);
      case "erase":
        return row(
          entry.lasso ? "Erase by lasso" : "Erase a box",
          "Red on the map",
          new Region(entry).corners,
        );
    }
  }

  private describe(): void {
    const { entries, file, recording } = this.draft;
    fillList(
      "edits",
      entries.map((entry) => this.rowOf(entry)),
    );
    element("edits-file").textContent = entries.length > 0 ? `They are kept in ${file}` : "";
    element("mend-recording-row").hidden = !entries.some((entry) => entry.kind === "apart");
    for (const id of ["mend-recording", "export-recording"]) input(id).value ||= recording;
    this.viewer.markErased(
      entries.flatMap((entry) => (entry.kind === "erase" ? new Region(entry) : [])),
    );
    const stretches = entries.flatMap((entry) =>
      this.spansOf(entry).map(([fromS, toS]) => ({
        fromS,
        toS,
        colour: entry.kind === "apart" ? ERASE_COLOUR : EDIT_COLOUR,
      })),
    );
    this.timeline.mark("edits", stretches);
    this.offer();
  }

  private offer(): void {
    const { draft, original } = this;
    const { workbench, isBusy } = this.tasks;
    const results = workbench?.results ?? [];
    const busy = isBusy ? "Lissom is still at work" : "";
    element("results-row").hidden = results.length < 2;
    element("results").replaceChildren(
      ...results.map(({ name }, i) => new Option(name, String(i), false, i === workbench?.shown)),
    );
    element("undo").textContent =
      draft.canUndo || original === undefined ? "Undo" : "Undo the applying";
    allow(
      "undo",
      busy || (draft.canUndo || original !== undefined ? "" : "There is nothing to undo"),
    );
    allow("redo", busy || (draft.canRedo ? "" : "Nothing has been undone"));
    const hasWork =
      draft.entries.length > 0 ||
      [...Object.values(FILES), "tie-crs"].some((id) => input(id).value);
    allow("apply", busy || (hasWork ? "" : "There are no edits yet"));
  }

  private draw(sketch: Sketch): void {
    if (sketch.isForFile) return;
    for (const entry of this.draft.entries) {
      if (entry.kind === "join") {
        const ends = this.spansOf(entry).map(([timeS]) => this.viewer.route.at(timeS));
        sketch.line(ends, EDIT_COLOUR, 3);
        for (const end of ends) sketch.dot(end, EDIT_COLOUR);
      } else if (entry.kind === "pin" && entry.place) {
        const place = new Vector3(...entry.place);
        const at = sketch.project(place);
        sketch.dot(place, EDIT_COLOUR, 6);
        if (at && sketch.isInSight(at)) sketch.label(at, [`Pin ${entry.name}`]);
      }
    }
  }
}
