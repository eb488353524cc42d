"""Writes one scan of any size to an E57 file, through libE57Format."""

import math
import uuid
from pathlib import Path
from typing import Any

import numpy as np
from lissom_channel import reply, take
from numpy.typing import NDArray
from pye57 import libe57

_STEP = 1e-4
_ROWS = 65_536
_PLACE = ("cartesianX", "cartesianY", "cartesianZ")
_NORMAL = ("nor:normalX", "nor:normalY", "nor:normalZ")
_COLOUR = ("colorRed", "colorGreen", "colorBlue")
_FIELDS = (*_PLACE, *_NORMAL, *_COLOUR, "intensity", "timeStamp")


class _Scan:
    def __init__(self, file: Path, numbers: list[float], crs: str) -> None:
        origin, low, high = numbers[:3], numbers[3:6], numbers[6:9]
        self.brightest, start_s = numbers[9:]
        self.file = libe57.ImageFile(bytes(file), "w")
        self.file.extensionsAdd("", libe57.E57_V1_0_URI)
        self.file.extensionsAdd("nor", "http://www.libe57.org/E57_NOR_surface_normals.txt")
        scans = libe57.VectorNode(self.file, True)
        about = {
            "formatName": "ASTM E57 3D Imaging Data File",
            "guid": f"{{{uuid.uuid4()}}}",
            "versionMajor": 1,
            "versionMinor": 0,
            "coordinateMetadata": crs,
            "data3D": scans,
            "images2D": libe57.VectorNode(self.file, True),
        }
        self.fill(self.file.root(), about)
        points = libe57.CompressedVectorNode(
            self.file, self.node_of(self.prototype(low, high)), libe57.VectorNode(self.file, True)
        )
        limits = {"Minimum": 0, "Maximum": 255}
        scan = {
            "guid": f"{{{uuid.uuid4()}}}",
            "name": "Lissom",
            "pose": {
                "rotation": {"w": 1.0, "x": 0.0, "y": 0.0, "z": 0.0},
                "translation": dict(zip("xyz", origin, strict=True)),
            },
            "cartesianBounds": {
                axis + end: corner[i]
                for i, axis in enumerate("xyz")
                for end, corner in zip(limits, (low, high), strict=True)
            },
            "intensityLimits": {"intensityMinimum": 0.0, "intensityMaximum": 1.0},
            "colorLimits": {name + end: limits[end] for name in _COLOUR for end in limits},
            "points": points,
        }
        if start_s:
            scan["acquisitionStart"] = {"dateTimeValue": start_s, "isAtomicClockReferenced": 1}
        scans.append(self.node_of(scan))
        self.columns = np.zeros((len(_FIELDS), _ROWS))
        self.buffers = libe57.VectorSourceDestBuffer()
        for name, values in zip(_FIELDS, self.columns, strict=True):
            self.buffers.append(libe57.SourceDestBuffer(self.file, name, values, _ROWS, True, True))
        self.writer = points.writer(self.buffers)

    def prototype(self, low: list[float], high: list[float]) -> dict[str, Any]:
        fields = {}
        for name, least, most in zip(_PLACE, low, high, strict=True):
            first, last = math.floor(least / _STEP) - 1, math.ceil(most / _STEP) + 1
            fields[name] = libe57.ScaledIntegerNode(self.file, first, first, last, _STEP, 0.0)
        for name in _NORMAL:
            fields[name] = libe57.FloatNode(self.file, 0.0, libe57.E57_SINGLE, -1.0, 1.0)
        for name in _COLOUR:
            fields[name] = libe57.IntegerNode(self.file, 0, 0, 255)
        fields["intensity"] = libe57.FloatNode(self.file, 0.0, libe57.E57_SINGLE, 0.0, 1.0)
        fields["timeStamp"] = libe57.FloatNode(self.file)
        return fields

    def fill(self, node: Any, entries: dict[str, Any]) -> Any:
        for name, value in entries.items():
            node.set(name, self.node_of(value))
        return node

    def node_of(self, value: Any) -> Any:
        if isinstance(value, dict):
            return self.fill(libe57.StructureNode(self.file), value)
        kinds = {str: libe57.StringNode, int: libe57.IntegerNode, float: libe57.FloatNode}
        return kinds[type(value)](self.file, value) if type(value) in kinds else value

    def append(self, table: NDArray[np.float64]) -> None:
        for first in range(0, len(table), _ROWS):
            rows = table[first : first + _ROWS]
            self.columns[:, : len(rows)] = rows.T
            intensities = self.columns[_FIELDS.index("intensity"), : len(rows)]
            np.clip(intensities / (self.brightest or 1), 0, 1, out=intensities)
            self.writer.write(len(rows))


_scans: list[_Scan] = []


def begin(file: Path) -> None:
    """Takes the origin, two corners, the top intensity and the start, and the CRS on a line."""
    numbers, crs = take().decode().split("\n", 1)
    _scans.append(_Scan(file, [float(number) for number in numbers.split()], crs))
    reply("r")


def append(_: Path) -> None:
    """Takes a double for each field of each point."""
    _scans[0].append(np.frombuffer(take(), "<f8").reshape(-1, len(_FIELDS)))
    reply("r")


def finish(_: Path) -> None:
    take()
    _scans[0].writer.close()
    _scans[0].file.close()
    reply("r")
