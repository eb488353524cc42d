"""The replies of a script that reads whole recordings, in SI units and on one clock."""

import struct
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from lissom_channel import reply
from numpy.typing import NDArray


class Imu(NamedTuple):
    """One whose axes are the LiDAR's."""

    lidar_position_m: Sequence[float]
    origin: str
    is_guess: bool


class Sweep(NamedTuple):
    stamp_ns: int
    floats: bytes
    """Five a point: x, y, z, intensity, and seconds after the stamp."""


class ImuSample(NamedTuple):
    stamp_ns: int
    gyro_and_accel: list[float]


def sweep_of(
    stamp_ns: int, points: NDArray[Any], intensities: NDArray[Any], offsets_s: NDArray[Any]
) -> Sweep:
    table = np.empty((len(points), 5), dtype="<f4")
    table[:, :3], table[:, 3], table[:, 4] = points, intensities, offsets_s
    return Sweep(stamp_ns, table.tobytes())


def _counted(text: str) -> bytes:
    return struct.pack("<I", len(text.encode())) + text.encode()


def send_description(name: str, imu: Imu | None) -> None:
    parts = [_counted(name)]
    if imu:
        parts += [_counted(imu.origin), struct.pack("<3d?", *imu.lidar_position_m, imu.is_guess)]
    reply("r", *parts)


def send(item: Sweep | ImuSample, share_read: float) -> None:
    if isinstance(item, Sweep):
        reply("s", struct.pack("<qd", item.stamp_ns, min(share_read, 1.0)), item.floats)
    else:
        reply("i", struct.pack("<q6d", item.stamp_ns, *item.gyro_and_accel))


def warn(text: str) -> None:
    """Lissom counts how often each is given."""
    reply("w", text.encode())


def end_piece() -> None:
    reply("e")
