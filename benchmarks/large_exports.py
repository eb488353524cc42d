"""Times each export of a map, and gives its peak memory: large_exports.py MAP FOLDER"""

import os
import sys
import time
from pathlib import Path

PROGRAM = "build/lissom"
NAMES = ("a.ply", "a.pcd", "a.las", "a.laz", "a.copc.laz", "a.e57", "a.glb")


def resident_mib(process: int) -> float:
    """With that of the Python which it may have started."""
    try:
        own = int(Path(f"/proc/{process}/statm").read_text().split()[1]) * os.sysconf("SC_PAGESIZE")
        children = Path(f"/proc/{process}/task/{process}/children").read_text().split()
    except OSError:
        return 0
    return own / 2**20 + sum(resident_mib(int(child)) for child in children)


def main(saved: str, folder: str) -> None:
    print("| Format | Seconds | Peak, MiB | File, MB |\n|---|---|---|---|")
    for name in NAMES:
        file, began, peak_mib = Path(folder) / name, time.perf_counter(), 0.0
        words = [PROGRAM, "export", saved, "-o", str(file), "--max-memory", "2", "--quiet"]
        process = os.posix_spawn(PROGRAM, words, os.environ)
        while os.waitpid(process, os.WNOHANG)[0] == 0:
            peak_mib = max(peak_mib, resident_mib(process))
            time.sleep(0.02)
        seconds, size_mb = time.perf_counter() - began, file.stat().st_size / 1e6
        print(f"| `{name[1:]}` | {seconds:.0f} | {peak_mib:.0f} | {size_mb:.0f} |", flush=True)
        file.unlink()


if __name__ == "__main__":
    main(*sys.argv[1:])
