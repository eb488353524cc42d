"""Finds where a pcap or pcapng file stops being sound. The libraries would stop there unnoticed."""

from pathlib import Path
from typing import BinaryIO, Literal

_NG_MAGIC = b"\n\r\r\n"
_BIG_ENDIAN_MAGIC = (b"\xa1\xb2\xc3\xd4", b"\xa1\xb2\x3c\x4d")
MAGIC = (*_BIG_ENDIAN_MAGIC, *(magic[::-1] for magic in _BIG_ENDIAN_MAGIC), _NG_MAGIC)
_HEADER_BYTES = 24
_MOST_RECORD_BYTES = 1 << 20


def _record_bytes(file: BinaryIO, at: int, is_ng: bool, order: Literal["big", "little"]) -> int:
    """0 if no record starts there."""
    file.seek(at)
    head = file.read(16)
    if not is_ng:
        kept, sent = (int.from_bytes(head[i : i + 4], order) for i in (8, 12))
        return 16 + kept if 0 < kept <= sent < _MOST_RECORD_BYTES else 0
    size = int.from_bytes(head[4:8], order)
    if not 12 <= size < _MOST_RECORD_BYTES:
        return 0
    file.seek(at + size - 4)
    return size if file.read(4) == head[4:8] else 0


def sound_bytes(capture: Path) -> int:
    """The length of the whole records at the file's start."""
    end = capture.stat().st_size
    with capture.open("rb") as file:
        start = file.read(12)
        is_ng = start.startswith(_NG_MAGIC)
        is_big = start[8:] == b"\x1a\x2b\x3c\x4d" if is_ng else start.startswith(_BIG_ENDIAN_MAGIC)
        at = 0 if is_ng else _HEADER_BYTES
        while (
            0 < (size := _record_bytes(file, at, is_ng, "big" if is_big else "little")) <= end - at
        ):
            at += size
    return at


def check_whole(capture: Path, sound: int) -> None:
    if sound != capture.stat().st_size:
        raise ValueError(f"it is damaged or cut off at byte {sound}")
