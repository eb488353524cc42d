"""LAZ scans and Mandeye's recordings, through laspy."""

import codecs
import heapq
import io
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import laspy
import lazrs
import numpy as np

from lissom._readers.reader import STANDARD_GRAVITY, Imu, ImuSample, Item, Reader, Sweep, sweep_of

_MOST_POINTS = 50_000_000
_CHUNK_POINTS = 5_000
_LEAST_CHUNK_BYTES = 20
_POINTS_OFFSET, _POINT_COUNT = slice(96, 100), slice(107, 111)  # In the header.
_SWEEP_S = 0.1
_LONGEST_PIECE_S = 600.0
_MID_360 = Imu([-0.011, -0.02329, 0.04412, 0, 0, 0, 1], "the Livox Mid-360's usual mounting", True)
_IMU_COLUMNS = ["timestamp", "gyrox", "gyroy", "gyroz", "accx", "accy", "accz", "imuid"]


def _with_sound_table(content: bytes) -> bytes:
    """Gives a file that was cut off or never closed an empty table of chunks, and a count.

    lazrs needs a table, and would end the process at one that claims billions of chunks.
    """
    first = int.from_bytes(content[_POINTS_OFFSET], "little")
    table = int.from_bytes(content[first : first + 8], "little", signed=True)
    if table == -1:  # A writer that cannot seek tells it at the end.
        table = int.from_bytes(content[-8:], "little", signed=True)
    chunks = int.from_bytes(content[table + 4 : table + 8], "little")
    if first + 8 <= table <= len(content) - 8 and chunks <= (table - first) // _LEAST_CHUNK_BYTES:
        return content
    mended = bytearray(content + bytes(8))
    mended[first : first + 8] = len(content).to_bytes(8, "little")
    if not any(content[_POINT_COUNT]) and len(content) > first + 16:
        mended[_POINT_COUNT] = _MOST_POINTS.to_bytes(4, "little")
    return bytes(mended)


def _read(content: bytes) -> tuple[laspy.LasData, Exception | None]:
    """The points up to any damage, and that damage."""
    source = io.BytesIO(_with_sound_table(content))
    with laspy.open(source, laz_backend=laspy.LazBackend.Lazrs, read_evlrs=False) as file:
        if file.header.point_count > _MOST_POINTS:
            raise ValueError("it has more than 50 million points")
        data = laspy.LasData(file.header, laspy.PackedPointRecord.empty(file.header.point_format))
        chunks, damage = [data.points.array], None
        try:
            chunks.extend(chunk.array for chunk in file.chunk_iterator(_CHUNK_POINTS))
        except lazrs.LazrsError as error:
            damage = error
        data.points = laspy.PackedPointRecord(np.concatenate(chunks), file.header.point_format)
        return data, damage


def unpack(content: bytes) -> bytes:
    cloud, damage = _read(content)
    if damage:
        raise damage
    las = io.BytesIO()
    cloud.write(las, do_compress=False)
    return las.getvalue()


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

    def read(self, piece: Path) -> Iterator[tuple[Item, float]]:
        warnings: list[str] = []
        cloud, damage = _read(piece.read_bytes())
        sweeps = self._sweeps(cloud, warnings)
        table = piece.with_name(f"imu{piece.stem[len('lidar') :]}.csv")
        samples = self._samples(table, warnings) if table.is_file() else []
        yield from ((warning, 0.0) for warning in warnings)
        merged: Iterator[Sweep | ImuSample] = iter(
            heapq.merge(sweeps, samples, key=lambda item: item[0])
        )
        for done, item in enumerate(merged, 1):
            yield item, done / (len(sweeps) + len(samples))
        if damage:
            raise damage

    def _sweeps(self, cloud: laspy.LasData, warnings: list[str]) -> list[Sweep]:
        if len(cloud) == 0:
            return []
        times_s, lidars = np.asarray(cloud.gps_time), np.asarray(cloud.user_data)
        if self._lidar is None:
            self._lidar = int(lidars.min())
        is_ours = lidars == self._lidar
        if not is_ours.all():
            warnings.append(f"Only LiDAR {self._lidar} is used. Pieces that hold another too")
        is_timely = np.abs(times_s - np.nanmedian(times_s)) < _LONGEST_PIECE_S
        if not is_timely.all():
            warnings.append("Dropped points whose time lies far outside their piece. Such pieces")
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

    def _samples(self, table: Path, warnings: list[str]) -> list[ImuSample]:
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
                warnings.append("Skipped rows of the IMU's files that could not be read")
                continue
            accel = [STANDARD_GRAVITY * value for value in values[3:]]
            sample = ImuSample(stamp_ns, values[:3] + accel)
            by_imu.setdefault(row.get("imuid", "0"), []).append(sample)
        own = str(self._lidar) if str(self._lidar) in by_imu else min(by_imu, default="")
        return sorted(by_imu.get(own, []))


def open_mandeye(pieces: Sequence[Path]) -> Reader:
    return Reader("Mandeye", pieces, _Mandeye().read, _MID_360)
