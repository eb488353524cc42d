"""Times `lissom live` from another process: from sending a sweep to receiving its pose.

Usage: PYTHONPATH=tests/python latency.py PROGRAM [SECONDS [LIDARS [OPTION...]]]
"""

import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from cyclonedds.sub import DataReader
from cyclonedds.topic import Topic
from ros_peer import LATCHED, RELIABLE, SECOND_NS, SWEEP_NS, Cloud, Odometry, Robot

DOMAIN = 90
TARGET_MS = 50


def main(program: str, seconds: str = "200", lidars: str = "1", *options: str) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        walk, result = Path(scratch, "walk"), Path(scratch, "result")
        subprocess.run(
            [program, "simulate", "-o", walk, "--seconds", seconds, "--quiet"], check=True
        )
        robot = Robot(DOMAIN)
        robot.start_drivers(walk)
        if lidars == "2":
            robot.halved = True
            robot.advertise("/rear/points", Cloud, RELIABLE)
        poses = robot.subscribe("/lissom/odometry", Odometry)
        # As RViz would, so that the map is made and sent. Unpacking it here would delay the poses.
        topic = Topic(robot.participant, "rt/lissom/map", Cloud)
        robot.readers.append(DataReader(robot.participant, topic, LATCHED))
        words = [program, "live", "-o", str(result), *options]
        with subprocess.Popen(words, env=robot.environment) as mapper:
            try:
                robot.wait_for_subscribers()
                for _ in robot.play(walk):
                    pass
            finally:
                mapper.send_signal(signal.SIGINT)

    # A pose is stamped with the end of its sweep. A sweep without one counts as late.
    first_ns = min(robot.swept_s)
    sent_s = np.array(list(robot.swept_s.values()))
    delays_ms = np.full(len(sent_s), np.inf)
    for pose in poses:
        stamp = pose.message.header.stamp
        sweep = round((stamp.sec * SECOND_NS + stamp.nanosec - first_ns) / SWEEP_NS) - 1
        delays_ms[sweep] = min(delays_ms[sweep], 1000 * (pose.at_s - sent_s[sweep]))
    late = np.flatnonzero(delays_ms >= TARGET_MS)
    median, most = np.quantile(delays_ms, [0.5, 0.99], method="higher")
    print(f"{len(sent_s)} sweeps: median {median:.1f} ms, 99 % within {most:.1f} ms")
    print(f"{100 * np.mean(delays_ms < TARGET_MS):.2f} % under {TARGET_MS} ms. The others:")
    print(", ".join(f"{delays_ms[i]:.0f} ms at {i * SWEEP_NS / SECOND_NS:.1f} s" for i in late))


if __name__ == "__main__":
    main(*sys.argv[1:])
