"""Each stop's times, as ranges, and how credible it is to be on time."""

from typing import Any

import torch
from torch import Tensor

from gpufvrp.batch import fuzzy
from gpufvrp.batch.legs import Legs, legs_of
from gpufvrp.batch.plans import Plans
from gpufvrp.batch.problem import Problem
from gpufvrp.batch.schedule import Schedule, schedule, trip_releases
from gpufvrp.batch.sums import running_total
from gpufvrp.problem.fuzzy import TOLERANCE
from gpufvrp.problem.plan import Range, Stop


def timetables(
    problem: Problem, plans: Plans, planned: Schedule, spans: list[slice]
) -> list[dict[str, Any]]:
    """For each route of the one plan, at its positions: the fields of `Route` that are times."""
    instance, own = problem.instance, problem.terms_at(plans)
    legs = legs_of(problem.leg_times, plans, own)
    legs = legs._replace(to_reload=legs.to_reload + 0 * legs.to_stop)
    corners = [
        schedule(problem, plans, Legs(*(leg[..., k] for leg in legs)), stays, planned.departure)
        for k, stays in enumerate(problem.service_triangles.T)
    ]
    arrivals = torch.stack([times.arrival[0] for times in corners], dim=1).tolist()
    backs = torch.stack([times.back[0] for times in corners], dim=1).tolist()
    waits = (planned.start - planned.arrival).clamp(min=0)
    columns = [planned.start, waits, planned.early, planned.late, planned.satisfaction]
    rows, stops = torch.cat(columns).T.tolist(), plans.tours[0].tolist()

    steps = legs.to_stop + legs.to_reload + problem.service_triangles[plans.previous]
    steps += (own.reload_time * plans.reloads)[..., None]
    released = (
        torch.zeros_like(planned.start) if plans.tags is None else trip_releases(problem, plans)
    )
    leaves = torch.where(plans.starts, planned.departure, released)
    leaves = leaves.masked_fill(~plans.trips.starts, -torch.inf)

    soonest = released.clamp(min=own.departure).gather(1, plans.first_position)
    chosen = (planned.departure > soonest + TOLERANCE)[0].tolist()

    tables = []
    for span in spans:
        last = span.stop - 1
        figures = (values[0, span] for values in (plans.tours, steps, legs.to_stop, leaves))
        on_time = _on_time(problem, *figures).tolist()
        visits = [
            Stop(stops[k], instance.ids[stops[k]], Range(*arrivals[k]), *(*rows[k], credible))
            for k, credible in enumerate(on_time, span.start)
        ]
        tables.append(
            {"schedule": visits, "back": Range(*backs[last])}
            | {
                n: float(getattr(planned, n)[0, last])
                for n in ("overtime", "departure", "duration")
            }
            | {"waiting": float(planned.waited[0, last]), "departure_chosen": chosen[last]}
        )
    return tables


def _on_time(
    problem: Problem, route: Tensor, steps: Tensor, drives: Tensor, leaves: Tensor
) -> Tensor:
    """`[stop]` Cr{arrival <= closing}, from `[stop, 3]` times since the last arrival and of the
    last drive, and when each trip may leave.

    With waiting, an arrival is no triangle. But it is the latest of several: one for each
    earlier place, had the vehicle last waited there. It is on time just when all of them are.
    """
    reached, closes = running_total(steps, 0), problem.closes[route]
    on_time = torch.ones_like(closes)
    for origin, leaving in enumerate(leaves.tolist()):
        offsets = [leaving - (reached - drives)[origin]] if leaving > -torch.inf else []
        if origin and problem.model.waits:
            offsets.append(problem.opens[route[origin - 1]] - reached[origin - 1])
        for offset in offsets:
            later = fuzzy.credibility_within_tolerance(reached[origin:] + offset, closes[origin:])
            on_time[origin:] = torch.minimum(on_time[origin:], later)
    return on_time
