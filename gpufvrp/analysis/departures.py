"""How late a vehicle that would only wait can leave."""

import math
from dataclasses import replace
from functools import partial
from itertools import accumulate

import numpy as np

from gpufvrp.batch.fallback import at_all_events
from gpufvrp.batch.problem import Problem
from gpufvrp.kernels.days.simulator import Simulator
from gpufvrp.kernels.days.structs import LATE, ROUTE_OVERTIME
from gpufvrp.kernels.days.trial import FINALISTS_DAYS
from gpufvrp.problem.plan import Plan, Route, assigned_routes

NOTICEABLE = 0.01  # of days, by which a stop's chance of being late may rise
_HALVINGS = 8
_STOPS, _FEWEST_DAYS, _MOST_DAYS = 600_000, 300, 10_000
_LEAST_SHARE = 0.02  # of its duration; a shorter delay is not worth telling


def with_latest_departures(problem: Problem, plan: Plan) -> Plan:
    return at_all_events(problem, partial(_with_latest_departures, plan))


def _with_latest_departures(plan: Plan, problem: Problem) -> Plan:
    """Each route's delay is found by bisection, on the same simulated days throughout."""
    # A later departure moves a route into other traffic, other windows and other breaks.
    if not problem.timed or problem.stepwise:
        return plan
    most = np.array([_planned_room(problem, route) for route in plan.details])
    if not most.any():
        return plan
    if not (problem.instance.is_uncertain or any(route.refill_chance for route in plan.details)):
        return _with_delays(plan, most)
    simulator = Simulator(problem, assigned_routes(plan, problem.instance), FINALISTS_DAYS)
    days = min(max(_STOPS // problem.customers, _FEWEST_DAYS), _MOST_DAYS)
    leaves = np.array([route.departure for route in plan.details])
    bounds = np.cumsum([0, *(len(route.ids) for route in plan.details)])

    def lateness(delays: np.ndarray) -> np.ndarray:
        simulator.depart_at(leaves + delays)
        return simulator.play(0, days).events[: bounds[-1], [LATE, ROUTE_OVERTIME]] / days

    # A promised chance that is kept must stay so.
    model = problem.model
    usual, promised = lateness(0 * most), [model.max_late_chance, model.max_overtime_chance]
    allowed = np.minimum(usual + NOTICEABLE, np.maximum(usual, promised))
    safe, tried = 0 * most, most
    for halving in range(1, _HALVINGS + 2):
        kept = np.logical_and.reduceat((lateness(tried) <= allowed).all(1), bounds[:-1])
        safe = np.where(kept, tried, safe)
        tried = np.minimum(safe + most / 2**halving, most)
    return _with_delays(plan, safe)


def _with_delays(plan: Plan, delays: np.ndarray) -> Plan:
    routes = zip(plan.details, delays.tolist(), strict=True)
    return replace(plan, details=[_delayed(route, delay, plan.clock) for route, delay in routes])


def _planned_room(problem: Problem, route: Route) -> float:
    """The longest delay that only cuts waiting, and makes nobody later than its window."""
    if problem.instance.vehicle(route.vehicle).start:
        return 0.0
    closes = problem.closes[[stop.customer for stop in route.schedule]].tolist()
    waited = accumulate((stop.wait for stop in route.schedule), initial=0.0)
    rooms = (
        before + max(close - (stop.start - stop.wait), 0)
        for stop, close, before in zip(route.schedule, closes, waited, strict=False)
    )
    room = min(route.waiting, *rooms)
    return room if room > _LEAST_SHARE * route.duration else 0.0


def _delayed(route: Route, delay: float, clock: bool) -> Route:
    assert route.departure is not None
    latest = math.floor(route.departure + delay + 1e-9) if clock else route.departure + delay
    worth_telling = latest - route.departure > _LEAST_SHARE * route.duration
    return replace(route, latest_departure=float(latest)) if worth_telling else route
