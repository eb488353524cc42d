// Erases what is inside the clipping box, or what a lasso encloses of that.

import { Vector2, Vector3 } from "three";

import { cornersOf } from "./clip";
import type { Cutting } from "./cutting";
import type { Draft } from "./draft";
import { attempt, element, onClick } from "./page";
import type { Erasure } from "./region";
import type { Viewer } from "./viewer";
import { rounded } from "./words";

export const ERASE_COLOUR = "#ff5560";
const STEP_PIXELS = 8;
/** From here, rays differ from parallel ones by a millimetre in 10 m, 100 m off the middle. */
const FAR_EYE_M = 1e6;

export class Erasing {
  constructor(
    private readonly viewer: Viewer,
    private readonly draft: Draft,
    private readonly cutting: Cutting,
  ) {
    onClick("erase-box", () => this.beginBox());
    onClick("lasso", () => this.beginLasso());
    onClick("add-erasure", async () => {
      await draft.add(this.shownPart());
      viewer.tools.use(undefined);
      cutting.showBox(false);
    });
  }

  /** All that the cuts leave. */
  private shownPart(): Erasure {
    const { clip, whole } = this.viewer;
    const corners = clip.cornersRound(cornersOf(whole.clone().expandByScalar(1)));
    return {
      kind: "erase",
      outline: corners.slice(0, 4).map(({ x, y }) => rounded([x, y])),
      heights: rounded([corners[0]?.z ?? 0, corners[4]?.z ?? 0]),
    };
  }

  private beginBox(): void {
    const isInHand = this.viewer.tools.toggle({
      button: "erase-box",
      hint: "All that is shown inside the box will be erased.",
      end: () => (element("erasing").hidden = true),
    });
    element("erasing").hidden = !isInHand;
    if (isInHand) this.cutting.showBox(true);
  }

  private beginLasso(): void {
    let loop: Vector2[] = [];
    this.viewer.tools.toggle({
      button: "lasso",
      hint: "Draw round what is to go. What lies behind it goes too, as far as the cuts show it.",
      grip: (start) => {
        loop = [start];
        return {
          move: (at): unknown => at.distanceTo(loop.at(-1) ?? at) > STEP_PIXELS && loop.push(at),
          end: (): void => {
            const drawn = loop.splice(0);
            if (drawn.length > 3) void attempt(() => this.draft.add(this.enclosedBy(drawn)));
          },
        };
      },
      draw: (sketch) =>
        sketch.stroke([[...loop, ...loop.slice(0, 1)]], ERASE_COLOUR, 2, `${ERASE_COLOUR}30`),
    });
  }

  private enclosedBy(loop: Vector2[]): Erasure {
    const { views } = this.viewer;
    const ahead = views.camera.getWorldDirection(new Vector3());
    const middle = loop.reduce(
      (sum, at) => sum.addScaledVector(at, 1 / loop.length),
      new Vector2(),
    );
    // The loop is laid on what it is drawn round, so that the erasure moves with that.
    const meant = this.viewer.pickOrLevel(middle);
    const lasso = loop.map((at) => {
      const ray = views.rayThrough(at);
      return ray.at(
        meant.clone().sub(ray.origin).dot(ahead) / ray.direction.dot(ahead),
        new Vector3(),
      );
    });
    const eye = views.isFlat ? meant.addScaledVector(ahead, -FAR_EYE_M) : views.camera.position;
    return {
      ...this.shownPart(),
      lasso: lasso.map((corner) => rounded(corner)),
      eye: rounded(eye),
    };
  }
}
