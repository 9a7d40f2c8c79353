"""Choosing a departure where the time of day matters, by walking the route from a few.

Each walk says by how much its departure could be put off to cut waiting, if nothing else changed.
Beside those, it tries the times at which something does.
"""

from __future__ import annotations

import warp as wp

from gpufvrp.kernels.rules.windows.several import window_at
from gpufvrp.kernels.runtime import NEVER
from gpufvrp.kernels.search.problem_data import ProblemData, VehicleType
from gpufvrp.kernels.search.routes.distances import travel
from gpufvrp.kernels.search.routes.vehicles import origin
from gpufvrp.kernels.search.state import Member
from gpufvrp.kernels.templates import USES, Real, Record, inlined
from gpufvrp.kernels.walk import Walk, verdict_on

_WALKS = wp.constant(9)
_LEAPS = wp.constant(4)
_TIE = wp.constant(1.0e-7)
_HAIR = wp.constant(1.0e-5)  # more than float32 and its lenient limits lose


class Departures(Record, in_place=True):
    best: Walk
    broken: Real
    cost: Real
    walks: int
    leaps: int
    retreated: bool


@inlined
def _leap(
    data: ProblemData, member: Member, vehicle: VehicleType, slot: int, tried: Departures
) -> Real:
    """Just after a break falls due, when traffic next eases, as late as can be, or in time for
    the first stop to open. Or else 0.
    """
    depot = data.nodes + slot
    latest = member.clocks[member.links[depot].next].latest - member.clocks[depot].drive
    latest -= _HAIR * (1.0 + wp.abs(latest))
    best = tried.best.departure
    found = Real(0.0)
    if tried.leaps == 0:
        if USES.breaks:
            for index in range(vehicle.break_count):
                rest = data.strict_breaks[vehicle.number, index]
                avoidable = rest.from_departure + rest.always == Real(0.0) and rest.opens >= best
                if found == Real(0.0) and avoidable and tried.best.break_legs[index] >= 0:
                    found = rest.opens + Real(_HAIR) * (Real(1.0) + rest.opens)
    elif tried.leaps == 1:
        if USES.traffic:
            period = int(0)
            while found == Real(0.0) and data.periods[period].ends < NEVER:
                eases = data.periods[period + 1].factor < data.periods[period].factor
                if eases and data.strict_periods[period].ends > best:
                    found = data.strict_periods[period].ends
                period += 1
    elif tried.leaps == 3:
        head = member.links[depot].next
        leg = travel(data, vehicle, origin(data, vehicle, depot), head)
        window = window_at(data, head, float(best) + leg)
        return wp.where(window.ready - leg > float(best) + _HAIR, Real(window.ready - leg), found)
    elif latest < 0.5 * NEVER:
        waits = tried.best.no_wait > best + Real(_TIE)
        found = wp.where(waits or USES.traffic, Real(latest), Real(0.0))
    return wp.where(best < found and found <= Real(latest), found, Real(0.0))


@inlined
def next_departure(
    data: ProblemData,
    member: Member,
    vehicle: VehicleType,
    slot: int,
    walk: Walk,
    tried: Departures,
) -> Real:
    """Takes note of this walk. Returns -1 if no other is worth making."""
    verdict = verdict_on(walk, vehicle.strict)
    over = verdict.violation
    broken = over[0] + over[1] + over[2] + over[3]
    tie = Real(_TIE)
    shorter = verdict.cost <= tried.cost + tie and walk.duration < tried.best.duration - tie
    better = broken <= tried.broken and (verdict.cost < tried.cost - tie or shorter)
    if tried.walks == 0 or better or broken < tried.broken - tie:
        better = True
        tried.best = walk
        tried.broken = broken
        tried.cost = verdict.cost
    tried.walks += 1
    if not vehicle.flexible or tried.walks == _WALKS:
        return Real(-1.0)
    if better and walk.delay > Real(_HAIR):
        tried.retreated = False
        return walk.departure + walk.delay
    if broken > tried.broken and not tried.retreated:  # slower traffic has made it late
        tried.retreated = True
        halfway = Real(0.5) * (walk.departure + tried.best.departure)
        return wp.max(walk.departure - Real(2.0) * (broken - tried.broken), halfway)
    if USES.real_day:
        if data.on.real_day:  # a leap would use up the room for a slow day
            return Real(-1.0)
    tried.retreated = False
    while tried.leaps < _LEAPS and (vehicle.time_cost > 0.0 or tried.broken > Real(0.0)):
        leaves = _leap(data, member, vehicle, slot, tried)
        tried.leaps += 1
        if leaves > Real(0.0):
            return leaves
    return Real(-1.0)
