import numpy as np
import pytest
import torch

import gpufvrp
from gpufvrp.batch.costs import exact_costs
from gpufvrp.batch.plans import Plans
from gpufvrp.batch.problem import Problem
from gpufvrp.doctor.parity import breed
from gpufvrp.kernels.search.annealer import Annealer
from gpufvrp.solving.diversity import broken_pairs
from tests.cases import random_case
from tests.kernels.search.test_anneal import anneal, check_against_batch


def bred(problem, plans, steps, niche=0, annealer=None):
    costs = exact_costs(problem, plans).fitness()
    return breed(annealer or Annealer(problem, len(plans)), plans, costs, steps, niche)


@pytest.mark.parametrize("kind", ["crisp", "scenarios"])
def test_a_child_is_priced_as_batch_does_and_never_worse_than_its_parent(kind):
    """Each case has a random mix of windows, limits and one-way distances."""
    improved = 0
    for seed in range(100):
        case = random_case(seed, customers=14, kinds=[kind])
        problem = Problem(case.instance(), case.model)
        parents = anneal(problem, 0).best
        before = exact_costs(problem, parents)
        before = before[before.fitness().argsort(stable=True)]
        result = bred(problem, parents, 400)
        assert (check_against_batch(problem, result) < 1e-5).all()
        after, lawful = exact_costs(problem, result.best), before.violation == 0
        assert not after.violation[lawful].any()
        assert (after.total <= before.total * (1 + 1e-5))[lawful].all()
        improved += int((after.total < 0.999 * before.total)[lawful].sum())
    assert improved > 100


def test_segments_join_to_what_a_route_costs_from_either_end():
    rng = np.random.default_rng(1)
    opens, service = rng.uniform(0, 300, 41), np.r_[0, rng.uniform(0, 9, 40)]
    windows = np.column_stack([opens, opens + rng.uniform(80, 150, 41)])
    windows[0] = 0, 900
    instance = gpufvrp.Instance(
        coordinates=rng.uniform(0, 50, (41, 2)),
        demands=[0, *rng.integers(1, 9, 40)],
        capacity=40,
        windows=windows,
        service=service,
    )
    problem = Problem(instance, gpufvrp.Model())
    annealer = Annealer(problem, 1)
    plan = bred(problem, anneal(problem, 300, 1).best, 0, annealer=annealer).best
    heads, tails = (annealer.first_members(name) for name in ("heads", "tails"))

    def driven(route, clock):
        """When the last service ends, and whether all begin in time."""
        punctual = True
        for here, there in zip([route[0], *route], route, strict=False):
            clock = max(clock + instance.distances[here, there], windows[there, 0])
            punctual &= clock <= windows[there, 1] + 5e-3  # the kernel's limits are a hair generous
            clock += service[there]
        return clock, punctual

    for route in plan.routes(0):
        first, last = annealer.numbers[[route[0], route[-1]]].tolist()
        for whole in (heads[last], tails[first]):
            latest = float(whole["latest"])
            assert (whole["stops"], whole["warp"]) == (len(route), 0)
            assert whole["length"] == pytest.approx(instance.distances[route[:-1], route[1:]].sum())
            assert driven(route, latest) == (pytest.approx(latest + whole["duration"]), True)
            assert not driven(route, latest + 0.02)[1]


def test_the_good_halves_of_two_plans_are_joined():
    """Two towns far apart. Each parent has the best routes in one, and poor ones in the other."""
    rng = np.random.default_rng(2)
    town = rng.uniform(0, 100, (60, 2)) + np.array([200, -50])
    instance = gpufvrp.Instance(
        coordinates=[[0, 0], *town, *-town], demands=[0] + [1] * 120, capacity=10
    )
    problem = Problem(instance, gpufvrp.Model())
    half = gpufvrp.Instance(coordinates=[[0, 0], *town], demands=[0] + [1] * 60, capacity=10)
    good = gpufvrp.solve(half, iterations=10)
    poor = np.arange(1, 61).reshape(6, 10).tolist()

    def plan(east, west):
        return [*east, *([stop + 60 for stop in route] for route in west)]

    def best_child(*parents):
        result = bred(problem, Plans.from_routes(parents), 1200)
        return float(exact_costs(problem, result.best).total.min())

    east, west = plan(good.routes, poor), plan(poor, good.routes)
    assert best_child(east, east, east, west, west, west) <= 2 * good.cost.total * (1 + 1e-6)
    assert best_child(*[east] * 6) > 2 * good.cost.total * (1 + 1e-4)


def test_a_niche_keeps_the_dearer_plans_from_becoming_the_cheapest(towns):
    problem = Problem(towns, gpufvrp.Model())
    best = Plans.from_routes([gpufvrp.solve(towns, iterations=20).routes])
    parents = Plans.side_by_side(best, anneal(problem, 0, 3).best, 1)

    def nearest(niche):
        plans = bred(problem, parents, 60_000, niche).best
        return float(broken_pairs(plans[1:], best[torch.zeros(3, dtype=int)]).min())

    assert nearest(0) < 0.1
    assert nearest(60) > 0.25  # a leg that differs does so for both its ends


def test_short_launches_breed_as_one_long_launch_does(towns):
    problem = Problem(towns, gpufvrp.Model())
    parents, annealer = anneal(problem, 100).best, Annealer(problem, 4)
    annealer.steps_a_launch = 7
    whole, cut = bred(problem, parents, 500), bred(problem, parents, 500, annealer=annealer)
    assert torch.equal(cut.best.tours, whole.best.tours)
    assert not torch.equal(cut.best.tours.sort(0).values, parents.tours.sort(0).values)
