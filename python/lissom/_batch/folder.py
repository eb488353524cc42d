"""The output folder of a batch."""

import fcntl
import json
import os
import re
import shutil
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Literal

from lissom._batch.tasks import ATTEMPT_PREFIX
from lissom._errors import UsageError
from lissom._run import Verdict

_LEDGER = "batch.json"
_RESULT_FILES = (
    "map.ply",
    "map.lissom",
    "trajectory.tum",
    "odometry.tum",
    "states.csv",
    "calibration.toml",
    "report.json",
    "report.html",
)


@dataclass(frozen=True)
class Outcome:
    """What became of one recording."""

    recording: Path
    status: Literal["merged", "left out", "failed"]
    folder: Path | None = None
    """Its own result."""
    merged_into: Path | None = None
    """The largest result that holds it."""
    error: str | None = None
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class BatchResult:
    recordings: list[Outcome]
    errors: list[str]
    """Of merges that failed."""
    lost: bool
    """The merged map is in pieces."""
    verdict: Verdict | None = None
    """Of the merged map, if there is one."""


@contextmanager
def locked(output: Path) -> Iterator[None]:
    """Keeps other writers out, with the lock that every command takes."""
    is_new = not output.exists()
    output.mkdir(parents=True, exist_ok=True)
    descriptor = os.open(output, os.O_RDONLY)
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            is_new = False
            raise UsageError(
                f"{output} is being written by another Lissom. Wait for that to end, or choose "
                "another folder."
            ) from None
        except OSError:  # Some network file systems have no locks.
            pass
        yield
    finally:
        if is_new:
            with suppress(OSError):  # Only if it is empty.
                output.rmdir()
        os.close(descriptor)


def claim(output: Path, force: bool) -> None:
    """Makes it a batch's folder. One that already is may be written again."""
    if (output / _LEDGER).exists():
        return
    for name in _RESULT_FILES:
        if not force and (output / name).exists():
            raise UsageError(
                f"{output} already holds {name}. Choose another folder, or force the batch to "
                "replace it."
            )
    write_ledger(output, BatchResult([], [], False))


def write_ledger(output: Path, result: BatchResult) -> None:
    partial = output / f".{_LEDGER}"
    partial.write_text(json.dumps(asdict(result), indent=2, default=str) + "\n")
    partial.replace(output / _LEDGER)


def publish(result: Path, output: Path) -> None:
    partial = output / ".batch-partial"
    for name in _RESULT_FILES:
        partial.unlink(missing_ok=True)
        try:
            partial.hardlink_to(result / name)
        except OSError:
            shutil.copyfile(result / name, partial)
        partial.replace(output / name)
    partial.unlink(missing_ok=True)  # Renaming a file onto its own link does nothing.


def remove_attempts(output: Path) -> None:
    """Those that lost workers left."""
    for part in "recordings", "merges":
        for attempt in output.glob(f"{part}/{ATTEMPT_PREFIX}*"):
            shutil.rmtree(attempt, ignore_errors=True)


def remove_merges_but(output: Path, merges: Collection[Path]) -> None:
    for note in output.glob("merges/*/task.json"):
        if re.fullmatch("[0-9a-f]{12}", note.parent.name) and note.parent not in merges:
            shutil.rmtree(note.parent, ignore_errors=True)
