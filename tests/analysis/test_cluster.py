"""A real Ray cluster of two workers, on loopback, which calls nothing outside."""

import json
import os
import signal
import threading
import time
from importlib.util import find_spec
from pathlib import Path

import pytest

import gpufvrp
from gpufvrp.analysis import shards
from gpufvrp.analysis.cluster import connected

pytestmark = [
    pytest.mark.skipif(not find_spec("ray"), reason="needs the ray extra"),
    pytest.mark.xdist_group("ray"),
]


@pytest.fixture(scope="module")
def ray():
    with connected("local", cores=2) as ray:
        yield ray


def kill_a_worker(task, ready=lambda: True):
    """In the background, kill one of this cluster's workers while it runs `task`."""
    import psutil  # Ray brings its own

    killed = []

    def hunt():
        deadline = time.monotonic() + 120
        while not killed and time.monotonic() < deadline:
            time.sleep(0.02)
            for child in psutil.Process().children(recursive=True) if ready() else ():
                try:
                    if child.cmdline()[:1] == [f"ray::{task}"]:
                        os.kill(child.pid, signal.SIGKILL)
                        killed.append(child.pid)
                        break
                except psutil.Error:
                    continue

    threading.Thread(target=hunt, daemon=True).start()
    return killed


def test_the_cluster_keeps_to_this_machine(ray):
    assert [node["NodeManagerAddress"] for node in ray.nodes()] == ["127.0.0.1"]
    seen = ray.get(
        ray.remote(
            lambda: (os.environ["RAY_USAGE_STATS_ENABLED"], os.listdir(Path.home()))
        ).remote()
    )
    assert seen[0] == "0"
    assert "ray_bootstrap_config.yaml" in seen[1]


def test_shards_give_the_single_process_result_though_a_worker_dies(ray, towns, monkeypatch):
    plans = [
        [list(range(k, k + 10)) for k in range(1, 101, 10)],
        [list(range(k, 101, 9)) for k in range(1, 10)],
    ]
    alone = gpufvrp.compare(towns, plans, samples=400_000)
    monkeypatch.setattr(shards, "_STOPS_A_SHARD", 10**7)
    killed = kill_a_worker("play_shard")
    assert gpufvrp.compare(towns, plans, samples=400_000, cluster="local") == alone
    assert killed


def test_seeds_and_instances_run_through_hydras_launcher_though_a_worker_dies(ray, cli):
    files = ["example:ni2018.json", "example:chen2013.json"]
    settings = ["+experiment=cao2009", "iterations=60", "report=false"]
    killed = kill_a_worker("_run_job", ready=lambda: any(Path("ray").glob("*/config.yaml")))
    assert (
        cli(
            "solve", *files, "seed=1,2", *settings, "cluster=local", "output=ray", "--multirun"
        ).status
        == 0
    )
    assert killed
    assert cli("solve", *files, "seed=1,2", *settings, "output=here", "--multirun").status == 0
    for job in range(4):
        there, here = (
            json.loads(Path(folder, str(job), "solution.json").read_text())
            for folder in ("ray", "here")
        )
        assert (there["routes"], there["run"]["seed"]) == (here["routes"], here["run"]["seed"])
