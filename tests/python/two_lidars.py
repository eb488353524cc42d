"""Makes a bag with two LiDARs of what `lissom simulate` wrote."""

from pathlib import Path
from typing import Any

from ros_peer import (
    SWEEP_NS,
    Link,
    Transforms,
    cloud_of,
    header,
    points_of,
    stamp_in,
)
from ros_peer import Imu as ImuMessage
from rosbags.rosbag2 import Writer
from rosbags.typesys import Stores, get_typestore


def write_bag(walk: Path, bag: Path) -> None:
    """Each LiDAR has every other firing. /tf has the rear one a degree and 2 cm off."""
    settings = (walk / "lissom.toml").read_text()
    mounting = settings.partition("\npose_in_imu = [")[2].partition("]")[0].split(",")
    links = [
        Link(header(0, "imu"), "lidar", list(map(float, mounting))),
        Link(header(0, "lidar"), "rear", [0.02, 0, 0, 0, 0, 1, 0.009]),
    ]
    stamps = list(map(stamp_in, (walk / "times.txt").read_text().split()))
    store = get_typestore(Stores.ROS2_JAZZY)
    with Writer(bag, version=9) as writer:

        def write(topic: str, kind: str, messages: list[tuple[int, Any]]) -> None:
            connection = writer.add_connection(topic, kind, typestore=store)
            for arrival_ns, message in messages:
                writer.write(connection, arrival_ns, message.serialize(use_version_2=False))

        write("/tf_static", "tf2_msgs/msg/TFMessage", [(stamps[0], Transforms(links))])
        scans = list(zip(stamps, sorted((walk / "scans").iterdir()), strict=True))
        for topic, frame in ("/points", "lidar"), ("/rear/points", "rear"):
            clouds = [
                (stamp_ns + SWEEP_NS, cloud_of(points_of(scan, frame, True), stamp_ns, frame))
                for stamp_ns, scan in scans
            ]
            write(topic, "sensor_msgs/msg/PointCloud2", clouds)
        samples = []
        for row in (walk / "imu.csv").read_text().split()[1:]:
            stamp, *cells = row.split(",")
            values = [0.0] * 37
            values[25:28], values[13:16] = map(float, cells[:3]), map(float, cells[3:])
            samples.append((stamp_in(stamp), ImuMessage(header(stamp_in(stamp), "imu"), values)))
        write("/imu", "sensor_msgs/msg/Imu", samples)
