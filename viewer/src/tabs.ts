// The panel's pages. On a narrow screen they begin folded away, and a tap on the open one folds it.

import { element, onClick } from "./page";

const TABS = ["view", "check", "measure", "mend", "export"] as const;
export type Tab = (typeof TABS)[number];

export class Tabs {
  private current: Tab | undefined;
  private readonly narrow = matchMedia("(max-width: 640px)");
  readonly listeners: ((tab: Tab) => void)[] = [];

  constructor() {
    for (const tab of TABS) {
      onClick(`${tab}-tab`, () =>
        this.open(this.narrow.matches && tab === this.current ? undefined : tab),
      );
    }
    this.narrow.addEventListener("change", () => this.current ?? this.open("view"));
    this.open(this.narrow.matches ? undefined : "view");
  }

  open(chosen: Tab | undefined): void {
    this.current = chosen;
    element("pages").inert = !chosen;
    element("pages").scrollTop = 0;
    for (const tab of TABS) {
      element(`${tab}-tab`).setAttribute("aria-selected", String(tab === chosen));
      element(`${tab}-page`).hidden = tab !== chosen;
    }
    if (chosen) for (const listener of this.listeners) listener(chosen);
  }
}
