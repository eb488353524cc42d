"""`lissom live`, with robots that run Fast DDS, or a newer Cyclone DDS than Lissom does."""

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
from fastdds_peer import FastRobot
from ros_peer import BEST_EFFORT, LATCHED, Cloud, Imu, Odometry, Robot, Transforms
from scipy.spatial import KDTree
from scipy.spatial.transform import RigidTransform, Rotation
from support import PROGRAM, command

import lissom

DOMAINS = itertools.count(91)


@pytest.fixture
def robot():
    return Robot(next(DOMAINS))


@pytest.fixture
def crowded_robot():
    robot = FastRobot(next(DOMAINS), crowd=30)
    yield robot
    robot.close()


def wait_for(condition):
    until_s = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < until_s
        time.sleep(0.05)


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
        grids = robot.subscribe("/lissom/grid", ros_peer.Grid, LATCHED)
        wait_for(lambda: clouds and grids)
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


def test_stands_in_for_amcl_on_fast_dds_beside_thirty_nodes(crowded_robot, walk, result, tmp_path):
    robot = crowded_robot
    robot.start_drivers(walk)
    robot.advertise("/tf", Transforms, ros_peer.RELIABLE)
    transforms = robot.subscribe("/tf", Transforms)
    fits = robot.subscribe("/lissom/fit", ros_peer.Number)
    poses = robot.subscribe("/lissom/pose", ros_peer.Located, LATCHED)
    grids = robot.subscribe("/lissom/grid", ros_peer.Grid, LATCHED)
    diagnostics = robot.subscribe("/diagnostics", ros_peer.Diagnostics)
    listings = robot.subscribe("ros_discovery_info", ros_peer.Nodes, LATCHED)
    mapped = np.loadtxt(result / "trajectory.tum")
    odom_from_truth = motions([5, -3, 0, 0, 0, 0.6, 0.8])

    def odom_from_base(time_s):
        return odom_from_truth * true_base(walk, time_s)

    with live(robot, tmp_path, "--localise", result) as child:
        robot.wait_for_subscribers()
        robot.advertise("/initialpose", ros_peer.Located, ros_peer.RELIABLE)
        for count, played_s in enumerate(robot.play(walk)):
            stamp_ns = robot.first_ns + round(1e9 * played_s)
            if count % 10 == 0:
                pose = odom_from_base(1e-9 * stamp_ns)
                numbers = [*pose.translation, *pose.rotation.as_quat()]
                link = ros_peer.Link(ros_peer.header(stamp_ns, "odom"), "base_link", numbers)
                robot.writers["/tf"].write(Transforms([link]))
        wait_for(lambda: grids and robot.writers["/initialpose"].get_matched_subscriptions())
        hint = ros_peer.Located(ros_peer.header(0, "map"), poses[-1].message.pose, [0] * 36)
        robot.writers["/initialpose"].write(hint)
        time.sleep(1)
        said = stop(child)

    assert "found in the map" in said and "Closed" not in said and "Looking near" in said
    assert "no longer taken for wheels" in said, "it is the truth of a walk, which bobs"
    links = [link for one in transforms for link in one.message.transforms]
    ours = [link for link in links if link.header.frame_id != "odom"]
    assert {(link.header.frame_id, link.child_frame_id) for link in ours} == {("map", "odom")}
    assert len(links) - len(ours) <= count // 10 + 1, "it adds nothing below odom"
    base = motions(ours[-1].pose) * odom_from_base(mapped[-1, 0])
    assert base.apply(Robot.IMU_IN_BASE) == pytest.approx(mapped[-1, 1:4], abs=0.05)
    assert poses[-1].message.pose[:3] == pytest.approx(base.translation, abs=0.05)
    assert fits[0].message.data == 0 and fits[-1].message.data > 0.7
    assert "saved map" in " ".join(one.message.status[0].message for one in diagnostics)
    (node,) = listings[-1].message.nodes
    assert (node.namespace, node.name) == ("/", "lissom") and len(node.writers) > 5 and node.readers

    grid = grids[-1].message
    cells = np.reshape(grid.data, (grid.height, grid.width))
    column, row = ((mapped[-1, 1:3] - grid.origin[:2]) / grid.resolution).astype(int)
    assert cells[row, column] == 0 and set(cells.flat) == {-1, 0, 100}


def test_maps_with_two_lidars_in_a_simulator_that_pauses(robot, walk, tmp_path):
    robot.halved = True
    robot.start_drivers(walk)
    robot.advertise("/rear/points", Cloud, ros_peer.RELIABLE)
    robot.advertise("/clock", ros_peer.Clock, BEST_EFFORT)
    odometry = robot.subscribe("/lissom/odometry", Odometry)
    with live(robot, tmp_path) as child:
        robot.wait_for_subscribers()
        for count, _ in enumerate(robot.play(walk, speed=0.7)):
            time.sleep(1.5 if count == 700 else 0)
        time.sleep(1.5)
        said = stop(child)
    assert "silent" not in said and "clock" not in said
    assert_follows_truth(walk, [one.message for one in odometry])
    report = json.loads((tmp_path / "report.json").read_text())
    front, rear = (motions(one["pose_in_body"]) for one in report["calibration"]["lidars"])
    assert (front.inv() * rear).apply([1, 0, 0]) == pytest.approx([-1, 0, 0], abs=0.02)


def test_lists_the_topics_when_there_is_no_lidar(robot, tmp_path):
    robot.advertise("/imu", Imu, BEST_EFFORT)
    with live(robot, tmp_path / "out") as child:
        robot.wait_for_subscribers()
        said = stop(child, status=1)
    assert "Zenoh or a discovery server" in said
    assert "No LiDAR" in said and "/imu (sensor_msgs/Imu)" in said
    assert not (tmp_path / "out").exists()


def test_names_a_wrong_environment(tmp_path, monkeypatch):
    monkeypatch.setenv("CYCLONEDDS_URI", ros_peer.LOOPBACK + ",<Nonsense/>")
    monkeypatch.setenv("ROS_DOMAIN_ID", "robot")
    assert "ROS_DOMAIN_ID is 'robot'" in command("live", "-o", tmp_path, status=2).stderr
    monkeypatch.setenv("ROS_DOMAIN_ID", str(next(DOMAINS)))
    assert "Check CYCLONEDDS_URI" in command("live", "-o", tmp_path, status=1).stderr
