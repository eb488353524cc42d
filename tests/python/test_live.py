"""`lissom live`, with a robot that runs a newer Cyclone DDS than Lissom does."""

import itertools
import json
import re
import signal
import subprocess
import sys
import time
import urllib.request
from contextlib import contextmanager

import numpy as np
import pytest
import ros_peer
from ros_peer import BEST_EFFORT, LATCHED, Cloud, Imu, Odometry, Robot, Transforms
from scipy.spatial import KDTree
from scipy.spatial.transform import RigidTransform, Rotation
from support import PROGRAM, command

import lissom

DOMAINS = itertools.count(91)


@pytest.fixture
def robot():
    return Robot(next(DOMAINS))


@contextmanager
def live(robot, folder, *options):
    words = [PROGRAM, "live", "-o", folder, "--resolution", "0.05", *options]
    with subprocess.Popen(words, env=robot.environment, stderr=subprocess.PIPE, text=True) as child:
        try:
            yield child
        finally:
            child.kill()


def stop(child, status=0):
    child.send_signal(signal.SIGINT)
    said = child.communicate(timeout=120)[1]
    assert child.returncode == status, said
    return said


def motions(rows):
    """From rows of x y z qx qy qz qw."""
    rows = np.array(rows)
    return RigidTransform.from_components(rows[..., :3], Rotation.from_quat(rows[..., 3:]))


def times_of(messages):
    return np.array([one.header.stamp.sec + 1e-9 * one.header.stamp.nanosec for one in messages])


def true_base(walk, times_s):
    truth = np.loadtxt(walk / "truth-imu.tum")
    rows = np.stack([np.interp(times_s, truth[:, 0], column) for column in truth.T[1:]], axis=-1)
    return motions(rows) * RigidTransform.from_translation(Robot.IMU_IN_BASE).inv()


def bases_in_map(transforms):
    """By /tf, with their times."""
    pairs = [one.message.transforms for one in transforms if len(one.message.transforms) == 2]
    names = {(link.header.frame_id, link.child_frame_id) for pair in pairs for link in pair}
    assert names == {("odom", "base_link"), ("map", "odom")}
    body, odom = zip(*pairs, strict=True)
    return times_of(body), motions([one.pose for one in odom]) * motions([one.pose for one in body])


def assert_follows_truth(walk, messages):
    times_s = times_of(messages)
    poses, truth = motions([one.pose for one in messages]), true_base(walk, times_s)
    aligned = poses[-1] * truth[-1].inv() * truth
    misses_m = poses.translation - aligned.translation
    assert np.abs(misses_m[10:]).max() < 0.05
    assert np.abs(np.diff(misses_m[10:], axis=0)).max() < 0.03, "it is smooth"
    up = (poses[-1] * truth[-1].inv()).rotation.apply([0, 0, 1])
    assert np.abs(up[:2]).max() < 0.02

    step = true_base(walk, times_s - 0.01).inv() * true_base(walk, times_s + 0.01)
    true_twists = np.hstack([step.translation, step.rotation.as_rotvec()]) / 0.02
    twists = np.array([one.twist for one in messages])
    assert np.abs(true_twists).max() > 0.5
    assert np.quantile(np.abs(twists - true_twists)[10:], 0.95) < 0.06
    for covariance in messages[-1].pose_covariance, messages[-1].twist_covariance:
        sigmas = np.sqrt(np.linalg.eigvalsh(np.reshape(covariance, (6, 6))))
        assert sigmas.min() > 1e-5 and sigmas.max() < 0.1


def test_maps_and_publishes_while_another_node_asks_for_types(robot, walk, tmp_path):
    robot.start_drivers(walk)
    odometry = robot.subscribe("/lissom/odometry", Odometry)
    transforms = robot.subscribe("/tf", Transforms)
    with live(robot, tmp_path) as child:
        robot.wait_for_subscribers()
        # The answer has a uint8 in it and goes to all nodes, which crashes a plain Cyclone 0.10.
        asking = [sys.executable, ros_peer.__file__, robot.environment["ROS_DOMAIN_ID"]]
        assert "PointCloud2" in subprocess.check_output(asking, text=True, timeout=60)
        for _ in robot.play(walk):
            pass
        clouds = robot.subscribe("/lissom/map", Cloud, LATCHED)
        until_s = time.monotonic() + 60
        while not clouds and time.monotonic() < until_s:
            time.sleep(0.05)
        stop(child)

    messages = [one.message for one in odometry]
    assert len(messages) > 50
    assert (messages[0].header.frame_id, messages[0].child_frame_id) == ("odom", "base_link")
    assert_follows_truth(walk, messages)

    report = json.loads((tmp_path / "report.json").read_text())
    assert (report["input"]["sweeps"], report["body_frame"]) == (60, "imu")
    assert not list(tmp_path.glob("*checkpoint*"))
    saved = np.loadtxt(tmp_path / "trajectory.tum")
    times_s, bases = bases_in_map(transforms)
    assert times_s[-1] == pytest.approx(saved[-1, 0], abs=0.01)
    assert bases[-1].apply(Robot.IMU_IN_BASE) == pytest.approx(saved[-1, 1:4], abs=0.05)

    cloud = clouds[0].message
    assert (cloud.header.frame_id, [field.name for field in cloud.fields]) == ("map", list("xyz"))
    points = np.frombuffer(bytes(cloud.data), np.float32).reshape(cloud.width, 3)
    distances_m, _ = KDTree(lissom.SavedMap(tmp_path).surfels().positions).query(points)
    assert len(points) > 1000 and np.median(distances_m) < 0.05


def test_outlasts_a_restart_and_leaves_a_checkpoint_when_killed(robot, walk, tmp_path):
    robot.start_drivers(walk)
    options = "--view", "--no-browser", "--set", "live.checkpoint_s=2"
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with live(robot, tmp_path, *options) as child:
        address = re.search(r"http://\S+", child.stderr.readline())[0]

        def surfels_in_view():
            latest = json.load(opener.open(address + "editions.json"))["latest"]
            return (
                latest and json.load(opener.open(f"{address}map.json?edition={latest}"))["surfels"]
            )

        assert surfels_in_view() == 0
        robot.wait_for_subscribers()
        early = 0
        for played_s in robot.play(walk):
            if 2 < played_s < 3.3:
                robot.writers.pop("/points", None)
            elif "/points" not in robot.writers:
                robot.advertise("/points", Cloud, ros_peer.RELIABLE)
                early = surfels_in_view()

        def seconds_saved():
            return (
                np.ptp(lissom.SavedMap(tmp_path / "checkpoint.lissom").trajectory().stamps_ns) / 1e9
            )

        until_s = time.monotonic() + 60
        while not (surfels_in_view() and seconds_saved() > 4) and time.monotonic() < until_s:
            time.sleep(0.1)
        assert surfels_in_view() > early
        child.kill()
        said = child.communicate()[1]

    assert "/points has fallen silent" in said and "/points has a new publisher" in said
    assert seconds_saved() > 4
    with live(robot, tmp_path) as child:
        assert "checkpoint.lissom, of a run that did not end" in child.communicate(timeout=60)[1]
        assert child.returncode == 2


def test_localises_in_a_saved_map(robot, walk, result, tmp_path):
    robot.start_drivers(walk)
    transforms = robot.subscribe("/tf", Transforms)
    with live(robot, tmp_path, "--localise", result) as child:
        robot.wait_for_subscribers()
        for _ in robot.play(walk):
            pass
        stop(child)
    times_s, bases = bases_in_map(transforms)
    mapped = np.loadtxt(result / "trajectory.tum")
    then = mapped[np.abs(mapped[:, 0] - times_s[-1]).argmin()]
    assert bases[-1].apply(Robot.IMU_IN_BASE) == pytest.approx(then[1:4], abs=0.05)


def test_lists_the_topics_when_there_is_no_lidar(robot, tmp_path):
    robot.advertise("/imu", Imu, BEST_EFFORT)
    with live(robot, tmp_path / "out") as child:
        robot.wait_for_subscribers()
        said = stop(child, status=1)
    assert "No LiDAR" in said and "/imu (sensor_msgs/Imu)" in said
    assert not (tmp_path / "out").exists()


def test_names_a_wrong_environment(tmp_path, monkeypatch):
    monkeypatch.setenv("CYCLONEDDS_URI", ros_peer.LOOPBACK + ",<Nonsense/>")
    monkeypatch.setenv("ROS_DOMAIN_ID", "robot")
    assert "ROS_DOMAIN_ID is 'robot'" in command("live", "-o", tmp_path, status=2).stderr
    monkeypatch.setenv("ROS_DOMAIN_ID", str(next(DOMAINS)))
    assert "Check CYCLONEDDS_URI" in command("live", "-o", tmp_path, status=1).stderr
