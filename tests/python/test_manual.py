"""Runs the commands of the tutorial and the recipes, as they stand in docs/, on simulated input."""

import json
import os
import re
import shlex
import shutil
import signal
import subprocess
import urllib.request
from pathlib import Path

import laspy
import manual_inputs
import numpy as np
import pycolmap
import pytest
from ros_peer import Robot
from support import PROGRAM, command
from test_deliveries import write_drive
from test_live import DOMAINS, stop

MANUAL = Path(os.environ.get("MANUAL", Path(__file__).parent / "../../docs")).resolve()
# They fetch things, or belong to ROS.
PASSED_OVER = {"pip", "unzip", "ros2"}


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def view(words):
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with subprocess.Popen([*words, "--no-browser"], stderr=subprocess.PIPE, text=True) as child:
        try:
            assert opener.open(re.search(r"http://\S+", child.stderr.readline())[0]).status == 200
        finally:
            child.send_signal(signal.SIGINT)
    assert child.returncode == 0


def live(words, walk):
    robot = Robot(next(DOMAINS))
    robot.start_drivers(walk)
    words = [*words, "--no-browser"]
    with subprocess.Popen(words, env=robot.environment, stderr=subprocess.PIPE, text=True) as child:
        try:
            robot.wait_for_subscribers()
            for _ in robot.play(walk):
                pass
            stop(child)
        finally:
            child.kill()


def follow(page, robots_walk=None):
    """Runs each line of the page's shell blocks, and returns all that they printed."""
    blocks = re.findall(r"```sh\n(.*?)```", (MANUAL / page).read_text(), re.DOTALL)
    printed = ""
    for line in "".join(blocks).splitlines():
        name, *arguments = shlex.split(line, comments=True)
        words = [PROGRAM.with_name(name), *arguments]
        if name in PASSED_OVER:
            continue
        if arguments[0] == "view":
            view(words)
        elif arguments[0] == "live":
            live(words, robots_walk)
        else:
            home = os.environ | {"HOME": str(Path.cwd())}  # evo keeps settings there.
            done = subprocess.run(words, capture_output=True, text=True, timeout=600, env=home)
            assert done.returncode == 0, f"{line}\n{done.stderr}"
            printed += done.stdout + done.stderr
    return printed


def report_of(folder):
    return json.loads(Path(folder, "report.json").read_text())


def assert_written(*names):
    assert [name for name in names if not Path(name).exists()] == []


def test_the_tutorial(walk):
    drive = shutil.copytree(walk, Path("2011_09_26/2011_09_26_drive_0009_sync"))
    manual_inputs.write_table_of_fixes(walk, drive / "gnss.csv")
    printed = follow("tutorial.md")

    for quote in re.findall(r"\n\n```\n(.*?)```", (MANUAL / "tutorial.md").read_text(), re.DOTALL):
        for line in quote.splitlines():
            assert re.split(r" \.\.\.| \d mm", line)[0] in printed
    assert float(re.search(r"rmse\s+(\S+)", printed)[1]) < 0.01
    assert_written("out/report.html", "rooms.glb", "rooms.png", "street.tif")
    assert laspy.read("rooms.copc.laz").header.point_count == report_of("out")["map"]["surfels"]
    assert "UTM zone 32N" in laspy.read("street.copc.laz").header.parse_crs().name


def test_trying_a_short_recording(walk):
    Path("test.bag").symlink_to(walk)
    assert "warning" not in follow("recording-well.md")
    assert report_of("test")["verdict"] == "good"


def test_a_surveyed_cloud():
    walk = Path("walk.bag")
    command("simulate", "-o", walk, "--seconds", 20)
    manual_inputs.paint_targets(walk)
    manual_inputs.write_control(Path("points.csv"))
    manual_inputs.write_rtklib_solution(walk, Path("rover.pos"))
    follow("survey.md")

    tie = report_of("best")["georeference"]
    assert tie["fixes_used"] > 90
    assert [point["state"] for point in tie["points"]] == ["used"] * len(manual_inputs.TARGETS)
    assert np.abs([point["residual_m"] for point in tie["points"]]).max() < 0.03
    assert_written("best/accuracy.html")
    corner = np.quantile(laspy.read("site.laz").xyz, 0.01, axis=0)
    np.testing.assert_allclose(corner, manual_inputs.CORNER, rtol=0, atol=0.03)


def test_a_plan_for_cad(walk):
    Path("walk.bag").symlink_to(walk)
    follow("cad-plan.md")
    assert_written("a-a.tif", "floor-1.tif")
    for drawing in "plan-1.dxf", "a-a.dxf":
        assert "POLYLINE" in Path(drawing).read_text()


def test_a_map_for_nav2(walk):
    Path("robot.bag").symlink_to(walk)
    follow("nav2-map.md")
    assert_written("map.yaml", "map.pgm")


def test_localising_under_nav2(walk):
    follow("nav2-localise.md", walk)
    assert_written("map.yaml", "map.pgm")
    mapped, found = (np.loadtxt(f"{name}/trajectory.tum") for name in ("site", "today"))
    np.testing.assert_allclose(found[-1, 1:4], mapped[-1, 1:4], atol=0.1)


def test_a_scene_for_splats():
    write_drive(Path("walk.bag"), np.random.default_rng(1))
    follow("splats.md")
    scene = pycolmap.Reconstruction("scene/sparse/0")
    assert len(scene.images) >= 3
    assert_written(*(f"scene/images/{image.name}" for image in scene.images.values()))
