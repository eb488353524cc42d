"""Times whole runs of Lissom beside its peers: race.py PROGRAM RECORDING..."""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TypeVar

import numpy as np
import peers
from peers import Outcome

import recording
from recording import Recording

REPEATS = 2
# The peers' default, and what suits them indoors.
VOXELS_M = (1.0, 0.25)
STAGES = ("reading", "tracking", "loops", "dense_fusion", "writing")
ALONE = "Lissom, `--threads 1`"
CALIBRATED = ("--set", "calibration.learn=false")
RUNS: dict[str, tuple[str, ...]] = {
    "Lissom": (),
    ALONE: ("--threads", "1"),
    "Lissom, `--no-map`": ("--no-map",),
    "The same, not calibrating": ("--no-map", *CALIBRATED),
    "The same, and `--no-imu`": ("--no-map", *CALIBRATED, "--no-imu"),
}


@dataclass(frozen=True)
class Run(Outcome):
    stages_s: dict[str, float]


Timed = TypeVar("Timed", bound=Outcome)


def quickest(run: Callable[[], Timed]) -> Timed:
    return min((run() for _ in range(REPEATS)), key=lambda outcome: outcome.seconds)


def lissom(program: Path, source: Recording, *flags: str, refines: bool = False) -> Run:
    """Times a run, or the refinement of its result."""
    with tempfile.TemporaryDirectory() as folder:
        result = Path(folder) / "result"
        command: list[str | Path] = [program, "run", source.folder]
        if refines:
            online = Path(folder) / "online"
            subprocess.run([*command, "-o", online, "--quiet", "--no-map"], check=True)
            command = [program, "refine", source.folder, online]
        start = time.perf_counter()
        status = subprocess.call([*command, "-o", result, "--quiet", *flags])
        seconds = time.perf_counter() - start
        if status != 0:
            raise RuntimeError(f"{command} ended with {status}")
        report = json.loads((result / "report.json").read_text())
        track = np.loadtxt(result / "trajectory.tum")
    return Run(seconds, source.error_m(track, report["body_frame"]), report["timing"])


def print_table(corner: str, columns: list[str], rows: dict[str, list[str]]) -> None:
    print(f"\n| {corner} | {' | '.join(columns)} |\n|{'---|' * (len(columns) + 1)}")
    for name, cells in rows.items():
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


@dataclass(frozen=True)
class Race:
    points: int
    peers: dict[str, Outcome]
    runs: dict[str, Run]

    @classmethod
    def on(cls, program: Path, folder: Path) -> "Race":
        source = recording.read(folder)
        others = {
            f"{name}, {voxel_m:g} m": quickest(partial(peer, source, voxel_m))
            for name, peer in (("KISS-ICP", peers.kiss_icp), ("RKO-LIO", peers.rko_lio))
            for voxel_m in VOXELS_M
        }
        run = partial(lissom, program, source)
        runs = {name: quickest(partial(run, *flags)) for name, flags in RUNS.items()}
        runs["`lissom refine`"] = quickest(partial(run, refines=True))
        return cls(source.points, others, runs)

    @property
    def outcomes(self) -> dict[str, Outcome]:
        return {**self.peers, **self.runs}

    @property
    def fastest_s(self) -> float:
        return min(outcome.seconds for outcome in self.peers.values())


def main(program: Path, folders: list[Path]) -> None:
    races = [Race.on(program, folder) for folder in folders]
    columns = [folder.name for folder in folders]
    names = list(races[0].outcomes)
    speeds = {
        name: [f"{race.fastest_s / race.outcomes[name].seconds:.2f}" for race in races]
        for name in names
    }
    speeds["The fastest peer, s"] = [f"{race.fastest_s:.2f}" for race in races]
    print_table("Speed against the fastest peer", columns, speeds)
    errors = {
        name: [f"{1e3 * race.outcomes[name].error_m:.1f}" for race in races] for name in names
    }
    print_table("Error, mm", columns, errors)
    costs = {
        stage: [
            f"{1e9 * race.runs[ALONE].stages_s[stage + '_s'] / race.points:.1f}" for race in races
        ]
        for stage in STAGES
    }
    costs["Million points"] = [f"{race.points / 1e6:.1f}" for race in races]
    print_table("One thread, ns a point", columns, costs)


if __name__ == "__main__":
    main(Path(sys.argv[1]), [Path(argument) for argument in sys.argv[2:]])
