"""Mandeye's recordings."""

import codecs
import heapq
import re
from collections.abc import Iterator
from pathlib import Path

import laspy
import numpy as np
from lissom_laz import read_cloud
from lissom_stream import Imu, ImuSample, Sweep, end_piece, send, send_description, sweep_of, warn

_STANDARD_GRAVITY = 9.80665
_SWEEP_S = 0.1
_LONGEST_PIECE_S = 600.0
_MID_360 = Imu([-0.011, -0.02329, 0.04412], "the Livox Mid-360's usual mounting", True)
_IMU_COLUMNS = ["timestamp", "gyrox", "gyroy", "gyroz", "accx", "accy", "accz", "imuid"]


def _rows_of(table: Path) -> Iterator[list[str]]:
    content = table.read_bytes()
    is_wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    for line in content.decode("utf-16" if is_wide else "utf-8-sig", "replace").splitlines():
        cells = re.findall(r'[^\s;"]+', line)
        if len(cells) < 7 or any(cell.endswith(",") for cell in cells):
            cells = re.findall(r'[^\s,"]+', line)
        if cells:
            yield [cell.replace(",", ".").lower() for cell in cells]


class _Mandeye:
    """Each piece is a stream of points, beside its IMU's samples. One of each sensor is used."""

    def __init__(self) -> None:
        self._lidar: int | None = None

    def read(self, piece: Path) -> None:
        cloud, damage = read_cloud(piece.read_bytes())
        sweeps = self._sweeps(cloud)
        table = piece.with_name(f"imu{piece.stem[len('lidar') :]}.csv")
        samples = self._samples(table) if table.is_file() else []
        merged: Iterator[Sweep | ImuSample] = iter(
            heapq.merge(sweeps, samples, key=lambda item: item[0])
        )
        for done, item in enumerate(merged, 1):
            send(item, done / (len(sweeps) + len(samples)))
        if damage:
            raise damage
        end_piece()

    def _sweeps(self, cloud: laspy.LasData) -> list[Sweep]:
        if len(cloud) == 0:
            return []
        times_s, lidars = np.asarray(cloud.gps_time), np.asarray(cloud.user_data)
        if self._lidar is None:
            self._lidar = int(lidars.min())
        is_ours = lidars == self._lidar
        if not is_ours.all():
            warn(f"Only LiDAR {self._lidar} is used. Pieces that hold another too")
        is_timely = np.abs(times_s - np.nanmedian(times_s)) < _LONGEST_PIECE_S
        if not is_timely.all():
            warn("Dropped points whose time lies far outside their piece. Such pieces")
        chosen = np.flatnonzero(is_ours & is_timely)
        if chosen.size == 0:
            return []
        chosen = chosen[np.argsort(times_s[chosen], kind="stable")]
        # Sweeps of equal length, so that a piece does not end in a sliver.
        first_s, last_s = times_s[chosen[0]], times_s[chosen[-1]]
        cuts_s = np.linspace(first_s, last_s, max(round((last_s - first_s) / _SWEEP_S), 1) + 1)
        points = np.c_[cloud.X, cloud.Y, cloud.Z] * cloud.header.scales + cloud.header.offsets
        intensities = np.asarray(cloud.intensity)
        sweeps = []
        for rows in np.split(chosen, np.searchsorted(times_s[chosen], cuts_s[1:-1])):
            if rows.size > 0:
                start_s = times_s[rows[0]]
                offsets_s = times_s[rows] - start_s
                sweeps.append(
                    sweep_of(round(1e9 * start_s), points[rows], intensities[rows], offsets_s)
                )
        return sweeps

    def _samples(self, table: Path) -> list[ImuSample]:
        columns = _IMU_COLUMNS  # Old files have no heading.
        by_imu: dict[str, list[ImuSample]] = {}
        for cells in _rows_of(table):
            if "gyrox" in cells:
                columns = [cell.lstrip("#") for cell in cells if cell != "#"]
                continue
            row = dict(zip(columns, cells, strict=False))
            try:
                stamp, *values = (float(row[name]) for name in _IMU_COLUMNS[:7])
                stamp_ns = round(min(max(stamp, 0.0), 4e18))
            except (KeyError, ValueError):
                warn("Skipped rows of the IMU's files that could not be read")
                continue
            accel = [_STANDARD_GRAVITY * value for value in values[3:]]
            sample = ImuSample(stamp_ns, values[:3] + accel)
            by_imu.setdefault(row.get("imuid", "0"), []).append(sample)
        own = str(self._lidar) if str(self._lidar) in by_imu else min(by_imu, default="")
        return sorted(by_imu.get(own, []))


def describe(_piece: Path) -> None:
    send_description("Mandeye", _MID_360)


read = _Mandeye().read
