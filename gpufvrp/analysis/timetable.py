"""Each stop's times, as ranges, and how credible it is to be on time."""

from dataclasses import replace
from typing import Any

import numpy as np
import torch
from torch import Tensor

from gpufvrp.batch import fuzzy
from gpufvrp.batch.legs import Legs, times_of
from gpufvrp.batch.plans import Plans
from gpufvrp.batch.problem import Problem
from gpufvrp.batch.schedule import (
    Schedule,
    planned_legs,
    schedule,
    stepwise_schedule,
    trip_releases,
)
from gpufvrp.problem.fuzzy import TOLERANCE
from gpufvrp.problem.plan import Stop, TakenBreak, Times
from gpufvrp.problem.rules import BREAK

_LEVELS = 65  # of credibility, between which arrivals are interpolated


def timetables(
    problem: Problem, plans: Plans, planned: Schedule, spans: list[slice]
) -> list[dict[str, Any]]:
    """For each route of the one plan, at its positions: the fields of `Route` that are times."""
    instance, terms = problem.instance, problem.terms_at(plans)
    legs = times_of(problem.leg_times, plans, terms)
    legs = legs._replace(to_reload=legs.to_reload + 0 * legs.to_stop)
    corners = [
        schedule(problem, plans, Legs(*(leg[..., k] for leg in legs)), service, planned.departure)
        for k, service in enumerate(problem.service_triangles.T)
    ]
    arrivals = torch.stack([times.arrival[0] for times in corners], dim=1).tolist()
    backs = torch.stack([times.back[0] for times in corners], dim=1).tolist()
    leavings = torch.stack([times.start[0] for times in corners], dim=1)
    stays = problem.service_triangles[plans.tours] + problem.setups(plans)[..., None]
    leavings += stays[0]
    reloads = (leavings.roll(1, 0) + legs.to_reload[0]).tolist()
    windows: list[Any] = [None] * len(reloads)
    if planned.driven:
        reloads = torch.stack([t.driven.at_depot[0] for t in corners if t.driven], dim=1).tolist()
        several = problem.gaps[plans.tours[0], :, 0].isfinite().any(1).tolist()
        applied = zip(
            planned.driven.opens[0].tolist(), planned.driven.closes[0].tolist(), strict=True
        )
        windows = [
            of_stop if shown else None for of_stop, shown in zip(applied, several, strict=True)
        ]
    trip_departures = (planned.arrival - planned_legs(problem, plans).to_stop)[0].tolist()
    if planned.driven:
        trip_departures = planned.driven.reloaded[0].tolist()
    likely_leaves, reloaded = leavings[:, 1].tolist(), plans.reloads[0].tolist()
    waits = (planned.start - planned.arrival).clamp(min=0)
    columns = [planned.start, waits, planned.early, planned.late, planned.satisfaction]
    rows, stops = torch.cat(columns).T.tolist(), plans.tours[0].tolist()

    steps = legs.to_stop + legs.to_reload + stays.roll(1, 1) * ~plans.starts[..., None]
    steps += (terms.reload_time * plans.reloads)[..., None]
    released = (
        torch.zeros_like(planned.start) if plans.tags is None else trip_releases(problem, plans)
    )
    leaves = torch.where(plans.starts, planned.departure, released)
    leaves = leaves.masked_fill(~plans.trips.starts, -torch.inf)

    soonest = released.clamp(min=terms.departure).gather(1, plans.first_position)
    chosen = (planned.departure > soonest + TOLERANCE)[0].tolist()

    if planned.driven or instance.travel_law or instance.service_laws:
        on_time = _on_time_by_levels(problem, plans, legs, planned.departure).tolist()
    else:
        on_time = _on_time(problem, plans, steps, legs.to_stop, leaves).tolist()
    tables = []
    for span in spans:
        last, heads = span.stop - 1, [k for k in range(span.start, span.stop) if reloaded[k]]
        visits = [
            Stop(
                stops[k],
                instance.ids[stops[k]],
                Times.certain(*arrivals[k]),
                **dict(
                    zip(("start", "wait", "early", "late", "satisfaction"), rows[k], strict=True)
                ),
                on_time=credible,
                late_chance=1 - credible if problem.timed else None,
                median_leave=likely_leaves[k],
                window=windows[k],
            )
            for k, credible in enumerate(on_time[span], span.start)
        ]
        tables.append(
            {"schedule": visits, "back": Times.certain(*backs[last])}
            | {"reloads": [Times.certain(*reloads[k]) for k in heads]}
            | {"trip_departures": [trip_departures[k] for k in heads]}
            | {
                n: float(getattr(planned, n)[0, last])
                for n in ("overtime", "departure", "duration")
            }
            | {"waiting": float(planned.waited[0, last]), "departure_chosen": chosen[last]}
            | {"breaks": _breaks(problem, plans, planned, last)}
        )
    return tables


def _breaks(
    problem: Problem, plans: Plans, planned: Schedule, last: int
) -> list[TakenBreak | None]:
    if BREAK not in problem.rules or plans.breaks is None or not planned.driven:
        return []
    vehicle = problem.vehicle_types.vehicles[int(plans.vehicle_types[0, last])]
    legs, starts = plans.breaks[0, last].tolist(), planned.driven.break_starts[0, last].tolist()
    return [
        None if after < 0 else TakenBreak(after, start, start + rest.duration)
        for rest, after, start in zip(vehicle.breaks, legs, starts, strict=False)
    ]


def _on_time_by_levels(problem: Problem, plans: Plans, legs: Legs, departure: Tensor) -> Tensor:
    """`[position]` an arrival rises with the level, so this is the last level that is in time."""
    instance, levels = problem.instance, np.linspace(0, 1, _LEVELS).tolist()
    planned = instance.service_at(problem.model.travel_credibility)
    longer = problem.tensor(np.stack([instance.service_at(level) - planned for level in levels]))
    by_level = [Legs(*(instance.planned_times(leg, level) for leg in legs)) for level in levels]
    if problem.stepwise:
        copies = plans[plans.tours.new_zeros(_LEVELS)]
        if plans.breaks is not None:
            copies = replace(copies, breaks=plans.breaks.expand(_LEVELS, -1, -1))
        stays = problem.stays(plans) + longer[:, plans.tours[0]]
        all_legs, leaves = (
            Legs(*map(torch.cat, zip(*by_level, strict=True))),
            departure.expand(_LEVELS, -1),
        )
        arrival = stepwise_schedule(problem, copies, all_legs, stays, leaves).arrival
    else:
        days = zip(by_level, problem.service + longer, strict=True)
        arrival = torch.cat([schedule(problem, plans, *day, departure).arrival for day in days])
    closes = problem.closes[plans.tours]
    between = ((closes - arrival[:-1]) / arrival.diff(dim=0).clamp(min=1e-12)).clamp(0, 1)
    return torch.where(arrival[1:] <= closes + TOLERANCE, 1, between).mean(0)


def _on_time(
    problem: Problem, plans: Plans, steps: Tensor, drives: Tensor, leaves: Tensor
) -> Tensor:
    """`[position]` Cr{arrival <= closing}, from `[1, position, 3]` times since the last arrival
    and of the last drive, and when each trip may leave.

    With waiting, an arrival is no triangle. But it is the latest of several: one for each
    earlier place, had the vehicle last waited there. It is on time just when all of them are.
    """
    reached, closes = plans.running_sum(steps)[0], problem.closes[plans.tours[0]]
    offsets = [(leaves[0, :, None] - reached + drives[0], leaves[0] > -torch.inf)]
    if problem.model.waits:
        waited = problem.opens[plans.previous[0], None] - reached.roll(1, 0)
        offsets.append((waited, ~plans.starts[0]))
    on_time, before = torch.ones_like(closes), (plans.positions - plans.first_position)[0]
    for lag in range(int(before.max()) + 1):
        stops = (before >= lag).nonzero()[:, 0]
        for offset, possible in offsets:
            sources = stops[possible[stops - lag]]
            fits = fuzzy.credibility_within_tolerance(
                reached[sources] + offset[sources - lag], closes[sources]
            )
            on_time[sources] = torch.minimum(on_time[sources], fits)
    return on_time
