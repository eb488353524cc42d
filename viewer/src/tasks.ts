// Starts what takes the server a while, and shows how far it is.

import { element, onClick } from "./page";
import { post, type State, type Task, type Workbench } from "./server";

export class Tasks {
  workbench: Workbench | undefined;
  readonly listeners: (() => void)[] = [];
  readonly endListeners: ((task: Task) => void)[] = [];
  /** The last one whose end has been told. */
  private told: string | undefined;

  /** `askAgain` has the server's state fetched at once. */
  constructor(private readonly askAgain: () => void) {
    onClick("stop", async () => {
      if (this.isBusy) await post("stop", {});
      else element("task").hidden = true;
    });
  }

  get isBusy(): boolean {
    return this.workbench?.task?.is_running === true;
  }

  async ask(action: string, request: object): Promise<void> {
    element("error").hidden = element("task").hidden = true;
    await post(action, request);
    this.askAgain();
  }

  follow({ workbench, launch, latest }: State): void {
    const hasChanged = JSON.stringify(workbench ?? undefined) !== JSON.stringify(this.workbench);
    this.workbench = workbench ?? undefined;
    if (hasChanged) for (const listener of this.listeners) listener();
    const task = workbench?.task;
    const name = `${launch} ${task?.number}`;
    // What had ended before the page came is no news, unless there is nothing else to see.
    this.told ??= task?.is_running || latest === 0 ? "" : name;
    if (!task || name === this.told) return;
    this.show(task);
    if (task.is_running) return;
    this.told = name;
    for (const listener of this.endListeners) listener(task);
  }

  private show({ is_running, stage, share, outcome, failure, warnings }: Task): void {
    const text = is_running ? `${stage}: ${Math.floor(100 * share)} %` : (failure ?? outcome);
    element("task-text").textContent = [text, ...warnings].join("\n");
    const tone = is_running ? "" : failure ? "bad" : "good";
    Object.assign(element("task"), { hidden: false, className: `notice ${tone}` });
    Object.assign(element("progress"), { hidden: !is_running, value: share });
    element("stop").textContent = is_running ? "Stop" : "Close";
  }
}
