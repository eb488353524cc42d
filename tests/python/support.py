"""The command, and a rig that stands in a box, whose right map is known exactly."""

import subprocess
import sys
from pathlib import Path

import numpy as np

import lissom

PROGRAM = Path(sys.executable).with_name("lissom")
BOX = np.array([[-2.0, -3.0, -1.0], [4.0, 2.0, 1.2]])


def command(*words, status=0):
    done = subprocess.run([PROGRAM, *map(str, words)], capture_output=True, text=True, timeout=300)
    assert done.returncode == status, done.stderr
    return done


def ranges_in_box(directions):
    with np.errstate(divide="ignore"):
        return (np.where(directions > 0, BOX[1], -BOX[0]) / np.abs(directions)).min(axis=-1)


def returns_in_box(random, count):
    directions = random.normal(size=(count, 3))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    return directions * ranges_in_box(directions)[:, None]


def assert_shows_box(folder, lidar_in_body=(0, 0, 0), least_surfels=3000):
    saved = lissom.SavedMap(folder)
    places = saved.surfels().positions - lidar_in_body
    assert len(places) > least_surfels
    misses_m = np.abs(places[:, None, :] - BOX).min(axis=(1, 2))
    assert np.quantile(misses_m, 0.95) < 0.02
    assert np.abs(saved.trajectory().poses[:, :3, 3]).max() < 0.02
