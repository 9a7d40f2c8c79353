from collections import Counter
from itertools import pairwise

import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

import gpufvrp
from gpufvrp.batch.costs import plan_costs
from gpufvrp.batch.plans import Plans
from gpufvrp.batch.problem import Problem
from gpufvrp.operators import (
    construction,
    depot_genes,
    permutations,
    random_keys,
    regions,
    selection,
)
from gpufvrp.operators.diversity import broken_pairs, differences, route_similarity
from gpufvrp.operators.route_crossover import route_order_crossover, route_pmx, transplant_routes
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


def test_chen_and_zhous_refused_inversions():
    genes = depot_genes.to_genes(Plans.from_routes([[[3, 8], [6, 7, 2], [1, 5, 4]]]))
    assert genes[0, :12].tolist() == [0, 3, 8, 0, 6, 7, 2, 0, 1, 5, 4, 0]
    # Their Figure 1, a whole route, one that empties the first route, and two good ones.
    first, last = torch.tensor([[3, 3, 1, 2, 3]]), torch.tensor([[6, 7, 3, 5, 5]])
    assert depot_genes.invert(genes, first[:, :1], last[:, :1])[0, :12].tolist() == [
        0,
        3,
        8,
        2,
        7,
        6,
        0,
        0,
        1,
        5,
        4,
        0,
    ]
    assert depot_genes.inversion_allowed(genes, first, last).tolist() == [
        [False, False, False, True, True]
    ]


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
        depot_genes.inversion(a, generator),
        depot_genes.inversion_within_route(a, generator),
        route_order_crossover(a, b, generator),
    ):
        assert list(map(len, all_routes(same_fleet))) == list(map(len, all_routes(a)))
    distances = torch.rand(customers + 1, customers + 1, generator=generator)
    for child in (
        route_pmx(a, b, generator),
        route_order_crossover(a, b, generator),
        transplant_routes(b, a, distances, generator)[0],
    ):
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
    plans = construction.roulette_heuristic(problem, 50, seeded())
    assert len({str(sorted(routes)) for routes in all_routes(plans)}) > 5
    assert not plan_costs(problem, plans).violation.any()


def test_clusters_are_repaired_for_capacity_and_least_stops(towns):
    problem = Problem(towns, gpufvrp.Model(min_stops=6))
    places = problem.tensor(towns.coordinates[1:] - towns.coordinates[0])
    for clusters in construction.circle_clusters(problem, places, torch.tensor([11]), 11, 5):
        assert clusters.bincount(minlength=11).min() >= 6
        assert clusters.bincount(problem.loads[1:]).max() <= towns.capacity


def test_sketched_differences_are_near_the_counted_ones():
    def legs(routes):
        return Counter(frozenset(leg) for route in routes for leg in pairwise([0, *route, 0]))

    base = random_routes(1, 300)
    members = [base, [route[::-1] for route in base[::-1]], random_routes(2, 300)]
    members.append([route[1:] + route[:1] for route in base[:30]] + base[30:])
    found = differences(Plans.from_routes(members))
    for k, other in enumerate(members):
        own, theirs = legs(base), legs(other)
        counted = sum((own[leg] - theirs[leg]) ** 2 for leg in own | theirs) / 2
        assert float(found[0, k]) == float(found[k, 0]) == pytest.approx(counted, rel=0.25)
