import json
import os
import signal
import sys
import threading
import time

import numpy as np
import pytest
from support import BOX, assert_shows_box, command, returns_in_box

import lissom

START_NS = 1_700_000_000_000_000_000
COARSE = {"map.resolution_m": 0.05}


def test_run_gives_what_the_command_gives(walk, result, tmp_path, capfd):
    shares = []
    outcome = lissom.run(walk, tmp_path, settings=COARSE, threads=1, progress=shares.append)
    assert not outcome.lost
    assert (outcome.verdict, outcome.findings, outcome.notes) == ("good", [], [])
    assert 0 < outcome.accuracy.trajectory_m < 0.01
    assert outcome.report == json.loads((tmp_path / "report.json").read_text())
    assert (tmp_path / "map.ply").read_bytes() == (result / "map.ply").read_bytes()
    assert shares == sorted(shares)
    assert shares[-1] > 0.9
    assert capfd.readouterr() == ("", "")


def test_edit_stretches_a_map_and_names_a_mistake(tmp_path):
    walk, mapped, edits = tmp_path / "walk", tmp_path / "mapped", tmp_path / "edits.toml"
    command("simulate", "-o", walk, "--world", "corridor", "--seconds", 25)
    lissom.run(walk, mapped, settings={"map.resolution_m": 0.1})

    def length_m(folder):
        positions = lissom.SavedMap(folder).trajectory().poses[:, :3, 3]
        return np.linalg.norm(positions[-1] - positions[0])

    wanted_m = length_m(mapped) + 0.2
    edits.write_text(f"[[distance]]\ntimes_s = [0, 25]\ndistance_m = {wanted_m}\n")
    assert not lissom.edit(mapped, tmp_path / "edited", edits=edits).lost
    assert length_m(tmp_path / "edited") == pytest.approx(wanted_m, abs=0.02)

    edits.write_text("[[join]]\ntimes_s = [3]\n")
    with pytest.raises(lissom.UsageError, match="line 2: times_s cannot be"):
        lissom.run(walk, tmp_path / "none", edits=edits)


def test_run_saves_what_it_has_when_stopped(walk, tmp_path):
    def stop_midway(share):
        if share > 0.5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        lissom.run(walk, tmp_path, settings=COARSE, progress=stop_midway)
    assert 2.5e9 < np.ptp(lissom.SavedMap(tmp_path).trajectory().stamps_ns) < 5e9


def test_run_passes_on_what_a_signal_handler_raises(walk, tmp_path):
    usual = signal.signal(signal.SIGUSR1, lambda *_: sys.exit(7))
    sent = []

    def send_once(_share):
        if not sent:
            sent.append(os.kill(os.getpid(), signal.SIGUSR1))
            time.sleep(0.5)

    with pytest.raises(SystemExit, match="7"):
        lissom.run(walk, tmp_path, settings=COARSE, progress=send_once)
    signal.signal(signal.SIGUSR1, usual)


def test_run_names_what_is_wrong(walk, result, tmp_path):
    with pytest.raises(lissom.UsageError, match=r"map\.resolution_m"):
        lissom.run(walk, tmp_path, settings={"map.resolution": 0.1})
    with pytest.raises(lissom.UsageError, match=r"already holds.*force=True"):
        lissom.run(walk, result)
    with pytest.raises(lissom.Error, match="does not exist"):
        lissom.run(tmp_path / "caf\udce9.bag", tmp_path)
    with pytest.raises(lissom.Error, match="No input"):
        lissom.run([], tmp_path)


def test_a_saved_map_holds_what_the_files_hold(result):
    saved = lissom.SavedMap(result)
    surfels, trajectory = saved.surfels(), saved.trajectory()
    ply = np.frombuffer((result / "map.ply").read_bytes().split(b"end_header\n")[1], "<f4")
    ply = ply.reshape(-1, 12).astype(float)
    assert (
        len(surfels) == len(ply) == sum(map(len, saved.tiles())) == saved.summary["map"]["surfels"]
    )
    columns = (
        surfels.radii_m,
        surfels.sigmas_m,
        surfels.counts,
        surfels.intensities,
        surfels.times_s,
        surfels.doubts,
    )
    ours = np.column_stack([surfels.positions, surfels.normals, *columns])
    np.testing.assert_allclose(np.sort(ours, axis=0), np.sort(ply, axis=0), rtol=0.005, atol=0.001)
    np.testing.assert_allclose(
        trajectory.poses[:, :3, 3], np.loadtxt(result / "trajectory.tum")[:, 1:4], atol=1e-5
    )
    assert len(surfels) / 25 < len(saved.surfels(0.2)) < len(surfels) / 4
    with pytest.raises(lissom.UsageError, match="own"):
        saved.surfels(0.01)


def test_a_mapper_colours_a_box_from_arrays(tmp_path):
    random = np.random.default_rng(1)
    camera = lissom.Camera(
        size=(64, 48),
        intrinsics=(40, 40, 31.5, 23.5),
        pose_in_lidar=(0, 0, 0, -0.5, 0.5, -0.5, 0.5),
    )
    mapper = lissom.Mapper(has_imu=True, settings=COARSE | {"lidar.pose_in_imu": np.eye(7)[6]})
    for step in range(600):
        stamp_ns = START_NS + step * 5_000_000
        mapper.add_imu(stamp_ns, [0, 0, 0], [0, 0, 9.81])
        if step % 20 == 10:
            mapper.add_image(stamp_ns, np.full((48, 64, 3), (200, 60, 20), np.uint8), camera)
            points = returns_in_box(random, 8000)
            points[0] = np.nan
            mapper.add_sweep(stamp_ns, points, np.linspace(-0.05, 0.0499, 8000))
    outcome = mapper.save(tmp_path)
    assert outcome.report["body_frame"] == "imu"
    assert outcome.report["input"]["points"] == 30 * 7999
    assert_shows_box(tmp_path)
    surfels = mapper.surfels()
    ahead, behind = surfels.positions[:, 0] > BOX[1, 0] - 0.02, surfels.positions[:, 0] < 0
    np.testing.assert_allclose(np.median(surfels.colours[ahead], axis=0), (200, 60, 20), atol=3)
    assert not surfels.colours[behind].any()
    assert 0 <= mapper.trajectory().stamps_ns[0] - START_NS < 150_000_000


def test_a_mapper_refuses_what_it_would_misread(tmp_path):
    mapper, points = lissom.Mapper(), np.ones((4, 3))
    for cause, arguments in {
        "shape": (START_NS, np.ones((3, 4))),
        "needs 4": (START_NS, points, [0, 0.1]),
        "Give seconds": (START_NS, points, [0, 1e7, 2e7, 3e7]),
        "whole nanoseconds": (1.7e9, points),
    }.items():
        with pytest.raises(lissom.UsageError, match=cause):
            mapper.add_sweep(*arguments)
    mapper.add_sweep(START_NS, np.empty((0, 3)))
    with pytest.raises(lissom.UsageError, match="in order"):
        mapper.add_sweep(START_NS, points)
    with pytest.raises(lissom.UsageError, match="has_imu"):
        mapper.add_imu(START_NS, [0, 0, 0], [0, 0, 9.8])
    with pytest.raises(lissom.Error, match="after finish"):
        mapper.surfels()
    with pytest.raises(lissom.Error, match="nothing to save"):
        mapper.save(tmp_path)
    assert (len(mapper.trajectory()), len(mapper.surfels())) == (0, 0)


@pytest.mark.parametrize(
    ("scale", "gyro", "accel", "advice"),
    [(1, 0, 1, "and not g"), (1, 40, 9.8, "and not degrees"), (1000, 0, 9.8, "Give metres")],
)
def test_a_mapper_warns_of_wrong_units(scale, gyro, accel, advice):
    mapper, random = lissom.Mapper(has_imu=True, settings=COARSE), np.random.default_rng(3)
    for step in range(50):
        mapper.add_imu(step * 10**7, [0, 0, gyro], [0, 0, accel])
        if step % 10 == 0:
            mapper.add_sweep(step * 10**7, scale * returns_in_box(random, 2000))
    assert advice in mapper.finish().report["warnings"][0]


def test_other_threads_run_while_a_mapper_works():
    """With switching off, the other thread gets its turn only if the GIL is let go."""
    mapper, random = lissom.Mapper(), np.random.default_rng(2)
    for step in range(10):
        mapper.add_sweep(START_NS + step * 100_000_000, returns_in_box(random, 50_000))
    may_start, ran = threading.Event(), []
    other = threading.Thread(target=lambda: ran.append(may_start.wait()))
    other.start()
    usual_s = sys.getswitchinterval()
    sys.setswitchinterval(1000)
    try:
        may_start.set()
        mapper.finish()
        assert ran
    finally:
        sys.setswitchinterval(usual_s)
        other.join()


def test_keeps_a_map_for_life(walk, result, tmp_path):
    coarse = {"map.resolution_m": 0.05}
    poses = lissom.SavedMap(result).trajectory().poses
    lissom.refine(walk, result, tmp_path / "refined", settings=coarse)
    assert lissom.SavedMap(tmp_path / "refined").trajectory().poses == pytest.approx(
        poses, abs=0.03
    )

    command("simulate", "-o", tmp_path / "again", "--seconds", 6, "--seed", 2)
    assert not lissom.run(tmp_path / "again", tmp_path / "found", localise_in=result).lost
    assert not (tmp_path / "found/map.lissom").exists()
    lissom.run(tmp_path / "again", tmp_path / "longer", continue_from=result)
    merged = lissom.merge([result, tmp_path / "longer"], tmp_path / "merged")
    assert merged.report["merge"]["left_out"] == []
    assert len(lissom.SavedMap(tmp_path / "merged").trajectory().poses) == 2 * len(poses)

    command("simulate", "-o", tmp_path / "stairs", "--seconds", 3, "--world", "stairwell")
    lissom.run(tmp_path / "stairs", tmp_path / "elsewhere", settings=coarse)
    with pytest.raises(lissom.NoOverlapError):
        lissom.merge([result, tmp_path / "elsewhere"], tmp_path / "none")
