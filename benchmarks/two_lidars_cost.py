"""Times `lissom run` on one LiDAR of a simulated bag, and on both. See docs/robots.md.

Usage: PYTHONPATH=tests/python two_lidars_cost.py PROGRAM [SECONDS]
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

from two_lidars import write_bag


def main(program: str, seconds: str = "120") -> None:
    with tempfile.TemporaryDirectory() as scratch:
        walk, bag, result = (Path(scratch, name) for name in ("walk", "bag", "result"))
        subprocess.run(
            [program, "simulate", "-o", walk, "--seconds", seconds, "--quiet"], check=True
        )
        write_bag(walk, bag)

        def quickest_s(*options: str) -> float:
            times_s = []
            for _ in range(3):
                began_s = time.monotonic()
                words = [program, "run", str(bag), "-o", str(result), "--force", "--quiet"]
                subprocess.run([*words, *options], check=True)
                times_s.append(time.monotonic() - began_s)
            return min(times_s)

        for options in (), ("--no-map",):
            one_s = quickest_s("--set", "lidar.topic=/points", *options)
            both_s = quickest_s(*options)
            name = " ".join(["run", *options])
            print(f"{name}: {one_s:.1f} s with one, and {both_s / one_s:.2f} times that with two")


if __name__ == "__main__":
    main(*sys.argv[1:])
