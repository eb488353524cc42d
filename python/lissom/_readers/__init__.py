"""Inputs that only the makers' libraries read. src/recording/plugins.hpp says how they are used."""

import importlib
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from lissom._errors import Error
from lissom._readers import captures
from lissom._readers.reader import Reader

_RAW_NAME = re.compile(r"[^.].*\.(pcap(ng)?\d*|osf)", re.IGNORECASE)  # tcpdump adds numbers.
_PIECE_NAME = re.compile(r"lidar(\d+)\.laz", re.IGNORECASE)
_BAG_ENDINGS = (".bag", ".active", ".db3", ".mcap", ".zstd")
_SCAN_ENDINGS = (".bin", ".las", ".laz", ".pcd", ".ply")
# A UDP header's length of 1214, its checksum, and the flag of the first block.
_VELODYNE_PACKET = re.compile(rb"\x04\xbe..\xff\xee", re.DOTALL)
_SNIFFED_BYTES = 1 << 22


@contextmanager
def _extra(name: str, what: object) -> Iterator[None]:
    try:
        yield
    except ImportError as error:
        raise Error(
            f"Reading {what} takes the extra '{name}' ({error}). Install it with "
            f"`pip install '.[{name}]'` in Lissom's folder."
        ) from error


def _natural(path: Path) -> list[str]:
    return [part.zfill(30) for part in re.split(r"(\d+)", str(path))]


def _start_of(path: Path, size: int) -> bytes:
    with path.open("rb") as file:
        return file.read(size)


def _is_mandeye_piece(path: Path) -> bool:
    match = _PIECE_NAME.fullmatch(path.name)
    companions = ("imu{}.csv", "lidar{}.sn", "status{}.json")
    return match is not None and any(
        path.with_name(one.format(match[1])).is_file() for one in companions
    )


def _mandeye_pieces_in(folder: Path) -> list[Path]:
    pieces = [path for path in folder.iterdir() if _PIECE_NAME.fullmatch(path.name)]
    return pieces if any(map(_is_mandeye_piece, pieces)) else []


def _files_of(named: Path) -> list[Path]:
    """A folder stands for its raw files, unless it holds a bag or scans."""
    if not named.is_dir():
        return [named]
    if pieces := _mandeye_pieces_in(named):
        return pieces
    entries = sorted(named.iterdir())
    endings = [path.suffix.lower() for path in entries]
    if (
        any(one in _BAG_ENDINGS for one in endings)
        or sum(one in _SCAN_ENDINGS for one in endings) > 1
    ):
        return []
    if raw := [path for path in entries if _RAW_NAME.fullmatch(path.name)]:
        return raw
    inner = [path for path in entries if os.access(path, os.R_OK) and path.is_dir()]
    inner = [path for path in inner if _mandeye_pieces_in(path)]
    if len(inner) > 1:
        raise Error(f"{named} holds {len(inner)} Mandeye recordings. Name one, such as {inner[0]}.")
    return _mandeye_pieces_in(inner[0]) if inner else []


def _choose(files: list[Path]) -> tuple[str, str] | None:
    """The extra, and its module's opener."""
    if not files or not all(path.is_file() for path in files):
        return None
    if any(map(_is_mandeye_piece, files)):
        return "laz", "open_mandeye"
    if all(path.suffix.lower() == ".osf" for path in files):
        return "ouster", "open_osf"
    if not all(_start_of(path, 4) in captures.MAGIC for path in files):
        return None
    if _VELODYNE_PACKET.search(_start_of(files[0], _SNIFFED_BYTES)):
        return "velodyne", "open_pcap"
    if not any(files[0].parent.glob("*.json")):
        raise Error(
            f"{files[0]} holds raw network packets, but none of a Velodyne. If they are an "
            "Ouster's, put its metadata, a .json file of the same name, beside it."
        )
    return "ouster", "open_pcap"


def open_inputs(inputs: Sequence[Path]) -> Reader | None:
    """None for what Lissom reads itself, or refuses in its own words."""
    try:
        pieces = sorted((file for named in inputs for file in _files_of(named)), key=_natural)
        files = [file for file in pieces if file.stat().st_size > 0]
        chosen = _choose(files)
    except OSError:
        return None
    if chosen is None:
        return None
    extra, opener = chosen
    with _extra(extra, inputs[0]):
        module = importlib.import_module(f"lissom._readers.{extra}")
    try:
        reader: Reader = getattr(module, opener)(files)
    except Error:
        raise
    except Exception as error:
        raise Error(f"{inputs[0]} cannot be read: {error}") from error
    reader.empty_files = len(pieces) - len(files)
    return reader


def unpack_laz(content: bytes) -> bytes:
    with _extra("laz", "LAZ"):
        from lissom._readers import laz
    return laz.unpack(content)


def decode_velodyne(packets: bytes) -> bytes:
    with _extra("velodyne", "Velodyne's raw packets"):
        from lissom._readers import velodyne
    return velodyne.decode_scan(packets)
