// The page Export: every format of `lissom export`, of the whole map or of what the cuts leave.

import { Vector3 } from "three";

import { cornersOf, OPEN_M } from "./clip";
import { allow, element, fillList, input, onClick, type Row } from "./page";
import type { Tasks } from "./tasks";
import type { Viewer } from "./viewer";

/** By the ids of their fields. */
const OPTIONS = [
  "clipped",
  "square",
  "storeys",
  "returns",
  "spacing",
  "tile",
  "crs",
  "export-recording",
] as const;
type Option = (typeof OPTIONS)[number];

interface Format {
  text: string;
  request: { ending?: string; format?: string; mesh?: boolean; raster?: string };
  options: Option[];
  /** Where it cuts the map. */
  cut?: "level" | "upright";
}

/** A plan needs what lies this far above its cut. */
const PLAN_HEADROOM_M = 0.5;
const PLACED: Option[] = ["clipped", "square", "spacing", "crs"];
const CLOUD: Option[] = [...PLACED, "returns", "tile"];
const PLAN: Option[] = [...PLACED, "storeys"];

function files(
  options: Option[],
  texts: Record<string, string>,
  cut?: Format["cut"],
  more = {},
): Format[] {
  return Object.entries(texts).map(([ending, text]) => ({
    text: `${text} (${ending})`,
    request: { ending, ...more },
    options,
    ...(cut && { cut }),
  }));
}

function folder(format: string, text: string, options: Option[]): Format {
  return { text, request: { format }, options };
}

const GROUPS: Record<string, Format[]> = {
  "Point cloud": files(CLOUD, {
    ".laz": "LAZ",
    ".copc.laz": "COPC",
    ".las": "LAS",
    ".e57": "E57",
    ".ply": "PLY",
    ".pcd": "PCD",
  }),
  "To show": [folder("web", "Folder for any web server", ["clipped", "spacing"])],
  Mesh: files(PLACED, { ".glb": "glTF mesh", ".obj": "OBJ mesh", ".ply": "PLY mesh" }, undefined, {
    mesh: true,
  }),
  Plan: [
    ...files(
      PLAN,
      { ".dxf": "Plan for CAD", ".svg": "Plan to print", ".tif": "Orthophoto" },
      "level",
    ),
    ...files(["clipped", "square", "spacing", "storeys"], { ".png": "Plan as a picture" }, "level"),
    ...files(PLAN, { ".tif": "Surface model" }, "level", { raster: "surface" }),
    ...files(PLACED, { ".tif": "Terrain model" }, undefined, { raster: "ground" }),
  ],
  Section: files(
    ["spacing", "crs"],
    { ".dxf": "Section for CAD", ".svg": "Section to print", ".tif": "Section as a picture" },
    "upright",
  ),
  "For robots and other tools": [
    ...files(PLAN, { ".yaml": "Nav2 grid" }),
    folder("autoware", "Autoware map", ["clipped", "spacing", "tile"]),
    folder("colmap", "COLMAP scene, for splats", [
      "clipped",
      "square",
      "spacing",
      "export-recording",
    ]),
    folder("scans", "Folder of placed scans", ["clipped", "square", "crs", "export-recording"]),
  ],
  Trajectory: [...files(["crs"], { ".tum": "TUM poses" }), ...files([], { ".txt": "KITTI poses" })],
};
const FORMATS = Object.values(GROUPS).flat();

export class Exporting {
  private readonly written: Row[] = [];

  constructor(
    private readonly viewer: Viewer,
    private readonly tasks: Tasks,
  ) {
    element("export-tab").hidden = false;
    for (const [label, formats] of Object.entries(GROUPS)) {
      const group = element("format").appendChild(
        Object.assign(document.createElement("optgroup"), { label }),
      );
      group.append(...formats.map(({ text }) => new Option(text)));
    }
    element("export-page").addEventListener("input", () => this.offer());
    onClick("export", () => tasks.ask("export", this.request()));
    viewer.clipListeners.push(() => this.offer());
    viewer.onResult(() => this.offer());
    tasks.listeners.push(() => this.offer());
    tasks.endListeners.push(({ kind, outcome }) => {
      if (kind !== "exporting" || !outcome) return;
      const cut = outcome.lastIndexOf("/", outcome.length - 2) + 1;
      this.written.unshift({
        text: outcome.slice(cut),
        detail: outcome.slice(outcome.indexOf(" "), cut),
        tone: "good",
      });
      fillList("exported", this.written);
    });
  }

  private get format(): Format {
    return FORMATS[(element("format") as HTMLSelectElement).selectedIndex] as Format;
  }

  private has(option: Option): boolean {
    const { options } = this.format;
    const isOfReturns = options.includes("returns") && input("returns").checked;
    if (option === "export-recording" && isOfReturns) return true;
    if (option === "spacing" && isOfReturns) return false;
    return options.includes(option) && (option !== "crs" || this.viewer.result.facts.has_survey);
  }

  private offer(): void {
    const { clip, result } = this.viewer;
    for (const option of OPTIONS)
      (element(option).closest("label") as HTMLElement).hidden = !this.has(option);
    if (input("clipped").disabled === clip.isCutting) input("clipped").checked = clip.isCutting;
    allow("clipped", clip.isCutting ? "" : "nothing is cut under View");
    if (!clip.isCutting) input("clipped").checked = false;
    input("spacing").placeholder = String(result.facts.resolution_m);
    allow("export", this.tasks.isBusy ? "Lissom is still at work" : "");
  }

  private request(): object {
    const { clip, whole, result, usualCorners } = this.viewer;
    const { request, cut } = this.format;
    const isOn = (option: Option): boolean => this.has(option) && input(option).checked;
    const text = (option: Option): string => (this.has(option) ? input(option).value.trim() : "");
    const asked: Record<string, unknown> = {
      ...request,
      edition: result.edition,
      square: isOn("square"),
      storeys: isOn("storeys"),
      crs: text("crs"),
      resolution_m: text("spacing") ? Number(text("spacing")) : undefined,
      tile_m: text("tile") ? Number(text("tile")) : undefined,
      needs_recording: this.has("export-recording"),
      recording: text("export-recording"),
    };
    const inWorld = (own: Vector3): number[] => [...clip.toWorld(own)];
    const box = clip.closedRound(cornersOf(whole.clone().expandByScalar(1)));
    const middle = clip.closedRound(usualCorners).getCenter(new Vector3());
    if (cut === "upright") {
      if (!clip.cuts("y")) throw new Error("Cut a section first, under View.");
      asked.section = [box.min.x, box.max.x].map((x) => inWorld(middle.clone().setX(x)));
    }
    if (cut === "level" && clip.box.max.z < OPEN_M && !isOn("storeys")) {
      asked.cut = inWorld(middle.clone().setZ(box.max.z));
      box.max.z += PLAN_HEADROOM_M;
    }
    if (isOn("clipped")) {
      const [bottom, top] = [box.min.z, box.max.z].map((z) => inWorld(middle.clone().setZ(z)));
      asked.box = {
        corners: cornersOf(box)
          .slice(0, 4)
          .map((corner) => inWorld(corner.setZ(middle.z))),
        bottom,
        top,
      };
    }
    return asked;
  }
}
