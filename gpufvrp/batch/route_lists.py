"""Between routes with their vehicles, as the host has them, and a population's tensors."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import torch
from torch import Tensor

from gpufvrp.batch.plans import Plans
from gpufvrp.batch.problem import Problem
from gpufvrp.problem.routes import AssignedRoute
from gpufvrp.problem.rules import BREAK


def to_plans(problem: Problem, routes: Sequence[list[int]], whole: bool = True) -> Plans:
    """One plan. Where it is to be `whole`, a fleet's `nobody` takes those whom no route serves."""
    if not problem.has_fleet:
        return Plans.from_routes([routes], problem.device)
    kinds = problem.vehicle_types
    rows = [
        (
            stop,
            index == 0,
            2 * kinds.of_vehicle[AssignedRoute.of(route).vehicle or 0] + (before == 0),
        )
        for route in routes
        for index, (before, stop) in enumerate(zip([None, *route], route, strict=False))
        if stop
    ]
    missing = set(range(1, problem.customers + 1)).difference(*routes) if whole else set()
    targets, sources = problem.instance.deliver_to, problem.instance.collect_from
    for stop in sorted(stop for stop in missing if sources[stop] not in missing):
        rows.append((stop, True, 2 * kinds.nobody))
        rows += [(int(targets[stop]), False, 2 * kinds.nobody)] * (targets[stop] in missing)
    plans = Plans(
        *(torch.tensor([column], device=problem.device) for column in zip(*rows, strict=True))
    )
    if problem.chooses_times:
        leaves = departures(problem, plans, routes)
        plans = replace(
            plans, not_before=None if leaves is None else leaves.nan_to_num(0, neginf=0)
        )
        plans = problem.searched(plans)
    stated, most = [AssignedRoute.of(route).breaks for route in routes], kinds.breaks.shape[1]
    if BREAK not in problem.rules or all(breaks is None for breaks in stated):
        return plans
    padded = ([*(breaks or ()), *[None] * most][:most] for breaks in [*stated, None])
    table = [[-1 if after is None else after for after in breaks] for breaks in padded]
    by_route = torch.tensor(table, device=problem.device)
    return replace(plans, breaks=by_route[plans.route_index.clamp(max=len(routes))])


def departures(problem: Problem, plans: Plans, routes: Sequence[list[int]]) -> Tensor | None:
    """`[1, position]` those that the routes state, and NaN for the others."""
    stated = [AssignedRoute.of(route).departure for route in routes]
    if all(time is None for time in stated):
        return None
    times = [math.nan if time is None else time for time in [*stated, None]]
    table = torch.tensor(times, dtype=torch.float64, device=problem.device)
    return table[plans.route_index.clamp(max=len(routes))]


def to_routes(problem: Problem, plans: Plans, member: int) -> list[list[int]]:
    """One member, with each route given to a vehicle of its kind."""
    if plans.tags is None:
        return plans.routes(member)
    fleet, kinds = problem.instance.fleet, problem.vehicle_types
    of_kind: dict[int, list[int]] = {}
    for index, kind in enumerate(kinds.of_vehicle):
        of_kind.setdefault(kind, []).append(index)
    assigned: list[AssignedRoute] = []
    used = Counter[int]()
    columns = (values[member].tolist() for values in (plans.tours, plans.starts, plans.tags))
    for stop, start, tag in zip(*columns, strict=True):
        kind, reloads = divmod(tag, 2)
        if kind == kinds.nobody:
            continue
        if start:
            free = (k for k in of_kind[kind] if used[k] < fleet[k].count)
            assigned.append(AssignedRoute([], next(free, of_kind[kind][-1])))
            used[assigned[-1].vehicle or 0] += 1
        assigned[-1] += [0, stop] if reloads and not start else [stop]
    assigned.sort(key=lambda route: route.vehicle or 0)
    return list(assigned)
