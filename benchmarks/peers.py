"""Runs other systems on a recording that is already in memory. Only their own calls are timed."""

import time
from dataclasses import dataclass

import numpy as np
from kiss_icp.config import KISSConfig
from kiss_icp.kiss_icp import KissICP
from rko_lio.config import LIOConfig
from rko_lio.lio import LIO

from recording import Recording


@dataclass(frozen=True)
class Outcome:
    seconds: float
    error_m: float


def kiss_icp(recording: Recording, voxel_m: float) -> Outcome:
    config = KISSConfig()
    config.mapping.voxel_size = voxel_m
    odometry = KissICP(config)
    seconds, track = 0.0, []
    for sweep in recording.sweeps:
        shares = sweep.offsets_s / sweep.offsets_s.max()
        start = time.perf_counter()
        odometry.register_frame(sweep.points, shares)
        seconds += time.perf_counter() - start
        track.append([sweep.end_s, *odometry.last_pose[:3, 3]])
    return Outcome(seconds, recording.error_m(np.array(track), "lidar"))


def rko_lio(recording: Recording, voxel_m: float) -> Outcome:
    odometry = LIO(LIOConfig(voxel_size=voxel_m, min_range=0.3))
    cuts = np.searchsorted(recording.imu[:, 0], [sweep.end_s for sweep in recording.sweeps])
    seconds, track = 0.0, []
    for sweep, samples in zip(recording.sweeps, np.split(recording.imu, cuts), strict=False):
        stamps_ns = ((sweep.stamp_s + sweep.offsets_s) * 1e9).astype(np.int64)
        start = time.perf_counter()
        for sample in samples:
            odometry.add_imu_measurement(sample[1:4], sample[4:7], int(sample[0] * 1e9))
        odometry.register_scan(sweep.points, stamps_ns, recording.imu_from_lidar)
        seconds += time.perf_counter() - start
        track.append([sweep.end_s, *odometry.pose()[:3, 3]])
    return Outcome(seconds, recording.error_m(np.array(track), "imu"))
