"""Velodyne's raw packets, through velodyne-decoder."""

import functools
import itertools
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import dpkt
import numpy as np
import velodyne_decoder as vd

from lissom._readers import captures
from lissom._readers.reader import Item, Reader, Sweep

_PACKET_BYTES = 1206
_CLOCK = slice(1200, 1204)  # Microseconds past the hour.
_HOUR_S = 3600.0
_HDL_32E, _VLP_16 = b"\x21", b"\x22"
_VLP_16_STEPS_US = (1327, 1328, 663, 664)  # From packet to packet, with one echo and with two.
_SURVEYED_PACKETS = 20
_LEAP_S = 0.5
_LINKS = {1: dpkt.ethernet.Ethernet, 101: dpkt.ip.IP, 113: dpkt.sll.SLL, 276: dpkt.sll2.SLL2}


def _is_mislabelled(packets: Sequence[bytes]) -> bool:
    """Early VLP-16s call themselves an HDL-32E. The rate of their packets gives them away."""
    clocks_us = [int.from_bytes(packet[_CLOCK], "little") for packet in packets]
    steps_us = sorted(later - earlier for earlier, later in itertools.pairwise(clocks_us))
    return (
        len(packets) > 1
        and all(packet.endswith(_HDL_32E) for packet in packets)
        and steps_us[len(steps_us) // 2] in _VLP_16_STEPS_US
    )


def _config() -> Any:
    """Lissom applies its own limits of range."""
    return vd.Config(min_range=0.01, max_range=2000, timestamp_first_packet=True)


def _floats(points: Any) -> bytes:
    return np.ascontiguousarray(points[:, :5], dtype="<f4").tobytes()


@functools.lru_cache(maxsize=8)
def _scan_decoder(_model: bytes) -> Any:
    return vd.ScanDecoder(_config())


def decode_scan(joined: bytes) -> bytes:
    packets = [joined[at : at + _PACKET_BYTES] for at in range(0, len(joined), _PACKET_BYTES)]
    if _is_mislabelled(packets[:_SURVEYED_PACKETS]):
        packets = [packet[:-1] + _VLP_16 for packet in packets]
    clock = _Clock()
    scan = vd.PacketVector()
    for packet in packets:
        scan.append(vd.VelodynePacket(clock.time_s(packet, None), list(packet)))
    return _floats(_scan_decoder(packets[0][-1:]).decode(scan)[1])


class _Clock:
    """The sensor's own clock, which does not jitter, started at the first packet's arrival.

    It wraps every hour, and leaps when it locks on to GPS. The arrivals then stand in.
    """

    def __init__(self) -> None:
        self._last: tuple[float, float | None] | None = None
        self._start_s = self._passed_s = 0.0

    def time_s(self, packet: bytes, arrival_s: float | None) -> float:
        own_s = 1e-6 * int.from_bytes(packet[_CLOCK], "little")
        if self._last is None:
            self._start_s = own_s if arrival_s is None else arrival_s
        else:
            step_s = (own_s - self._last[0] + _HOUR_S / 2) % _HOUR_S - _HOUR_S / 2
            waited_s = (
                0.0 if arrival_s is None or self._last[1] is None else arrival_s - self._last[1]
            )
            is_leap = abs(step_s) > _LEAP_S and abs(step_s - waited_s) > _LEAP_S
            self._passed_s += waited_s if is_leap else step_s
        self._last = own_s, arrival_s
        return self._start_s + self._passed_s


def _packets_in(
    capture: Path, size: int
) -> Iterator[tuple[float, bytes, tuple[bytes, int], float]]:
    """Each with its arrival, its sender and the share of the first `size` bytes that is read."""
    with capture.open("rb") as file:
        frames = dpkt.pcap.UniversalReader(file)
        link = _LINKS.get(frames.datalink())
        if link is None:
            raise ValueError(f"its link type, {frames.datalink()}, is not known")
        for arrival_s, frame in frames:
            try:
                layer = link(frame)
            except dpkt.UnpackError:
                layer = dpkt.ip.IP()
            ip = layer if isinstance(layer, dpkt.ip.IP) else layer.data
            udp = getattr(ip, "data", None)
            if isinstance(udp, dpkt.udp.UDP) and len(udp.data) == _PACKET_BYTES:
                yield float(arrival_s), bytes(udp.data), (ip.src, udp.dport), file.tell() / size
            if file.tell() >= size:
                return


class _Capture:
    def __init__(self, files: Sequence[Path]) -> None:
        packets = _packets_in(files[0], files[0].stat().st_size)
        first = list(itertools.islice(packets, _SURVEYED_PACKETS))
        if not first:
            raise ValueError("it holds no whole packet")
        self._sender = first[0][2]
        ours = [packet for _, packet, sender, _ in first if sender == self._sender]
        self._relabels = _is_mislabelled(ours)
        config = _config()
        if (
            len({packet[-2:] for packet in ours}) > 1
        ):  # An HDL-64E spells out its calibration there.
            config.model, config.calibration = vd.hdl64e.detect_hdl64e(str(files[0]))
        self._decoder = vd.StreamDecoder(config)
        self._clock = _Clock()
        self._last_file = files[-1]

    def read(self, capture: Path) -> Iterator[tuple[Item, float]]:
        sound = captures.sound_bytes(capture)
        for arrival_s, packet, sender, share in _packets_in(capture, sound):
            if sender != self._sender:
                yield "Only the first Velodyne in the capture is used. Packets of others", share
                continue
            time_s = self._clock.time_s(packet, arrival_s)
            try:
                scan = self._decoder.decode(
                    time_s, packet[:-1] + _VLP_16 if self._relabels else packet
                )
            except RuntimeError as error:
                yield f"Skipped packets that could not be decoded ({error})", share
                continue
            if scan is not None:
                yield Sweep(round(1e9 * scan[0].host), _floats(scan[1])), share
        if capture == self._last_file and (scan := self._decoder.finish()) is not None:
            yield Sweep(round(1e9 * scan[0].host), _floats(scan[1])), 1.0
        captures.check_whole(capture, sound)


def open_pcap(files: Sequence[Path]) -> Reader:
    return Reader("Velodyne pcap", files, _Capture(files).read)
