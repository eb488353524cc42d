"""Mapping from arrays, as they come."""

import operator
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lissom import _core
from lissom._arrays import Surfels, Trajectory
from lissom._errors import UsageError
from lissom._run import Result, named_folder, result_of
from lissom._settings import Settings, StrPath, assignments

_LONGEST_SWEEP_S = 10.0  # More than this, and the times are in another unit.
_LATEST_STAMP_NS = 4_400_000_000 * 10**9  # The year 2109: any two then add up within 64 bits.


@dataclass(frozen=True, kw_only=True)
class Camera:
    """A calibrated camera, in OpenCV's conventions."""

    name: str = "camera"
    """Tells it from the rig's other cameras."""
    size: tuple[int, int]
    """Width and height."""
    intrinsics: Sequence[float]
    """fx, fy, cx and cy, in pixels."""
    pose_in_lidar: Sequence[float]
    """x, y, z, qx, qy, qz and qw of its optical frame: x right, y down and z ahead."""
    distortion: Sequence[float] = ()
    """Up to k1 k2 p1 p2 k3 k4 k5 k6, or for a fisheye k1 k2 k3 k4."""
    fisheye: bool = False


def _numbers(name: str, values: ArrayLike, count: int) -> NDArray[np.float64]:
    array = np.asarray(values, dtype=np.float64)
    if array.size != count:
        raise UsageError(f"{name} has {array.size} values, and needs {count}.")
    return array.reshape(count)


def _finite(name: str, values: ArrayLike, count: int) -> list[float]:
    array = _numbers(name, values, count)
    if not np.isfinite(array).all():
        raise UsageError(f"{name} has a value that is not finite.")
    return [float(value) for value in array]


class Mapper:
    """Turns sweeps, IMU samples and images into a trajectory and a map.

    Feed all of them in the order of their stamps, which are whole nanoseconds on one clock. Every
    call releases the GIL while it works.
    """

    def __init__(
        self,
        *,
        has_imu: bool = False,
        settings: Settings | None = None,
        config: StrPath | None = None,
        lidars: Sequence[str] = (),
    ) -> None:
        """With an IMU, the setting "lidar.pose_in_imu" gives the mounting, or else the motion.

        `lidars` names them if there are several. "lidar.other_poses" gives their poses in the
        first one's frame, or else the motion.
        """
        if isinstance(lidars, str) or len(set(lidars)) < len(lidars):
            raise UsageError("lidars needs a list of different names.")
        self._lidars = list(lidars)
        if any(key.startswith("input.") for key in settings or {}):
            raise UsageError("A Mapper maps all that it is fed, and takes no input.* setting.")
        self._mapper = _core.Mapper(config, assignments(settings), has_imu, self._lidars)
        self._has_imu = has_imu
        self._latest_ns: dict[str, int] = {}

    def add_sweep(
        self,
        stamp_ns: int,
        points: ArrayLike,
        offsets_s: ArrayLike | None = None,
        intensities: ArrayLike | None = None,
        *,
        lidar: str | None = None,
    ) -> None:
        """Takes (N, 3) or (rows, columns, 3) points in metres, in the LiDAR's frame.

        `offsets_s` are their times in seconds after the stamp, or before it if negative. Without
        them the sweep counts as one instant. Points that are not finite or at the origin are left
        out. `lidar` is one of `lidars`, and by default the first.
        """
        if lidar is not None and lidar not in self._lidars:
            raise UsageError(f"{lidar!r} is not among this mapper's lidars, {self._lidars}.")
        index = 0 if lidar is None else self._lidars.index(lidar)
        positions = np.ascontiguousarray(points, dtype=np.float32)
        if positions.ndim < 2 or positions.shape[-1] != 3:
            raise UsageError(f"points has the shape {positions.shape}, and needs (N, 3).")
        positions = positions.reshape(-1, 3)
        zeros = np.zeros(len(positions))
        times = zeros if offsets_s is None else _numbers("offsets_s", offsets_s, len(zeros))
        shades = zeros if intensities is None else _numbers("intensities", intensities, len(zeros))
        known = times[np.isfinite(times)]
        first_s, last_s = (float(known.min()), float(known.max())) if known.size else (0.0, 0.0)
        if max(-first_s, last_s) > _LONGEST_SWEEP_S:
            raise UsageError(
                f"offsets_s runs from {first_s:g} to {last_s:g}. Give seconds after the stamp."
            )
        self._mapper.add_sweep(
            self._in_order(f"sweep of {lidar}" if index else "sweep", stamp_ns)
            + round(1e9 * first_s),
            positions,
            (times - first_s).astype(np.float32),
            np.nan_to_num(shades.astype(np.float32)),
            index,
        )

    def add_imu(self, stamp_ns: int, gyro_rad_s: ArrayLike, accel_m_s2: ArrayLike) -> None:
        """At rest, the acceleration is 9.8 upward."""
        if not self._has_imu:
            raise UsageError("This mapper expects no IMU. Make it with has_imu=True.")
        gyro, accel = _finite("gyro_rad_s", gyro_rad_s, 3), _finite("accel_m_s2", accel_m_s2, 3)
        self._mapper.add_imu(self._in_order("IMU sample", stamp_ns), gyro, accel)

    def add_wheels(self, stamp_ns: int, x_m: float, y_m: float, heading_rad: float) -> None:
        """Where the wheels' odometry has the robot. Its scale and mounting are learnt."""
        x, y, heading = _finite("The odometry", (x_m, y_m, heading_rad), 3)
        pose = [x, y, 0.0, 0.0, 0.0, float(np.sin(heading / 2)), float(np.cos(heading / 2))]
        self._mapper.add_wheels(self._in_order("wheel odometry", stamp_ns), pose)

    def add_fix(
        self,
        stamp_ns: int,
        latitude_deg: float,
        longitude_deg: float,
        height_m: float | None = None,
        *,
        sigma_m: float = 0,
        height_sigma_m: float = 0,
    ) -> None:
        """A GNSS position in WGS 84, above the ellipsoid, with what its receiver claims.

        Its stamp may be on another clock, and it may come at any time before finish().
        """
        place = _finite("The place", (latitude_deg, longitude_deg), 2)
        if abs(place[0]) > 90 or abs(place[1]) > 360:
            raise UsageError(f"{place} is no latitude and longitude in degrees.")
        height = None if height_m is None or np.isnan(height_m) else float(height_m)
        sigmas = _finite("The sigmas", (sigma_m, height_sigma_m), 2)
        self._mapper.add_fix(self._in_order("fix", stamp_ns), place, height, sigmas)

    def add_image(self, stamp_ns: int, rgb: NDArray[np.uint8], camera: Camera) -> None:
        """Takes (height, width, 3) bytes. It may come early, but not after its instant's sweeps."""
        if rgb.dtype != np.uint8 or rgb.ndim != 3 or rgb.shape[2] != 3:
            raise UsageError(f"rgb is {rgb.shape} {rgb.dtype}, and needs (height, width, 3) uint8.")
        intrinsics = _finite("intrinsics", camera.intrinsics, 4)
        pose = _finite("pose_in_lidar", camera.pose_in_lidar, 7)
        distortion = _finite("distortion", camera.distortion, min(len(camera.distortion), 8))
        if min(*camera.size, *intrinsics[:2]) <= 0 or abs(np.linalg.norm(pose[3:]) - 1) > 0.01:
            raise UsageError("A camera needs a positive size, fx and fy, and a unit quaternion.")
        stamp_ns = self._in_order(f"image of {camera.name}", stamp_ns)
        distortion += [0.0] * (8 - len(distortion))
        self._mapper.add_camera(
            camera.name, camera.fisheye, camera.size, intrinsics, distortion, pose
        )
        self._mapper.add_image(stamp_ns, camera.name, np.ascontiguousarray(rgb))

    def finish(self) -> Result:
        """Maps all that is still revisable. Nothing can be added afterwards."""
        self._mapper.finish()
        return result_of(*self._mapper.report(None, False))

    def trajectory(self) -> Trajectory:
        """The states that have left the sliding window. A later loop closure may move them."""
        return Trajectory(**self._mapper.trajectory())

    def odometry(self) -> Trajectory:
        """The same instants with no loop closure applied."""
        return Trajectory(**self._mapper.odometry())

    def surfels(self) -> Surfels:
        """The dense map, after finish()."""
        return Surfels(**self._mapper.surfels())

    def save(self, output: StrPath, *, force: bool = False) -> Result:
        """Finishes, and writes the result folder that `lissom run` would."""
        self._mapper.finish()
        return result_of(*self._mapper.report(named_folder(output), force))

    def _in_order(self, kind: str, stamp_ns: int) -> int:
        try:
            stamp_ns = operator.index(stamp_ns)
        except TypeError:
            raise UsageError(f"stamp_ns is {stamp_ns!r}. Give whole nanoseconds.") from None
        if abs(stamp_ns) > _LATEST_STAMP_NS:
            raise UsageError(f"stamp_ns is {stamp_ns}, which is after the year 2100.")
        if kind in self._latest_ns and stamp_ns <= self._latest_ns[kind]:
            raise UsageError(
                f"This {kind} is stamped {stamp_ns}, and the one before {self._latest_ns[kind]}. "
                "Feed them in order."
            )
        self._latest_ns[kind] = stamp_ns
        return stamp_ns
