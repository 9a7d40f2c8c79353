"""The stated figures of the real day, against closed forms."""

import math

import numpy as np
import pytest

import gpufvrp
from gpufvrp import InfeasibleError, Instance, Model
from tests.oracle import sum_cdf

MEAN_DAY = Model(windows="soft", late_cost=2, timing="expected")


def line(places, closes, **more):
    """Customers along a road, on which a leg takes from half to twice its length."""
    given = {"capacity": 10, "demands": [0] + [1] * len(places), "travel_factors": [0.5, 1, 2]}
    return Instance(
        coordinates=[[x, 0] for x in (0, *places)],
        windows=[None, *([0, time] for time in closes)],
        **given | more,
    )


def mean_beyond(triangles, limit):
    cdf, top = sum_cdf(triangles), sum(triangle[2] for triangle in triangles)
    times = np.linspace(limit, top, 401)
    return np.trapezoid([1 - cdf(time) for time in times], times)


def check(plan, total, late_chances):
    assert plan.cost.standard_error < 5e-4 * total
    assert plan.cost.total == pytest.approx(total, abs=4 * plan.cost.standard_error + 1e-9)
    found = [stop.late_chance for stop in plan.details[0].schedule]
    assert found == pytest.approx(late_chances, abs=0.01)


def test_one_stop():
    # The leg is the triangle (5, 10, 20), whose tail beyond t has the area (20 - t)^2 / 150.
    plan = gpufvrp.evaluate(line([10], [12]), [[1]], MEAN_DAY)
    check(plan, 20 + 2 * 8**3 / 450, [8**2 / 150])


def test_two_stops_with_an_uncertain_service_between():
    instance = line([10, 14], [99, 20], service=[None, [1, 2, 6], 0])
    times = [[5, 10, 20], [1, 2, 6], [2, 4, 8]]
    plan = gpufvrp.evaluate(instance, [[1, 2]], MEAN_DAY)
    check(plan, 28 + 2 * mean_beyond(times, 20), [0, 1 - sum_cdf(times)(20)])
    careful = Model(windows="soft", late_cost=2, travel_credibility=1)
    assert gpufvrp.evaluate(instance, [[1, 2]], careful).cost.late == 14


def test_a_refill_delays_the_next_stop_by_the_way_back_and_the_reload():
    instance = line(
        [10, 11],
        [99, 30],
        demands=[0, [0, 10, 20], 0],
        travel_factors=[1, 1, 1],
        reload_times=[5, None, None],
    )
    check(gpufvrp.evaluate(instance, [[1, 2]], MEAN_DAY), 22 + (20 + 2 * 6) / 2, [0, 0.5])


@pytest.mark.parametrize(
    ("correlation", "times"), [(0, [[5, 10, 20]] * 2), (1, [[10, 20, 40]])], ids=["0", "1"]
)
def test_the_limits_of_travel_correlation(correlation, times):
    plan = gpufvrp.evaluate(
        line([10, 20], [99, 28], travel_correlation=correlation), [[1, 2]], MEAN_DAY
    )
    check(plan, 40 + 2 * mean_beyond(times, 28), [0, 1 - sum_cdf(times)(28)])


@pytest.mark.parametrize("timing", ["planned", "expected"])
@pytest.mark.parametrize(
    ("correlation", "loads"), [(0, [[2, 4, 8]] * 2), (1, [[4, 8, 16]])], ids=["0", "1"]
)
def test_the_limits_of_demand_correlation(correlation, loads, timing):
    demands = [0, [2, 4, 8], [2, 4, 8]]
    instance = line([10, 20], [999, 999], demands=demands, demand_correlation=correlation)
    model, chance = Model(timing=timing), 1 - sum_cdf(loads)(10)
    plan = gpufvrp.evaluate(instance, [[1, 2]], model)
    assert plan.cost.total == pytest.approx(40 + 40 * chance, rel=2e-3)
    assert plan.details[0].refill_chance == pytest.approx(chance, abs=0.005)
    risk = gpufvrp.simulate(instance, plan, samples=100_000)
    assert risk.refill_chance == pytest.approx(chance, abs=0.006)


def test_a_correlation_between_the_limits_is_a_gaussian_copula():
    """Two normals with correlation r are both below 0 with the chance 1/4 + asin(r) / 2 pi."""
    instance = line([10, 20], [999, 999], demands=[0, *[[5, 10, 15]] * 2], demand_correlation=0.6)
    risk = gpufvrp.simulate(instance, [[1], [2]], samples=200_000)
    assert risk.refill_chance == pytest.approx(0.75 - math.asin(0.6) / (2 * math.pi), abs=0.005)


@pytest.mark.parametrize("timing", ["planned", "expected"])
def test_a_plan_that_breaks_a_bound_is_not_feasible(timing):
    instance = line([10], [12], demands=[0, [0, 0, 20]])

    def broken(**bounds):
        return gpufvrp.evaluate(instance, [[1]], Model(timing=timing, **bounds)).violations

    assert broken(max_late_chance=0.43, max_refill_chance=0.25) == []
    late, refill = broken(max_late_chance=0.38), broken(max_refill_chance=0.22)
    assert "max_late_chance: customer 1 is reached late on 4" in late[0]
    assert "max_refill_chance: it needs a refill on 25.0% of days, against 22.0%" in refill[0]


def test_a_bound_that_nobody_can_keep_names_the_customer_and_its_best_chance():
    instance = line([-1, 10], [99, 12], demands=[0, [0, 0, 20], 1])
    with pytest.raises(InfeasibleError, match=r"customer 2 at best 42.7%. Set .*chance=0.43"):
        gpufvrp.solve(instance, Model(max_late_chance=0.1))
    with pytest.raises(InfeasibleError, match=r"customer 1 at best 25.0%"):
        gpufvrp.solve(instance, Model(max_refill_chance=0.1))


def test_a_history_shows_the_settings_that_would_vary_alike(file):
    rng = np.random.default_rng(1)
    normals = 0.4**0.5 * rng.normal(size=400) + 0.6**0.5 * rng.normal(size=(12, 400))
    chances = (normals.argsort(1).argsort(1) + 0.5) / 400
    amounts = 100 * np.quantile(rng.triangular(0.8, 1, 1.5, 10**5), chances)
    orders = "id,x,y\ndepot,0,0\n" + "".join(f"c{k},{k},1\n" for k in range(12))
    rows = [f"c{k},{day},{amounts[k, day]:.1f}\n" for k in range(12) for day in range(400)]
    history = file("history.csv", "id,day,demand\n" + "".join(rows))
    instance = gpufvrp.read(file("orders.csv", orders), capacity=500, history=str(history))
    (note,) = [note for note in instance.notes if "vary alike" in note]
    spread, correlation = (setting.split("=")[1] for setting in note.split()[-2:])
    assert [float(x) for x in spread.strip("[]").split(",")] == pytest.approx([0.2, 0.5], abs=0.03)
    assert float(correlation) == pytest.approx(0.4, abs=0.06)
