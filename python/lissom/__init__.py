"""Dense, map-centric, continuous-time LiDAR SLAM."""

from lissom import _core
from lissom._arrays import Surfels, Trajectory
from lissom._errors import Error, UsageError
from lissom._mapper import Camera, Mapper
from lissom._run import Result, run
from lissom._saved_map import SavedMap

__version__: str = _core.version
__all__ = [
    "Camera",
    "Error",
    "Mapper",
    "Result",
    "SavedMap",
    "Surfels",
    "Trajectory",
    "UsageError",
    "run",
]
