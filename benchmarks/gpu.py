"""A GPU beside the CPU, on generated instances. Without a GPU, the CPU alone is measured."""

import time
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import torch

import gpufvrp
from benchmarks.bench import Bench, Row
from benchmarks.experiments import write_generated, write_like_x
from benchmarks.quality import our_cost
from benchmarks.speed import timed
from gpufvrp.batch.problem import Problem
from gpufvrp.doctor.device_check import device_checks
from gpufvrp.engine.surrogate.screen import Screen
from gpufvrp.kernels.devices import gpu_obstacle
from gpufvrp.kernels.population.building import greedy_split
from gpufvrp.kernels.population.fitness import Simulation
from gpufvrp.kernels.search.builds import BUILDS
from gpufvrp.problem.generate import Recipe

_BUILDS = ("search", "search, recourse", "search, windows, recourse")  # that the searches use
_SIZES, _SECONDS = (200, 1000), 8
_STOPS = 10**9  # customers x days of a simulation
_TRAINING_STEPS = 300


def gpu(bench: Bench) -> Iterator[Row]:
    """A GPU's many steps count only if they make better plans, so those are compared."""
    if obstacle := gpu_obstacle(0):
        print(f"Only the CPU is measured: {obstacle}.\n")
    devices = ["cpu"] if obstacle else ["cpu", "cuda"]
    columns: Row = dict.fromkeys(["cpu", "cuda", "auto"])

    for name in _BUILDS:
        yield {"work": f"parity: {name}"} | columns | {d: _parity(d, name) for d in devices}
    for size in _SIZES:
        paths = {
            "plain": write_like_x(bench.output / f"like-X-{size}.json", size, 12),
            "fuzzy": write_generated(bench.output / f"towns-{size}.json", "towns", size),
            "timed": write_generated(
                bench.output / f"timed-{size}.json", Recipe("towns", windows=True), size
            ),
        }
        seconds = bench.seconds or _SECONDS
        for kind, path in paths.items():
            row: Row = {"work": f"cost at {seconds:g} s: {kind}, {size} customers"}
            for device in devices if obstacle else columns:
                row[device] = our_cost(replace(bench, device=device), path, time_limit=seconds)[0]
            yield row
        fuzzy = gpufvrp.read(paths["fuzzy"])
        row = {"work": f"days simulated a second: {size} customers"}
        yield row | {device: _days_a_second(fuzzy, device) for device in devices}
    row = {"work": "steps of the surrogate's training a second"}
    yield row | {device: _training_steps_a_second(fuzzy, device) for device in devices}


def _parity(device: str, build: str) -> str:
    checks = list(device_checks(torch.device(device), BUILDS[build]))
    failed = [f"FAILED {c.title.strip()}: {c.detail}" for c in checks if not c.passed]
    return "; ".join(failed) or f"{len(checks)} checks pass"


def _days_a_second(instance: gpufvrp.Instance, device: str) -> int:
    plan, days = gpufvrp.solve(instance, iterations=3, device="cpu"), _STOPS // instance.customers
    simulate = partial(gpufvrp.simulate, instance, plan, device=device)
    simulate(samples=100)  # compiles
    return round(days / timed(partial(simulate, samples=days), 1)[0])


def _training_steps_a_second(instance: gpufvrp.Instance, device: str) -> int:
    problem = Problem(instance, gpufvrp.Model(), device)
    generator = torch.Generator(device).manual_seed(1)
    simulation = Simulation(problem, 100, False, generator)
    keys = torch.rand(64, problem.customers, generator=generator, device=device)
    plans = greedy_split(simulation.setting, keys.argsort(1) + 1)
    screen = Screen(simulation, 0.25, generator)
    screen.start(plans, plans).total.tolist()
    began = time.perf_counter()
    for step in range(_TRAINING_STEPS):
        screen.learn(step)
    float(screen.figures["loss"])  # waits for the device
    return round(_TRAINING_STEPS / (time.perf_counter() - began))
