"""Inputs that only the makers' libraries read. src/recording/plugins.hpp says how they are used."""

import importlib
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from lissom._errors import Error
from lissom._readers.reader import Reader

_CAPTURE_ENDINGS = (".pcap", ".pcapng")
_CAPTURE_MAGIC = (b"\xd4\xc3\xb2\xa1", b"\xa1\xb2\xc3\xd4", b"\x4d\x3c\xb2\xa1", b"\n\r\r\n")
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
    match = re.fullmatch(r"lidar(\d+)\.laz", path.name, re.IGNORECASE)
    return match is not None and path.with_name(f"imu{match[1]}.csv").is_file()


def _files_of(named: Path) -> list[Path]:
    """A folder stands for its Mandeye pieces, or for its captures if it holds nothing else."""
    if not named.is_dir():
        return [named]
    entries = [path for path in named.iterdir() if not path.name.startswith(".")]
    if any(map(_is_mandeye_piece, entries)):
        return [path for path in entries if re.fullmatch(r"(?i)lidar\d+\.laz", path.name)]
    files = [path for path in entries if path.suffix.lower() not in (".json", ".toml", ".txt")]
    ours = (*_CAPTURE_ENDINGS, ".osf")
    return files if all(path.suffix.lower() in ours for path in files) else []


def _choose(files: list[Path]) -> tuple[str, str] | None:
    """The extra, and its module's opener."""
    if not files or not all(path.is_file() for path in files):
        return None
    if any(map(_is_mandeye_piece, files)):
        return "laz", "open_mandeye"
    if all(path.suffix.lower() == ".osf" for path in files):
        return "ouster", "open_osf"
    if not all(_start_of(path, 4) in _CAPTURE_MAGIC for path in files):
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
        files = sorted((file for named in inputs for file in _files_of(named)), key=_natural)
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
    return reader


def unpack_laz(content: bytes) -> bytes:
    with _extra("laz", "LAZ"):
        from lissom._readers import laz
    return laz.unpack(content)


def decode_velodyne(packets: bytes) -> bytes:
    with _extra("velodyne", "Velodyne's raw packets"):
        from lissom._readers import velodyne
    return velodyne.decode_scan(packets)
