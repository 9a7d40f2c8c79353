"""`keep.routes` and `keep.stops`."""

import json
from itertools import permutations
from pathlib import Path

import numpy as np
import pytest

import gpufvrp
from gpufvrp import InputError
from tests.cases import QUICK

pytestmark = [
    pytest.mark.filterwarnings("ignore::gpufvrp.InputWarning"),
    pytest.mark.xdist_group("fleet builds"),
    pytest.mark.usefixtures("one_fleet_build"),
]
BEFORE = [[1, 2, 3], [4, 5], [6, 7]]


def town(seed, **more):
    places = np.random.default_rng(seed).uniform(0, 100, (8, 2))
    given = {"ids": list("-abcdefg"), "coordinates": places, "demands": [0] + [1] * 7}
    return gpufvrp.Instance(capacity=3, vehicles=3, **given | more)


def least(instance, allowed):
    plans = (
        [list(order[:cut]), list(order[cut:other]), list(order[other:])]
        for order in permutations(range(1, 8))
        for cut, other in ((1, 4), (2, 4), (2, 5), (3, 4), (3, 5), (3, 6))
    )
    return min(
        sum(instance.distances[[0, *route], [*route, 0]].sum() for route in routes)
        for routes in filter(allowed, plans)
    )


@pytest.mark.parametrize("seed", range(3))
def test_a_kept_route_stays_exactly_and_the_rest_is_the_best(seed):
    plan = gpufvrp.solve(town(seed), initial=BEFORE, keep={"routes": [1]}, **QUICK)
    assert plan.routes[0] == BEFORE[0]
    assert plan.cost.total == pytest.approx(least(town(seed), lambda plan: plan[0] == BEFORE[0]))


@pytest.mark.parametrize("seed", range(3))
def test_kept_stops_stay_with_their_vehicles_and_the_rest_is_the_best(seed):
    def allowed(routes):
        return {1, 3} <= {*routes[0]} and 4 in routes[1] and 7 in routes[2]

    plan = gpufvrp.solve(town(seed), initial=BEFORE, keep={"stops": list("acdg")}, **QUICK)
    assert allowed(plan.routes)
    assert plan.cost.total == pytest.approx(least(town(seed), allowed))


def test_a_kept_stop_is_not_left_out_for_its_prize():
    instance = town(0, prizes=[None] + [0.1] * 7)
    plan = gpufvrp.solve(instance, initial=BEFORE, keep={"stops": ["b"]}, **QUICK)
    assert 2 in plan.routes[0]


def test_stops_that_cannot_stay_together_do_and_the_plan_says_so():
    before = [[1, 2, 3, 4], [5, 6, 7]]
    plan = gpufvrp.solve(town(0), initial=before, keep={"stops": list("abcd")}, **QUICK)
    assert ({*plan.routes[0]}, plan.feasible) == ({1, 2, 3, 4}, False)


def test_with_every_route_kept_nothing_is_searched():
    plan = gpufvrp.solve(town(0), initial=BEFORE, keep={"routes": [1, 2, 3]})
    assert (plan.routes, plan.feasible) == (BEFORE, True)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"keep": {"routes": [4]}, "initial": BEFORE}, "keep.routes names 4, but the plan has 3"),
        ({"keep": {"stops": ["z"]}, "initial": BEFORE}, "'z', but there is no such order"),
        ({"keep": {"stops": ["g"]}, "initial": BEFORE[:2]}, "'g', which is on no route"),
        ({"keep": {"routes": [1]}}, "name that with initial=PLAN"),
    ],
)
def test_what_cannot_be_kept_is_named(options, message):
    with pytest.raises(InputError, match=message):
        gpufvrp.solve(town(0), **options)


def test_the_command_line_takes_names_with_spaces(cli):
    Path("o.csv").write_text("id,x,y,demand\ndepot,0,0,\nOld Mill,9,0,1\nCafe,9,1,1\nBar,-9,0,1\n")
    Path("p.sol").write_text("Route #1: 1 3\nRoute #2: 2")
    again = "solve", "o.csv", "instance.capacity=2", "initial=p.sol", "iterations=2", "output=out"
    assert cli(*again, "report=false", "keep.stops=[Old Mill,Bar]").status == 0
    assert sorted(json.loads(Path("out/solution.json").read_text())["routes"][0]) == [1, 3]
