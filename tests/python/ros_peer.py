"""A robot on another version of Cyclone DDS, which publishes what `lissom simulate` wrote.

All stays on the loopback interface, without multicast. As a program, with a domain's number, it
asks for the description of the LiDAR's type, as a tool that inspects the system does.
"""

import os
import struct
import sys
import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from cyclonedds import builtin, dynamic
from cyclonedds.core import Listener, Policy, Qos
from cyclonedds.domain import Domain, DomainParticipant
from cyclonedds.idl import make_idl_struct
from cyclonedds.idl.types import array, float32, float64, int8, int32, sequence, uint8, uint32
from cyclonedds.pub import DataWriter
from cyclonedds.sub import DataReader
from cyclonedds.topic import Topic

LOOPBACK = """<CycloneDDS><Domain>
  <General>
    <Interfaces><NetworkInterface address="127.0.0.1"/></Interfaces>
    <AllowMulticast>false</AllowMulticast>
  </General>
  <Discovery>
    <ParticipantIndex>auto</ParticipantIndex>
    <Peers><Peer address="127.0.0.1"/></Peers>
  </Discovery>
</Domain></CycloneDDS>"""

RELIABLE = Qos(Policy.Reliability.Reliable(10**9), Policy.History.KeepLast(50))
BEST_EFFORT = Qos(Policy.Reliability.BestEffort)
LATCHED = Qos(Policy.Reliability.Reliable(10**9), Policy.Durability.TransientLocal)
SECOND_NS = 10**9
SWEEP_NS = SECOND_NS // 10
FIELDS = ("x", "y", "z", "time", "intensity")


def message(package: str, name: str, /, **members: object) -> type:
    made: type = make_idl_struct(name, f"{package}::msg::dds_::{name}_", members)
    return made


Time = message("builtin_interfaces", "Time", sec=int32, nanosec=uint32)
Header = message("std_msgs", "Header", stamp=Time, frame_id=str)
# CDR has no marks between nested members, so runs of doubles stand as arrays.
Link = message(
    "geometry_msgs", "TransformStamped", header=Header, child_frame_id=str, pose=array[float64, 7]
)
Transforms = message("tf2_msgs", "TFMessage", transforms=sequence[Link])
Imu = message("sensor_msgs", "Imu", header=Header, values=array[float64, 37])
Odometry = message(
    "nav_msgs",
    "Odometry",
    header=Header,
    child_frame_id=str,
    pose=array[float64, 7],
    pose_covariance=array[float64, 36],
    twist=array[float64, 6],
    twist_covariance=array[float64, 36],
)
Field = message("sensor_msgs", "PointField", name=str, offset=uint32, datatype=uint8, count=uint32)
Cloud = message(
    "sensor_msgs",
    "PointCloud2",
    header=Header,
    height=uint32,
    width=uint32,
    fields=sequence[Field],
    is_bigendian=bool,
    point_step=uint32,
    row_step=uint32,
    data=sequence[uint8],
    is_dense=bool,
)
Clock = message("rosgraph_msgs", "Clock", clock=Time)
Number = message("std_msgs", "Float32", data=float32)
Located = message(
    "geometry_msgs",
    "PoseWithCovarianceStamped",
    header=Header,
    pose=array[float64, 7],
    covariance=array[float64, 36],
)
Grid = message(
    "nav_msgs",
    "OccupancyGrid",
    header=Header,
    loaded=Time,
    resolution=float32,
    width=uint32,
    height=uint32,
    origin=array[float64, 7],
    data=sequence[int8],
)
KeyValue = message("diagnostic_msgs", "KeyValue", key=str, value=str)
Status = message(
    "diagnostic_msgs",
    "DiagnosticStatus",
    level=uint8,
    name=str,
    message=str,
    hardware_id=str,
    values=sequence[KeyValue],
)
Diagnostics = message("diagnostic_msgs", "DiagnosticArray", header=Header, status=sequence[Status])
Gid = message("rmw_dds_common", "Gid", data=array[uint8, 16])
NodeInfo = message(
    "rmw_dds_common",
    "NodeEntitiesInfo",
    namespace=str,
    name=str,
    readers=sequence[Gid],
    writers=sequence[Gid],
)
Nodes = message("rmw_dds_common", "ParticipantEntitiesInfo", gid=Gid, nodes=sequence[NodeInfo])


def dds_name(topic: str) -> str:
    return f"rt{topic}" if topic.startswith("/") else topic


def header(stamp_ns: int, frame: str) -> object:
    return Header(Time(*divmod(stamp_ns, SECOND_NS)), frame)


def stamp_in(text: str) -> int:
    return int(text.replace(".", ""))


def points_of(scan: Path, lidar: str = "lidar", halved: bool = False) -> bytes:
    """If `halved`, every other firing goes to the LiDAR "rear", which faces backward."""
    points = scan.read_bytes().partition(b"DATA binary\n")[2]
    if not halved:
        return points
    rows = np.frombuffer(points, np.float32).reshape(-1, len(FIELDS))
    firings = np.cumsum(np.diff(rows[:, 3], prepend=0) > 0)
    rows = rows[firings % 2 == (lidar == "rear")]
    rows[:, :2] *= -1 if lidar == "rear" else 1
    return bytes(rows.tobytes())


def cloud_of(points: bytes, stamp_ns: int, frame: str = "lidar") -> object:
    fields = [Field(name, 4 * i, 7, 1) for i, name in enumerate(FIELDS)]
    step = 4 * len(FIELDS)
    width = len(points) // step
    cloud = Cloud(header(stamp_ns, frame), 1, width, fields, False, step, len(points), [], True)
    # The library would take longer over the points, one by one, than Lissom does.
    whole = cloud.serialize()[:-5] + struct.pack("<I", len(points)) + points + b"\1"
    cloud.serialize = lambda **_: whole
    return cloud


@dataclass(frozen=True)
class Heard:
    at_s: float
    message: Any


class Robot:
    """Has a LiDAR, an IMU, and a base_link that lies `IMU_IN_BASE` from that."""

    IMU_IN_BASE = (0.2, 0.0, 0.5)
    halved = False  # See points_of().

    def __init__(self, domain_id: int) -> None:
        self.environment = os.environ | {
            "ROS_DOMAIN_ID": str(domain_id),
            "CYCLONEDDS_URI": LOOPBACK,
        }
        self.domain = Domain(domain_id, LOOPBACK)
        self.participant = DomainParticipant(domain_id)
        self.writers: dict[str, Any] = {}
        self.readers: list[object] = []
        self.swept_s: dict[int, float] = {}  # When each sweep was sent, by its stamp.

    def close(self) -> None:
        self.writers.clear()

    def advertise(self, name: str, kind: type, qos: object) -> None:
        """Replaces an earlier publisher."""
        self.writers[name] = DataWriter(
            self.participant, Topic(self.participant, dds_name(name), kind), qos
        )

    def subscribe(self, name: str, kind: type, qos: object = RELIABLE) -> list[Heard]:
        heard: list[Heard] = []
        lock = threading.Lock()

        def take(reader: DataReader) -> None:
            now_s = time.monotonic()
            with lock:
                heard.extend(Heard(now_s, one) for one in reader.take(50) if isinstance(one, kind))

        topic = Topic(self.participant, dds_name(name), kind)
        self.readers.append(
            DataReader(self.participant, topic, qos, Listener(on_data_available=take))
        )
        return heard

    def start_drivers(self, recording: Path) -> None:
        settings = (recording / "lissom.toml").read_text()
        mounting = settings.partition("\npose_in_imu = [")[2].partition("]")[0].split(",")
        links = [
            Link(header(0, "base_link"), "imu", [*self.IMU_IN_BASE, 0, 0, 0, 1]),
            Link(header(0, "imu"), "lidar", list(map(float, mounting))),
            Link(header(0, "lidar"), "rear", [0, 0, 0, 0, 0, 1, 0]),
        ]
        self.advertise("/tf_static", Transforms, LATCHED)
        self.writers["/tf_static"].write(Transforms(links))
        self.advertise("/points", Cloud, RELIABLE)
        self.advertise("/imu", Imu, BEST_EFFORT)

    def wait_for_subscribers(self) -> None:
        until_s = time.monotonic() + 30
        while not all(writer.get_matched_subscriptions() for writer in self.writers.values()):
            if time.monotonic() > until_s:
                raise TimeoutError("Nobody subscribes")
            time.sleep(0.02)

    def play(self, recording: Path, speed: float = 1) -> Iterator[float]:
        """Publishes in real time, and yields the seconds played after each message."""
        scans = sorted((recording / "scans").iterdir())
        stamps = map(stamp_in, (recording / "times.txt").read_text().split())
        events: list[tuple[int, Path | list[float]]] = [
            (stamp_ns + SWEEP_NS, scan) for stamp_ns, scan in zip(stamps, scans, strict=True)
        ]
        for row in (recording / "imu.csv").read_text().split()[1:]:
            stamp, *cells = row.split(",")
            events.append((stamp_in(stamp), list(map(float, cells))))
        events.sort(key=lambda event: event[0])
        began_s = time.monotonic()
        self.first_ns = events[0][0]
        for due_ns, content in events:
            played_s = (due_ns - events[0][0]) / SECOND_NS
            if isinstance(content, Path):
                samples = {
                    topic: cloud_of(
                        points_of(content, frame, self.halved), due_ns - SWEEP_NS, frame
                    )
                    for topic, frame in (("/points", "lidar"), ("/rear/points", "rear"))
                    if topic in self.writers
                }
            else:
                values = np.zeros(37)
                values[25:28], values[13:16] = content[:3], content[3:]
                samples = {
                    "/clock": Clock(Time(*divmod(due_ns, SECOND_NS))),
                    "/imu": Imu(header(due_ns, "imu"), values.tolist()),
                }
            time.sleep(max(0, began_s + played_s / speed - time.monotonic()))
            if isinstance(content, Path):
                self.swept_s[due_ns - SWEEP_NS] = time.monotonic()
            for topic in filter(self.writers.__contains__, samples):
                self.writers[topic].write(samples[topic])
            yield played_s


def ask_for_the_clouds_type(domain_id: int) -> None:
    robot = Robot(domain_id)
    publishers = builtin.BuiltinDataReader(robot.participant, builtin.BuiltinTopicDcpsPublication)
    for publisher in publishers.take_iter(timeout=20 * SECOND_NS):
        if publisher.topic_name == "rt/points":
            kind, _ = dynamic.get_types_for_typeid(
                robot.participant, publisher.type_id, 10 * SECOND_NS
            )
            print(kind.__idl_typename__)
            return


if __name__ == "__main__":
    ask_for_the_clouds_type(int(sys.argv[1]))
