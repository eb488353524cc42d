"""`lissom batch`, on real worker processes that listen on loopback."""

import json
import os
import shutil
import signal
import subprocess
import time

import numpy as np
import pytest
from distributed import Client, LocalCluster
from support import PROGRAM, command

import lissom


@pytest.fixture(scope="module")
def recordings(tmp_path_factory):
    """Three walks in one place, and one elsewhere."""
    folder = tmp_path_factory.mktemp("recordings")
    for seed, name in enumerate(["a", "elsewhere", "b", "c"], 1):
        world = "stairwell" if name == "elsewhere" else "rooms"
        command("simulate", "-o", folder / name, "--seconds", 7, "--seed", seed, "--world", world)
    return folder


def outcomes(output):
    ledger = json.loads((output / "batch.json").read_text())
    return {one["recording"].rsplit("/", 1)[1]: one for one in ledger["recordings"]}


def times_of_work(output):
    return {file: file.stat().st_mtime_ns for file in output.glob("*/*/map.lissom")}


def test_goes_on_past_a_bad_recording_and_does_only_new_work_again(recordings, tmp_path):
    bad, output = tmp_path / "bad", tmp_path / "out"
    bad.write_bytes(b"no recording")
    inputs = [recordings / "a", recordings / "elsewhere", bad, recordings / "b"]
    words = "batch", *inputs, "-o", output, "--workers", 2, "--resolution", 0.08
    said = command(*words, status=1).stderr
    assert "bad was not mapped" in said and "elsewhere joins none of the merged maps" in said
    first = outcomes(output)
    statuses = {name: one["status"] for name, one in first.items()}
    assert statuses == {"a": "merged", "elsewhere": "left out", "bad": "failed", "b": "merged"}
    merged, alone = lissom.SavedMap(output), lissom.SavedMap(first["a"]["folder"])
    assert len(merged.trajectory().poses) == 2 * len(alone.trajectory().poses)
    assert len(alone.surfels()) < len(merged.surfels()) < 1.3 * len(alone.surfels())

    done = times_of_work(output)
    bad.unlink()
    shutil.copytree(recordings / "c", bad)
    command(*words)
    assert outcomes(output)["bad"]["status"] == "merged"
    again = times_of_work(output)
    assert all(
        again[file] == time_ns for file, time_ns in done.items() if "recordings" in file.parts
    )
    assert len(lissom.SavedMap(output).trajectory().poses) == 3 * len(alone.trajectory().poses)
    command(*words)
    assert times_of_work(output) == again


def test_retries_the_task_of_a_worker_that_is_killed(recordings, tmp_path):
    on_loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **on_loopback) as cluster,
        Client(cluster) as client,
    ):
        processes = client.run(os.getpid)
        words = [PROGRAM, "batch", *(recordings / name for name in "abc"), "-o", tmp_path]
        words += ["--scheduler", cluster.scheduler_address, "--resolution", "0.03"]
        with subprocess.Popen(words, stderr=subprocess.PIPE, text=True) as batch:
            while len(attempts := list(tmp_path.glob("recordings/.attempt-*"))) < 2:
                assert batch.poll() is None, batch.stderr.read()
                time.sleep(0.005)
            os.kill(next(iter(processes.values())), signal.SIGKILL)
            while len(list(tmp_path.glob("recordings/[abc]-*"))) < 3 and batch.poll() is None:
                time.sleep(0.02)
            assert any(attempt.exists() for attempt in attempts), "it died in the middle of a task"
            said = batch.communicate(timeout=200)[1]
    assert batch.returncode == 0, said
    assert [one["status"] for one in outcomes(tmp_path).values()] == ["merged"] * 3
    assert not list(tmp_path.glob("*/.attempt-*"))
    assert np.all(np.diff(lissom.SavedMap(tmp_path).trajectory().stamps_ns) >= 0)


def test_refuses_wrong_usage_before_any_work(recordings, result, tmp_path):
    with pytest.raises(lissom.UsageError, match="nonsense"):
        lissom.batch([recordings / "a"], tmp_path / "out", settings={"map.nonsense": 1})
    assert not (tmp_path / "out").exists()
    assert (
        "already holds map.ply" in command("batch", recordings / "a", "-o", result, status=2).stderr
    )
