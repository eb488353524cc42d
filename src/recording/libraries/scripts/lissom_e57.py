"""The scans of E57 files, through libE57Format. Their points stay in the scanner's frame."""

import functools
import struct
from pathlib import Path
from typing import Any

import numpy as np
import pye57
from lissom_channel import reply, take
from numpy.typing import NDArray
from pye57 import libe57

_MOST_POINTS = 25_000_000
_CARTESIAN = ("cartesianX", "cartesianY", "cartesianZ")
_SPHERICAL = ("sphericalRange", "sphericalAzimuth", "sphericalElevation")
_INVALID = ("cartesianInvalidState", "sphericalInvalidState", "isTimeStampInvalid")


@functools.lru_cache(maxsize=1)
def _opened(file: Path) -> Any:
    return pye57.E57(bytes(file))


def _start_s(scan: Any) -> float:
    name = "acquisitionStart"
    has_start = scan.node.isDefined(f"{name}/dateTimeValue")
    return float(scan.node[name]["dateTimeValue"].value()) if has_start else float("nan")


def list_scans(file: Path) -> None:
    """When each was started, in GPS time."""
    e57 = _opened(file)
    starts_s = [_start_s(e57.get_header(index)) for index in range(e57.scan_count)]
    reply("r", struct.pack(f"<{len(starts_s)}d", *starts_s))


def _columns(e57: Any, scan: Any) -> dict[str, NDArray[np.float64]]:
    count = scan.point_count
    if count > _MOST_POINTS:
        raise ValueError("it has more than 25 million points")
    wanted = (*_CARTESIAN, *_SPHERICAL, *_INVALID, "intensity", "timeStamp")
    columns = {name: np.zeros(count) for name in wanted if name in scan.point_fields}
    if count > 0:
        buffers = libe57.VectorSourceDestBuffer()
        for name, values in columns.items():
            buffers.append(libe57.SourceDestBuffer(e57.image_file, name, values, count, True, True))
        reader = scan.points.reader(buffers)
        try:
            reader.read()
        finally:
            reader.close()
    return columns


def read_scan(file: Path) -> None:
    """Five doubles a point: x, y, z, intensity and time. The scan's number follows the request."""
    index = int(take())
    e57 = _opened(file)
    scan = e57.get_header(index)
    columns = _columns(e57, scan)
    table = np.zeros((scan.point_count, 5))
    if all(name in columns for name in _CARTESIAN):
        table[:, :3] = np.column_stack([columns[name] for name in _CARTESIAN])
    elif all(name in columns for name in _SPHERICAL):
        ranges, azimuths, elevations = (columns[name] for name in _SPHERICAL)
        level = ranges * np.cos(elevations)
        table[:, :3] = np.column_stack(
            [level * np.cos(azimuths), level * np.sin(azimuths), ranges * np.sin(elevations)]
        )
    else:
        raise ValueError("its points have no coordinates")
    table[:, 3], table[:, 4] = columns.get("intensity", 0), columns.get("timeStamp", 0)
    is_valid = np.ones(len(table), bool)
    for name in _INVALID:
        is_valid &= columns.get(name, 0) == 0
    reply("r", table[is_valid].astype("<f8").tobytes())
