"""The server under load, on this machine's loopback."""

import json
import shutil
import subprocess
import sys
import time
from base64 import b64encode
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from itertools import pairwise
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np
import psutil
import urllib3

from benchmarks.bench import Bench, Row

_REQUESTS, _CLIENTS = 200, 8


class Served(NamedTuple):
    url: str
    process: psutil.Popen

    def post(self, route: str, body: Any, **headers: str) -> tuple[int, Any]:
        content = body if isinstance(body, bytes) else json.dumps(body)
        given: Any = {"body": content, "headers": headers, "timeout": 300, "retries": False}
        reply = urllib3.PoolManager().request("POST", self.url + route, **given)
        return reply.status, json.loads(reply.data.splitlines()[-1])

    def megabytes(self) -> float:
        family = [self.process, *self.process.children()]
        return sum(process.memory_info().rss for process in family) / 2**20


@contextmanager
def served(*settings: str, module: str = "gpufvrp") -> Iterator[Served]:
    command = [sys.executable, "-m", module, "serve", "port=0", *settings]
    with psutil.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield Served(process.stdout.readline().split()[2].rstrip("/"), process)
        finally:
            if process.poll() is None:
                process.terminate()


def _town(seed: int, customers: int) -> tuple[dict[str, Any], np.ndarray]:
    rng = np.random.default_rng(seed)
    places, sizes = rng.uniform(0, 100, (customers + 1, 2)), rng.uniform(5, 20, customers + 1)
    depot, *stops = (
        {"x": x, "y": y, "demand": [0.6 * size, size, 1.4 * size]}
        for (x, y), size in zip(places.tolist(), sizes.tolist(), strict=True)
    )
    del depot["demand"]
    instance = {"format": "gpufvrp-instance/1", "capacity": 100, "depot": depot, "customers": stops}
    return instance, np.linalg.norm(places[:, None] - places, axis=-1)


def is_answered_rightly(server: Served, number: int) -> bool:
    """Every request has places of its own, so an answer to another would show."""
    customers = 20 + number % 81
    instance, lengths = _town(number, customers)
    if number % 5 == 0:
        instance["customers"][number % 7]["demand"] = [9, 5, 1]
        status, reply = server.post("/solve", {"instance": instance})
        return status == 400 and f"customer {number % 7 + 1}" in reply["error"]
    if number % 5 == 1:
        table = "id,x,y,demand\n"
        table += "".join(f"{k or 'depot'},{k},{k % 7},{k}\n" for k in range(customers + 1))
        status, reply = server.post("/check?settings=instance.capacity=900", table.encode())
        return status == 200 and f"{customers} customers" in " ".join(reply["summary"])
    if number % 5 == 2:
        lengths = lengths.round().astype(int)
        request = {
            "vehicles": [{"id": k, "start_index": 0, "end_index": 0} for k in range(3)],
            "jobs": [{"id": k, "location_index": k} for k in range(1, customers + 1)],
            "matrices": {"car": {"durations": lengths.tolist()}},
            "options": {"l": 0.1},
        }
        reply = server.post("/vroom", request)[1]
        routes = [[s["id"] for s in route["steps"][1:-1]] for route in reply["routes"]]
        stated = reply["summary"]["cost"]
    else:
        reply = server.post("/solve", {"instance": instance, "time_limit": 0.1})[1]
        routes, stated = reply["routes"], reply["cost"]["distance"]
    length = sum(lengths[leg] for route in routes for leg in pairwise([0, *route, 0]))
    stops = sorted(stop for route in routes for stop in route)
    return bool(abs(length - stated) < 1e-6) and stops == list(range(1, customers + 1))


def _wholesale(seed: int, stops: int) -> dict[str, Any]:
    """The page's request for a list with windows, and vans with breaks and second trips."""
    rng = np.random.default_rng(seed)
    places = rng.normal((53.8, -1.5), 0.06, (stops + 1, 2))
    windows = ["06:30-11:00", "07:00-12:00", "08:00-16:00", "10:00-15:00"]
    orders = "Name,Lat,Lon,Weight,Window,Service\n" + "".join(
        f"c{k},{lat:.5f},{lon:.5f},{rng.integers(20, 120)},{rng.choice(windows)},8\n"
        if k
        else f"Depot,{lat:.5f},{lon:.5f},,05:30-18:00,\n"
        for k, (lat, lon) in enumerate(places)
    )
    vans = "Vehicle,Capacity,Trips,Break\n"
    vans += "".join(f'V{k},1500,2,"30 min, 10:30-12:30"\n' for k in range(stops // 16))
    files = {"orders.csv": orders, "vans.csv": vans}
    return {
        "files": [{"name": k, "data": b64encode(v.encode()).decode()} for k, v in files.items()],
        "settings": {"instance.fleet": "vans.csv", "time_limit": 2},
    }


def dragging(bench: Bench) -> Iterator[Row]:
    """From letting go of a stop on the page until the new plan is drawn."""
    from playwright.sync_api import sync_playwright

    with (
        TemporaryDirectory() as plans,
        served(f"device={bench.device}", f"output={plans}") as server,
        sync_playwright() as playwright,
    ):
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        for stops in (150, 500):
            took = []
            for seed in range(bench.seeds):
                page = browser.new_page(viewport={"width": 1300, "height": 900})
                page.goto(
                    f"{server.url}/#{server.post('/plans', _wholesale(seed, stops))[1]['id']}"
                )
                rows = [page.locator(f".route[data-picks='{k}'] li[data-node]") for k in (0, 1)]
                rows[0].first.wait_for(timeout=120_000)
                time.sleep(5)  # a person looks at the plan first
                for _ in range(5):
                    rows[0].first.hover()
                    page.mouse.down()
                    rows[1].first.hover()
                    before, began = page.url, time.perf_counter()
                    page.mouse.up()
                    page.wait_for_function("url => location.href != url", arg=before)
                    took.append(time.perf_counter() - began)
                page.close()
            yield {"stops": stops, "median seconds": median(took), "slowest": max(took)}


def serving(bench: Bench) -> Iterator[Row]:
    with served(f"device={bench.device}") as server, ThreadPoolExecutor(_CLIENTS) as clients:
        took = []
        for seed in range(11):
            body, began = {"instance": _town(seed, 100)[0], "time_limit": 0.5}, time.perf_counter()
            assert server.post("/solve", body)[0] == 200
            took.append(time.perf_counter() - began)
        for name, value in zip(
            ("first", "second", "median", "slowest after the first"),
            (*took[:2], median(took), max(took[1:])),
            strict=True,
        ):
            yield {"figure": f"seconds for 100 customers at 0.5 s, {name}", "value": value}
        for first in range(0, 3 * _REQUESTS, _REQUESTS):
            numbers = range(first, first + _REQUESTS)
            right = sum(clients.map(is_answered_rightly, [server] * _REQUESTS, numbers))
            yield {"figure": f"right answers of {_REQUESTS}, {_CLIENTS} clients", "value": right}
            yield {"figure": "MiB afterwards", "value": server.megabytes()}
