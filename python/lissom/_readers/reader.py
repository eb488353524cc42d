"""What all these readers give to the mapper."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from lissom._errors import Error

STANDARD_GRAVITY = 9.80665


class Sweep(NamedTuple):
    stamp_ns: int
    floats: bytes
    """Five a point: x, y, z, intensity, and seconds after the stamp."""


class ImuSample(NamedTuple):
    stamp_ns: int
    gyro_and_accel: list[float]
    """In rad/s and m/s²."""


Item: TypeAlias = Sweep | ImuSample | str
"""A text is a warning, and is counted."""


class Imu(NamedTuple):
    lidar_pose: list[float]
    origin: str
    is_guess: bool


def sweep_of(
    stamp_ns: int, points: NDArray[Any], intensities: NDArray[Any], offsets_s: NDArray[Any]
) -> Sweep:
    table = np.empty((len(points), 5), dtype="<f4")
    table[:, :3], table[:, 3], table[:, 4] = points, intensities, offsets_s
    return Sweep(stamp_ns, table.tobytes())


@dataclass
class Reader:
    """Reads the pieces of one recording. Damage costs the rest of its piece."""

    format: str
    files: Sequence[Path]
    read: Callable[[Path], Iterator[tuple[Item, float]]]
    """Gives a file's items, each with the share of the file that has been read."""
    imu: Imu | None = None
    progress: float = 0.0
    empty_files: int = 0
    _items: Iterator[Item] = field(init=False)

    def __post_init__(self) -> None:
        self._items = self._read_all()

    def next(self) -> Item | None:
        return next(self._items, None)

    def _read_all(self) -> Iterator[Item]:
        has_sweeps, first_damage = False, None
        yield from ["Skipped files that are empty"] * self.empty_files
        for done, file in enumerate(self.files):
            try:
                for item, share in self.read(file):
                    self.progress = (done + min(share, 1.0)) / len(self.files)
                    has_sweeps = has_sweeps or isinstance(item, Sweep)
                    yield item
            except Error:
                raise
            except Exception as error:  # The libraries have no common type for damage.
                first_damage = first_damage or f"{file} cannot be read: {error}"
                yield f"Files that are damaged or cut off, and were read up to there ({file.name})"
        if first_damage and not has_sweeps:
            raise Error(first_damage)
