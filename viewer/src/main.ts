// Follows the server, and hands what it says to the parts of the page.

import { Checking } from "./checking";
import { Cutting } from "./cutting";
import { Display } from "./display";
import { Exporting } from "./exporting";
import { Measuring } from "./measuring";
import { Mending } from "./mending";
import { element, onClick, showError, takeBackError } from "./page";
import { getResult, getState, Gone, type Result, Silence, type State } from "./server";
import { Survey } from "./survey";
import { Tabs } from "./tabs";
import { Tasks } from "./tasks";
import { Timeline } from "./timeline";
import { Viewer } from "./viewer";

const BUSY_ASK_MS = 300;
const IDLE_ASK_MS = 1000;

let wake = (): void => {};
const tasks = new Tasks(() => wake());

function assemble(result: Result, state: State): Viewer {
  const viewer = new Viewer(result);
  const tabs = new Tabs();
  const display = new Display(viewer);
  const timeline = new Timeline(viewer);
  const cutting = new Cutting(viewer);
  const survey = new Survey(viewer);
  new Measuring(viewer, survey);
  const mending = state.workbench
    ? new Mending(viewer, tabs, tasks, timeline, cutting, survey)
    : undefined;
  if (mending) new Exporting(viewer, tasks);
  new Checking(viewer, tabs, display, timeline, mending);
  tabs.listeners.push(() => viewer.tools.use(undefined));
  viewer.start();
  return viewer;
}

async function follow(): Promise<void> {
  let viewer: Viewer | undefined;
  let shown = "";
  let failure: unknown;
  for (;;) {
    let isBusy = false;
    const woken = new Promise<void>((resolve) => (wake = resolve));
    try {
      const state = await getState();
      isBusy = state.is_growing || state.workbench?.task?.is_running === true;
      const edition = `${state.launch} ${state.latest}`;
      if (state.latest === 0) {
        element("status").textContent = "Waiting for the first of the map";
      } else if (edition !== shown && !(state.is_growing && viewer?.isChanging)) {
        const result = await getResult(state);
        shown = edition;
        if (viewer) viewer.change(result);
        else viewer = assemble(result, state);
      }
      takeBackError((error) => error === failure || error instanceof Silence);
      failure = undefined;
      tasks.follow(state);
      if (state.is_static) return;
    } catch (error) {
      const isTold = error instanceof Silence && failure instanceof Silence;
      if (!isTold && !(error instanceof Gone)) showError((failure = error));
      if (error instanceof Silence) shown = "";
      else if (!viewer && !(error instanceof Gone)) return;
    }
    setTimeout(wake, isBusy ? BUSY_ASK_MS : IDLE_ASK_MS);
    await woken;
  }
}

onClick("dismiss", () => (element("error").hidden = true));
void follow();
