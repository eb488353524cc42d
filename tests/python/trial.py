"""A first job for a freshly installed wheel, on a system with nothing else: see .ci/systems."""

import json
from pathlib import Path

import laspy
from support import command

command("simulate", "-o", "walk", "--seconds", 5)
command("run", "walk", "-o", "out")
report = json.loads(Path("out/report.json").read_text())
assert report["verdict"] == "good", report["findings"]

command("export", "out", "-o", "map.copc.laz")
with laspy.CopcReader.open("map.copc.laz") as tree:
    count = len(tree.query())
assert count == report["map"]["surfels"] > 100_000

command("export", "out", "-o", "map.e57")
assert json.loads(command("info", "map.e57", "--json").stdout)["input"]["points"] == count
print(f"Mapped {count} surfels, and read them back from COPC and E57.")
