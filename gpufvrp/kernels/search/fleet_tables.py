"""Preparing the vehicles for the search kernel."""

import math
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np
import torch
from torch import Tensor

from gpufvrp.batch.costs import route_costs
from gpufvrp.batch.plans import Plans
from gpufvrp.batch.problem import Problem
from gpufvrp.batch.recourse import expected_detours
from gpufvrp.batch.vehicle_types import Terms
from gpufvrp.kernels.runtime import struct_array, struct_view, view
from gpufvrp.kernels.search.legs import Legs
from gpufvrp.kernels.search.structs import FORBIDDEN, NEVER, Extra, Fleet, Kind, Solo
from gpufvrp.problem import rules
from gpufvrp.problem.fleet import Vehicle
from gpufvrp.problem.fuzzy import TOLERANCE
from gpufvrp.problem.validation.limits import FURTHER_LOADS

_LENIENCE = 4e-6  # more than float32 loses over a route
_FORFEIT = 1e4  # times the dearest route to one customer
_BY_TRIP = {"several trips", "release times", "further limits"}
# Which of the kernel's four violations each rule counts toward; any other is a load.
_VIOLATIONS = {"max_distance": 1, "no_road": 1, "window": 2, "depot_close": 2, "max_duration": 2}
_VIOLATIONS |= {"min_stops": 3, "skills": 3, "trips": 3}


def lenient(limit: Any) -> Any:
    return limit * (1 + _LENIENCE) + TOLERANCE


def keeps_trips(problem: Problem) -> bool:
    return not _BY_TRIP.isdisjoint(problem.fleet_rules)


def kind_fields(problem: Problem, legs: Legs, vehicle: Vehicle, own: Terms) -> dict[str, Any]:
    """The fields of `Kind` that do not depend on the other kinds."""
    model = problem.model
    closing = own.closing - problem.origin
    strict = {
        "load": own.capacity if model.credibility > 0 else math.inf,
        "length": min(own.limit(rules.MAX_DISTANCE), legs.length_limit),
        "departure": max(own.departure - problem.origin, 0),
        "deadline": closing if model.depot_close == "hard" else math.inf,
        "duration": own.limit(rules.MAX_DURATION),
        "reload": own.reload_time,
    }
    rough = {
        "load_limit": lenient(strict["load"]),
        "length_limit": lenient(strict["length"]),
        "deadline": lenient(strict["deadline"]),
        "max_duration": lenient(strict["duration"]),
        "departure": strict["departure"],
        "closes": closing,
        "scale": problem.instance.capacity / own.capacity,
        "weight": vehicle.distance_cost,
        "detour_price": own.rate * model.recourse_weight,
    }
    copied = ("home", "rate", "fixed_cost", "time_cost", "reload_time", "flexible")
    return (
        {f"strict_{name}": value for name, value in strict.items()}
        | {name: min(value, NEVER) for name, value in rough.items()}
        | {name: getattr(own, name) for name in copied}
        | {"trips": int(own.trips), "end": own.end if own.returns else len(problem.instance.ids)}
    )


def build_fleet(problem: Problem, legs: Legs, order: Tensor, risky: bool) -> Any:
    kinds, fleet = problem.vehicle_types, Fleet()
    fleet.kind_count, fleet.open_end = kinds.nobody, len(order)
    fleet.skilled, fleet.flexible = kinds.skilled, kinds.flexible
    fleet.soft_windows, fleet.load_names = problem.model.windows == "soft", len(kinds.load_names)
    fleet.optional = "prizes" in problem.fleet_rules
    fleet.unfit, fleet.strange = view(kinds.unfit[:, order]), view(kinds.strange[:, order])
    fleet.move_cost = problem.instance.move_cost

    # A further load counts like the demand of as many usual customers.
    loads = torch.column_stack([problem.loads, kinds.loads])[order]
    means = loads[1 : problem.customers + 1].mean(0)
    weights = torch.where(means > 0, (float(means[0]) or 1.0) / means, 1)
    rows = [
        kind_fields(problem, legs, *pair)
        for pair in zip(kinds.vehicles, kinds.listed, strict=False)
    ]
    capacities = problem.tensor(np.array([row["strict_load"] for row in rows]))
    fleet.strict_loads, fleet.load_weights = view(loads), view(weights.float())
    fleet.strict_rooms = view(torch.column_stack([capacities, kinds.load_limits[:-1]]))
    fleet.extra = view(_padded(loads[:, 1:] * weights[1:]), Extra)
    rooms = _padded((lenient(kinds.load_limits[:-1]) * weights[1:]).clamp(max=NEVER)).cpu().numpy()

    relatives: list[int] = []
    for family in _families(kinds.vehicles):
        first, end = len(relatives), len(relatives) + len(family)
        for rank, kind in enumerate(family, first):
            rows[kind] |= {"first_relative": first, "end_of_relatives": end, "rank": rank}
            rows[kind]["room"] = rooms[kind]
        relatives += family
    fleet.kinds = struct_array(rows, Kind, problem.device)
    fleet.relatives = view(torch.tensor(relatives, dtype=torch.int32, device=problem.device))

    release = (kinds.releases - problem.origin).clamp(min=0)[order]
    fleet.strict_release, fleet.release = view(release), view(release.float())
    solos = _solos(problem, legs, order[: problem.customers + 1], risky)
    fleet.solos = struct_view(solos.float().contiguous(), Solo)
    fleet.cheapest_solo = view(solos[..., 0].amin(1).float())
    highest = float(kinds.prizes.nan_to_num(posinf=0).max())
    fleet.forfeit = max(_FORFEIT * float(solos[..., 0].max()), 100 * highest, 1)
    fleet.prize = view(kinds.prizes[order].clamp(max=1.01 * fleet.forfeit).float())
    return fleet


def _padded(values: Tensor) -> Tensor:
    return torch.nn.functional.pad(values, (0, FURTHER_LOADS - values.shape[1])).float()


def _families(vehicles: list[Vehicle]) -> list[list[int]]:
    """The kinds that can take over each other's routes as they are, smallest first."""
    families: dict[Vehicle, list[int]] = {}
    for kind in sorted(range(len(vehicles)), key=lambda k: vehicles[k].capacity):
        shared = replace(
            vehicles[kind], capacity=0, limits=(), fixed_cost=0, distance_cost=0, count=0
        )
        families.setdefault(shared, []).append(kind)
    return list(families.values())


def _solos(problem: Problem, legs: Legs, nodes: Tensor, risky: bool) -> Tensor:
    """`[node, kind, (cost, four violations)]` of a route to one customer."""
    tags = 2 * torch.arange(problem.vehicle_types.nobody, device=nodes.device)[:, None].expand(
        -1, len(nodes)
    )
    plans = Plans(nodes.clamp(min=1).expand_as(tags), tags >= 0, tags)
    costs, excess = route_costs(problem, plans, expected_detours(problem, plans) if risky else None)
    weights = {rules.SKILLS: FORBIDDEN, rules.NO_ROAD: legs.length_limit}
    columns = [[torch.zeros_like(costs.total)] for _ in range(4)]
    for rule, over in excess.items():
        columns[rule.dimension].append(over * weights.get(rule, 1))
    return torch.stack([costs.total, *(reduce(torch.add, c) for c in columns)], 2).transpose(0, 1)
