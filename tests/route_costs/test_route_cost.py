"""Planning with a user's own cost."""

import json
import math
import sys
import threading
from functools import cache
from itertools import combinations, pairwise, permutations

import numpy as np
import pytest
import torch
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import gpufvrp
from benchmarks.ptx.launcher import on_the_machine
from gpufvrp import InputError, RouteCostError
from gpufvrp.batch.problem import Problem
from gpufvrp.batch.route_lists import to_routes
from gpufvrp.doctor.parity import anneal
from gpufvrp.doctor.sample_problems import sample_problem
from gpufvrp.kernels.rules.learned_cost import BY_NODE
from gpufvrp.kernels.search.builds import BUILDS, TRIPS
from gpufvrp.problem.source.listed import Column, Listed
from gpufvrp.route_costs.catalogue import keys_of
from gpufvrp.route_costs.network import Network, Scales
from gpufvrp.route_costs.pooling import Factor
from gpufvrp.route_costs.traits import Trait
from gpufvrp.run.search import build_solver
from gpufvrp.settings.options import Options
from gpufvrp.settings.solvers import Memetic
from tests.cases import partly_slow
from tests.pretended_gpu import pretended_gpu

pytestmark = [
    pytest.mark.filterwarnings("ignore::gpufvrp.InputWarning"),
    pytest.mark.xdist_group("route costs"),
]
SEARCH = {"iterations": 12, "settings": {"population": 2, "steps": 400}}


def town(customers, seed=1, **more):
    rng = np.random.default_rng(seed)
    demands = [0, *rng.integers(1, 10, customers).tolist()]
    places = rng.uniform(0, 50, (customers + 1, 2))
    return gpufvrp.Instance(demands=demands, coordinates=places, **({"capacity": 30} | more))


class Latency:
    """Distance, and the square of how far each customer's goods have come. It notes its calls."""

    def __init__(self, instance, noise=0.0, fails=lambda route, count: None):
        self.distances, self.noise, self.fails = instance.distances, noise, fails
        self.asked, self.rng = [], np.random.default_rng(1)

    def true(self, stops):
        clocks = np.cumsum([self.distances[leg] for leg in pairwise([0, *stops, 0])])
        return float(clocks[-1] + (clocks[:-1] ** 2).sum() / 150)

    def __call__(self, route):
        self.asked.append(tuple(route.customers))
        if (instead := self.fails(route, len(self.asked))) is not None:
            return instead
        return self.true(route.customers) * self.rng.normal(1, self.noise)

    def total(self, plan):
        return sum(map(self.true, plan.routes))


def solved(instance, cost, calls=300, model=None, **more):
    return gpufvrp.solve(instance, model, route_cost=cost, calls=calls, **(SEARCH | more))


def test_the_enumerated_optimum_is_found():
    instance = town(7, capacity=18)
    cost, loads = Latency(instance), instance.demands.mean

    @cache
    def best(stops):
        groups = (
            (stops[0], *others) for k in range(len(stops)) for others in combinations(stops[1:], k)
        )
        return min(
            min(map(cost.true, permutations(group))) + (best(rest) if rest else 0)
            for group in groups
            if loads[list(group)].sum() <= 18
            for rest in [tuple(k for k in stops if k not in group)]
        )

    assert solved(instance, cost, 150).cost.total == pytest.approx(best(tuple(range(1, 8))))


@pytest.mark.parametrize("calls", [9, 40, 300])
def test_calls_are_few_distinct_lawful_and_all_that_is_stated(calls):
    instance = town(30)
    plan = solved(instance, cost := Latency(instance), calls)
    assert len(set(cost.asked)) == len(cost.asked) == plan.own_cost.calls <= calls
    assert max(instance.demands.mean[list(stops)].sum() for stops in cost.asked) <= 30
    assert plan.feasible
    assert {*map(tuple, plan.routes)} <= {*cost.asked}
    assert plan.own_cost.routes == list(map(cost.true, plan.routes))
    assert plan.cost.total == pytest.approx(cost.total(plan), rel=1e-12)


def test_the_network_is_used_where_it_predicts_better_and_it_pays(tmp_path):
    instance, saved = town(30), tmp_path / "weights.safetensors"
    plan = solved(instance, cost := Latency(instance), costing={"save": saved})
    assert (plan.own_cost.model, plan.own_cost.held_out_error < 0.01) == ("network", True)
    assert plan.cost.total < 0.9 * cost.total(gpufvrp.solve(instance, **SEARCH))
    tomorrow = town(30, seed=4)
    fresh, taught = (
        solved(tomorrow, Latency(tomorrow), 25, costing=costing).cost.total
        for costing in ({}, {"load": saved})
    )
    assert taught < fresh
    assert taught < 1.01 * solved(tomorrow, Latency(tomorrow)).cost.total


def test_a_linear_cost_gets_the_linear_model():
    instance = town(30)
    plan = solved(instance, lambda r: 7 + 0.01 * length_of(instance, r.customers))
    assert (plan.own_cost.model, plan.own_cost.held_out_error < 1e-4) == ("linear", True)


def length_of(instance, stops):
    return sum(instance.distances[leg] for leg in pairwise([0, *stops, 0]))


def test_a_noisy_total_comes_from_fresh_calls_with_its_error():
    instance = town(30)
    plan = solved(instance, cost := Latency(instance, 0.05), 400, costing={"noisy": True})
    repeats = cost.asked[-4 * len(plan.routes) :]
    assert set(repeats) == {*map(tuple, plan.routes)}
    assert len(cost.asked) <= 400
    assert 0 < plan.cost.standard_error < 0.012 * plan.cost.total
    assert plan.cost.total == pytest.approx(cost.total(plan), abs=4 * plan.cost.standard_error)
    assert cost.total(plan) < 1.02 * solved(instance, Latency(instance)).cost.total


def test_batches_and_workers_change_no_result():
    instance, threads = town(20), set()
    cost = Latency(instance, fails=lambda *_: threads.add(threading.current_thread().name))
    alone = solved(instance, cost, 100)
    assert solved(instance, cost, 100, costing={"workers": 4}).routes == alone.routes
    assert len(threads) > 1
    batched = solved(instance, lambda routes: [*map(cost, routes)], 100, costing={"batched": True})
    assert batched.routes == alone.routes


def test_infinity_forbids_a_route():
    instance = town(20)
    first, second = solved(instance, Latency(instance)).routes[0][:2]
    apart = Latency(
        instance, fails=lambda r, _: math.inf if {first, second} <= {*r.customers} else None
    )
    plan = solved(instance, apart)
    assert not any({first, second} <= {*route} for route in plan.routes)
    with pytest.raises(RouteCostError, match="forbids some route of every plan"):
        solved(instance, lambda route: math.inf)


def refuse(route, count):
    raise OSError("the service is down")


@pytest.mark.parametrize("workers", [1, 3])
@pytest.mark.parametrize(
    ("fault", "said"),
    [(refuse, "raised OSError: the service"), (math.nan, "returned nan"), ("12", "returned '12'")],
)
def test_a_failure_names_the_route_and_loses_nothing(fault, said, workers, tmp_path):
    instance = town(20)

    def fails(route, count):
        return None if count != 40 else fault(route, count) if callable(fault) else fault

    cost, costing = (
        Latency(instance, fails=fails),
        {"journal": tmp_path / "calls", "workers": workers},
    )
    with pytest.raises(RouteCostError, match=said) as caught:
        solved(instance, cost, 150, costing=costing)
    failed = tuple(caught.value.route.customers)
    assert str(list(failed)) in str(caught.value)
    assert caught.value.result.cost.total == pytest.approx(cost.total(caught.value.result))
    assert solved(instance, cost, 150, costing=costing).own_cost.calls == len(cost.asked) <= 150
    assert {stops for stops in cost.asked if cost.asked.count(stops) > 1} <= {failed}


def test_a_noisy_cost_that_fails_still_leaves_a_plan():
    instance = town(20)
    cost = Latency(instance, 0.02, lambda route, count: math.nan if count == 120 else None)
    with pytest.raises(RouteCostError) as caught:
        solved(instance, cost, 200, costing={"noisy": True})
    plan = caught.value.result
    assert plan.cost.total == pytest.approx(cost.total(plan), rel=0.05)
    assert plan.cost.standard_error > 0


def test_too_few_calls_are_refused_before_any_is_made():
    with pytest.raises(InputError, match=r"calls=3 is too few.*at least 6 routes"):
        solved(town(30), refuse, 3)
    with pytest.raises(InputError, match="route_cost needs calls"):
        gpufvrp.solve(town(3), route_cost=refuse)


MODULE = """
import os
asked = []
def price(route):
    if len(asked) == 70 and os.path.exists("down"):
        raise OSError("down")
    asked.append(tuple(route.customers))
    return 5 + sum(k * stop for k, stop in enumerate(route.customers)) ** 0.5
"""


def test_the_command_resumes_without_repeating_a_call_or_importing_by_itself(cli, file, tmp_path):
    file("tariff.py", MODULE), file("down", "")
    cli("generate", "generate.recipe=towns", "instance.customers=30", "output=a.json")
    command = "solve", "a.json", "route_cost=tariff.price"
    ran = cli(*command, "calls=200", "iterations=12", "solver.steps=100", "output=run")
    assert (ran.status, "resume=run" in ran.err, "Traceback" in ran.err) == (2, True, False)
    before = json.loads((tmp_path / "run/solution.json").read_text())["cost"]["total"]
    asked = sys.modules.pop("tariff").asked
    assert "name the checkpoint's cost again" in cli("solve", "a.json", "resume=run").err
    assert cli("evaluate", "a.json", "run/solution.json", "output=e").status == 0
    assert "tariff" not in sys.modules
    (tmp_path / "down").unlink()
    ran = cli(*command, "resume=run")
    asked += sys.modules.pop("tariff").asked
    plan = json.loads((tmp_path / "run/solution.json").read_text())
    assert ran.status == 0
    assert len(set(asked)) == len(asked) == plan["own_cost"]["calls"] - 1
    assert sum(plan["own_cost"]["routes"]) == pytest.approx(plan["cost"]["total"])
    assert plan["cost"]["total"] <= before
    assert "Predicted against true cost" in (tmp_path / "run/report.html").read_text()
    logged = EventAccumulator(str(tmp_path / "run")).Reload().Tags()
    assert {"route_cost/calls", "route_cost/held_out_error/network"} <= {*logged["scalars"]}
    assert "route_cost/predicted_against_true" in logged["images"]


def test_on_a_gpu_the_host_keeps_to_one_device():
    instance = town(12)
    with pretended_gpu():
        plan = solved(instance, cost := Latency(instance), 60, device="cuda", iterations=4)
    assert plan.cost.total == pytest.approx(cost.total(plan))


def with_random_weights(preset):
    """The search's prices for its best plans, and the host's."""
    instance, model = sample_problem(preset, 14)
    goods = [("dry", "cold", "wet")[node % 3] for node in range(len(instance.ids))]
    columns = [Column("Goods", goods, False), Column("Floor", [*range(len(goods))], False)]
    instance = instance.changed(listed=Listed(columns))
    options = Options(iterations=1, route_cost=refuse, calls=1)
    solver = build_solver(Problem(instance, model), Memetic(2), options)
    problem, learner = solver.problem, solver.learner
    solver.annealer.resize(2)
    best = anneal(solver.annealer, problem, 2, 20).best
    legs = learner.reader(keys_of(to_routes(problem, best, 0) + to_routes(problem, best, 1)))
    network = Network(learner.reader, Scales.of(legs, 3 * legs.lengths), 16, solver.generator)
    network.weights[-2 * network.inputs :] = torch.linspace(0, 0.05, 2 * network.inputs)
    terms = [
        (Factor("length"), Factor("max", Trait("Goods", ("cold", "wet")))),
        (Factor("spread", Trait("Goods"), 1.5), Factor("sum", Trait("Floor"))),
        (Factor("min", Trait("Floor"), 2.5), Factor("vehicle", knot=-1)),
    ]
    network.take_terms(terms, *torch.tensor([[100, 20, 1], [1, 2, 3]]).double())
    for name, table in network.for_the_kernel(2.0).items():
        solver.annealer.shared[name].copy_(
            table[solver.annealer.order] if name in BY_NODE else table
        )
    result = anneal(solver.annealer, problem, 2, 30)
    plans = [keys_of(to_routes(problem, result.best, member)) for member in range(2)]
    predicted = [network.predict(learner.reader(plan)).sum() / 2 for plan in plans]
    wanted = [
        float(own) + solver.catalogue.forgone(plan)
        for own, plan in zip(predicted, plans, strict=True)
    ]
    return result.best_cost[:, 0].tolist(), pytest.approx(wanted, rel=2e-4)


@pytest.mark.parametrize(
    "preset", partly_slow([BUILDS["search"], TRIPS], 1), ids=["plain", "fleet"]
)
def test_the_kernel_prices_routes_as_the_network_does(preset):
    found, wanted = with_random_weights(preset)
    assert found == wanted


@pytest.mark.ptx
@pytest.mark.slow
def test_so_does_its_cuda_build():
    with on_the_machine("search") as launched:
        found, wanted = with_random_weights(BUILDS["search"])
    assert launched
    assert found == wanted


def test_the_cost_may_depend_on_the_vehicle_and_prizes_keep_their_worth():
    """The cost is in hundredths of the distance, and twice as much by diesel."""
    fleet = [
        {"id": name, "capacity": 30, "trips": 2, "count": 2} for name in ("diesel", "electric")
    ]
    prizes = [None, 0.001, *[None] * 11]
    instance = town(12, capacity=None, fleet=fleet, prizes=prizes, windows=[[0, 900]] * 13)

    def cost(route):
        return length_of(instance, route.customers) / 100 * (1 + (route.vehicle == "diesel"))

    plan = solved(instance, cost, 200)
    assert {route.vehicle for route in plan.details} == {"electric"}
    assert plan.unserved == [1]
    assert plan.cost.total == pytest.approx(plan.cost.distance / 100 + 0.001)
