import { element, showError } from "./panel";
import { getEditions, getResult } from "./server";
import { Viewer } from "./viewer";

const ASK_EVERY_MS = 500;

async function main(): Promise<void> {
  let viewer: Viewer | undefined;
  let shown = 0;
  for (;;) {
    const { latest, is_growing } = await getEditions();
    if (latest === 0) element("status").textContent = "Waiting for the first of the map";
    if (latest > shown) {
      const result = await getResult((shown = latest));
      if (viewer) viewer.change(result);
      else (viewer = new Viewer(result)).start();
    }
    if (!is_growing) return;
    // Each question may retire an edition, so none is asked while one is being fetched.
    do await new Promise((wake) => setTimeout(wake, ASK_EVERY_MS));
    while (viewer?.isChanging);
  }
}

main().catch(showError);
