"""Preparing a problem for the search kernel."""

import math
from statistics import fmean
from typing import Any

import numpy as np
import torch
import warp as wp
from torch import Tensor

from gpufvrp.batch.problem import Problem
from gpufvrp.kernels.runtime import struct_view, view
from gpufvrp.kernels.search.fleet_tables import build_fleet, kind_fields, lenient
from gpufvrp.kernels.search.legs import Legs
from gpufvrp.kernels.search.risk_tables import build_risk
from gpufvrp.kernels.search.structs import NEVER, Rules, Window
from gpufvrp.kernels.search.way_tables import add_ways

# The factors on a penalty while its rule is broken, and while it is not. Full vehicles gain from
# being overloaded two thirds of the time; schedules and fleets are hard to mend, and get 4%.
_LENIENT, _STRICT = (1.01, 0.98), (1.08, 0.997)
_REACH = 3.0  # a neighbour is tried if it is within this many times the best cost


def build_rules(problem: Problem, legs: Legs, neighbours: Tensor, order: Tensor) -> Any:
    """The kernel's node k is the instance's node `order[k]`."""
    instance, model = problem.instance, problem.model
    rules: Any = Rules()
    rules.nodes = problem.customers + 1
    rules.neighbours = view(order.argsort().int()[neighbours[order]])
    rate = model.distance_cost * min(kind.distance_cost for kind in instance.fleet)
    rules.reach = view(_gaps(legs, neighbours, order).mul_(rate / _REACH))
    whole = not ((problem.loads % 1).any() or any(kind.capacity % 1 for kind in instance.fleet))
    rules.exact_loads = whole and float(problem.loads.sum()) < 2**24
    rules.uneven_legs = legs.forbidden > 0
    rules.neighbour_count = neighbours.shape[1]
    rules.load = view(problem.loads[order].float())
    rules.remoteness = view(problem.distances[instance.depot_nodes].amin(0)[order].float())
    rules.min_stops = min(model.min_stops, problem.customers + 1)
    for price in ("early", "late", "overtime", "dissatisfaction"):
        setattr(rules, f"{price}_cost", getattr(model, f"{price}_cost"))
    rules.timed = problem.timed
    rules.priced_time = problem.timed and model.prices_time and model.timing == "planned"
    add_ways(rules, problem, legs, order)
    elsewhere = any(kind.end != kind.depot or kind.trips > 1 for kind in instance.fleet)
    rules.directed = problem.timed or rules.one_way or elsewhere
    rules.windows, times = _windows(problem, order)
    rules.limits.loads, rules.limits.times = (
        view(problem.loads[order]),
        view(times[order], wp.vec4d),
    )
    rules.risk = build_risk(problem, neighbours, order)
    rules.unit_penalty, rules.least_violation = _penalty_units(problem, legs)
    strict = problem.timed or problem.has_fleet or problem.bounds_chances or legs.forbidden
    rules.penalty_steps = wp.vec2(*(_STRICT if strict else _LENIENT))
    if problem.has_fleet:
        rules.fleet = build_fleet(problem, legs, order, rules.risk.price > 0)
    else:
        for name, value in kind_fields(problem, legs, instance.fleet[0], problem.terms).items():
            setattr(rules.only_kind, name, value)
    return rules


def _gaps(legs: Legs, neighbours: Tensor, order: Tensor) -> Tensor:
    """`[node, rank]` the shorter way between a node and each neighbour."""
    blocks = ((nodes[:, None], neighbours[nodes]) for nodes in order.split(4096))
    return torch.cat(
        [torch.minimum(legs.distances[a, b], legs.distances[b, a]).float() for a, b in blocks]
    )


def _windows(problem: Problem, order: Tensor) -> tuple[Any, Tensor]:
    model = problem.model
    opens, closes = problem.opens - problem.origin, problem.closes - problem.origin
    ready = opens.clamp(min=0) * model.waits
    deadline = closes.clone() if model.windows == "hard" else torch.full_like(closes, math.inf)
    due = (problem.windows - problem.origin).nan_to_num(nan=-NEVER)
    columns = [ready, lenient(deadline), problem.service, opens, closes, *due.T]
    windows = torch.stack(columns, dim=1)[order].clamp(max=NEVER).float()
    return struct_view(windows, Window), torch.stack(
        [ready, deadline, problem.service, closes], dim=1
    )


def _penalty_units(problem: Problem, legs: Legs) -> tuple[Any, Any]:
    """A typical customer's worth of each violation is first priced like a typical trip."""
    model = problem.model
    kinds = problem.vehicle_types.listed if problem.has_fleet else [problem.terms]
    worth = fmean(k.rate * legs.trip + k.fixed_cost + k.time_cost * legs.trip_time for k in kinds)
    worth += model.dissatisfaction_cost
    worth += (model.early_cost + model.late_cost) * legs.trip_time * problem.timed
    load = float(problem.loads[1 : problem.customers + 1].mean())
    sizes = np.array([load or 1.0, legs.trip, legs.trip_time, 1.0])
    return wp.vec4(*((worth or 1.0) / sizes)), wp.vec4(*(sizes * 1e-3))
