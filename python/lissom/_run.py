import json
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass
from typing import Any

from lissom import _core
from lissom._errors import UsageError
from lissom._settings import Settings, StrPath, assignments


@dataclass(frozen=True)
class Result:
    """How mapping went."""

    report: dict[str, Any]
    """The fields of report.json. Do read its "warnings"."""
    lost: bool
    """Tracking was lost and never regained: the result is in pieces, or ends early."""


def result_of(report: str, lost: bool) -> Result:
    return Result(json.loads(report), lost)


def named_folder(output: StrPath) -> StrPath:
    if not os.fspath(output):
        raise UsageError("The output folder's name is empty.")
    return output


def run(
    inputs: StrPath | Sequence[StrPath],
    output: StrPath,
    *,
    settings: Settings | None = None,
    config: StrPath | None = None,
    threads: int | None = None,
    force: bool = False,
    progress: Callable[[float], object] | None = None,
) -> Result:
    """Maps a recording into a result folder, as `lissom run` does, and prints nothing.

    `settings` has the keys of `lissom config`, as in {"map.resolution_m": 0.05}. `progress` is
    told, on another thread, the share that is done. If it raises, or at Ctrl-C, what is mapped so
    far is saved before the exception goes on.
    """
    if threads is not None and threads < 1:
        raise UsageError(f"threads is {threads}, and must be at least 1.")
    pieces = [inputs] if isinstance(inputs, str | os.PathLike) else list(inputs)
    request = pieces, named_folder(output), config, assignments(settings), threads, force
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
        work = pool.submit(_core.run, *request, go_on)
        while not work.done():
            try:
                wait([work], timeout=0.2)
            except BaseException as error:
                raised.append(error)
    if raised:
        raise raised[0]
    return result_of(*work.result())
