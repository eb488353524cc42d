import json
import os
from collections.abc import Callable, Sequence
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
    told the share that is done. If it raises, or at Ctrl-C, what is mapped so far is saved before
    the exception goes on.
    """
    if threads is not None and threads < 1:
        raise UsageError(f"threads is {threads}, and must be at least 1.")
    if not os.fspath(output):
        raise UsageError("The output folder's name is empty.")
    pieces = [inputs] if isinstance(inputs, str | os.PathLike) else list(inputs)
    tell = progress or (lambda _share: None)
    return result_of(
        *_core.run(pieces, output, config, assignments(settings), threads, force, tell)
    )
