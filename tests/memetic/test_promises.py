"""Bounds on chances and on the whole plan are kept, and cost no more than they must."""

from dataclasses import replace

import pytest

import gpufvrp
from gpufvrp import Model
from tests.files.lists import FAULTS

pytestmark = [
    pytest.mark.filterwarnings("ignore::gpufvrp.InputWarning"),
    pytest.mark.xdist_group("day build"),
    pytest.mark.usefixtures("one_day_build"),
]
PROMISE = Model(timing="expected", late_cost=1, max_late_chance=0.1)


def test_a_bound_that_does_not_bind_costs_nothing():
    instance = gpufvrp.read(FAULTS / "dear-34.json")
    free, bound = (
        gpufvrp.solve(instance, replace(PROMISE, max_late_chance=chance), iterations=6)
        for chance in (1, 0.1)
    )
    assert max(own.late_chance for own in gpufvrp.simulate(instance, free).customers) < 0.05
    assert (bound.feasible, bound.cost.total) == (True, pytest.approx(free.cost.total, rel=1e-4))
    assert bound.cost.total <= 553.16


def test_breaks_go_where_a_slow_day_has_room_for_them():
    """The known routes keep the promise, but not with the breaks that end the day soonest."""
    instance = gpufvrp.read(FAULTS / "chance-66.json")
    known = gpufvrp.evaluate(instance, FAULTS / "chance-66.plan.json", PROMISE)
    plan = gpufvrp.solve(instance, PROMISE, initial=known.routes, iterations=0)
    assert (plan.feasible, plan.cost.total <= 851.6) == (True, True)
    assert max(own.late_chance for own in gpufvrp.simulate(instance, plan).customers) < 0.01


def test_a_delay_shrinks_when_the_rush_hour_ends():
    """The first stop is reached between 80 and 120, in the rush, and the second between 190 and
    210. That is after 208 on 2% of the days; with the first stop's spread it would be 18%.
    """
    instance = gpufvrp.Instance(
        demands=[0, 1, 1],
        distances=[[0, 50, 150], [50, 0, 0], [150, 150, 0]],
        travel_times=[
            [[0, 0, 0], [40, 50, 60], [100, 100, 100]],
            [[50, 50, 50], [0, 0, 0], [75, 75, 75]],
            [[50, 50, 50], [50, 50, 50], [0, 0, 0]],
        ],
        windows=[[0, 900], [0, 900], [0, 208]],
        traffic=[[0, 2], [150, 1]],
        capacity=2,
    )
    plan = gpufvrp.solve(instance, Model(max_late_chance=0.05), iterations=2)
    assert (plan.routes, plan.feasible) == ([[1, 2]], True)


@pytest.mark.parametrize(("size", "routes", "best"), [(6, 3, 133.54), (30, 5, 113.48)])
def test_shipments_from_one_hub_are_spread_over_the_fewest_vehicles_allowed(size, routes, best):
    instance = gpufvrp.read(FAULTS / f"hub-shipments-{size}.json")
    instance.windows[:, 2] = 10_000  # so that the day's build serves, and none is compiled for it
    plan = gpufvrp.solve(instance, Model(min_vehicles=routes), iterations=3)
    assert (plan.feasible, len(plan.routes)) == (True, routes)
    assert plan.cost.total == pytest.approx(best, abs=0.005)
