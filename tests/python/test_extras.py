"""Makers' formats, each written here for a rig that stands in a box."""

import json
import struct
import venv

import dpkt
import laspy
import numpy as np
import pye57
import pytest
from ouster.sdk import core, osf, pcap
from rosbags.rosbag1 import Writer
from support import assert_shows_box, command, ranges_in_box, returns_in_box

import lissom

START_S = 1_700_000_000
COARSE = {"map.resolution_m": 0.05}


def write_laz(path, points, times_s, lidars=0):
    cloud = laspy.create(point_format=1, file_version="1.2")
    cloud.header.scales = [1e-4] * 3
    cloud.x, cloud.y, cloud.z = points.T
    cloud.gps_time = times_s
    cloud.user_data = np.broadcast_to(np.uint8(lidars), len(points))
    cloud.write(path)


def test_a_folder_of_laz_scans(tmp_path):
    random = np.random.default_rng(1)
    for scan in range(15):
        times_s = 50 + 0.1 * (scan + np.arange(6000) / 6000)
        write_laz(tmp_path / f"{scan}.laz", returns_in_box(random, 6000), times_s)
    damaged = tmp_path / "9.laz"
    damaged.write_bytes(damaged.read_bytes()[:9000])
    report = lissom.run(tmp_path, tmp_path / "out", settings=COARSE).report
    assert report["input"]["sweeps"] == 14
    assert len(report["warnings"]) == 1
    assert_shows_box(tmp_path / "out")


@pytest.mark.parametrize("scans_a_file", [1, 15])
def test_e57_scans(tmp_path, scans_a_file):
    random = np.random.default_rng(5)
    for number in range(15 // scans_a_file):
        with pye57.E57(str(tmp_path / f"{number}.e57"), mode="w") as file:
            for _ in range(scans_a_file):
                points, is_void = returns_in_box(random, 6000), np.arange(6000) % 10 == 0
                points[is_void] *= 0.5
                columns = {f"cartesian{axis}": points[:, i] for i, axis in enumerate("XYZ")}
                file.write_scan_raw({**columns, "cartesianInvalidState": 2 * is_void})
    report = lissom.run(tmp_path, tmp_path / "out", settings=COARSE).report
    assert (report["input"]["sweeps"], report["input"]["points"]) == (15, 15 * 5400)
    assert_shows_box(tmp_path / "out")

    (tmp_path / "0.e57").write_bytes((tmp_path / "0.e57").read_bytes()[:9000])
    assert "0.e57" in command("info", tmp_path / "0.e57", status=1).stderr


@pytest.mark.parametrize(
    ("heading", "part", "encoding"),
    [
        ("timestamp gyroX gyroY gyroZ accX accY accZ imuId timestampUnix\n", " ", "ascii"),
        ("", ",", "utf-16"),
    ],
)
def test_a_mandeye_folder(tmp_path, heading, part, encoding):
    random = np.random.default_rng(2)
    for piece in range(2):
        points, lidars = returns_in_box(random, 60_000), np.arange(60_000) % 10 == 9
        points[lidars] *= 0.5  # A second LiDAR, whose extrinsics are not known.
        write_laz(
            tmp_path / f"lidar{piece:04}.laz",
            points,
            50 + piece + np.arange(60_000) / 60_000,
            lidars,
        )
        rows = [
            [(50 + piece) * 10**9 + i * 5_000_000, *random.normal(0, 1e-4, 5), 1, 0, 0]
            for i in range(200)
        ]
        text = heading + "".join(part.join(map(str, row)) + "\n" for row in rows)
        (tmp_path / f"imu{piece:04}.csv").write_text(text, encoding)
    command("run", tmp_path, "-o", tmp_path / "out", "--resolution", 0.05)
    report = json.loads((tmp_path / "out/report.json").read_text())
    assert (report["input"]["sweeps"], report["input"]["imu_samples"]) == (20, 400)
    assert report["body_frame"] == "imu"
    assert "Only LiDAR 0 is used" in report["warnings"][0]
    assert_shows_box(tmp_path / "out", lidar_in_body=(-0.011, -0.023, 0.044))


@pytest.mark.parametrize("fault", ["cut", "never closed", "wild table"])
def test_a_mandeye_piece_is_read_up_to_its_damage(tmp_path, fault):
    piece = tmp_path / "continousScanning_0001/lidar0000.laz"
    piece.parent.mkdir()
    piece.with_suffix(".sn").write_text("0 47MDL000")
    points = returns_in_box(np.random.default_rng(4), 60_000)
    write_laz(piece, points, 50 + np.arange(60_000) / 60_000)
    content = bytearray(piece.read_bytes())
    first = int.from_bytes(content[96:100], "little")
    table = int.from_bytes(content[first : first + 8], "little")
    if fault == "never closed":
        content[107:111], content[first : first + 8] = bytes(4), b"\xff" * 8
    content[table + 4 : table + 8] = b"\xf0" * 4
    piece.write_bytes(content if fault == "wild table" else content[: 9 * table // 10])
    described = json.loads(command("info", tmp_path, "--json").stdout)
    assert described["format"] == "Mandeye"
    assert described["input"]["points"] >= (60_000 if fault == "wild table" else 50_000)
    assert len(described["warnings"]) == (fault != "wild table")


def damage_warnings(file, at_share):
    """Zeroes a block in the middle, or cuts off the end."""
    content = bytearray(file.read_bytes())
    at = int(at_share * len(content))
    content[at : at + 8192] = bytes(8192)
    file.write_bytes(content if at_share < 0.6 else content[: at - 1])
    warnings = json.loads(command("info", file, "--json").stdout)["warnings"]
    return [text for text in warnings if "damaged" in text or "cut off" in text]


def vlp_16_packets(seconds, model):
    """As its manual lays them out, with the time since the start. The hour wraps on the way."""
    elevations = np.radians([angle for low in range(-15, 0, 2) for angle in (low, low + 16)] * 2)
    firings_s = 55.296e-6 * (np.arange(32) // 16) + 2.304e-6 * (np.arange(32) % 16)
    for time_s in np.arange(0, seconds, 12 * 110.592e-6):
        packet = b""
        for block_s in time_s + 110.592e-6 * np.arange(12):
            azimuths = 2 * np.pi * 10 * (block_s + firings_s)
            level = np.cos(elevations)
            beams = np.c_[level * np.cos(azimuths), -level * np.sin(azimuths), np.sin(elevations)]
            echoes = np.zeros(32, [("range", "<u2"), ("shade", "u1")])
            echoes["range"] = ranges_in_box(beams) / 0.002
            packet += (
                struct.pack("<HH", 0xEEFF, round(360_000 * block_s) % 36_000) + echoes.tobytes()
            )
        clock_us = round(1e6 * (time_s + 3599.5)) % 3_600_000_000
        yield time_s, packet + struct.pack("<IBB", clock_us, 0x37, model)


@pytest.mark.parametrize("model", [0x22, 0x21])
def test_a_velodyne_capture(tmp_path, model):
    with (tmp_path / "walk.pcap").open("wb") as file:
        writer = dpkt.pcap.Writer(file)
        for time_s, packet in vlp_16_packets(1.5, model):
            udp = dpkt.udp.UDP(sport=2368, dport=2368, ulen=1214, data=packet)
            frame = dpkt.ethernet.Ethernet(data=dpkt.ip.IP(p=dpkt.ip.IP_PROTO_UDP, data=udp))
            writer.writepkt(bytes(frame), START_S + time_s)
    report = lissom.run(tmp_path / "walk.pcap", tmp_path / "out", settings=COARSE).report
    assert report["warnings"] == []
    assert report["input"]["seconds"] == pytest.approx(1.5, abs=0.02)
    assert_shows_box(tmp_path / "out")

    (tmp_path / "README.md").write_text("A walk")
    (tmp_path / "walk.pcap1").touch()
    described = json.loads(command("info", tmp_path, "--json").stdout)
    assert described["input"] == report["input"]
    (warning,) = described["warnings"]
    assert warning.startswith("Skipped files") and "walk.pcap1 cannot be read" in warning
    assert damage_warnings(tmp_path / "walk.pcap", 0.5 if model == 0x22 else 0.9)


def test_velodyne_packets_in_a_bag(tmp_path):
    packets = list(vlp_16_packets(1.5, 0x22))
    with Writer(tmp_path / "walk.bag") as bag:
        topic = bag.add_connection(
            "/packets", "velodyne_msgs/msg/VelodyneScan", msgdef="-", md5sum="0"
        )
        for first in range(0, len(packets) - 75, 76):
            stamped = [
                struct.pack("<II", *divmod(START_S * 10**9 + round(1e9 * time_s), 10**9)) + packet
                for time_s, packet in packets[first : first + 76]
            ]
            header = bytes(4) + stamped[-1][:8] + struct.pack("<I", 4) + b"velo"
            arrival_ns = START_S * 10**9 + round(1e9 * packets[first + 75][0]) + 10**6
            bag.write(topic, arrival_ns, header + struct.pack("<I", 76) + b"".join(stamped))
    report = lissom.run(tmp_path / "walk.bag", tmp_path / "out", settings=COARSE).report
    assert (report["input"]["sweeps"], report["warnings"]) == (14, [])
    assert_shows_box(tmp_path / "out")


def ouster_frames(info):
    near, far = (core.XYZLut(info)(np.full((info.h, info.w), mm, np.uint32)) for mm in (1000, 2000))
    directions, ranges_m = far - near, np.full((info.h, info.w), 3.0)
    for _ in range(3):  # Beams start a little off the origin.
        places = near + (ranges_m[..., None] - 1) * directions
        lengths = np.linalg.norm(places, axis=-1)
        ranges_m += ranges_in_box(places / lengths[..., None]) - lengths
    for index in range(15):
        frame = core.LidarFrame(info)
        frame.frame_id = index + 1
        frame.field("RANGE")[:] = 1000 * ranges_m
        frame.timestamp[:] = 10**8 * (500 + index) + np.arange(info.w) * 10**8 // info.w
        frame.packet_timestamp[:] = START_S * 10**9 + frame.timestamp[::16]
        frame.measurement_id[:] = np.arange(info.w)
        frame.status[:] = 0xFFFFFFFF
        yield frame


@pytest.fixture
def ouster():
    info = core.SensorInfo.from_default(core.LidarMode._512x10)
    info.config.udp_port_lidar, info.config.udp_port_imu = 7502, 7503
    return info


def test_an_ouster_capture_with_its_imu(tmp_path, ouster):
    layout, random, packets = core.PacketFormat.from_info(ouster), np.random.default_rng(3), []
    for frame in ouster_frames(ouster):
        packets += core.frame_to_packets(frame, layout, ouster.init_id, ouster.sn)
        for stamp_ns in int(frame.timestamp[0]) + 10**7 * np.arange(10):
            readings = random.normal([0, 0, 1, 0, 0, 0], 1e-4)  # In g, and degrees a second.
            sample = core.ImuPacket(layout)
            sample.buf[:] = np.frombuffer(
                struct.pack("<3Q6f", *[stamp_ns] * 3, *readings), np.uint8
            )
            sample.host_timestamp = START_S * 10**9 + int(stamp_ns)
            packets.append(sample)
    pcap.record(sorted(packets, key=lambda one: one.host_timestamp), str(tmp_path / "walk.pcap"))
    with pytest.raises(lissom.Error, match=r"\.json file of the same name"):
        lissom.run(tmp_path / "walk.pcap", tmp_path / "out")

    (tmp_path / "walk.json").write_text(ouster.to_json_string())
    report = lissom.run(tmp_path / "walk.pcap", tmp_path / "out", settings=COARSE).report
    assert (report["input"]["sweeps"], report["input"]["imu_samples"]) == (15, 150)
    assert (report["body_frame"], report["warnings"]) == ("imu", [])
    assert_shows_box(tmp_path / "out", -1e-3 * ouster.imu_to_sensor_transform[:3, 3])
    assert damage_warnings(tmp_path / "walk.pcap", 0.5)


def test_an_osf_file(tmp_path, ouster):
    with osf.Writer(str(tmp_path / "walk.osf"), ouster, chunk_size=50_000) as writer:
        for frame in ouster_frames(ouster):
            writer.save(0, frame)
    described = json.loads(command("info", tmp_path / "walk.osf", "--json").stdout)
    assert (described["format"], described["input"]["sweeps"]) == ("Ouster OSF", 15)
    lissom.run(tmp_path / "walk.osf", tmp_path / "out", settings=COARSE)
    assert_shows_box(tmp_path / "out")
    assert damage_warnings(tmp_path / "walk.osf", 0.9)

    (tmp_path / "noise.osf").write_bytes(bytes(range(256)))
    assert "noise.osf cannot be read" in command("info", tmp_path / "noise.osf", status=1).stderr


def test_a_missing_extra_is_named(tmp_path, monkeypatch):
    venv.create(tmp_path / "bare")
    monkeypatch.setenv("LISSOM_PYTHON", str(tmp_path / "bare/bin/python"))
    (tmp_path / "walk.osf").write_bytes(b"OSF")
    with pytest.raises(lissom.Error, match=r"pip install '\.\[ouster\]'"):
        lissom.run(tmp_path / "walk.osf", tmp_path / "out")
