"""The installed command. These need no extra."""

import json
import re
import signal
import subprocess
import urllib.request
from pathlib import Path

from support import PROGRAM, command

import lissom


def test_maps_a_recording(result):
    report = json.loads((result / "report.json").read_text())
    assert (report["input"]["sweeps"], report["warnings"]) == (60, [])
    assert report["map"]["surfels"] > 10_000
    assert command("--version").stdout == f"lissom {lissom.__version__}\n"


def test_describes_a_result_folder_as_its_map(result):
    assert json.loads(command("info", result, "--json").stdout)["format"] == "saved map"


def test_exits_as_the_program_does(tmp_path):
    assert "does not exist" in command("run", tmp_path / "no", "-o", tmp_path, status=1).stderr
    assert "is not a command" in command("fly", status=2).stderr


def test_serves_the_viewer(result):
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    words = [PROGRAM, "view", result, "--no-browser"]
    with subprocess.Popen(words, stderr=subprocess.PIPE, text=True) as server:
        try:
            address = re.search(r"http://\S+", server.stderr.readline())[0]
            assert b"WebGL" in opener.open(address + "viewer.js").read()
            assert len(opener.open(address + "tiles/0").read()) > 1000
        finally:
            server.send_signal(signal.SIGINT)
    assert server.returncode == 0


def test_is_typed():
    assert (Path(lissom.__file__).parent / "py.typed").exists()
