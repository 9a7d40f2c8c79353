"""`max_stops` and `max_driving`, from the reader to the message."""

import json
from itertools import pairwise

import numpy as np
import pytest

import gpufvrp
from gpufvrp import InfeasibleError, InputError
from gpufvrp.files.checkpoints import fingerprint
from tests.fleet_oracle import random_fleet, with_route_limits
from tests.kernels.rules.test_fleet import check_optimum

pytestmark = pytest.mark.filterwarnings("ignore::gpufvrp.InputWarning")
STOPS = "Name,X,Y,Demand\nDepot,0,0,0\nA,3,0,1\nB,3,4,1\nC,0,4,1\n"


def town(**limits):
    places = np.random.default_rng(3).uniform(-20, 20, (25, 2))
    return gpufvrp.Instance(
        demands=[0, *[[1, 2, 3]] * 24],
        coordinates=places * (np.arange(25) > 0)[:, None],
        speed=0.5,
        fleet=[{"capacity": 40, **limits}],
    )


@pytest.mark.xdist_group("fleet builds")
@pytest.mark.usefixtures("one_fleet_build")
@pytest.mark.slow
def test_with_any_other_rules_the_enumerated_optimum_is_reached(tmp_path):
    cases = (with_route_limits(random_fleet(seed), seed) for seed in range(300, 324))
    for case in (case for case in cases if case.model.windows != "none"):
        check_optimum(case, tmp_path)


@pytest.mark.xdist_group("route limits")
@pytest.mark.parametrize(
    "solver",
    ["memetic", "differential_evolution", "simulation_ga", "surrogate_ga", "penalty_ga", "cuckoo"],
)
def test_every_solver_keeps_both(solver):
    instance, model = town(max_stops=5, max_driving=150), gpufvrp.Model(recourse_weight=0)
    plan = gpufvrp.solve(instance, model, solver=solver, iterations=300 if "pen" in solver else 10)
    lengths = [sum(instance.distances[leg] for leg in pairwise([0, *r, 0])) for r in plan.routes]
    assert plan.feasible
    assert max(map(len, plan.routes)) <= 5
    assert 2 * max(lengths) <= 150 + 1e-6


def test_a_breach_is_named_by_how_much(file):
    instance = gpufvrp.read(file("a.csv", STOPS), capacity=9, max_stops=2, max_driving=10)
    assert gpufvrp.evaluate(instance, [[1, 2, 3]]).violations == [
        "route 1: max_stops: it has 3 stops, but may have 2",
        "route 1: max_driving: it drives for 4 more than 10",
    ]
    untimed = gpufvrp.evaluate(instance, [[1, 2], [3]], gpufvrp.Model(windows="none"))
    assert untimed.feasible


def test_a_customer_beyond_the_driving_time_is_named(file):
    instance = gpufvrp.read(file("a.csv", STOPS), capacity=9, max_driving=9)
    with pytest.raises(InfeasibleError, match=r"customer 2 \('B'\).*exceeds the max_driving"):
        gpufvrp.solve(instance)


def test_too_few_stops_in_all_are_proved_so(file):
    instance = gpufvrp.read(file("a.csv", STOPS), capacity=9, vehicles=1, max_stops=2)
    with pytest.raises(InfeasibleError, match=r"3 customers must be served.*only 2 stops"):
        gpufvrp.solve(instance)


@pytest.mark.parametrize(
    ("stops", "driving", "cell"),
    [
        ("Max stops", "Max driving time (h)", "4.5"),
        ("max_stops", "max_driving", "4:30"),
        ("Maximum drops per day", "Driving limit (min)", "270"),
        ("Max. Stopps", "Max. Lenkzeit", "4 h 30 min"),
        ("Máximo de paradas", "Tiempo de conducción máximo", "4:30"),
    ],
)
def test_a_table_of_vehicles_gives_them(file, stops, driving, cell):
    table = f"Vehicle,Capacity,{stops},{driving},Max duration (min)\nVan,50,12,{cell},480\n"
    [van] = gpufvrp.read(file("a.csv", STOPS), fleet=file("f.csv", table)).fleet
    assert (van.max_stops, van.max_driving, van.max_duration) == (12, 270, 480)


@pytest.mark.parametrize(
    "given", [{"max_driving": "4:30"}, {"max_driving": 4.5, "units": {"max_driving": "h"}}]
)
def test_a_setting_may_be_in_hours(file, given):
    assert gpufvrp.read(file("a.csv", STOPS), capacity=9, **given).fleet[0].max_driving == 270


@pytest.mark.parametrize("given", [{"max_stops": 2.5}, {"max_stops": 0}, {"max_driving": "0:00"}])
def test_a_senseless_limit_is_refused(file, given):
    with pytest.raises(InputError, match=f"instance.{min(given)}"):
        gpufvrp.read(file("a.csv", STOPS), capacity=9, **given)


@pytest.mark.parametrize("version", [1, 2, 3])
def test_a_known_key_is_read_under_any_version(file, version):
    document = {
        "format": f"gpufvrp-instance/{version}",
        "depot": {"x": 0, "y": 0},
        "fleet": [{"capacity": 1, "max_stops": 3}],
        "customers": [{"x": 1, "y": 1, "demand": 1}],
    }
    assert gpufvrp.read(file("b.json", json.dumps(document))).fleet[0].max_stops == 3


def test_a_checkpoint_knows_the_limits():
    limits = [{}, {"max_stops": 5}, {"max_stops": 6}, {"max_driving": 5}]
    assert len({fingerprint(town(**own)) for own in limits}) == 4
