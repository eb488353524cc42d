import json
import math
import os
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lissom import _core
from lissom._arrays import Surfels, Trajectory
from lissom._errors import UsageError
from lissom._settings import Settings, StrPath, assignments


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

    def project(
        self, points: ArrayLike, crs: str = "", *, geoid: StrPath = ""
    ) -> NDArray[np.float64]:
        """Takes (N, 3) points from the world frame to a CRS, by default the map's own."""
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
        format: str = "",
        mesh: bool = False,
        recording: StrPath | Sequence[StrPath] = (),
        tile_m: float | None = None,
        storeys: bool = False,
        section: ArrayLike = (),
        raster: str = "",
        band_m: ArrayLike = (),
        body: str = "",
        per_scan: bool = False,
        square: bool = False,
        floor_at_zero: bool = False,
        transform: StrPath | ArrayLike = "",
        box: ArrayLike = (),
        polygon: StrPath | ArrayLike = "",
        from_s: float | None = None,
        to_s: float | None = None,
        max_sigma_m: float | None = None,
        min_count: int | None = None,
        settings: Settings | None = None,
        config: StrPath | None = None,
        threads: int | None = None,
        progress: Callable[[float], object] | None = None,
    ) -> None:
        """Writes what the file's ending or `format` names, with the options of `lissom export`.

        `transform` may be a 4 x 4 matrix, and `polygon` (N, 2) corners. `progress` is told the
        share of each stage that is done. What is worth knowing comes as a UserWarning.
        """
        options: dict[str, object] = {
            "resolution_m": resolution_m,
            "height_m": height_m,
            "force": bool(force),
            "only": "" if only is None else str(only),
            "crs": crs,
            "geoid": os.fspath(geoid),
            "format": format,
            "mesh": bool(mesh),
            "recording": [recording] if isinstance(recording, str | os.PathLike) else [*recording],
            "tile_m": tile_m,
            "storeys": bool(storeys),
            "section": _flat(section),
            "raster": raster,
            "band_m": _flat(band_m),
            "body": body,
            "per_scan": bool(per_scan),
            "square": bool(square),
            "floor_at_zero": bool(floor_at_zero),
            "transform": _numbers_or_file(transform),
            "box": _flat(box),
            "polygon": _numbers_or_file(polygon, columns=2),
            "from_s": from_s,
            "to_s": to_s,
            "max_sigma_m": max_sigma_m,
            "min_count": min_count,
            "settings": assignments(settings),
            "config": config,
            "threads": threads,
        }
        told: list[bytes] = []
        self._map.export(file, options, progress or (lambda _: None), told.append)
        for text in told:
            warnings.warn(text.decode(errors="replace"), stacklevel=2)


def _flat(values: ArrayLike) -> list[float]:
    return [float(value) for value in np.ravel(values)]


def _numbers_or_file(given: StrPath | ArrayLike, columns: int | None = None) -> str:
    if isinstance(given, str | os.PathLike):
        return os.fspath(given)
    table = np.asarray(given)
    return " ".join(map(repr, _flat(table[:, :columns] if table.ndim == 2 else table)))
