"""Appends compressed points to a LAZ file that has its header, through lazrs."""

import os
import struct
from pathlib import Path
from typing import Any

import lazrs
from lissom_channel import reply, take

_state: dict[str, Any] = {}


def begin(_: Path) -> None:
    """Replies with the header's record of the compression."""
    point_format, extra_bytes, has_own_chunks, threads = map(int, take().split())
    os.environ["RAYON_NUM_THREADS"] = str(threads)
    record = lazrs.LazVlr.new_for_compression(point_format, extra_bytes, bool(has_own_chunks))
    _state.update(record=record, has_own_chunks=has_own_chunks)
    reply("r", bytes(record.record_data()))


def compress(file: Path) -> None:
    """Takes runs of points, each after its length."""
    rest, runs = memoryview(take()), []
    while rest:
        end = 8 + int.from_bytes(rest[:8], "little")
        runs.append(rest[8:end])
        rest = rest[end:]
    if "file" not in _state:
        opened = file.open("r+b")
        start = opened.seek(0, os.SEEK_END)
        compressor = lazrs.ParLasZipCompressor(opened, _state["record"])
        compressor.reserve_offset_to_chunk_table()
        _state.update(file=opened, start=start, compressor=compressor)
    if _state["has_own_chunks"]:
        _state["compressor"].compress_chunks(runs)
    else:
        _state["compressor"].compress_many(b"".join(runs))
    reply("r")


def finish(_: Path) -> None:
    """Replies with the length of each chunk."""
    take()
    _state["compressor"].done()
    with _state["file"] as opened:
        opened.seek(_state["start"])
        sizes = [size for _, size in lazrs.read_chunk_table(opened, _state["record"])]
    reply("r", struct.pack(f"<{len(sizes)}Q", *sizes))
