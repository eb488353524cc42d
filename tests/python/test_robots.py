"""Several LiDARs and wheels, from a bag and from arrays."""

import json

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support import command, returns_in_box
from two_lidars import write_bag

import lissom


def report_in(folder):
    return json.loads((folder / "report.json").read_text())


def test_every_command_uses_both_lidars_of_a_bag(walk, result, tmp_path):
    bag, out = tmp_path / "bag", tmp_path / "out"
    write_bag(walk, bag)
    command("run", bag, "-o", out, "--resolution", 0.05)
    front, rear = report_in(out)["calibration"]["lidars"]
    assert (front["topic"], rear["topic"]) == ("/points", "/rear/points")
    assert front["pose_in_body"] == pytest.approx(
        report_in(out)["calibration"]["lidar_pose_in_imu"]
    )
    assert rear["pose_in_body"][:3] == pytest.approx(front["pose_in_body"][:3], abs=0.005)
    turns = Rotation.from_quat([front["pose_in_body"][3:], rear["pose_in_body"][3:]])
    assert np.degrees((turns[0].inv() * turns[1]).magnitude()) == pytest.approx(180, abs=0.1)
    assert "other_poses" in (out / "calibration.toml").read_text()

    returns = {}
    for name, recording, folder in ("two", bag, out), ("whole", walk, result):
        command("export", folder, "-o", tmp_path / f"{name}.las", "--recording", recording)
        returns[name] = (tmp_path / f"{name}.las").stat().st_size
    assert returns["two"] == pytest.approx(returns["whole"], rel=0.03)

    refined = tmp_path / "refined"
    command("refine", bag, out, "-o", refined, "--resolution", 0.05)
    for folder in out, refined:
        surfels = report_in(folder)["map"]["surfels"]
        assert surfels == pytest.approx(report_in(result)["map"]["surfels"], rel=0.05)


def test_a_mapper_takes_several_lidars_and_wheels():
    random = np.random.default_rng(1)
    pose = [0.5, 0, 0, 0, 0, 1, 0]
    mapper = lissom.Mapper(lidars=["front", "rear"], settings={"lidar.other_poses": pose})
    for i in range(50):
        stamp_ns = i * 10**8
        mapper.add_wheels(stamp_ns, 0, 0, 0)
        mapper.add_sweep(stamp_ns, returns_in_box(random, 4000))
        behind = (returns_in_box(random, 4000) - [0.52, 0, 0]) * [-1, -1, 1]
        mapper.add_sweep(stamp_ns, behind, lidar="rear")
    with pytest.raises(lissom.UsageError, match="not among"):
        mapper.add_sweep(10**10, behind, lidar="top")
    report = mapper.finish().report
    assert report["input"]["odometry_samples"] == 50
    rear = report["calibration"]["lidars"][1]
    assert rear["pose_in_body"][:3] == pytest.approx([0.52, 0, 0], abs=0.003)


def test_a_first_pose_is_given_by_a_flag(walk, result, tmp_path):
    pose = "--initial-pose", "0.8,-0.6,40"
    assert "--localise" in command("run", walk, "-o", tmp_path, *pose, status=2).stderr
    said = command("run", walk, "-o", tmp_path, "--localise", result, *pose).stderr
    assert "found in the map" in said and "Closed" not in said
    found, mapped = (np.loadtxt(folder / "trajectory.tum") for folder in (tmp_path, result))
    assert found[-1, 1:4] == pytest.approx(mapped[-1, 1:4], abs=0.02)
