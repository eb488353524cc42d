"""Dense, map-centric, continuous-time LiDAR SLAM."""

from pathlib import Path as _Path

from lissom import _core
from lissom._arrays import Surfels, Trajectory
from lissom._batch import BatchResult, Outcome, batch
from lissom._errors import Error, NoOverlapError, UsageError
from lissom._mapper import Camera, Mapper
from lissom._run import Accuracy, Finding, Result, edit, merge, refine, run
from lissom._saved_map import SavedMap

_core.prefer_proj_data(_Path(__file__).with_name("proj"))

__version__: str = _core.version
__all__ = [
    "Accuracy",
    "BatchResult",
    "Camera",
    "Error",
    "Finding",
    "Mapper",
    "NoOverlapError",
    "Outcome",
    "Result",
    "SavedMap",
    "Surfels",
    "Trajectory",
    "UsageError",
    "batch",
    "edit",
    "merge",
    "refine",
    "run",
]
