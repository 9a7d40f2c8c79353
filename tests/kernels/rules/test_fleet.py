import json
import math
from pathlib import Path

import pytest

import gpufvrp
from gpufvrp import InfeasibleError, InputError
from tests.cases import partly_slow
from tests.files.lists import FAULTS
from tests.fleet_oracle import random_fleet

pytestmark = [
    pytest.mark.filterwarnings("ignore::gpufvrp.InputWarning"),
    pytest.mark.xdist_group("fleet builds"),
]


def check_optimum(case, folder):
    instance, optimum = case.instance(folder), case.optimum()
    try:
        plan = gpufvrp.solve(
            instance, case.model, iterations=8, settings={"population": 8, "steps": 500}
        )
    except InfeasibleError:
        assert optimum == math.inf
        return
    total, feasible = case.judge(plan)
    assert (plan.cost.total, plan.feasible) == (pytest.approx(total, rel=2e-6), feasible)
    if optimum < math.inf:
        assert feasible
        # It may be below, by a departure that the oracle does not try.
        assert total <= optimum * (1 + 1e-5)


@pytest.mark.usefixtures("one_fleet_build")
@pytest.mark.parametrize("first", partly_slow(range(0, 60, 20), 1))
def test_any_mix_of_rules_reaches_the_enumerated_optimum(first, tmp_path):
    for seed in range(first, first + 20):
        check_optimum(random_fleet(seed, customers=5 + (seed % 20 == 0)), tmp_path)


@pytest.mark.slow
def test_so_does_the_build_without_trips(tmp_path):
    cases = (random_fleet(seed) for seed in range(100, 200))
    plain = [
        c for c in cases if not any(w in str(c.document) for w in ("trips", "release", "loads"))
    ]
    timed = [c for c in plain if c.model.windows != "none" and "[" in str(c.nodes[-1]["demand"])]
    assert len(timed) > 5
    for case in timed:
        check_optimum(case, tmp_path)


@pytest.mark.usefixtures("one_fleet_build")
@pytest.mark.slow
def test_a_price_on_time_cuts_the_waiting_of_a_real_list():
    settings = {"speed": 32, "spread": [0.2, 0.3], "travel_factors": [0.9, 1, 1.4]}
    instance = gpufvrp.read(FAULTS.parent / "lists/dispatch.csv", capacity=900, **settings)
    plan = gpufvrp.solve(instance, gpufvrp.Model(time_cost=0.3), iterations=20)
    assert plan.feasible
    assert sum(route.waiting for route in plan.details) < 90


def line(*customers, fleet, **more):
    keys = {"demand": "demands", "window": "windows", "needs": "needs", "prize": "prizes"}
    lists = {name: [None, *(c.get(key) for c in customers)] for key, name in keys.items()}
    lists["demands"] = [demand or (k > 0) * 1 for k, demand in enumerate(lists["demands"])]
    places = [[0, 0], *([c["x"], 0] for c in customers)]
    return gpufvrp.Instance(coordinates=places, fleet=fleet, **lists, **more)


VAN = {"id": "van", "capacity": 10, "count": 1, "shift": [0, 100]}
HOPELESS = [
    ({"x": 5, "needs": ["cold"]}, "no vehicle has the skills cold"),
    ({"x": 5, "demand": 11}, "too large for any vehicle: it needs 11, and one holds 10"),
    ({"x": 60}, "out of every shift's reach: no vehicle could finish in time"),
    ({"x": 30, "window": [0, 20]}, "out of every shift's reach: it closes at 20"),
]


@pytest.mark.parametrize(("customer", "reason"), HOPELESS)
def test_why_there_is_no_plan(customer, reason):
    with pytest.raises(InfeasibleError, match=f"customer 2: {reason}"):
        gpufvrp.solve(line({"x": 1}, customer, fleet=[VAN]))


@pytest.mark.usefixtures("one_fleet_build")
def test_why_customers_are_left_out():
    hopeless = [customer for customer, _ in HOPELESS]
    instance = line(*hopeless, {"x": 1}, {"x": -20, "prize": 3}, fleet=[VAN])
    plan = gpufvrp.solve(instance, gpufvrp.Model(unserved_cost=500), iterations=1)
    assert (plan.routes, plan.unserved, plan.cost.total) == ([[5]], [1, 2, 3, 4, 6], 2005)
    reasons = [*(reason for _, reason in HOPELESS), "not worth its prize"]
    assert all(e.reason.startswith(r) for e, r in zip(plan.left_out, reasons, strict=True))


@pytest.mark.parametrize(
    "fleet", [[{"capacity": 10, "count": 1}], [VAN | {"skills": ["cold"]}, {"capacity": 9}]]
)
def test_two_customers_that_clash_are_both_named(fleet):
    needs = {"needs": ["cold"]} if len(fleet) > 1 else {}
    clashing = [{"x": x, "window": [10, 12]} | needs for x in (10, -10)]
    with pytest.raises(InfeasibleError, match="customer 1 and customer 3 clash"):
        gpufvrp.solve(line(clashing[0], {"x": 1}, clashing[1], fleet=fleet))


@pytest.mark.parametrize(
    ("vehicle", "model", "rule"),
    [
        ({"trips": 2}, {}, "several trips"),
        ({"end": None}, {}, "open routes"),
        ({}, {"time_cost": 1}, "time_cost"),
        ({}, {"unserved_cost": 9}, "prizes"),
    ],
)
def test_a_published_solver_names_the_rule_that_it_cannot_express(vehicle, model, rule):
    instance = line({"x": 1}, {"x": 2}, fleet=[{"capacity": 5} | vehicle])
    for call in (gpufvrp.solve, gpufvrp.sweep):
        with pytest.raises(InputError, match=f"solver=cuckoo .* cannot express {rule}"):
            call(instance, gpufvrp.Model(**model), solver="cuckoo")
    plain = line({"x": 1}, {"x": 2}, fleet=[{"capacity": 5}])
    assert gpufvrp.solve(plain, solver="cuckoo", iterations=1).cost.total == 4


def load(path):
    return json.loads(Path(path).read_text())


@pytest.mark.usefixtures("one_fleet_build")
def test_a_fleet_goes_through_every_command(cli):
    recipe = ("recipe=towns", "windows=true", "depots=2", "kinds=2", "prizes=true")
    vehicles = ("customers=30", "trips=2", "vehicles=1", "reload_time=5")
    cli(
        "generate",
        *(f"generate.{k}" for k in recipe),
        *(f"instance.{k}" for k in vehicles),
        "output=a.json",
    )
    assert cli("solve", "a.json", "iterations=4", "output=whole").status == 0
    whole = load("whole/solution.json")
    assert (whole["format"], len(whole["unserved"]) > 0) == ("gpufvrp-solution/4", True)
    for name in ("solution.json", "solution.sol"):
        assert cli("evaluate", "a.json", f"whole/{name}", "output=again").status == 0
        assert load("again/solution.json")["cost"] == pytest.approx(whole["cost"])
    assert cli("simulate", "a.json", "whole/solution.json", "samples=1000").status == 0
    quick = ("report=false", "iterations=1")
    cli("solve", "a.json", *quick, "initial=whole/solution.json", "output=warm")
    assert load("warm/solution.json")["cost"]["total"] <= whole["cost"]["total"] + 1e-9
    assert cli("solve", "a.json", "resume=warm", "iterations=2", "report=false").status == 0
    assert load("warm/solution.json")["run"]["iterations"] == 2
    assert cli("sweep", "a.json", *quick, "sweep.levels=[0.5,0.9]").status == 0


@pytest.mark.usefixtures("one_fleet_build")
def test_a_plan_may_serve_nobody(cli):
    ran = cli(
        "solve",
        FAULTS / "base.csv",
        "instance.capacity=9",
        "model.unserved_cost=1",
        "iterations=1",
        "output=a",
    )
    assert (ran.status, load("a/solution.json")["unserved"]) == (0, [1, 2])
    assert cli("simulate", FAULTS / "base.csv", "a/solution.json", "samples=10").status == 0


def test_routes_without_vehicles_get_the_ones_that_suit():
    fleet = [VAN, {"id": "lorry", "capacity": 30, "count": 1, "fixed_cost": 50}]
    instance = line({"x": 1, "demand": 8}, {"x": 2, "demand": 25}, fleet=fleet)
    plan = gpufvrp.evaluate(instance, [[1], [2]])
    assert ([route.vehicle for route in plan.details], plan.cost.total) == (["van", "lorry"], 56)
