// The edits of one result that have not been applied, with undo and redo. The server keeps their file.

import type { Erasure } from "./region";
import { getJson, post } from "./server";

interface OfTwoTimes {
  recordings?: (number | string)[];
}

/** A table of the edits file (docs/editing.md). */
export type Entry =
  | ({ kind: "join"; times_s: number[]; pose?: number[] } & OfTwoTimes)
  | ({ kind: "distance"; times_s: number[]; distance_m: number } & OfTwoTimes)
  | ({ kind: "apart"; first_s: number[]; second_s: number[] } & OfTwoTimes)
  | { kind: "pin"; name: string; place?: number[]; time_s?: number }
  | Erasure;

interface Saved {
  entries: Entry[];
  file: string;
  /** Its path, if the server knows it. */
  recording: string;
}

interface History {
  states: Entry[][];
  now: number;
}

function textOf(entries: Entry[]): string {
  return JSON.stringify(entries.map((entry) => Object.entries(entry).sort()));
}

export class Draft {
  file = "";
  recording = "";
  private edition = 0;
  private history: History = { states: [[]], now: 0 };
  /** By their files, so that a result that is shown again has its own. */
  private readonly histories = new Map<string, History>();
  private queue: Promise<unknown> = Promise.resolve();

  constructor(private readonly onChange: () => void) {}

  get entries(): Entry[] {
    return this.history.states[this.history.now] ?? [];
  }

  get canUndo(): boolean {
    return this.history.now > 0;
  }

  get canRedo(): boolean {
    return this.history.now + 1 < this.history.states.length;
  }

  load(edition: number): Promise<void> {
    this.edition = edition;
    return this.inTurn(() => this.read());
  }

  add(entry: Entry): Promise<void> {
    return this.change(() => [...this.entries, entry]);
  }

  remove(entry: Entry): Promise<void> {
    return this.change(() => this.entries.filter((other) => other !== entry));
  }

  /** −1 undoes, and 1 redoes. */
  step(by: number): Promise<void> {
    return this.inTurn(async () => {
      const entries = this.history.states[this.history.now + by];
      if (!entries) return;
      await this.write(entries);
      this.history.now += by;
    });
  }

  /** The request goes with the entries that the page shows, and is refused if the file has others. */
  use(ask: (seen: object) => Promise<unknown>): Promise<void> {
    return this.inTurn(() => this.asSeen(ask));
  }

  private async asSeen(ask: (seen: object) => Promise<unknown>): Promise<void> {
    try {
      await ask({ edition: this.edition, seen: this.entries });
    } catch (error) {
      await this.read().then(this.onChange);
      throw error;
    }
  }

  private write(entries: Entry[]): Promise<void> {
    return this.asSeen((seen) => post("edits", { ...seen, entries }));
  }

  private async read(): Promise<void> {
    const { entries, file, recording } = await getJson<Saved>("edits");
    const known = this.histories.get(file);
    const isAsLeft = known && textOf(known.states[known.now] ?? []) === textOf(entries);
    // Those of an earlier day are undone one by one.
    const states = Array.from({ length: entries.length + 1 }, (_, count) =>
      entries.slice(0, count),
    );
    this.history = isAsLeft ? known : { states, now: entries.length };
    this.histories.set(file, this.history);
    Object.assign(this, { file, recording });
  }

  /** The page shows a change only once the file has it. */
  private change(next: () => Entry[]): Promise<void> {
    return this.inTurn(async () => {
      const entries = next();
      await this.write(entries);
      this.history.states.splice(++this.history.now, Infinity, entries);
    });
  }

  private inTurn(work: () => Promise<void>): Promise<void> {
    const done = this.queue.then(work).then(this.onChange);
    this.queue = done.catch(() => {});
    return done;
  }
}
