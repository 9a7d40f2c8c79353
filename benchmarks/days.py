"""Planning for the real day, beside the safety margins that a user could set instead."""

import csv
import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import gpufvrp
from benchmarks.bench import Bench, Row
from benchmarks.peer import padded_plans
from benchmarks.quality import our_cost, with_mean

_TRAVEL_MARGINS = (0.7, 0.75, 0.8, 0.85, 0.9, 1.0)
_LOAD_MARGINS = (0.6, 0.65, 0.7, 0.8, 0.9)


def _cases(bench: Bench) -> Iterator[tuple[Path, gpufvrp.Model, float]]:
    with (bench.data / "days/reference.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if bench.only in row["file"]]
    for row in rows:
        model = gpufvrp.Model(
            windows="soft", depot_close="soft", late_cost=float(row["late_cost"]), timing="expected"
        )
        yield bench.data / "days" / row["file"], model, float(row["best_of_six"])


def mean_day(bench: Bench) -> Iterator[Row]:
    found: dict[bytes, list[list[list[int]]]] = {}  # PyVRP sees nothing of a correlation

    def rows() -> Iterator[Row]:
        for path, model, best_of_six in _cases(bench):
            cost, _ = our_cost(bench, path, model, time_limit=bench.seconds or 10)
            row: Row = {"instance": path.stem, "cost": cost, "% of six": 100 * cost / best_of_six}
            if bench.peer:
                instance = gpufvrp.read(path)
                key = instance.demands.triangles.tobytes() + instance.windows.tobytes()
                plans = found[key] = found.get(key) or list(padded_plans(path, bench.seconds or 10))
                costs = [gpufvrp.evaluate(instance, plan, model).cost.total for plan in plans]
                peer = min(costs, default=math.inf)
                row |= {"PyVRP": peer, "% of PyVRP": 100 * cost / peer}
            yield row

    return with_mean(rows(), "% of six", "% of PyVRP")


def promises(bench: Bench) -> Iterator[Row]:
    for path, model, _ in _cases(bench):
        instance = gpufvrp.read(path)
        model = replace(model, max_late_chance=0.1, max_refill_chance=0.02)
        try:
            plan = gpufvrp.solve(
                instance, model, time_limit=bench.seconds or 10, device=bench.device
            )
        except gpufvrp.InfeasibleError as error:
            print(f"{path.stem}: {error}")
            continue
        yield {
            "instance": path.stem,
            "feasible": plan.feasible,
            "most late": max(s.late_chance or 0 for route in plan.details for s in route.schedule),
            "most refills": max(route.refill_chance for route in plan.details),
            "distance": plan.cost.distance,
            "with margins": _shortest_with_margins(bench, instance, model),
        }


def _shortest_with_margins(bench: Bench, instance: gpufvrp.Instance, model: gpufvrp.Model) -> float:
    """Hard windows, with each of the two margins raised only while its own bound is broken."""
    travel = load = 0
    while travel < len(_TRAVEL_MARGINS) and load < len(_LOAD_MARGINS):
        padded = gpufvrp.Model(
            credibility=_LOAD_MARGINS[load],
            travel_credibility=_TRAVEL_MARGINS[travel],
            depot_close="soft",
            late_cost=model.late_cost,
        )
        try:
            plan = gpufvrp.solve(
                instance, padded, time_limit=bench.seconds or 10, device=bench.device
            )
        except gpufvrp.InfeasibleError:
            break
        broken = " ".join(gpufvrp.evaluate(instance, plan.routes, model).violations)
        if not broken:
            return plan.cost.distance
        load += "max_refill_chance" in broken
        travel += "max_late_chance" in broken or "max_refill_chance" not in broken
    return math.inf
