"""The robot of ros_peer on Debian's Fast DDS, through the program of tests/fastdds."""

import os
import subprocess
import threading
import time
from collections import defaultdict

from ros_peer import BEST_EFFORT, LATCHED, RELIABLE, Heard, Robot, dds_name


class FastRobot(Robot):
    """Lissom finds it by ROS_LOCALHOST_ONLY alone, behind a crowd of other nodes."""

    def __init__(self, domain_id, crowd=0):
        self.environment = os.environ | {"ROS_DOMAIN_ID": str(domain_id), "ROS_LOCALHOST_ONLY": "1"}
        self.environment.pop("CYCLONEDDS_URI", None)
        self.writers, self.swept_s = {}, {}
        self.matched, self.listeners = set(), defaultdict(list)
        words = [os.environ["FASTDDS_RELAY"], str(domain_id), str(crowd)]
        self.relay = subprocess.Popen(words, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self.listener = threading.Thread(target=self.listen)
        self.listener.start()

    def close(self):
        self.relay.stdin.close()
        self.relay.wait(timeout=30)
        self.listener.join()
        self.relay.stdout.close()

    def listen(self):
        while line := self.relay.stdout.readline():
            what, topic, size = line.decode().split()
            data = self.relay.stdout.read(int(size))
            if what == "matched":
                self.matched.add(topic)
                continue
            for kind, heard in self.listeners[topic]:
                heard.append(Heard(time.monotonic(), kind.deserialize(data)))

    def send(self, *words, data=b""):
        self.relay.stdin.write(" ".join(map(str, words)).encode() + b"\n" + data)
        self.relay.stdin.flush()

    def open(self, verb, name, kind, qos):
        terms = int(qos is not BEST_EFFORT), int(qos is LATCHED)
        self.send(verb, dds_name(name), kind.__idl_typename__, *terms)

    def advertise(self, name, kind, qos):
        robot = self

        class Writer:
            def write(self, sample):
                data = sample.serialize(use_version_2=False)
                robot.send("write", dds_name(name), len(data), data=data)

            def get_matched_subscriptions(self):
                return dds_name(name) in robot.matched

        self.open("publish", name, kind, qos)
        self.writers[name] = Writer()

    def subscribe(self, name, kind, qos=RELIABLE):
        heard = []
        self.listeners[dds_name(name)].append((kind, heard))
        self.open("subscribe", name, kind, qos)
        return heard
