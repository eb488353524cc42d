import os
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

_Path: TypeAlias = str | os.PathLike[str]
_Columns: TypeAlias = dict[str, NDArray[Any]]

version: str

def run_program(arguments: Sequence[bytes], /) -> int: ...
def usable_cores() -> int: ...
def prefer_proj_data(folder: _Path, /) -> None: ...

class Request:
    def __init__(
        self,
        inputs: Sequence[_Path],
        output: _Path,
        config: _Path | None,
        settings: Sequence[str],
        threads: int | None,
        force: bool,
        edits: _Path | None,
        /,
    ) -> None: ...

def run(
    request: Request,
    prior: _Path | None,
    is_extended: bool,
    resume: bool,
    go_on: Callable[[float], bool],
    /,
) -> tuple[str, bool]: ...
def refine(
    request: Request, online: _Path, go_on: Callable[[float], bool], /
) -> tuple[str, bool]: ...
def edit(
    request: Request, saved_map: _Path, go_on: Callable[[float], bool], /
) -> tuple[str, bool]: ...
def merge(request: Request, /) -> tuple[str, bool]: ...

class Mapper:
    def __init__(
        self, config: _Path | None, settings: Sequence[str], has_imu: bool, lidars: Sequence[str], /
    ) -> None: ...
    def add_sweep(
        self,
        stamp_ns: int,
        points: NDArray[np.float32],
        offsets_s: NDArray[np.float32],
        intensities: NDArray[np.float32],
        lidar: int,
        /,
    ) -> None: ...
    def add_imu(self, stamp_ns: int, gyro: Sequence[float], accel: Sequence[float], /) -> None: ...
    def add_wheels(self, stamp_ns: int, pose: Sequence[float], /) -> None: ...
    def add_fix(
        self,
        stamp_ns: int,
        place_deg: Sequence[float],
        height_m: float | None,
        sigmas_m: Sequence[float],
        /,
    ) -> None: ...
    def add_camera(
        self,
        name: str,
        is_fisheye: bool,
        size: Sequence[int],
        intrinsics: Sequence[float],
        distortion: Sequence[float],
        pose: Sequence[float],
        /,
    ) -> None: ...
    def add_image(self, stamp_ns: int, camera: str, rgb: NDArray[np.uint8], /) -> None: ...
    def finish(self) -> None: ...
    def trajectory(self) -> _Columns: ...
    def odometry(self) -> _Columns: ...
    def surfels(self) -> _Columns: ...
    def report(self, folder: _Path | None, force: bool, /) -> tuple[str, bool]: ...

class SavedMap:
    def __init__(self, path: _Path, /) -> None: ...
    def summary(self) -> str: ...
    def trajectory(self) -> _Columns: ...
    def odometry(self) -> _Columns: ...
    def surfels(self, resolution_m: float | None, /) -> _Columns: ...
    def finest_tiles(self) -> list[int]: ...
    def tile(self, index: int, /) -> _Columns: ...
    def export(
        self,
        file: _Path,
        options: dict[str, object],
        on_progress: Callable[[float], object],
        on_warning: Callable[[bytes], object],
        /,
    ) -> None: ...
    def project(self, points: NDArray[np.float64], crs: str, geoid: str, /) -> None: ...
