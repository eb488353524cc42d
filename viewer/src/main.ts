import { showError } from "./panel";
import { getFacts, getTileTree, getWay } from "./server";
import { Viewer } from "./viewer";

async function main(): Promise<void> {
  const [facts, roots, trajectory, odometry] = await Promise.all([
    getFacts(),
    getTileTree(),
    getWay("trajectory"),
    getWay("odometry"),
  ]);
  new Viewer({ facts, roots, trajectory, odometry }).start();
}

main().catch(showError);
