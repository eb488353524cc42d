"""Ouster's OSF files, through ouster-sdk. Points are in its sensor frame."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from lissom_stream import Imu, ImuSample, Sweep, end_piece, send, send_description, sweep_of, warn
from ouster.sdk import core, osf


def _name_of(file: Path) -> str:
    try:
        return str(file.absolute()).encode().decode()
    except UnicodeError:
        raise ValueError("ouster-sdk takes only paths in UTF-8. Rename it") from None


def _imu_of(info: Any) -> Imu:
    """No Ouster's IMU is turned against its sensor frame. The motion would show it otherwise."""
    shift_m = -1e-3 * np.asarray(info.imu_to_sensor_transform)[:3, 3]
    return Imu([*map(float, shift_m)], "the sensor's metadata", False)


def _samples(stamps_ns: Any, status: Any, gyro: Any, accel: Any) -> list[ImuSample]:
    return [
        ImuSample(int(stamp_ns), [*map(float, turn), *map(float, push)])
        for stamp_ns, flags, turn, push in zip(stamps_ns, status, gyro, accel, strict=True)
        if flags & 1
    ]


def _sweeps(frame: Any, places_of: Any) -> list[Sweep]:
    """One, with both echoes, or none if no column of the frame arrived."""
    arrived = np.flatnonzero(np.asarray(frame.status) & 1)
    if arrived.size == 0:
        return []
    stamps_ns = np.asarray(frame.timestamp).astype(np.int64)
    stamp_ns = int(stamps_ns[arrived[arrived.size // 2]])
    parts = []
    for echo in ("", "2"):
        if not frame.has_field(f"RANGE{echo}"):
            continue
        ranges = frame.field(f"RANGE{echo}")
        columns, rows = np.nonzero(ranges.T)
        has_shades = frame.has_field(f"REFLECTIVITY{echo}")
        shades = frame.field(f"REFLECTIVITY{echo}") if has_shades else np.zeros_like(ranges)
        offsets_s = 1e-9 * (stamps_ns[columns] - stamp_ns)
        places = places_of(ranges)[rows, columns]
        parts.append(sweep_of(stamp_ns, places, shades[rows, columns], offsets_s).floats)
    return [Sweep(stamp_ns, b"".join(parts))]


def _frames_in(file: Path) -> tuple[Any, Iterator[Any]]:
    source: Any = osf.OsfFrameSetSource(_name_of(file))
    frames = (frames[0] for frames in source.single(0) if frames[0] is not None)
    return source, frames


def describe(file: Path) -> None:
    """A file holds the IMU's samples only if the sensor sent them as part of its frames."""
    source, frames = _frames_in(file)
    first = next(frames, None)
    has_imu = first is not None and first.has_field("IMU_ACC")
    send_description("Ouster OSF", _imu_of(source.sensor_info[0]) if has_imu else None)


def read(file: Path) -> None:
    source, frames = _frames_in(file)
    places_of = core.XYZLut(source.sensor_info[0])
    count, done = source.frames_num[0] or 0, 0
    if len(source.sensor_info) > 1:
        warn("Only the first of the file's sensors is used. Files with several")
    for done, frame in enumerate(frames, 1):
        items: list[Sweep | ImuSample] = [*_sweeps(frame, places_of)]
        if frame.has_field("IMU_ACC"):
            names = ("IMU_TIMESTAMP", "IMU_STATUS", "IMU_GYRO", "IMU_ACC")
            items += _samples(*map(frame.field, names))
        for item in items:
            send(item, done / max(count, 1))
    header = json.loads(osf.dump_metadata(_name_of(file), False))["header"]
    if done < count or header["status"] != "VALID" or header["size"] > file.stat().st_size:
        raise ValueError("it is damaged or cut off")
    end_piece()
