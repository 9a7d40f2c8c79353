"""`model.serve=most`, with too few vehicles."""

from itertools import combinations, permutations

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
MOST = gpufvrp.Model(serve="most")


@pytest.mark.parametrize("seed", range(6))
def test_the_most_orders_of_each_priority_are_served_in_turn_at_the_least_cost(seed):
    rng = np.random.default_rng(seed)
    demands, priorities = np.r_[0, rng.integers(2, 9, 7)], np.r_[0, rng.integers(1, 4, 7)]
    places = rng.uniform(0, 100, (8, 2))
    instance = gpufvrp.Instance(
        capacity=18, vehicles=1, coordinates=places, demands=demands, priorities=priorities
    )

    def rank(route):
        length = instance.distances[[0, *route], [*route, 0]].sum()
        return [*(-(priorities[list(route)] == level).sum() for level in (3, 2, 1)), length]

    chosen = (stops for count in range(1, 8) for stops in combinations(range(1, 8), count))
    fitting = (stops for stops in chosen if demands[list(stops)].sum() <= 18)
    best = min(rank(route) for stops in fitting for route in permutations(stops))
    plan = gpufvrp.solve(instance, MOST, **QUICK)
    assert plan.feasible
    assert rank(plan.routes[0]) == pytest.approx(best)
    assert plan.cost.total == pytest.approx(best[-1])
    assert len(plan.left_out) == 7 - len(plan.routes[0])


def test_nothing_is_left_out_where_all_fit_however_far_it_is():
    instance = gpufvrp.Instance(
        capacity=1, coordinates=[[0, 0], [1, 0], [1e4, 0]], demands=[0, 1, 1], priorities=[0, 9, 1]
    )
    plan = gpufvrp.solve(instance, MOST, **QUICK)
    assert (plan.left_out, plan.cost.total) == ([], 20002)


def test_an_order_that_nobody_can_serve_is_left_out_with_its_reason():
    instance = gpufvrp.Instance(capacity=5, coordinates=[[0, 0], [1, 0], [2, 0]], demands=[0, 1, 9])
    plan = gpufvrp.solve(instance, MOST, **QUICK)
    assert (plan.routes, plan.feasible) == ([[1]], True)
    assert "too large for any vehicle" in plan.left_out[0].reason


def priorities_of(file, cells, **settings):
    rows = "".join(f"c{k},{k},0,1,{cell}\n" for k, cell in enumerate(cells, 1))
    path = file("orders.csv", f"id,x,y,demand,Priority\ndepot,0,0,,\n{rows}")
    return gpufvrp.read(path, capacity=9, **settings).priorities[1:]


@pytest.mark.parametrize(
    ("falling", "settings"),
    [
        (["Urgent", "HIGH", "", "low"], {}),
        (["hoch", "mittel", "niedrig"], {}),
        (["1 - High", "2 - Medium", "3 - Low"], {}),
        (["A", "B", "C", ""], {}),
        (["P1", "P2", "P3"], {}),
        (["yes", "no"], {}),
        (["10", "2", "0", ""], {}),
        (["1", "2", "10", ""], {"top_priority": "lowest"}),
    ],
)
def test_priorities_are_read_as_people_write_them(file, falling, settings):
    assert (np.diff(priorities_of(file, falling, **settings)) < 0).all()


def test_a_priority_of_another_kind_is_refused_only_where_it_counts(file):
    rows = "id,x,y,demand,Priority\ndepot,0,0,,\na,1,0,1,High\nb,2,0,1,3\n"
    instance = gpufvrp.read(file("orders.csv", rows), capacity=9)
    assert gpufvrp.solve(instance, **QUICK).cost.total == 4
    with pytest.raises(InputError, match=r"orders.csv: line 4, column 'Priority': .* no priority"):
        gpufvrp.solve(instance, MOST)
