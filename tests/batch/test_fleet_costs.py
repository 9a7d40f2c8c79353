"""Evaluation, simulation and the kernel's own prices, against the oracle."""

import json
import random

import pytest
import torch

import gpufvrp
from gpufvrp.batch.costs import exact_costs
from gpufvrp.batch.problem import Problem
from gpufvrp.memetic.regions import divide, share_vehicle_types
from tests.fleet_oracle import random_fleet
from tests.kernels.search.test_anneal import anneal

pytestmark = pytest.mark.filterwarnings("ignore::gpufvrp.InputWarning")


def random_plan(case, seed, folder):
    rng, routes = random.Random(seed), []
    for stop in rng.sample(range(1, case.customers + 1), case.customers - seed % 2):
        choice = rng.random()
        if not routes or choice < 0.3:
            routes.append([stop])
        else:
            routes[-1] += [0, stop] if choice < 0.5 else [stop]
    details = [{"vehicle": rng.choice(case.fleet)["id"]} for _ in routes]
    document = {"format": "gpufvrp-solution/2", "routes": routes, "details": details}
    (folder / "plan.json").write_text(json.dumps(document))
    return folder / "plan.json"


def fleet_cases(seeds, folder, customers=5):
    for seed in seeds:
        case = random_fleet(seed, customers)
        instance = case.instance(folder)
        if Problem(instance, case.model).has_fleet:
            yield seed, case, instance


def test_any_plan_costs_what_the_oracle_says(tmp_path):
    feasible = 0
    for seed, case, instance in fleet_cases(range(150), tmp_path):
        plan = gpufvrp.evaluate(instance, random_plan(case, seed, tmp_path), case.model)
        total, fine = case.judge(plan)
        assert (plan.cost.total, plan.feasible) == (pytest.approx(total, rel=2e-6), fine), seed
        feasible += fine
        for route, details in zip(plan.routes, plan.details, strict=True):
            vehicle = next(v for v in case.fleet if v["id"] == details.vehicle)
            trips = [list(map(int, t.split())) for t in " ".join(map(str, route)).split(" 0 ")]
            forced = case.model.windows == "soft" and "max_duration" in vehicle
            if details.departure is not None and not forced:
                assert details.departure == pytest.approx(
                    case.usual_departure(vehicle, trips), abs=1e-5
                )
    assert feasible >= 5


def test_the_mean_day_is_the_expected_total_where_delays_cost_nothing(tmp_path):
    for seed, case, instance in fleet_cases(range(25), tmp_path):
        model = gpufvrp.Model(windows="none", unserved_cost=30, credibility=0)
        plan = gpufvrp.evaluate(instance, random_plan(case, seed, tmp_path), model)
        risk = gpufvrp.simulate(instance, plan, samples=20_000)
        assert risk.total.mean == pytest.approx(plan.cost.total, abs=5 * risk.sampling_error + 1e-4)
        for route, played in zip(plan.details, risk.routes, strict=True):
            assert played.refill_chance == pytest.approx(route.refill_chance, abs=0.02)


def test_a_certain_day_is_the_planned_one(tmp_path):
    for seed in range(40):
        case = random_fleet(seed)
        case.document.pop("travel_factors", None)
        for customer in case.document["customers"]:
            customer["demand"] = 1
        case.model.unserved_cost = 50
        instance = case.instance(tmp_path)
        plan = gpufvrp.evaluate(instance, random_plan(case, seed, tmp_path), case.model)
        risk = gpufvrp.simulate(instance, plan, samples=10)
        assert risk.total.mean == pytest.approx(plan.cost.total, abs=1e-4), seed


def test_a_refill_takes_the_reload_time_of_the_vehicle_s_own_depot():
    instance = gpufvrp.Instance(
        depots=2,
        ids=["far", "near", "A"],
        coordinates=[[90, 0], [0, 0], [3, 4]],
        demands=[0, 0, 15],
        reload_times=[99, 7, None],
        fleet=[{"capacity": 10, "depot": "near", "end": None, "time_cost": 2, "distance_cost": 3}],
    )
    risk = gpufvrp.simulate(instance, [[1]], gpufvrp.Model(credibility=0), samples=10)
    assert risk.total.mean == pytest.approx(3 * (5 + 10) + 2 * (5 + 10 + 7))


@pytest.mark.xdist_group("fleet builds")
@pytest.mark.usefixtures("one_fleet_build")
def test_the_kernel_prices_fleets_as_batch_does(tmp_path):
    compared = 0
    for seed, case, instance in fleet_cases(range(60), tmp_path, customers=12):
        problem = Problem(instance, case.model)
        result = anneal(problem, 200)
        exact = exact_costs(problem, result.best)
        for plans in (result.best, result.current):
            assert (plans.tours.sort(1).values == plans.positions + 1).all(), seed
            assert (
                plans.routes_by_type(problem.vehicle_types.nobody) <= problem.vehicle_types.counts
            ).all()
        feasible = exact.violation == 0
        assert torch.equal(result.best_violation[:, 0] == 0, feasible), seed
        if not case.model.recourse_weight or not exact.recourse.any():
            expected = pytest.approx(exact.total[feasible].tolist(), rel=1e-4)
        else:
            expected = pytest.approx(exact.total[feasible].tolist(), rel=1.5e-2)
        assert result.best_cost[feasible, 0].tolist() == expected, seed
        compared += int(feasible.sum())
    assert compared > 60


@pytest.mark.xdist_group("fleet builds")
@pytest.mark.usefixtures("one_fleet_build")
def test_regions_share_out_exactly_the_fleet(tmp_path):
    generator = torch.Generator().manual_seed(1)
    for _, case, instance in fleet_cases(range(8), tmp_path, customers=30):
        problem = Problem(instance, case.model)
        plans, bounds = divide(anneal(problem, 50).best, problem.distances, 4, generator)
        shares = share_vehicle_types(plans, bounds, problem.vehicle_types.counts, generator)
        assert (shares.sum(1) == problem.vehicle_types.counts).all()
        for member, part in ((0, 0), (1, 3)):
            begin, end = bounds[member, part : part + 2]
            own = plans[member : member + 1].mapped(lambda values, a=begin, b=end: values[:, a:b])
            assert (
                own.routes_by_type(problem.vehicle_types.nobody)[0] <= shares[member, part]
            ).all()
