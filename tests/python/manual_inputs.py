"""Simulated stand-ins for the files that the manual's recipes name."""

import time

import numpy as np
import pyproj
from scipy.spatial.transform import Rotation, Slerp

# On the bare walls of the simulator's rooms, in no regular pattern. The last is a check point.
TARGETS = np.array(
    [[2.6, 0, 1.5], [0, 5.6, 1.2], [4.4, 7, 1.7], [6.96, 3.9, 1.3], [3.7, 0, 1.1]], float
)
TARGET_RADIUS_M = 0.2
# The rooms' corner, in ETRS89's UTM zone 32. The scale there is 0.9996, or 3 mm across the rooms.
CORNER = np.array([456_000, 5_428_600, 160])


def paint_targets(walk):
    """Makes the returns bright that land on the targets."""
    truth = np.loadtxt(walk / "truth-lidar.tum")
    turned = Slerp(truth[:, 0], Rotation.from_quat(truth[:, 4:]))
    stamps_s = np.loadtxt(walk / "times.txt")
    for stamp_s, scan in zip(stamps_s, sorted((walk / "scans").iterdir()), strict=True):
        header, mark, body = scan.read_bytes().partition(b"DATA binary\n")
        rows = np.frombuffer(body, np.float32).reshape(-1, 5).copy()
        times_s = np.minimum(stamp_s + rows[:, 3].astype(float), truth[-1, 0])
        eyes = np.column_stack([np.interp(times_s, truth[:, 0], axis) for axis in truth.T[1:4]])
        places = eyes + turned(times_s).apply(rows[:, :3])
        is_hit = np.linalg.norm(places[:, None] - TARGETS, axis=2).min(axis=1) < TARGET_RADIUS_M
        rows[:, 4] = np.where(is_hit, 250, 30)
        scan.write_bytes(header + mark + rows.tobytes())


def write_control(file):
    roles = ["control"] * (len(TARGETS) - 1) + ["check"]
    lines = [
        f"P{number},{east:.3f},{north:.3f},{height:.3f},{role}\n"
        for number, ((east, north, height), role) in enumerate(
            zip(CORNER + TARGETS, roles, strict=True)
        )
    ]
    file.write_text("name,easting,northing,height,role\n" + "".join(lines))


def true_fixes(walk):
    """Rows of a time, a latitude, a longitude and a height, five a second."""
    truth = np.loadtxt(walk / "truth-imu.tum")[::20]
    east, north, height = (CORNER + truth[:, 1:4]).T
    latitude, longitude = pyproj.Transformer.from_crs(25832, 4258).transform(east, north)
    return np.c_[truth[:, 0], latitude, longitude, height]


def write_rtklib_solution(walk, file):
    lines = ["%  UTC  latitude(deg) longitude(deg)  height(m)   Q  ns   sdn(m)   sde(m)   sdu(m)"]
    for time_s, latitude, longitude, height in true_fixes(walk):
        date = time.strftime("%Y/%m/%d %H:%M:%S", time.gmtime(time_s)) + f"{time_s % 1:.3f}"[1:]
        lines.append(f"{date} {latitude:.9f} {longitude:.9f} {height:.4f} 1 12 0.01 0.01 0.02")
    file.write_text("\n".join(lines) + "\n")


def write_table_of_fixes(walk, file):
    header = "t,latitude,longitude,height"
    np.savetxt(file, true_fixes(walk), "%.9f", ",", header=header, comments="")
