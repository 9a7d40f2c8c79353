"""When to leave is a decision, with breaks, traffic and several windows."""

import json
import random

import pytest

import gpufvrp
from tests import day_oracle
from tests.cases import partly_slow
from tests.files.lists import FAULTS
from tests.kernels.rules.test_working_day import QUICK, cost_by_oracle

pytestmark = [
    pytest.mark.filterwarnings("ignore::gpufvrp.InputWarning"),
    pytest.mark.xdist_group("day build"),
    pytest.mark.usefixtures("one_day_build"),
]


def afternoon(seed):
    """One van, whose stops open long after its shift begins."""
    rng = random.Random(seed)
    rules = ["breaks", *(rule for rule in ("windows", "traffic") if rng.random() < 0.6)]
    day, _ = day_oracle.random_day(seed, rules)
    van = day["fleet"][0] | {"count": 1, "capacity": 99, "shift": [0, 600]}
    van["breaks"] = van["breaks"][:1]
    van |= rng.choice(
        [{"time_cost": 1}, {"max_duration": 330}, {"time_cost": 1, "max_duration": 360}]
    )
    for customer in day["customers"]:
        if "window" in customer:
            customer["window"] = [customer["window"][0] + 100, customer["window"][1] + 160]
    return day | {"fleet": [van]}


@pytest.mark.parametrize("seed", partly_slow(range(14), 6))
def test_five_stops_are_planned_as_well_as_with_every_departure_on_a_fine_grid(seed, file):
    day = afternoon(seed)
    best = day_oracle.best_plan(day, {}, step=4)
    plan = gpufvrp.solve(gpufvrp.read(file("day.json", json.dumps(day))), **QUICK)
    assert plan.feasible or not best
    if plan.feasible:
        assert plan.cost.total == pytest.approx(cost_by_oracle(day, plan))
        assert plan.cost.total <= (best or (0, plan.cost.total))[1] + 1e-3


@pytest.mark.parametrize(
    ("name", "most"),
    [
        *[("late-start-2", 202.45), ("late-start-3", 386.62), ("late-start-wage-3", 386.62)],
        *[("lunch-5", 716.17), ("lunch-rush-5", 760.62), ("rush-break-5", 694.33)],
        *[("late-start-28", 1203.46), ("two-windows-90", 2326.45)],
    ],
)
def test_a_late_start_is_found(name, most):
    instance = gpufvrp.read(FAULTS / f"schedules/{name}.json")
    plan = gpufvrp.solve(
        instance, iterations=3 + instance.customers // 5, settings={"population": 4}
    )
    assert (plan.feasible, plan.cost.total) == (
        True,
        pytest.approx(min(plan.cost.total, most), abs=0.01),
    )


def later(day, by):
    def shifted(times):
        return [shifted(own) if isinstance(own, list) else own + by for own in times]

    day = json.loads(json.dumps(day))
    day["depots"][0]["window"] = shifted([0, 1000])
    rests = [
        own
        for kind in day["fleet"]
        for own in kind.get("breaks", [])
        if not own.get("from_departure")
    ]
    for owner in (*day["customers"], *day["fleet"], *rests):
        owner |= {k: shifted(owner[k]) for k in ("window", "windows", "shift") if k in owner}
    return day | {"traffic": [[time + by, factor] for time, factor in day.get("traffic", [])]}


@pytest.mark.parametrize("seed", range(12))
def test_adding_a_constant_to_every_time_changes_nothing(seed, file):
    rng = random.Random(seed)
    day, model = day_oracle.random_day(
        seed, [own for own in day_oracle.RULES if rng.random() < 0.5]
    )
    day["fleet"][0]["count"] = 5
    instances = (
        gpufvrp.read(file("day.json", json.dumps(later(day, by)))) for by in (0, 1_800_000_000)
    )
    first, second = (gpufvrp.solve(own, gpufvrp.Model(**model), **QUICK) for own in instances)
    assert (second.feasible, second.cost.total) == (
        first.feasible,
        pytest.approx(first.cost.total, abs=0.01),
    )


@pytest.mark.slow
def test_a_bound_on_overtime_holds_on_other_days():
    """One van through both stops is back in time as planned, but on many days it is not."""
    places = {"coordinates": [[0, 0], [40, 0], [40, 30]], "demands": [0, 1, 1], "capacity": 9}
    instance = gpufvrp.Instance(
        **places, windows=[[0, 140], None, None], travel_factors=[1, 1, 1.4]
    )
    free, bound = (
        gpufvrp.solve(instance, gpufvrp.Model(max_overtime_chance=chance), iterations=3)
        for chance in (1, 0.05)
    )
    chances = [
        max(r.overtime_chance for r in gpufvrp.simulate(instance, p).routes) for p in (free, bound)
    ]
    assert (len(free.routes), len(bound.routes), bound.feasible) == (1, 2, True)
    assert chances[0] > 0.2 > 0.05 > chances[1]
    assert gpufvrp.evaluate(instance, free, bound.model).broken_rules == {"max_overtime_chance"}
    assert (
        len(gpufvrp.solve(instance, bound.model, solver="simulation_ga", iterations=5).routes) == 2
    )
