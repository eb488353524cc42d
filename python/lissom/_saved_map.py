import json
import math
import os
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lissom import _core
from lissom._arrays import Surfels, Trajectory
from lissom._errors import UsageError
from lissom._settings import StrPath


class SavedMap:
    """A map.lissom, which is read as it is asked for. Any call raises Error if it meets damage."""

    def __init__(self, path: StrPath) -> None:
        """Takes the file, or a result folder that holds it."""
        self._map = _core.SavedMap(path)
        self.summary: dict[str, Any] = json.loads(self._map.summary())
        """What `lissom info --json` says of it."""

    def trajectory(self) -> Trajectory:
        return Trajectory(**self._map.trajectory())

    def odometry(self) -> Trajectory:
        """The same instants with no loop closure applied."""
        return Trajectory(**self._map.odometry())

    def surfels(self, resolution_m: float | None = None) -> Surfels:
        """All of the map, at its own spacing or a coarser one. A surfel takes 56 bytes."""
        own_m = self.summary["map"]["resolution_m"]
        if resolution_m is None or math.isclose(resolution_m, own_m, rel_tol=1e-3):
            return Surfels(**self._map.surfels(None))
        if not own_m < resolution_m <= 1000:
            raise UsageError(f"resolution_m must be from the map's own, {own_m:g}, to 1000.")
        return Surfels(**self._map.surfels(resolution_m))

    def tiles(self) -> Iterator[Surfels]:
        """All of the map a cube at a time, for one that is too large for the memory."""
        for index in self._map.finest_tiles():
            yield Surfels(**self._map.tile(index))

    def project(self, points: ArrayLike, crs: str = "", *, geoid: StrPath = "") -> NDArray[np.float64]:
        """Takes (N, 3) points from the world frame to a CRS, by default that of the map's exports."""
        placed = np.array(points, dtype=np.float64, order="C")
        if placed.ndim == 0 or placed.shape[-1] != 3 or not np.isfinite(placed).all():
            raise UsageError(f"points has the shape {placed.shape}, and needs finite (N, 3).")
        self._map.project(placed.reshape(-1, 3), crs, os.fspath(geoid))
        return placed

    def export(
        self,
        file: StrPath,
        *,
        resolution_m: float | None = None,
        height_m: float | None = None,
        force: bool = False,
        only: int | str | None = None,
        crs: str = "",
        geoid: StrPath = "",
    ) -> None:
        """Writes what the file's ending names, as `lissom export` does."""
        recording = "" if only is None else str(only)
        self._map.export(file, resolution_m, height_m, force, recording, crs, os.fspath(geoid))
