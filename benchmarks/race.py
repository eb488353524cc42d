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


@dataclass(frozen=True)
class Run(Outcome):
    stages_s: dict[str, float]


Timed = TypeVar("Timed", bound=Outcome)


def quickest(run: Callable[[], Timed]) -> Timed:
    return min((run() for _ in range(REPEATS)), key=lambda outcome: outcome.seconds)


def lissom(program: Path, source: Recording, *flags: str) -> Run:
    with tempfile.TemporaryDirectory() as folder:
        result = Path(folder) / "result"
        start = time.perf_counter()
        subprocess.run([program, "run", source.folder, "-o", result, "--quiet", *flags], check=True)
        seconds = time.perf_counter() - start
        report = json.loads((result / "report.json").read_text())
        track = np.loadtxt(result / "trajectory.tum")
    return Run(seconds, source.error_m(track, report["body_frame"]), report["timing"])


def print_row(*cells: str) -> None:
    print("|", " | ".join(cells), "|", flush=True)


def print_header(*cells: str) -> None:
    print()
    print_row(*cells)
    print("|" + "---|" * len(cells))


def race(program: Path, source: Recording) -> Run:
    """Prints a row for each system, and returns Lissom's run on one thread."""
    outcomes: dict[str, Outcome] = {
        f"{name}, {voxel_m:g} m voxels": quickest(partial(peer, source, voxel_m))
        for name, peer in (("KISS-ICP", peers.kiss_icp), ("RKO-LIO", peers.rko_lio))
        for voxel_m in VOXELS_M
    }
    fastest_s = min(outcome.seconds for outcome in outcomes.values())
    outcomes["Lissom, `--no-map`"] = quickest(partial(lissom, program, source, "--no-map"))
    outcomes["Lissom"] = quickest(partial(lissom, program, source))
    alone = quickest(partial(lissom, program, source, "--threads", "1"))
    outcomes["Lissom, `--threads 1`"] = alone

    print_header(source.folder.name, "Seconds", "Speed against the fastest peer", "Error, mm")
    for name, outcome in outcomes.items():
        speed = fastest_s / outcome.seconds
        print_row(name, f"{outcome.seconds:.2f}", f"{speed:.2f}", f"{1e3 * outcome.error_m:.1f}")
    return alone


def main(program: Path, folders: list[Path]) -> None:
    rows = []
    for folder in folders:
        source = recording.read(folder)
        stages_s = race(program, source).stages_s
        costs = [f"{1e9 * stages_s[stage + '_s'] / source.points:.1f}" for stage in STAGES]
        rows.append([folder.name, f"{source.points / 1e6:.1f}", *costs])
    print_header("One thread, ns a point", "Million points", *(f"`{stage}`" for stage in STAGES))
    for row in rows:
        print_row(*row)


if __name__ == "__main__":
    main(Path(sys.argv[1]), [Path(argument) for argument in sys.argv[2:]])
