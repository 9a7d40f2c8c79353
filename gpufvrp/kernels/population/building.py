"""Building plans stop by stop, for as long as every limit holds."""

from __future__ import annotations

import torch
import warp as wp
from torch import Tensor

from gpufvrp.batch.plans import Plans
from gpufvrp.kernels.population.launch import Packed, launch, own_member, walk_kernel
from gpufvrp.kernels.population.setting import (
    Setting,
    Starts,
    Tours,
    advance_as_planned,
    flatten_setting,
    planned_leg,
)
from gpufvrp.kernels.runtime import NEVER
from gpufvrp.kernels.templates import Real, always_inlined
from gpufvrp.kernels.walk import Walk, finish, start, verdict_on

_TRIED_A_LAUNCH = 100_000  # by one lane; a desktop ends a kernel that keeps its display waiting
_cutting = walk_kernel({"capacity"}, {"distance", "windows", "load_margin", "clock_margin"})


@always_inlined
def _with_stop(setting: Setting, before: Walk, run: int, here: int, stop: int) -> Walk:
    walk = before
    advance_as_planned(setting, walk, run, here, stop)
    return walk


@always_inlined
def _may_end(setting: Setting, underway: Walk, here: int) -> bool:
    """Whether every limit holds if the route ends here."""
    walk = underway
    homeward = planned_leg(setting, here, 0)
    homeward.roadless = False  # that is left to the costs, since a later stop may have a road
    finish(walk, setting.terms, homeward)
    return wp.max(verdict_on(walk, setting.terms).violation) == Real(0.0)


@_cutting
def split(given: Setting, tours: Tours, starts: Starts, members: int, first: int) -> None:
    block, lane = wp.tid()
    member = own_member(first, block, lane)
    if member >= members:
        return
    setting = given
    flatten_setting(setting)
    run = member // (members // setting.runs)
    fresh = start(setting.terms, Real(-NEVER))
    walk = fresh
    here = int(0)
    for position in range(setting.customers):
        stop = int(tours[member, position])
        walk = _with_stop(setting, walk, run, here, stop)
        anew = position == 0 or starts[member, position] or not _may_end(setting, walk, stop)
        starts[member, position] = anew
        if anew:
            walk = _with_stop(setting, fresh, run, 0, stop)
        here = stop


def greedy_split(setting: Packed, tours: Tensor, cuts: Tensor | None = None) -> Plans:
    """The papers' rule: a vehicle takes the next customer for as long as every limit holds.

    Where `[population, position]` `cuts` are given, routes also begin there.
    """
    starts = torch.zeros_like(tours, dtype=torch.bool) if cuts is None else cuts.clone()
    starts = starts.contiguous()
    launch(split, len(tours), setting, tours, starts, work=15 * tours.numel())
    return Plans(tours, starts)


@_cutting
def spin(
    given: Setting,
    chances: wp.array2d[wp.float64],
    span: wp.vec2i,
    tours: Tours,
    starts: Starts,
    members: int,
    first: int,
) -> None:
    """The customers that are still to be drawn lie in `tours`, behind those that have been.

    A launch draws the positions of its `span`.
    """
    block, lane = wp.tid()
    member = own_member(first, block, lane)
    if member >= members:
        return
    setting = given
    flatten_setting(setting)
    run = member // (members // setting.runs)
    fresh = start(setting.terms, Real(-NEVER))
    walk = fresh
    here = int(0)
    for done in range(span[0]):
        if starts[member, done]:
            walk = fresh
            here = 0
        walk = _with_stop(setting, walk, run, here, int(tours[member, done]))
        here = int(tours[member, done])
    for position in range(span[0], span[1]):
        chosen = int(-1)
        # Go on with this vehicle, or else with a new one, or else with anybody.
        attempt = wp.where(position == 0, 1, 0)
        while chosen < 0:
            if attempt > 0:
                walk = fresh
                here = 0
            starts[member, position] = attempt > 0
            chance = chances[member, position]
            seen = wp.float64(0.0)
            for place in range(position, setting.customers):
                stop = int(tours[member, place])
                further = _with_stop(setting, walk, run, here, stop)
                if attempt == 2 or _may_end(setting, further, stop):
                    away = setting.distance[here, stop] + setting.nodes[stop].trip * Real(1.0e-3)
                    weight = Real(1.0) / (away + Real(1.0e-9))
                    seen += weight
                    # One pass suffices: what is left of the chance is again uniform.
                    share = weight / seen
                    if chosen < 0 or chance < share:
                        chosen = place
                        chance /= share
                    else:
                        chance = (chance - share) / (Real(1.0) - share)
            attempt += 1
        drawn = tours[member, chosen]
        tours[member, chosen] = tours[member, position]
        tours[member, position] = drawn
        walk = _with_stop(setting, walk, run, here, int(drawn))
        here = int(drawn)


def roulette_heuristic(setting: Packed, population: int, generator: torch.Generator) -> Plans:
    """Draw each next stop among the feasible ones, the nearer the likelier (Shen)."""
    customers, device = setting.fields["customers"], setting.fields["loads"].device
    tours = torch.arange(1, customers + 1, device=device).repeat(population, 1)
    chances = torch.rand(tours.shape, generator=generator, device=device, dtype=torch.float64)
    starts = torch.empty_like(tours, dtype=torch.bool)
    size = max(_TRIED_A_LAUNCH // customers, 1)
    for first in range(0, customers, size):
        span, work = wp.vec2i(first, min(first + size, customers)), 20 * tours.numel() * size
        launch(spin, population, setting, chances, span, tours, starts, work=work)
    return Plans(tours, starts)
