"""Ouster's pcap and OSF files, through ouster-sdk. Points are in its sensor frame."""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from ouster.sdk import core, osf, pcap

from lissom._errors import Error
from lissom._readers import captures
from lissom._readers.reader import Imu, ImuSample, Item, Reader, Sweep, sweep_of

_OTHER_SENSORS = "Only the first of the file's sensors is used. Files with several"
_PROBED_PACKETS = 2000


def _name_of(file: Path) -> str:
    try:
        return str(file.absolute()).encode().decode()
    except UnicodeError:
        raise ValueError("ouster-sdk takes only paths in UTF-8. Rename it") from None


def _imu_of(info: Any) -> Imu:
    """No Ouster's IMU is turned against its sensor frame. The motion would show it otherwise."""
    shift_m = -1e-3 * np.asarray(info.imu_to_sensor_transform)[:3, 3]
    return Imu([*map(float, shift_m), 0, 0, 0, 1], "the sensor's metadata", False)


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


def _metadata_of(capture: Path, first: Path) -> dict[str, list[str]]:
    """The library finds a file's own. Later pieces may share that of the first."""
    shared = first.with_suffix(".json")
    has_own = capture.with_suffix(".json").is_file()
    return {"meta": [str(shared)]} if not has_own and shared.is_file() else {}


def open_pcap(files: Sequence[Path]) -> Reader:
    def packets_of(capture: Path) -> Any:
        return pcap.PcapPacketSource(_name_of(capture), **_metadata_of(capture, files[0]))

    try:
        source = packets_of(files[0])
    except RuntimeError as error:
        raise Error(
            f"{files[0]} holds raw network packets, but none of a Velodyne, and cannot be read as "
            f"an Ouster's ({error}). That needs its metadata, a .json file of the same name."
        ) from error
    info = source.sensor_info[0]
    probed = zip(range(_PROBED_PACKETS), source, strict=False)
    has_imu = any(sensor == 0 and isinstance(one, core.ImuPacket) for _, (sensor, one) in probed)
    source.close()
    places_of, batcher = core.XYZLut(info), core.FrameBatcher(info)
    frame = core.LidarFrame(info)

    def read(capture: Path) -> Iterator[tuple[Item, float]]:
        nonlocal frame
        packets, size, done = packets_of(capture), capture.stat().st_size, 0
        if len(packets.sensor_info) > 1:
            yield _OTHER_SENSORS, 0.0
        for sensor, packet in packets:
            done += len(packet.buf)
            items: list[Sweep | ImuSample] = []
            if sensor == 0 and isinstance(packet, core.ImuPacket):
                items += _samples(
                    packet.timestamp(), packet.status(), packet.gyro(), packet.accel()
                )
            if sensor == 0 and batcher.batch(packet, frame):
                items += _sweeps(frame, places_of)
                frame = core.LidarFrame(info)
            yield from ((item, done / size) for item in items)
        if packets.id_error_count or packets.size_error_count:
            yield "Skipped packets that do not fit the metadata. Files with such", 1.0
        packets.close()
        captures.check_whole(capture, captures.sound_bytes(capture))

    return Reader("Ouster pcap", files, read, _imu_of(info) if has_imu else None)


def _frames_in(file: Path) -> tuple[Any, Iterator[Any]]:
    source: Any = osf.OsfFrameSetSource(_name_of(file))
    frames = (frames[0] for frames in source.single(0) if frames[0] is not None)
    return source, frames


def open_osf(files: Sequence[Path]) -> Reader:
    """A file holds the IMU's samples only if the sensor sent them as part of its frames."""
    source, frames = _frames_in(files[0])
    info, first = source.sensor_info[0], next(frames, None)
    has_imu = first is not None and first.has_field("IMU_ACC")
    places_of = core.XYZLut(info)

    def read(file: Path) -> Iterator[tuple[Item, float]]:
        source, frames = _frames_in(file)
        count, done = source.frames_num[0] or 0, 0
        if len(source.sensor_info) > 1:
            yield _OTHER_SENSORS, 0.0
        for done, frame in enumerate(frames, 1):
            items: list[Sweep | ImuSample] = [*_sweeps(frame, places_of)]
            if frame.has_field("IMU_ACC"):
                names = ("IMU_TIMESTAMP", "IMU_STATUS", "IMU_GYRO", "IMU_ACC")
                items += _samples(*map(frame.field, names))
            yield from ((item, done / max(count, 1)) for item in items)
        header = json.loads(osf.dump_metadata(_name_of(file), False))["header"]
        if done < count or header["status"] != "VALID" or header["size"] > file.stat().st_size:
            raise ValueError("it is damaged or cut off")

    return Reader("Ouster OSF", files, read, _imu_of(info) if has_imu else None)
