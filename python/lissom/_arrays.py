"""Maps and trajectories as NumPy arrays, in the world frame."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Surfels:
    """The discs of a dense map, one a row."""

    positions: NDArray[np.float64]
    """(N, 3), in metres."""
    normals: NDArray[np.float32]
    """(N, 3), toward the side from which the surface was seen."""
    colours: NDArray[np.uint8]
    """(N, 3): red, green and blue. All are 0 only where no camera has seen the surfel."""
    radii_m: NDArray[np.float32]
    sigmas_m: NDArray[np.float32]
    """The standard deviation of the position along the normal."""
    counts: NDArray[np.uint32]
    """Of the returns that were fused."""
    intensities: NDArray[np.float32]
    times_s: NDArray[np.float32]
    """When each was last seen, since the start."""
    doubts: NDArray[np.uint8] = field(default_factory=lambda: np.zeros(0, np.uint8))
    """1 for each that may be of something that moved, or a reflection. Otherwise 0."""

    def __len__(self) -> int:
        return len(self.positions)


@dataclass(frozen=True, eq=False)
class Trajectory:
    """The body's states, one a row. The body is the IMU if one was used, otherwise the LiDAR."""

    stamps_ns: NDArray[np.int64]
    poses: NDArray[np.float64]
    """(N, 4, 4), each from the body's frame to the world's."""
    velocities_m_s: NDArray[np.float64]
    """(N, 3), in the world's axes."""
    covariances: NDArray[np.float64]
    """(N, 6, 6), of the position and of a small rotation, in the world's axes."""
    recordings: NDArray[np.uint32] = field(default_factory=lambda: np.zeros(0, np.uint32))
    """For each, the index of its own in the saved map's summary["recordings"]."""

    def __len__(self) -> int:
        return len(self.stamps_ns)
