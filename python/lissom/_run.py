import json
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

from lissom import _core
from lissom._errors import UsageError
from lissom._settings import Settings, StrPath, assignments

Verdict = Literal["good", "doubtful", "bad"]


@dataclass(frozen=True)
class Finding:
    """Something that was wrong with a recording, or is wrong with its result."""

    code: str
    """As docs/troubleshooting.md lists them."""
    text: str
    advice: str
    from_s: float | None
    to_s: float | None
    verdict: Verdict
    """The best that a result with this finding can be."""


@dataclass(frozen=True)
class Accuracy:
    trajectory_m: float
    """The expected RMS error of the positions, after one rigid alignment."""
    absolute_m: float | None = None
    """The same where they lie on the Earth or on a site, if the map is tied to one."""


@dataclass(frozen=True)
class Result:
    """How mapping went."""

    report: dict[str, Any]
    """The fields of report.json."""
    lost: bool
    """Tracking was lost and never regained: the result is in pieces, or ends early."""

    @property
    def verdict(self) -> Verdict:
        """If "doubtful", look at the findings. If "bad", do not use the result as it is."""
        verdict: Verdict = self.report["verdict"]
        return verdict

    @property
    def findings(self) -> list[Finding]:
        return [Finding(**fields) for fields in self.report["findings"]]

    @property
    def notes(self) -> list[str]:
        """What was learnt or chosen, and needs no action."""
        return list(self.report["notes"])

    @property
    def accuracy(self) -> Accuracy:
        return Accuracy(**self.report["accuracy"])

    @property
    def georeference(self) -> dict[str, Any] | None:
        """As in report.json. None if there were no fixes and no control points."""
        return self.report.get("georeference")


def result_of(report: str, lost: bool) -> Result:
    return Result(json.loads(report), lost)


def named_folder(output: StrPath) -> StrPath:
    if not os.fspath(output):
        raise UsageError("The output folder's name is empty.")
    return output


def as_list(paths: StrPath | Sequence[StrPath]) -> list[StrPath]:
    return [paths] if isinstance(paths, str | os.PathLike) else list(paths)


def checked_count(name: str, count: int | None) -> int | None:
    if count is not None and count < 1:
        raise UsageError(f"{name} is {count}, and must be at least 1.")
    return count


def _request(
    inputs: StrPath | Sequence[StrPath],
    output: StrPath,
    settings: Settings | None,
    config: StrPath | None,
    threads: int | None,
    force: bool,
    edits: StrPath | None = None,
) -> _core.Request:
    threads = checked_count("threads", threads)
    return _core.Request(
        as_list(inputs), named_folder(output), config, assignments(settings), threads, force, edits
    )


def _surveyed(
    settings: Settings | None, gnss: StrPath | None, control: StrPath | None, crs: str | None
) -> Settings:
    given = {"gnss.log": gnss, "control.file": control, "crs.name": crs}
    return {**(settings or {}), **{key: value for key, value in given.items() if value is not None}}


def _watched(
    task: Callable[[Callable[[float], bool]], tuple[str, bool]],
    progress: Callable[[float], object] | None,
) -> Result:
    raised: list[BaseException] = []

    def go_on(share: float) -> bool:
        try:
            if progress and not raised:
                progress(share)
        except BaseException as error:
            raised.append(error)
        return not raised

    # Signal handlers run on the main thread. If it did the work, they would raise inside a reader.
    with ThreadPoolExecutor(1) as pool:
        work = pool.submit(task, go_on)
        while not work.done():
            try:
                wait([work], timeout=0.2)
            except BaseException as error:
                raised.append(error)
    if raised:
        raise raised[0]
    return result_of(*work.result())


def run(
    inputs: StrPath | Sequence[StrPath],
    output: StrPath,
    *,
    settings: Settings | None = None,
    config: StrPath | None = None,
    threads: int | None = None,
    force: bool = False,
    progress: Callable[[float], object] | None = None,
    continue_from: StrPath | None = None,
    localise_in: StrPath | None = None,
    edits: StrPath | None = None,
    resume: bool = False,
    gnss: StrPath | None = None,
    control: StrPath | None = None,
    crs: str | None = None,
) -> Result:
    """Maps a recording into a result folder, as `lissom run` does, and prints nothing.

    `settings` has the keys of `lissom config`, as in {"map.resolution_m": 0.05}. `progress` is
    told, on another thread, the share that is done. If it raises, or at Ctrl-C, what is mapped so
    far is saved before the exception goes on: beside an earlier result, as OUTPUT-unfinished.
    `continue_from` and `localise_in` name a saved map,
    as `--continue` and `--localise` do, and `edits` a file, as `--edits` does. `resume` goes
    on from the checkpoint of a run that was stopped.
    `gnss`, `control` and `crs` are as their flags.
    """
    if continue_from is not None and localise_in is not None:
        raise UsageError("Give continue_from or localise_in, not both.")
    settings = _surveyed(settings, gnss, control, crs)
    request = _request(inputs, output, settings, config, threads, force, edits)
    prior = localise_in if continue_from is None else continue_from
    return _watched(partial(_core.run, request, prior, continue_from is not None, resume), progress)


def refine(
    inputs: StrPath | Sequence[StrPath],
    result: StrPath,
    output: StrPath,
    *,
    settings: Settings | None = None,
    config: StrPath | None = None,
    threads: int | None = None,
    force: bool = False,
    progress: Callable[[float], object] | None = None,
    edits: StrPath | None = None,
    gnss: StrPath | None = None,
    control: StrPath | None = None,
    crs: str | None = None,
) -> Result:
    """Solves a whole recording at once, from the folder that `run` wrote, and maps it again."""
    settings = _surveyed(settings, gnss, control, crs)
    request = _request(inputs, output, settings, config, threads, force, edits)
    return _watched(partial(_core.refine, request, result), progress)


def edit(
    saved_map: StrPath,
    output: StrPath,
    *,
    edits: StrPath | None = None,
    gnss: StrPath | None = None,
    control: StrPath | None = None,
    crs: str | None = None,
    recording: StrPath | Sequence[StrPath] = (),
    settings: Settings | None = None,
    config: StrPath | None = None,
    threads: int | None = None,
    force: bool = False,
    progress: Callable[[float], object] | None = None,
) -> Result:
    """Applies edits, fixes or control points to a saved map, as `lissom edit` does.

    `recording` is needed only to undo a closure that has been fused. If an edit is refused, Error
    gives the reason, and nothing is saved.
    """
    settings = _surveyed(settings, gnss, control, crs)
    request = _request(recording, output, settings, config, threads, force, edits)
    return _watched(partial(_core.edit, request, saved_map), progress)


def merge(
    maps: Sequence[StrPath],
    output: StrPath,
    *,
    settings: Settings | None = None,
    threads: int | None = None,
    force: bool = False,
) -> Result:
    """Joins the largest group of saved maps that overlap, as `lissom merge` does.

    The report's "merge" names those that were left out. Raises NoOverlapError if no two overlap.
    """
    return result_of(*_core.merge(_request(maps, output, settings, None, threads, force)))
