"""What a worker does. Each task leaves a folder, which appears whole and marks the task as done."""

import hashlib
import json
import shutil
import uuid
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from lissom import _core
from lissom._errors import Error, NoOverlapError
from lissom._run import Verdict

ATTEMPT_PREFIX = ".attempt-"
_NOTE = "task.json"
_MEMORY_SHARE = 0.55  # Dask pauses a worker at 0.8 of its limit.


@dataclass(frozen=True)
class Job:
    """What all tasks share. Its paths are absolute, as workers have other working folders."""

    output: Path
    config: Path | None
    assignments: tuple[str, ...]
    threads: int | None

    def request(self, inputs: Sequence[Path], folder: Path) -> _core.Request:
        settings = [*_memory_setting(), *self.assignments, "map.enabled=true"]
        return _core.Request(inputs, folder, self.config, settings, self.threads, False, None)


@dataclass(frozen=True)
class Map:
    folder: Path
    recordings: tuple[Path, ...]
    lost: bool
    warnings: tuple[str, ...] = ()
    verdict: Verdict = "good"


def _memory_setting() -> list[str]:
    from distributed import get_worker

    worker = get_worker()
    limit = worker.memory_manager.memory_limit
    share_gib = _MEMORY_SHARE * (limit or 0) / worker.state.nthreads / 2**30
    return [f"map.max_memory_gib={max(share_gib, 0.01):.3f}"] if limit else []


def _digest(*facts: object) -> str:
    return hashlib.sha256(json.dumps(facts, default=str).encode()).hexdigest()[:12]


def _files_of(recording: Path, job: Job) -> list[tuple[Path, int, int]]:
    files = [recording, recording.with_name("lissom.toml"), *recording.rglob("*"), job.config]
    return sorted(
        (file, file.stat().st_size, file.stat().st_mtime_ns)
        for file in files
        if file and file.is_file() and not file.is_relative_to(job.output)
    )


def _once(folder: Path, work: Callable[[Path], dict[str, Any]]) -> dict[str, Any]:
    """A worker that was given up for lost may still be at it, so each attempt has its own place."""
    if not (folder / _NOTE).exists():
        attempt = folder.with_name(ATTEMPT_PREFIX + uuid.uuid4().hex)
        attempt.mkdir(parents=True)
        try:
            (attempt / _NOTE).write_text(json.dumps(work(attempt)))
            attempt.rename(folder)
        except OSError:
            if not (folder / _NOTE).exists():
                raise
        finally:
            shutil.rmtree(attempt, ignore_errors=True)
    note: dict[str, Any] = json.loads((folder / _NOTE).read_text())
    return note


def _verdict_in(note: dict[str, Any]) -> Verdict:
    """Work that an earlier release finished has none."""
    verdict: Verdict = note.get("verdict", "bad" if note["lost"] else "doubtful")
    return verdict


def map_recording(recording: Path, job: Job) -> Map:
    def work(attempt: Path) -> dict[str, Any]:
        report, lost = _core.run(
            job.request([recording], attempt), None, False, False, lambda _: True
        )
        fields = json.loads(report)
        return {"lost": lost, "warnings": fields["warnings"], "verdict": fields["verdict"]}

    if not job.output.is_dir():
        raise Error(f"A worker cannot see {job.output}. All must share that storage.")
    digest = _digest(recording, _files_of(recording, job), job.assignments)
    folder = job.output / "recordings" / f"{recording.stem[:50]}-{digest}"
    note = _once(folder, work)
    return Map(folder, (recording,), note["lost"], tuple(note["warnings"]), _verdict_in(note))


def join_maps(maps: Sequence[Map], job: Job) -> tuple[list[Map], list[Path]]:
    """Merges each group that overlaps. Returns what results, and the folders of the merges."""
    rest, joined, folders = list(maps), [], []

    def work(attempt: Path) -> dict[str, Any]:
        try:
            report, lost = _core.merge(job.request([one.folder for one in rest], attempt))
        except NoOverlapError:
            return {"merged": []}
        fields = json.loads(report)
        names = [Path(name).name for name in fields["merge"]["maps"]]
        # A name ends in its digest, which the report keeps even if the rest is not UTF-8.
        return {
            "lost": lost,
            "verdict": fields["verdict"],
            "merged": [name[-12:] for name in names],
        }

    while len(rest) > 1:
        folders.append(job.output / "merges" / _digest([one.folder.name for one in rest]))
        note = _once(folders[-1], work)
        group = [one for one in rest if one.folder.name[-12:] in note["merged"]]
        if not group:
            break
        recordings = sum((one.recordings for one in group), ())
        joined.append(Map(folders[-1], recordings, note["lost"], (), _verdict_in(note)))
        rest = [one for one in rest if one not in group]
    order = [recording for one in maps for recording in one.recordings]
    return sorted(joined + rest, key=lambda one: order.index(one.recordings[0])), folders
