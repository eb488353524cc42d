"""Settings as Python gives them. Their keys, ranges and errors are those of `--set`."""

import json
import os
from collections.abc import Mapping, Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

StrPath: TypeAlias = str | os.PathLike[str]
Settings: TypeAlias = Mapping[str, bool | float | StrPath | Sequence[float] | NDArray[np.float64]]


def assignments(settings: Settings | None) -> list[str]:
    """Each as KEY=VALUE. For these types, JSON is TOML too."""
    texts = []
    for key, value in (settings or {}).items():
        plain = os.fspath(value) if isinstance(value, os.PathLike) else np.asarray(value).tolist()
        texts.append(f"{key}={json.dumps(plain, ensure_ascii=False, default=str)}")
    return texts
