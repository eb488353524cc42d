// The panel's heading and its page View, and the toolbar.

import type { Colouring } from "./colouring";
import { allow, element, input, isTyping, onClick, press } from "./page";
import type { Viewer } from "./viewer";
import { VIEWS } from "./views";
import { counted, short } from "./words";

export class Display {
  private readonly cameraOption = element("colour").firstElementChild as Element;
  private wasColoured: boolean | undefined;

  constructor(private readonly viewer: Viewer) {
    if (!viewer.hasGraphicsCard) (element("detail") as HTMLSelectElement).selectedIndex = 0;
    for (const id of [
      "colour",
      "detail",
      "see-through",
      "trajectory",
      "odometry",
      "loops",
      "survey",
    ]) {
      element(id).addEventListener("input", () => this.read());
    }
    for (const view of VIEWS) onClick(view, () => viewer.show(view));
    onClick("fit-all", () => viewer.fit());
    onClick("save", () => viewer.savePicture());
    addEventListener("keydown", (event) => {
      const isPlain = !isTyping(event) && !event.ctrlKey && !event.metaKey && !event.altKey;
      if (isPlain && event.key.toLowerCase() === "f") viewer.fit();
    });
    element("toolbar").hidden = false;
    viewer.onResult(() => this.describe());
  }

  colourBy(colouring: Colouring): void {
    input("colour").value = colouring;
    this.read();
  }

  /** The user's choices stay as they are. */
  private describe(): void {
    const { isGrowing, facts } = this.viewer.result;
    const { name, surfels, area_m2, resolution_m, coloured } = facts;
    document.title = `${name} · Lissom`;
    document.body.classList.toggle("is-growing", isGrowing);
    Object.assign(element("name"), { textContent: name, title: name });
    element("facts").textContent =
      `${counted(surfels)} surfels · ${short(100 * resolution_m)} cm · ${counted(area_m2)} m²`;
    if (!coloured) this.cameraOption.remove();
    else if (!this.cameraOption.isConnected) element("colour").prepend(this.cameraOption);
    if (coloured && this.wasColoured === false && input("colour").value === "height")
      input("colour").value = "camera";
    this.wasColoured = coloured;

    const offer = (id: string, whyNot: string): void => {
      if (input(id).disabled !== (whyNot !== "")) input(id).checked = !whyNot;
      allow(id, whyNot);
    };
    offer("loops", facts.loops.length > 0 ? "" : "none was closed");
    offer("survey", facts.has_survey ? "" : "it has none");
    for (const [colouring, text, isKnown] of [
      ["agreement", "Passes' agreement", true],
      ["error", "Expected error", facts.verdict !== null],
    ] as const) {
      const whyNot = isGrowing ? "once it is finished" : isKnown ? "" : "never judged";
      const option = element("colour").querySelector(`[value=${colouring}]`) as HTMLOptionElement;
      Object.assign(option, {
        disabled: whyNot !== "",
        textContent: whyNot ? `${text}: ${whyNot}` : text,
      });
      element(`by-${colouring}`).hidden = whyNot !== "";
      if (whyNot && option.selected) input("colour").value = "height";
    }
    this.read();
  }

  private read(): void {
    const colouring = input("colour").value as Colouring;
    for (const one of ["agreement", "error"]) press(`by-${one}`, one === colouring);
    this.viewer.choose({
      colouring,
      seeThrough: input("see-through").checked,
      trajectory: input("trajectory").checked,
      odometry: input("odometry").checked,
      loops: input("loops").checked,
      budget: Number(input("detail").value),
    });
  }
}
