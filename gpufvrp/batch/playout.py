"""Driving whole populations through sampled days, with the delays that refills cause."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import torch
from torch import Tensor

from gpufvrp.batch import fuzzy
from gpufvrp.batch.memory import chunk_elements
from gpufvrp.batch.plans import Plans
from gpufvrp.batch.problem import Problem
from gpufvrp.batch.recourse import refill_counts

LEGS_A_NODE = 3  # from the depot, to the depot, and from another customer


@dataclass(frozen=True)
class Days:
    demands: Tensor  # [node, sample]
    traffic: Tensor | None  # [leg, sample] in [0, 1], or None if travel is crisp
    travel_time: Callable[[Tensor, Tensor], Tensor]  # from triangles and `traffic`
    service: Tensor | None = None  # [node, sample], if it varies


class Moment(NamedTuple):
    """One position of every plan, as `[population, sample]`."""

    detour: Tensor
    early: Tensor
    late: Tensor
    dissatisfaction: Tensor
    overtime: Tensor  # if the route ended here
    is_late: Tensor
    has_refilled: Tensor  # on the route so far


def play(problem: Problem, plans: Plans, days: Days, delays: bool = True) -> Iterator[Moment]:
    """Times count from `problem.origin`, which keeps them precise in float32."""
    tours, depot = plans.tours, torch.zeros_like(plans.tours)

    def by_position(values: Tensor) -> Tensor:
        return values.float().transpose(0, 1).unsqueeze(2)

    legs = [(plans.previous, tours), (tours, depot), (depot, tours)]
    drive, home, out = (by_position(problem.leg_times(*leg)) for leg in legs)
    opens, closes, due = (
        by_position(t[tours] - problem.origin)
        for t in (problem.opens, problem.closes, problem.windows)
    )
    service, trip, carried = map(
        by_position, (problem.service[tours], problem.trips[tours], ~plans.starts)
    )
    zero = clock = before = days.demands.new_zeros(len(plans), 1)
    out_leg = LEGS_A_NODE * tours
    home_leg, drive_leg = out_leg + 1, out_leg + 2 * ~plans.starts

    def duration(triangles: Tensor, leg: Tensor) -> Tensor:
        if days.traffic is None:
            return triangles[..., 1]
        return days.travel_time(triangles, days.traffic[leg])

    for k, count in enumerate(refill_counts(problem, plans, days.demands)):
        refills, before = torch.addcmul(count, before, carried[k], value=-1), count
        arrival = torch.addcmul(duration(drive[k], drive_leg[:, k]), clock, carried[k])
        early, late = (opens[k] - arrival).clamp_(min=0), (arrival - closes[k]).clamp_(min=0)
        start = arrival + early if problem.model.waits else arrival
        unhappy = 1 - fuzzy.satisfaction(due[k], start) if problem.has_due_times else zero
        homeward = duration(home[k], home_leg[:, k])
        clock = start + (service[k] if days.service is None else days.service[tours[:, k]])
        if delays:
            clock = torch.addcmul(clock, refills, homeward + duration(out[k], out_leg[:, k]))
        overtime = (clock + (homeward - (problem.closing - problem.origin))).clamp_(min=0)
        events = (late.sign(), count.sign()) if problem.bounds_chances else (zero, zero)
        yield Moment(refills * trip[k], early, late, unhappy, overtime, *events)


def mean_moments(problem: Problem, plans: Plans, days: Days) -> Moment:
    """The means over the days, each `[population, position]`."""

    def means(chunk: Plans) -> Tensor:
        steps = [
            torch.stack([part.mean(1) for part in moment], 1)
            for moment in play(problem, chunk, days)
        ]
        return torch.stack(steps, dim=1)

    size = chunk_elements(problem.device) // days.demands.shape[1]
    return Moment(*plans.in_chunks(size, means).double().unbind(2))
