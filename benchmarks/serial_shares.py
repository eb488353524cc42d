"""Samples a run's call stacks, and prints each stage's serial share and the speed that follows.

serial_shares.py PROGRAM RECORDING. It needs Linux's perf.
"""

import re
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

CORES = 16
# A sample belongs to the stage of the innermost function that is named here.
STAGES = {
    "Reading": re.compile(r"Recording::|read_ahead"),
    "Calibration": re.compile(r"SelfCalibration::start_job"),
    "Free space": re.compile(r"FreeSpace::add|BeamGrid::"),
    "Dense fusion": re.compile(r"DenseFusion::(?!add\(lissom::Marg[^)]*\)$)|DenseMap::(fuse|fin)"),
    "Writing": re.compile(r"ResultFolder::|write_tile_tree"),
    "Tracking and loops": re.compile(r"Mapper::(add|finish)"),
}
REST = "Start and end"
PARALLEL = re.compile(r"start_for<|for_each_iteration_task|feeder_item_task|filter<std::span")


def stacks_of(program: Path, recording: Path) -> list[list[str]]:
    with tempfile.TemporaryDirectory() as folder:
        samples = Path(folder) / "samples"
        record = ["perf", "record", "-q", "-F", "400", "--call-graph", "dwarf,65528", "-o", samples]
        run = [program, "run", recording, "-o", Path(folder) / "out", "--threads", "1", "--quiet"]
        subprocess.run([str(word) for word in (*record, *run)], check=True)
        script = ["perf", "script", "--no-inline", "-F", "ip,sym", "-i", str(samples)]
        text = subprocess.run(script, check=True, capture_output=True, text=True).stdout
    return [stack.strip().splitlines() for stack in text.split("\n\n") if stack.strip()]


def classify(stack: list[str]) -> tuple[str, bool]:
    """The stage, and whether a parallel loop lies between that and the sample."""
    is_parallel = False
    for index, frame in enumerate(stack):
        is_parallel = is_parallel or PARALLEL.search(frame) is not None
        for stage, pattern in STAGES.items():
            if pattern.search(frame):
                # A loop's body bears the name of the function that it stands in.
                callers = stack[index + 1 : index + 4]
                return stage, is_parallel or any(PARALLEL.search(one) for one in callers)
    return REST, False


def main(program: Path, recording: Path) -> None:
    counts = Counter(classify(stack) for stack in stacks_of(program, recording))
    total = counts.total()
    print(f"\n| Stage | Share of the run, % | Serial share, % | Times as fast on {CORES} cores |")
    print("|---|---|---|---|")
    least = {}
    for stage in (*STAGES, REST):
        serial, parallel = counts[stage, False], counts[stage, True]
        least[stage] = serial + parallel / CORES
        if own := serial + parallel:
            shares = f"{100 * own / total:.0f} | {100 * serial / own:.0f}"
            print(f"| {stage} | {shares} | {own / least[stage]:.1f} |")
    # The others run side by side.
    after = least.pop("Writing") + least.pop(REST)
    print(f"| The run | 100 | | {total / (max(least.values()) + after):.1f} |")


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
