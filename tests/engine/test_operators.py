from itertools import combinations, pairwise

import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

import gpufvrp
from gpufvrp.batch.costs import plan_costs
from gpufvrp.batch.plans import Plans
from gpufvrp.batch.problem import Problem
from gpufvrp.engine.operators import (
    construction,
    permutations,
    random_keys,
    selection,
)
from gpufvrp.engine.operators.reversal import inversion
from gpufvrp.engine.operators.route_crossover import route_order_crossover, route_pmx
from gpufvrp.kernels.population.building import greedy_split, roulette_heuristic
from gpufvrp.kernels.population.setting import setting_of
from gpufvrp.memetic import regions
from gpufvrp.solving.diversity import broken_pairs, route_similarity
from tests.cases import is_plan, random_routes
from tests.conftest import ROOT

SEEDS, SIZES = st.integers(0, 10**6), st.integers(1, 14)


def seeded(seed=1):
    return torch.Generator().manual_seed(seed)


def population(seed, customers, members=8):
    return Plans.from_routes([random_routes(seed + k, customers) for k in range(members)])


def all_routes(plans):
    assert plans.starts[:, 0].all()
    members = [plans.routes(k) for k in range(len(plans))]
    assert all(is_plan(routes, plans.tours.shape[1]) for routes in members)
    return members


def test_cao_and_lais_ranking():
    values = torch.tensor([-7.1, 1.3, -5.6, 2.5, -3.7, 0, 3.3, 5.4])
    assert permutations.ranked(values).tolist() == [1, 5, 2, 6, 3, 4, 7, 8]


def test_shens_similarities():
    first = Plans.from_routes([[[1, 5, 4], [3, 2], [6, 7, 8]], [[1, 2, 3], [5, 7], [6, 8, 4]]])
    second = Plans.from_routes([[[3, 2], [1, 5, 4], [6], [7, 8]], [[5, 7], [1, 2, 3], [6, 8, 4]]])
    assert route_similarity(first, second).tolist() == pytest.approx([2 / 3, 1])
    assert broken_pairs(first, second).tolist() == [1 / 8, 0]


def test_chen_and_zhous_inversions_are_all_that_empty_no_route_and_turn_no_whole_ones():
    genes = [0, 3, 8, 0, 6, 7, 2, 0, 1, 5, 4, 0]
    expected = set()
    for first, last in combinations(range(1, 11), 2):
        turned = genes[:first] + genes[first : last + 1][::-1] + genes[last + 1 :]
        if (genes[first] or genes[last]) and (0, 0) not in pairwise(turned):
            expected.add(tuple(turned))
    plans = Plans.from_routes([[[3, 8], [6, 7, 2], [1, 5, 4]]] * 3000)
    found = {
        (*(n for route in routes for n in (0, *route)), 0)
        for routes in all_routes(inversion(plans, seeded()))
    }
    assert found - {tuple(genes)} == expected


@given(SEEDS, SIZES)
def test_a_reversal_can_be_held_to_one_route_and_to_shorter_plans(seed, customers):
    plans, generator = population(seed, customers), seeded(seed)
    distances = torch.rand(customers + 1, customers + 1, generator=generator).double()
    within, shorter = (
        inversion(plans, generator, 1, True),
        inversion(plans, generator, 1, False, distances),
    )
    assert torch.equal(within.route_sums(within.tours**3), plans.route_sums(plans.tours**3))
    before, after = (
        (distances[p.previous, p.tours] + distances[p.tours, 0] * p.ends).sum(1)
        for p in (plans, shorter)
    )
    assert (after <= before + 1e-9).all()
    assert torch.equal(inversion(plans, generator, 0).tours, plans.tours)


@given(st.lists(st.integers(-9, 9) | st.integers(-(10**6), 10**6), min_size=1, max_size=40))
def test_ranking_is_a_stable_sort(values):
    values = torch.tensor(values).float()
    assert torch.equal(permutations.ranked(values), values.argsort(stable=True).argsort() + 1)


@given(SEEDS, SIZES)
def test_operators_keep_chromosomes_valid(seed, customers):
    a, b, generator = population(seed, customers), population(seed + 99, customers), seeded(seed)
    tours = [
        *permutations.segment_crossover(a.tours, b.tours, generator),
        permutations.point_mutation(a.tours, generator),
        permutations.ranked(permutations.binomial_crossover(a.tours, b.tours, 0.5, generator)),
    ]
    for changed in tours:
        all_routes(Plans(changed, a.starts))
    for same_fleet in (
        inversion(a, generator),
        inversion(a, generator, within_route=True),
        route_order_crossover(a, b, generator),
    ):
        assert list(map(len, all_routes(same_fleet))) == list(map(len, all_routes(a)))
    for child in (route_pmx(a, b, generator), route_order_crossover(a, b, generator)):
        for routes, parent in zip(all_routes(child), all_routes(a), strict=True):
            assert any(route[: len(whole)] == whole for route in routes for whole in parent)


@given(SEEDS, st.integers(1, 40), st.sampled_from([1, 2, 8]))
def test_regions_hold_whole_routes_and_share_the_fleet(seed, customers, parts):
    plans, generator = population(seed, customers), seeded(seed)
    distances = torch.rand(customers + 1, customers + 1, generator=generator).double()
    divided, bounds = regions.divide(plans, distances, parts, generator)
    assert list(map(sorted, all_routes(divided))) == list(map(sorted, all_routes(plans)))
    assert torch.nn.functional.pad(divided.starts, (0, 1), value=True).gather(1, bounds).all()
    shares = regions.share_fleet(divided, bounds, customers) * (bounds.diff() > 0)
    assert (shares.sum(1) <= customers).all()


@given(SEEDS, SIZES)
def test_keys_never_leave_their_route(seed, customers):
    layout, generator = population(seed, customers), seeded(seed)
    keys = random_keys.reflect(50 * torch.randn(layout.tours.shape, generator=generator), 10)
    assert ((keys >= 0) & (keys <= 10)).all()
    moved = random_keys.swap_or_shift(keys, layout, generator)
    assert torch.allclose(layout.route_sums(moved), layout.route_sums(keys))
    for routes, before in zip(
        all_routes(random_keys.decode(moved, layout, 10)), all_routes(layout), strict=True
    ):
        assert list(map(sorted, routes)) == list(map(sorted, before))


@pytest.mark.parametrize("exponent", [1.0, 1.5])
def test_levy_steps_have_the_tail_exponent(exponent):
    steps = random_keys.levy_steps((1_000_000,), exponent, seeded(), "cpu").abs()
    largest = steps.topk(4000).values
    assert 1 / (largest / largest[-1]).log().mean() == pytest.approx(
        exponent, rel=0.05
    )  # Hill's estimator


def test_the_wheel_draws_in_proportion():
    weights = selection.linear_ranks(torch.tensor([[5.0, 9, 1]])) * torch.tensor([1, 0, 1])
    counts = selection.roulette(weights, 50_000, seeded())[0].bincount(minlength=3)
    assert (counts / 50_000).tolist() == pytest.approx([0.4, 0, 0.6], abs=0.01)


@given(SEEDS, st.integers(4, 9))
def test_partners_are_distinct(seed, members):
    partners = selection.distinct_others(3, members, 3, seeded(seed), "cpu")
    everyone = torch.cat([partners, torch.arange(members).expand(1, 3, -1)])
    assert (everyone.sort(0).values.diff(dim=0) > 0).all()


def test_the_roulette_heuristic_builds_feasible_plans():
    model = gpufvrp.Model(satisfaction=0.2, travel_credibility=0.8, credibility=0.8)
    problem = Problem(gpufvrp.read(ROOT / "examples/shen2022.json"), model)
    plans = roulette_heuristic(setting_of(problem), 50, seeded())
    assert len({str(sorted(routes)) for routes in all_routes(plans)}) > 5
    assert not plan_costs(problem, plans).violation.any()
    tours = torch.rand(4000, 7, generator=seeded()).argsort(1) + 1
    starts = (
        roulette_heuristic(setting_of(problem), 4000, seeded()),
        greedy_split(setting_of(problem), tours),
    )
    spun, random = (plan_costs(problem, plans).total.view(100, 40) for plans in starts)
    assert spun.mean() < 0.97 * random.mean()
    assert spun.amin(1).mean() < random.amin(1).mean()


def test_clusters_are_repaired_for_capacity_and_least_stops(towns):
    problem = Problem(towns, gpufvrp.Model(min_stops=6))
    places = problem.tensor(towns.coordinates[1:] - towns.coordinates[0])
    for clusters in construction.circle_clusters(problem, places, torch.tensor([11]), 11, 5):
        assert clusters.bincount(minlength=11).min() >= 6
        assert clusters.bincount(problem.loads[1:]).max() <= towns.capacity
