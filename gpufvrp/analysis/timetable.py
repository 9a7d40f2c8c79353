"""Each stop's times, as ranges, and how credible it is to be on time."""

import torch
from torch import Tensor

from gpufvrp.batch import fuzzy
from gpufvrp.batch.plans import Plans
from gpufvrp.batch.problem import Problem
from gpufvrp.batch.schedule import schedule
from gpufvrp.problem.plan import Range, Stop

Timetable = tuple[list[Stop], Range | None, float]


def timetables(problem: Problem, plans: Plans, routes: list[list[int]]) -> list[Timetable]:
    """For each route of the one plan: its stops, its return, and its overtime."""
    instance = problem.instance
    if problem.model.windows == "none" or not instance.has_times:
        return [([], None, 0.0) for _ in routes]
    drives = problem.leg_times(plans.previous, plans.tours)
    returns = problem.leg_times(plans.tours, 0 * plans.tours)
    planned = schedule(problem, plans)
    corners = [schedule(problem, plans, (drives[..., k], returns[..., k])) for k in range(3)]
    arrivals = torch.stack([times.arrival[0] for times in corners], dim=1).tolist()
    backs = torch.stack([times.back[0] for times in corners], dim=1).tolist()
    waits = (planned.start - planned.arrival).clamp(min=0)
    columns = [planned.start, waits, planned.early, planned.late, planned.satisfaction]
    rows = torch.cat(columns).T.tolist()

    tables: list[Timetable] = []
    end = 0
    for route in routes:
        begin, end = end, end + len(route)
        on_time = _on_time(problem, plans.tours[0, begin:end], drives[0, begin:end]).tolist()
        visits = [
            Stop(stop, instance.ids[stop], Range(*arrivals[position]), *(*rows[position], credible))
            for position, stop, credible in zip(range(begin, end), route, on_time, strict=True)
        ]
        tables.append((visits, Range(*backs[end - 1]), float(planned.overtime[0, end - 1])))
    return tables


def _on_time(problem: Problem, route: Tensor, drives: Tensor) -> Tensor:
    """`[stop]` Cr{arrival <= closing}, from `[stop, 3]` travel times.

    With waiting, an arrival is no triangle. But it is the latest of several: one for each
    earlier stop, had the vehicle last waited there. It is on time just when all of them are.
    """
    origins = torch.cat([route.new_zeros(1), route[:-1]])
    legs = drives + problem.service[origins][:, None]
    reached = legs.cumsum(0)
    offsets = problem.opens[origins][:, None] - (reached - legs)
    on_time = fuzzy.credibility_within_tolerance(reached + offsets[0], problem.closes[route])
    for origin in range(1, len(route) if problem.model.waits else 0):
        later = fuzzy.credibility_within_tolerance(
            reached[origin:] + offsets[origin], problem.closes[route[origin:]]
        )
        on_time[origin:] = torch.minimum(on_time[origin:], later)
    return on_time
