"""What the surrogate is told about a route. None of it takes a simulation."""

from __future__ import annotations

from typing import Any

import torch
import warp as wp
from torch import Tensor

from gpufvrp.batch.plans import Plans
from gpufvrp.kernels.population.genes import leg_hash
from gpufvrp.kernels.population.launch import Packed, launch, own_member, walk_kernel
from gpufvrp.kernels.population.setting import (
    SCHEDULE,
    Setting,
    Starts,
    Tours,
    flatten_setting,
    leg_times,
    route_end,
    visit_to,
)
from gpufvrp.kernels.templates import USES, Real, Record, always_inlined, inlined
from gpufvrp.kernels.walk import Leg, Visit, Walk, advance

FEATURES = wp.constant(24)
Row: Any = wp.types.vector(FEATURES, wp.float64)
_ZERO, _TINY, _HALF, _ONE, _REACH = (wp.constant(wp.float64(v)) for v in (0, 1.0e-6, 0.5, 1, 1.5))
_HELD_OUT = wp.constant(8)  # one route in so many


class Sketch(Record):
    """Along a route. Loads count in capacities."""

    mean: wp.float64
    variance: wp.float64
    load: wp.vec3d
    refills: wp.float64
    away: wp.float64  # the expected time spent on refills
    clocks: wp.vec3d  # on (fast, usual, slow) roads
    row: Row


@inlined
def _with_load(setting: Setting, before: Sketch, stop: int) -> Sketch:
    node = setting.nodes[stop]
    now = before
    deviation = node.deviation / setting.capacity
    now.mean = before.mean + node.mean / setting.capacity
    now.variance = before.variance + deviation * deviation
    load = before.load + node.demand / setting.capacity
    spread = wp.sqrt(wp.max(now.variance, wp.float64(1.0e-8)))
    nearest = wp.max(wp.rint(now.mean), _ONE)
    score = float((nearest - now.mean) / spread)
    now.refills = nearest - _ONE + wp.float64(0.5 * wp.erfc(0.70710678 * score))
    row = before.row
    row[0] += _ONE
    row[2] = now.mean
    row[3] = spread
    for corner in range(3):
        row[4 + corner] = wp.clamp(load[corner] - _ONE, -_HALF, _HALF)
    side = wp.where(load[1] > _ONE, load[1] - load[0], load[2] - load[1])
    row[7] = wp.clamp((_ONE - load[1]) / wp.max(side, _TINY), -_REACH, _REACH)
    row[8] = now.refills
    row[9] += (now.refills - before.refills) * node.trip
    row[10] = wp.max(row[10], wp.where(load[2] > _ONE, node.trip, _ZERO))
    now.load = load
    now.row = row
    return now


@inlined
def _met(setting: Setting, arrival: Real, visit: Visit) -> wp.vec4d:
    """(When it leaves the stop, earliness, lateness, dissatisfaction)."""
    walk = Walk()
    walk.clock = arrival
    leg = Leg()
    advance(walk, setting.terms, leg, visit)
    return wp.vec4d(walk.clock, walk.early, walk.late, walk.dissatisfaction)


@always_inlined
def _with_times(setting: Setting, before: Sketch, risk: wp.float64, here: int, stop: int) -> Sketch:
    """How the schedule answers to fast and slow roads, and to a refill before this stop."""
    visit = visit_to(setting, stop, _ZERO)
    closes = visit.window.closes
    now = before
    arrivals = before.clocks + leg_times(setting, here, stop)
    fast = _met(setting, arrivals[0], visit)
    usual = _met(setting, arrivals[1], visit)
    slow = _met(setting, arrivals[2], visit)
    now.clocks = wp.vec3d(fast[0], usual[0], slow[0])
    home = leg_times(setting, stop, 0)
    over = now.clocks + home - wp.vec3d(setting.terms.closing)
    spare = wp.min(wp.vec3d(closes) - arrivals, -over)
    reach = wp.where(spare[1] > _ZERO, spare[1] - spare[2], spare[0] - spare[1])
    margin = wp.clamp(spare[1] / wp.max(reach, _TINY), -_REACH, _REACH)
    delay = wp.where(risk > _ZERO, before.away / wp.max(risk, _TINY), _ZERO)
    chance = wp.clamp(risk, _ZERO, _ONE)
    now.away = before.away + wp.dot(home, wp.vec3d(wp.float64(2.0 / 3.0))) * (before.refills - risk)
    overtime = wp.max(over[1], _ZERO)
    row = before.row
    row[14] = wp.where(here == 0, margin, wp.min(row[14], margin))
    row[15] += slow[2] - usual[2]
    row[16] += usual[2] - fast[2]
    row[17] += fast[1] - slow[1]
    row[18] += fast[3] - slow[3]
    row[19] += chance * (wp.max(arrivals[1] + delay - closes, _ZERO) - usual[2])
    row[20] += chance * wp.min(usual[1], wp.max(delay, _ZERO))
    row[21] += chance * (_ONE - usual[3])
    row[22] = wp.max(over[2], _ZERO) - overtime
    delayed = wp.max(over[1] + now.away / wp.max(now.refills, _TINY), _ZERO)
    row[23] = wp.min(now.refills, _ONE) * (delayed - overtime)
    now.row = row
    return now


@walk_kernel(set(), SCHEDULE)
def describe(
    given: Setting,
    tours: Tours,
    starts: Starts,
    planned: wp.array3d[wp.float64],
    features: wp.array3d[float],
    roles: Tours,
    members: int,
    first: int,
) -> None:
    block, lane = wp.tid()
    member = own_member(first, block, lane)
    if member >= members:
        return
    setting = given
    flatten_setting(setting)
    begin = int(0)
    while begin < setting.customers:
        end = route_end(setting, starts, member, begin)
        sketch = Sketch()
        if USES.windows:
            sketch.clocks = wp.vec3d(setting.terms.departure)
        here = int(0)
        hashed = wp.int64(0)
        for position in range(begin, end):
            stop = int(tours[member, position])
            risk = sketch.refills
            sketch = _with_load(setting, sketch, stop)
            if USES.windows:
                sketch = _with_times(setting, sketch, risk, here, stop)
            hashed += leg_hash(wp.int64(here), wp.int64(stop))
            here = stop
        row = sketch.row
        row[1] = planned[1, member, end - 1]
        for part in range(3):
            row[11 + part] = planned[3 + part, member, end - 1]
        for feature in range(FEATURES):
            features[member, end - 1, feature] = float(row[feature])
        held_out = (hashed >> wp.int64(6)) % wp.int64(_HELD_OUT) == wp.int64(0)
        roles[member, end - 1] = wp.int64(1 + int(held_out))
        begin = end


def route_features(setting: Packed, plans: Plans, planned: Tensor) -> tuple[Tensor, Tensor]:
    """`[population, position, feature]` at each route's end, from its `planned` figures.

    With them comes each route's role: 1 to train on, or 2 if it is held out. That goes by its
    hash, so it is never trained on however often it recurs. Other positions have 0.
    """
    features = planned.new_zeros(*plans.tours.shape, FEATURES, dtype=torch.float32)
    roles = torch.zeros_like(plans.tours)
    arguments = *plans.tensors, planned, features, roles
    launch(describe, len(plans), setting, *arguments, work=100 * roles.numel())
    return features, roles
