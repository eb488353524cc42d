"""LAZ files, through laspy."""

import io
from pathlib import Path

import laspy
import lazrs
import numpy as np
from lissom_channel import reply

_MOST_POINTS = 50_000_000
_CHUNK_POINTS = 5_000
_LEAST_CHUNK_BYTES = 20
_POINTS_OFFSET, _POINT_COUNT = slice(96, 100), slice(107, 111)  # In the header.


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


def read_cloud(content: bytes) -> tuple[laspy.LasData, Exception | None]:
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


def unpack(file: Path) -> None:
    """Replies with a LAS file."""
    cloud, damage = read_cloud(file.read_bytes())
    if damage:
        raise damage
    las = io.BytesIO()
    cloud.write(las, do_compress=False)
    reply("r", las.getvalue())
