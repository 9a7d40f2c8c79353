import json
import random
from dataclasses import replace

import pytest

import gpufvrp
from tests import day_oracle
from tests.cases import partly_slow
from tests.files.lists import FAULTS

pytestmark = [
    pytest.mark.filterwarnings("ignore::gpufvrp.InputWarning"),
    pytest.mark.xdist_group("day build"),
    pytest.mark.usefixtures("one_day_build"),
]
QUICK = {"iterations": 5, "settings": {"population": 4, "steps": 400}}
THOROUGH = {"iterations": 16, "settings": {"population": 8, "steps": 600}}


def check_optimum(file, day, model):
    instance = gpufvrp.read(file("day.json", json.dumps(day)))
    best = day_oracle.best_plan(day, model)
    try:
        effort = THOROUGH if "max_imbalance" in model else QUICK
        if "max_imbalance" in model and "traffic" in day:  # a slower departure may balance a plan
            effort = effort | {"iterations": 60}
        plan = gpufvrp.solve(instance, gpufvrp.Model(**model), **effort)
    except gpufvrp.InfeasibleError:
        assert best is None
        return
    if best:
        assert plan.feasible
        assert len(plan.routes) == best[0] or not model.get("fewest_vehicles")
        # It may be below, by a departure that the oracle does not try.
        assert plan.cost.total <= best[1] + 1e-3
    if plan.feasible:
        assert plan.cost.total == pytest.approx(cost_by_oracle(day, plan))
        gpufvrp.write(plan, stored := file("plan.json", ""))
        again = gpufvrp.evaluate(instance, stored)
        assert (again.cost.total, again.feasible) == (pytest.approx(plan.cost.total), True)


def cost_by_oracle(day, plan):
    cost = sum(day["customers"][entry.customer - 1]["prize"] for entry in plan.left_out)
    for route, details in zip(plan.routes, plan.details, strict=True):
        kind = next(kind for kind in day["fleet"] if kind["id"] == details.vehicle)
        legs = [own and own.after for own in details.breaks] or [None] * len(kind.get("breaks", []))
        assert day_oracle.loads_fit(day, kind, route)
        cost += day_oracle.driven(day, kind, route, details.departure, legs)[0]
    return cost


@pytest.mark.parametrize("rule", day_oracle.RULES[:9])
def test_each_rule_reaches_the_enumerated_optimum(rule, file):
    for seed in range(3):
        check_optimum(file, *day_oracle.random_day(seed, [rule]))


@pytest.mark.parametrize("seed", partly_slow(range(30), 15))
def test_so_does_any_mix_of_them(seed, file):
    rng = random.Random(seed)
    rules = [rule for rule in day_oracle.RULES if rng.random() < 0.45]
    day, model = day_oracle.random_day(seed, rules)
    check_optimum(file, day, model | {"fewest_vehicles": seed % 3 == 0})


def day_with_every_rule(file, seed, **more):
    day, model = day_oracle.random_day(seed, day_oracle.RULES, stops=10)
    day["fleet"][0]["count"] = 6
    return gpufvrp.read(file("day.json", json.dumps(day | more))), model | {"max_imbalance": 0.6}


@pytest.mark.parametrize("seed", range(8))
def test_the_search_prices_a_day_as_the_final_plan_does(seed, file, monkeypatch):
    # The kernel's own departures are to be priced, not better ones.
    monkeypatch.setattr("gpufvrp.run.search.best_departures", lambda _, routes, days: routes)
    instance, model = day_with_every_rule(file, seed)
    model, seen = gpufvrp.Model(**model), []
    settings = {"population": 2, "steps": 40}
    plan = gpufvrp.solve(instance, model, callback=seen.append, iterations=3, settings=settings)
    assert seen[-1].best.total == pytest.approx(plan.cost.total, rel=1e-4)


def test_fewest_vehicles_come_before_the_cost():
    """One van must drive to and fro, where two would each stay on their side."""
    places = [[0, 0], [10, 0], [-10, 0], [11, 0]]
    windows = [None, [0, 10], [30, 30], [51, 51]]
    instance = gpufvrp.Instance(coordinates=places, demands=[0] * 4, capacity=1, windows=windows)
    plans = [
        gpufvrp.solve(instance, gpufvrp.Model(fewest_vehicles=k), **QUICK) for k in (False, True)
    ]
    assert [(len(plan.routes), plan.cost.total) for plan in plans] == [(2, 42), (1, 62)]


@pytest.mark.parametrize("seed", range(3))
def test_the_chances_hold_with_every_rule(seed, file):
    day, model = day_oracle.random_day(seed, {*day_oracle.RULES} - {"max_imbalance"}, stops=8)
    day["travel_factors"], day["fleet"][0]["count"] = [0.8, 1, 1.3], 6
    for customer in day["customers"]:
        customer["demand"] = [factor * customer["demand"] for factor in (0.5, 1, 1.6)]
        customer["prize"] = 500
    instance = gpufvrp.read(file("day.json", json.dumps(day)))
    model = gpufvrp.Model(**model, timing="expected", max_late_chance=0.2, max_refill_chance=0.1)
    plan = gpufvrp.solve(instance, model, **QUICK)
    risk = gpufvrp.simulate(instance, plan, samples=50_000)
    assert plan.feasible
    assert len(plan.left_out) <= 2
    assert max(customer.late_chance for customer in risk.customers) < 0.22
    assert max(route.refill_chance for route in risk.routes) < 0.11
    assert risk.total.mean == pytest.approx(plan.cost.total, rel=5e-3)


def test_the_rest_hours_and_the_rush_hour_delay_a_simulated_day():
    """The leg takes 50 to 70, evenly falling off. From 30 on it takes twice as long, and the break
    adds 15: so the van is there at 2 x leg - 15, which is after 115 if the leg is over 65.
    """
    fleet = [{"capacity": 1, "breaks": [{"duration": 15, "window": [30, 40]}], "shift": [0, 900]}]
    instance = gpufvrp.Instance(
        coordinates=[[0, 0], [60, 0]],
        demands=[0, 1],
        fleet=fleet,
        windows=[None, [0, 115]],
        traffic=[[30, 2]],
        travel_factors=[50 / 60, 1, 70 / 60],
    )
    plan = gpufvrp.evaluate(instance, [[1]])
    (stop,), (rest,) = plan.details[0].schedule, plan.details[0].breaks
    assert (plan.details[0].departure, rest.after, rest.start) == (0, 0, 30)
    assert stop.start == pytest.approx(105)
    risk = gpufvrp.simulate(instance, plan, samples=400_000)
    assert risk.customers[0].late_chance == pytest.approx(5**2 / 200, abs=2e-3)


@pytest.mark.parametrize("solver", ["differential_evolution", "simulation_ga", "cuckoo"])
def test_a_published_solver_refuses_each_rule_by_name(solver, file):
    names = {"shipments": "deliver_to", "pickups": "pickup", "pickup_loads": "pickup"}
    for rule in day_oracle.RULES[:9]:
        day, model = day_oracle.random_day(1, [rule])
        instance = gpufvrp.read(file("day.json", json.dumps(day)))
        with pytest.raises(gpufvrp.InputError, match=f"{names.get(rule, rule)}|{rule}"):
            gpufvrp.solve(instance, replace(gpufvrp.Model(), **model), solver=solver)


def test_fewest_vehicles_is_refused_where_it_would_serve_nobody():
    instance = gpufvrp.read(FAULTS / "vroom/fewest-vehicles-prizes.json")
    with pytest.raises(gpufvrp.InputError, match="the best plan has no route at all"):
        gpufvrp.solve(instance, gpufvrp.Model(fewest_vehicles=True))
