// Decides when to draw, and how much: only after a change, and less while a slow machine moves.

/** So long after the last move, the view counts as at rest. */
const REST_MS = 200;
/** Frames that take longer than the first lower the detail, and those under the second raise it. */
const SLOW_MS = 45;
const QUICK_MS = 22;
const LEAST_SHARE = 0.05;
/** While tiles stream in, drawing takes at most one part in so many of the time. */
const LOADING_PATIENCE = 4;
const LOADING_MS = 150;

export class Pacer {
  private movedMs = -Infinity;
  private drawnMs = -Infinity;
  private frameMs = 0;
  private movingShare = 1;
  private due: "nothing" | "soon" | "now" = "now";
  private last: "none" | "moving" | "still" = "none";
  private isRough = false;

  get isAtRest(): boolean {
    return this.due === "nothing" && !this.isRough;
  }

  noteMove(): void {
    this.movedMs = performance.now();
    this.due = "now";
  }

  noteChange(): void {
    this.due = "now";
  }

  noteArrival(): void {
    if (this.due === "nothing") this.due = "soon";
  }

  /** Call it once a frame. Returns the share of the budget to draw, or 0 to leave the picture. */
  shareToDraw(nowMs: number, isLoading: boolean): number {
    if (this.last !== "none") this.frameMs = nowMs - this.drawnMs;
    if (this.last === "moving" && (this.frameMs > SLOW_MS || this.frameMs < QUICK_MS)) {
      const factor = this.frameMs > SLOW_MS ? 0.7 : 1.03;
      this.movingShare = Math.min(1, Math.max(LEAST_SHARE, factor * this.movingShare));
    }
    this.last = "none";

    const isMoving = nowMs - this.movedMs < REST_MS;
    const hasWaited = nowMs - this.drawnMs > Math.max(LOADING_MS, LOADING_PATIENCE * this.frameMs);
    const isDue = this.due === "now" || (this.due === "soon" && (hasWaited || !isLoading));
    if (!isDue && (isMoving || !this.isRough)) return 0;
    const share = isMoving ? this.movingShare : 1;
    this.due = "nothing";
    this.drawnMs = nowMs;
    this.last = isMoving ? "moving" : "still";
    this.isRough = share < 1;
    return share;
  }
}
