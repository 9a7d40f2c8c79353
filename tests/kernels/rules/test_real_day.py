"""Searches for the real day, against every plan of five customers on days drawn by NumPy."""

import json
import math
from functools import cache
from itertools import permutations
from pathlib import Path

import numpy as np
import pytest

import gpufvrp
from gpufvrp import Model
from gpufvrp.settings.solvers import SOLVERS
from tests.cases import QUICK

pytestmark = pytest.mark.xdist_group("day builds")
DAYS, CAPACITY, FACTORS, SERVICE = 30_000, 30, [0.8, 1, 1.7], [2, 4, 9]
MEAN_DAY = {"windows": "soft", "late_cost": 3, "timing": "expected"}
PROMISES = {"windows": "soft", "late_cost": 0.01, "max_late_chance": 0.1, "max_refill_chance": 0.02}


class Case:
    def __init__(self, seed):
        self.rng = rng = np.random.default_rng(seed)
        self.places = np.array([[0, 0], *rng.uniform(5, 30, (5, 2))])
        self.legs = np.linalg.norm(self.places[:, None] - self.places, axis=2)
        self.demands = rng.uniform(5, 11, (6, 1)) * [0.5, 1, 1.6]
        opens = self.legs[0] + rng.uniform(10, 45, 6)
        self.windows = np.stack([opens, opens + 22], 1)
        self.loads = rng.triangular(*self.demands.T[..., None], (6, DAYS))
        self.times = self.legs[..., None] * rng.triangular(*FACTORS, (6, 6, DAYS))
        self.detours = self.legs[0, :, None, None] * rng.triangular(*FACTORS, (6, 2, DAYS))
        self.stays = rng.triangular(*SERVICE, (6, DAYS))
        self.played, self.best = cache(self._played), {}

    def instance(self, **fleet):
        return gpufvrp.Instance(
            coordinates=self.places,
            demands=[0, *self.demands[1:].tolist()],
            windows=[None, *self.windows[1:].tolist()],
            service=[None, *[SERVICE] * 5],
            travel_factors=FACTORS,
            **fleet or {"capacity": CAPACITY},
        )

    def _played(self, route):
        """The mean distance and lateness, and the chances of lateness and of a refill."""
        clock, left = np.zeros(DAYS), np.full(DAYS, float(CAPACITY))
        distance, lateness, late_chance, refilled = self.legs[route[-1], 0], 0, 0, False
        for here, stop in zip((0, *route), route, strict=False):
            clock = clock + self.times[here, stop]
            late = (clock - self.windows[stop, 1]).clip(min=0)
            left = left - self.loads[stop]
            short = left < 0
            left, refilled = left + CAPACITY * short, refilled | short
            clock = clock.clip(min=self.windows[stop, 0]) + self.stays[stop]
            clock += short * self.detours[stop].sum(0)
            distance += self.legs[here, stop] + 2 * self.legs[0, stop] * short.mean()
            lateness, late_chance = lateness + late.mean(), max(late_chance, (late > 0).mean())
        return distance, lateness, late_chance, refilled.mean()

    def cost(self, route, model, leeway):
        distance, lateness, late, refill = self.played(tuple(route))
        kept = late <= leeway * model.max_late_chance and refill <= leeway * model.max_refill_chance
        fits = self.demands[list(route), 1].sum() <= CAPACITY
        return distance + model.late_cost * lateness if kept and fits else math.inf

    def optimum(self, model, leeway, left=frozenset(range(1, 6))):
        if (key := (repr(model), leeway, left)) not in self.best:
            routes = (r for k in range(5) for r in permutations(left, k + 1) if min(left) in r)
            costs = (
                self.cost(route, model, leeway) + self.optimum(model, leeway, left - set(route))
                for route in routes
            )
            self.best[key] = min(costs, default=0)
        return self.best[key]


case_of = cache(Case)


def check_optimum(case, instance, model, **options):
    plan = gpufvrp.solve(instance, model, **options)
    true = sum(case.cost(route, model, 1.2) for route in plan.routes)
    assert plan.feasible
    assert plan.cost.total == pytest.approx(true, rel=0.005)
    # A chance that is right at its bound may be sampled on either side of it.
    assert true <= 1.005 * case.optimum(model, 0.7 if model.max_late_chance < 1 else 1)


@pytest.mark.parametrize("rules", [MEAN_DAY, PROMISES], ids=["mean day", "promises"])
def test_the_default_solver_reaches_the_enumerated_optimum(rules):
    for case in map(case_of, range(6)):
        check_optimum(case, case.instance(), Model(**rules), **QUICK)


@pytest.mark.parametrize("rules", [MEAN_DAY, PROMISES], ids=["mean day", "promises"])
def test_so_it_does_with_a_fleet(rules):
    fleet = [{"capacity": CAPACITY}, {"id": "dear", "capacity": 99, "fixed_cost": 500}]
    for case in map(case_of, range(3)):
        check_optimum(case, case.instance(fleet=fleet), Model(**rules), **QUICK)


def test_the_planned_day_would_not_have_done():
    def regret(case):
        plan = gpufvrp.solve(case.instance(), Model(windows="soft", late_cost=3), **QUICK)
        model = Model(**MEAN_DAY)
        return sum(case.cost(route, model, 1) for route in plan.routes) / case.optimum(model, 1)

    assert max(regret(case_of(seed)) for seed in range(6)) > 1.02


@pytest.mark.parametrize("solver", [name for name in SOLVERS if name != "memetic"])
def test_a_published_solver_keeps_the_bounds_and_states_the_mean_day(solver):
    case, model = case_of(0), Model(**PROMISES | MEAN_DAY)
    plan = gpufvrp.solve(case.instance(), model, solver=solver, iterations=5)
    assert plan.feasible
    true = sum(case.cost(route, model, 1.2) for route in plan.routes)
    assert plan.cost.total == pytest.approx(true, rel=0.005)


@pytest.mark.parametrize("key", ["max_late_chance", "max_refill_chance"])
def test_a_sweep_shows_what_a_promise_costs(key):
    model = Model(windows="soft", late_cost=0.01)
    # On one route, the second customer is often late, and one day in six needs a refill.
    instance = gpufvrp.Instance(
        capacity=10,
        coordinates=[[0, 0], [10, 0], [10, 1]],
        demands=[0, [2, 4, 7], [2, 4, 7]],
        windows=[None, [0, 17], [0, 17.2]],
        service=[0, 5, 5],
        travel_factors=FACTORS,
    )
    sweep = gpufvrp.sweep(instance, model, key=key, levels=[0.01, 1], **QUICK)
    strict, free = (level.best for level in sweep.levels)
    assert (len(strict.routes), len(free.routes)) == (2, 1)
    assert strict.cost.total > free.cost.total


def test_solve_says_when_the_real_day_differs_and_what_to_set(cli):
    shop = {"id": "<b>shop", "x": 10, "y": 0, "demand": 1, "window": [0, 12]}
    instance = {"capacity": 9, "travel_factors": [0.5, 1, 2], "depot": {"x": 0, "y": 0}}
    document = {"format": "gpufvrp-instance/2", "customers": [shop], **instance}
    Path("day.json").write_text(json.dumps(document))
    solve = ("solve", "day.json", "iterations=1", "model.windows=soft", "model.late_cost=2")
    planned = cli(*solve, "output=planned").out
    page = Path("planned/report.html").read_text()
    for words in ("a day costs 22.", "model.timing=expected", "model.max_late_chance=0.1"):
        assert words in planned
        assert words in page
    assert "Late on over a tenth of days: <b>shop (42." in planned
    assert "<b>shop" not in page
    expected = cli(*solve, "model.timing=expected", "report=false").out
    assert "Expected total 22." in expected
    assert "standard error" in expected
    assert "model.timing" not in expected
