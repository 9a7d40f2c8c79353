"""When a vehicle really arrives: the median of simulated days, and the range of nine in ten."""

from copy import copy
from dataclasses import replace

import numpy as np

from gpufvrp.kernels.days.simulator import Simulator
from gpufvrp.kernels.days.structs import ARRIVES, FINISHES, LEAVES, RELOADS
from gpufvrp.problem.plan import Plan, Times, assigned_routes

_STOPS, _FEWEST_DAYS, _MOST_DAYS = 1_000_000, 200, 10_000
_BLUR = 1e-6
_SHARES = np.array([0.5, 0.05, 0.95])


def with_simulated_times(simulator: Simulator, plan: Plan, rough: bool) -> Plan:
    problem = simulator.problem
    if not problem.timed:  # no time binds or costs, so it would not follow the clock
        problem = copy(problem)
        problem.timed = True
        simulator = Simulator(problem, assigned_routes(plan, problem.instance), simulator.seed)
    days = min(
        max(_STOPS // problem.customers, _FEWEST_DAYS), _FEWEST_DAYS if rough else _MOST_DAYS
    )
    quantiles = simulator.times(days, _SHARES)
    details, first = [], 0
    for stops, route in zip(plan.routes, plan.details, strict=True):
        assert route.back is not None
        ranges = quantiles[first : first + len(route.ids)].tolist()
        first += len(route.ids)
        schedule = [
            replace(stop, arrival=_with(stop.arrival, at[ARRIVES]), median_leave=at[LEAVES][0])
            for stop, at in zip(route.schedule, ranges, strict=True)
        ]
        reloaded = [k - count for count, k in enumerate(np.flatnonzero(np.equal(stops, 0)))]
        reloads = [
            _with(times, ranges[k][RELOADS])
            for times, k in zip(route.reloads, reloaded, strict=True)
        ]
        back = _with(route.back, ranges[0][FINISHES])
        details.append(replace(route, schedule=schedule, back=back, reloads=reloads))
    return replace(plan, details=details)


def _with(times: Times, quantiles: list[float]) -> Times:
    """Rounding must not move a time that is certain."""
    exact = [times.likely if abs(value - times.likely) < _BLUR else value for value in quantiles]
    return Times(times.low, times.likely, times.high, *exact)
