"""A segment's times, with time warp, as Vidal, Crainic, Gendreau and Prins (2013) join them."""

from __future__ import annotations

import torch
import warp as wp
from torch import Tensor

from gpufvrp.batch.problem import Problem
from gpufvrp.kernels.rules.windows.rule import WINDOWS
from gpufvrp.kernels.rules.windows.setups import setup_after
from gpufvrp.kernels.search.hooks import (
    describe_depot,
    describe_stop,
    join_segments,
    price_segment,
)
from gpufvrp.kernels.search.problem_data import PARTNERS, ProblemData, VehicleType
from gpufvrp.kernels.search.routes.distances import travel
from gpufvrp.kernels.search.state import Segment, Verdict32
from gpufvrp.kernels.walk import TIME

_WAITING = 0.2  # against driving or being late


def partners(problem: Problem, neighbours: Tensor) -> Tensor:
    """`[node, rank]` the neighbours that best follow a node or go before it, after itself."""

    def unfitness(first: Tensor, second: Tensor) -> Tensor:
        drive = problem.travel[first, second]
        gap = problem.service[first] + drive
        wait = (problem.opens[second] - problem.closes[first] - gap).clamp(min=0)
        late = (problem.opens[first] + gap - problem.closes[second]).clamp(min=0)
        return drive + _WAITING * wait + late

    nodes, others = torch.arange(len(neighbours), device=problem.device)[:, None], neighbours[:, 1:]
    order = unfitness(nodes, others).minimum(unfitness(others, nodes)).argsort(stable=True)
    return torch.column_stack([neighbours[:, 0], others.gather(1, order[:, :PARTNERS])])


@WINDOWS.adds_to(Segment)
class WindowsSegment:
    duration: float  # the least, with the waiting that no start avoids
    warp: float
    earliest: float  # the starts that give these two
    latest: float


@WINDOWS.on(describe_stop)
def _describe_stop(data: ProblemData, customer: int, segment: Segment) -> None:
    window = data.windows[customer]
    segment.duration = window.service
    segment.earliest = window.ready
    segment.latest = wp.where(window.deadline < 1.0e29, window.deadline, window.closes)


@WINDOWS.on(describe_depot)
def _describe_depot(data: ProblemData, vehicle: VehicleType, segment: Segment) -> None:
    segment.earliest = vehicle.departure
    segment.latest = vehicle.deadline


@WINDOWS.on(join_segments)
def _join(data: ProblemData, vehicle: VehicleType, segment: Segment, more: Segment) -> None:
    drive = travel(data, vehicle, segment.last, more.first)
    drive += setup_after(data, segment.last, more.first)
    shift = segment.duration - segment.warp + drive
    wait = wp.max(more.earliest - shift - segment.latest, 0.0)
    warp = wp.max(segment.earliest + shift - more.latest, 0.0)
    segment.duration += drive + wait + more.duration
    segment.warp += warp + more.warp
    segment.earliest = wp.max(more.earliest - shift, segment.earliest) - wait
    segment.latest = wp.min(more.latest - shift, segment.latest) + warp


@WINDOWS.on(price_segment)
def _price_segment(
    data: ProblemData, vehicle: VehicleType, route: Segment, verdict: Verdict32
) -> None:
    verdict.violation[TIME] += wp.where(vehicle.hard_windows, route.warp, 0.0)
