"""Other people's readers open what Lissom exports."""

import laspy
import numpy as np
import open3d
import pytest
from evo.core import metrics, sync
from evo.tools import file_interface
from support import command

import lissom


@pytest.mark.parametrize("ending", ["ply", "pcd"])
def test_open3d_reads_the_surfels(result, tmp_path, ending):
    command("export", result, "-o", tmp_path / f"map.{ending}")
    cloud = open3d.io.read_point_cloud(str(tmp_path / f"map.{ending}"))
    surfels = lissom.SavedMap(result).surfels()
    np.testing.assert_allclose(np.asarray(cloud.points), surfels.positions, atol=1e-5)
    np.testing.assert_allclose(np.asarray(cloud.normals), surfels.normals, atol=1e-6)


def test_laspy_reads_the_surfels(result, tmp_path):
    saved = lissom.SavedMap(result)
    saved.export(tmp_path / "map.las", resolution_m=0.1)
    cloud, surfels = laspy.read(tmp_path / "map.las"), saved.surfels(0.1)
    assert str(cloud.header.version) == "1.4"
    np.testing.assert_allclose(cloud.xyz, surfels.positions, atol=1e-4)
    np.testing.assert_allclose(cloud.header.maxs, surfels.positions.max(axis=0), atol=1e-4)
    np.testing.assert_allclose(cloud["NormalZ"], surfels.normals[:, 2], atol=1e-4)
    np.testing.assert_array_equal(cloud["count"], surfels.counts)


def test_evo_reads_both_trajectories_and_finds_them_true(walk, result, tmp_path):
    command("export", result, "-o", tmp_path / "poses.txt")
    kitti = file_interface.read_kitti_poses_file(tmp_path / "poses.txt")
    tum = file_interface.read_tum_trajectory_file(result / "trajectory.tum")
    assert kitti.check()[0]
    assert tum.check()[0]
    poses = lissom.SavedMap(result).trajectory().poses
    np.testing.assert_allclose(tum.poses_se3, poses, atol=1e-5)
    np.testing.assert_allclose(kitti.poses_se3, np.linalg.inv(poses[0]) @ poses, atol=1e-5)

    truth = file_interface.read_tum_trajectory_file(walk / "truth-imu.tum")
    truth, tum = sync.associate_trajectories(truth, tum, max_diff=0.003)
    tum.align(truth)
    error = metrics.APE()
    error.process_data((truth, tum))
    assert error.get_statistic(metrics.StatisticsType.rmse) < 0.015
