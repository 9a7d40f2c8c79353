"""Choosing the legs for a route's breaks, by dynamic programming in float32.

For each number of breaks so far, it keeps the way of driving that is least late, and then soonest.
"""

from __future__ import annotations

from typing import Any

import warp as wp

from gpufvrp.kernels.rules.timetable.breaks import MOST_BREAKS, NOT_TAKEN, BreakLegs, break_of
from gpufvrp.kernels.rules.timetable.traffic import Way32, driven
from gpufvrp.kernels.rules.windows.setups import setup_after
from gpufvrp.kernels.rules.windows.several import window_at
from gpufvrp.kernels.rules.windows.time_warp import start_of_service32
from gpufvrp.kernels.runtime import NEVER
from gpufvrp.kernels.search.problem_data import ProblemData, VehicleType
from gpufvrp.kernels.search.routes.distances import travel
from gpufvrp.kernels.search.routes.vehicles import origin, reloads_before, target
from gpufvrp.kernels.search.state import Member
from gpufvrp.kernels.templates import USES, Record, Template, inlined, made

_Floats: Any = Template(lambda build: wp.types.vector(made(MOST_BREAKS, build) + 1, wp.float32))
# A code has 16 bits for each break's leg, plus 1.
_WORDS: Any = Template(lambda build: made(MOST_BREAKS, build) // 4)
_Code: Any = Template(lambda build: wp.types.vector(made(_WORDS, build), wp.int64))
_Codes: Any = Template(
    lambda build: wp.types.matrix((made(MOST_BREAKS, build) + 1, made(_WORDS, build)), wp.int64)
)
_HAIR, _TRACE = wp.constant(1.0e-6), wp.constant(1.0e-3)


class Onward(Record):
    """One leg of a route. Between two trips there are two."""

    node: int  # the last customer so far, or the route's own node
    ahead: int
    there: int  # in the matrices
    homeward: bool  # to reload
    time: float
    setup: float  # at its end


@inlined
def before_first(data: ProblemData, vehicle: VehicleType, slot: int) -> Onward:
    return Onward(0, data.nodes + slot, origin(data, vehicle, data.nodes), False, 0.0, 0.0)


@inlined
def next_stage(data: ProblemData, member: Member, vehicle: VehicleType, last: Onward) -> Onward:
    node = wp.where(last.homeward, last.node, last.ahead)
    ahead = member.links[node].next
    homeward = reloads_before(data, member, ahead) and not last.homeward
    there = wp.where(homeward, vehicle.home, target(data, vehicle, ahead))
    time = travel(data, vehicle, last.there, there)
    return Onward(node, ahead, there, homeward, time, setup_after(data, last.there, there))


@inlined
def release_at(data: ProblemData, member: Member, head: int) -> float:
    if USES.trips:
        if head < data.nodes:
            return member.trips[head].release
    return 0.0


@inlined
def stay(
    data: ProblemData, member: Member, vehicle: VehicleType, stage: Onward, arrival: float
) -> wp.vec2:
    """When it leaves the end of the leg, and how late it has come."""
    if stage.homeward:
        return wp.vec2(
            wp.max(arrival + vehicle.reload_time, release_at(data, member, stage.ahead)), 0.0
        )
    if stage.ahead >= data.nodes:
        return wp.vec2(arrival, wp.max(arrival - vehicle.deadline, 0.0))
    window = window_at(data, stage.ahead, arrival)
    late = wp.max(arrival - data.windows[stage.ahead].closes * (1.0 + _HAIR), 0.0)
    return wp.vec2(start_of_service32(window, arrival) + window.service + stage.setup, late)


@inlined
def _haste(data: ProblemData, stage: Onward, departure: float, arrival: float) -> float:
    """A trace of lateness for a stop that a slow day would miss. It only breaks ties."""
    if USES.real_day:
        if stage.ahead < data.nodes and not stage.homeward:
            behind = data.slow_share * (arrival - departure)
            missed = wp.clamp(arrival + behind - data.windows[stage.ahead].closes, 0.0, behind)
            return _TRACE * missed * missed / (behind + _HAIR)
    return 0.0


@inlined
def _beats(clock: float, late: float, other_clock: float, other_late: float) -> bool:
    return late < other_late or (late == other_late and clock < other_clock * (1.0 - _HAIR))


@inlined
def _with_leg(code: _Code, index: int, leg: int) -> _Code:
    longer = _Code()
    for word in range(_WORDS):
        bits = wp.int64(wp.where(index // 4 == word, leg, 0)) << wp.int64(index % 4 * 16)
        longer[word] = code[word] | bits
    return longer


@inlined
def break_legs(
    data: ProblemData, member: Member, vehicle: VehicleType, slot: int, departure: float
) -> BreakLegs:
    count = vehicle.break_count
    clocks = _Floats()
    lates = _Floats(NEVER)  # NEVER where there is no such way
    codes = _Codes()
    clocks[0] = departure
    lates[0] = 0.0
    stage = before_first(data, vehicle, slot)
    leg = int(0)
    going = count > 0
    while going:
        stage = next_stage(data, member, vehicle, stage)
        going = stage.ahead < data.nodes
        leg += 1
        rested = Way32()  # just after a break on this leg
        rested_late = float(NEVER)
        rested_code = _Code()
        for taken in range(count + 1):
            way = Way32(clocks[taken], stage.time)
            late = lates[taken]
            code = codes[taken]
            lates[taken] = NEVER
            for other in range(2):
                start = wp.where(other == 0, way, rested)
                so_far = wp.where(other == 0, late, rested_late)
                if so_far < NEVER:
                    arrival = driven(data, start, NEVER).clock
                    end = stay(data, member, vehicle, stage, arrival)
                    end[1] += _haste(data, stage, departure, arrival)
                    if _beats(end[0], so_far + end[1], clocks[taken], lates[taken]):
                        clocks[taken] = end[0]
                        lates[taken] = so_far + end[1]
                        codes[taken] = wp.where(other == 0, code, rested_code)
            # The next break may follow either way, and takes the one that is less late so far.
            if rested_late < NEVER and (rested_late < late or late == NEVER):
                way = rested
                late = rested_late
                code = rested_code
            rested_late = NEVER
            if taken < count and late < NEVER:
                rest = break_of(data, vehicle, taken, departure)
                if departure > rest.opens * (1.0 + _HAIR) and rest.always == 0.0:
                    rested = way  # it is not due
                    rested_late = late
                    rested_code = code
                    lates[taken] = NEVER
                elif clocks[taken] > rest.opens or not going:
                    rested = driven(data, way, rest.opens)
                    rested_late = late + wp.max(way.clock - rest.closes * (1.0 + _HAIR), 0.0)
                    rested.clock = wp.max(rested.clock, rest.opens) + rest.duration
                    rested_code = _with_leg(code, taken, leg)
                    if way.clock > rest.closes or (
                        not going and (clocks[taken] > rest.closes or rest.always > 0.0)
                    ):
                        lates[taken] = NEVER
    best = count
    fewer = count - 1
    while fewer >= 0:  # a route that ends early enough does without its last breaks
        rest = break_of(data, vehicle, fewer, departure)
        due = rest.always > 0.0 or (clocks[fewer] > rest.closes and departure <= rest.opens)
        if rest.always > 0.0:
            break
        if not due and lates[fewer] < NEVER and lates[fewer] <= lates[best]:
            best = fewer
        fewer -= 1
    legs = BreakLegs(NOT_TAKEN)
    for index in range(count):
        legs[index] = (
            int(codes[best, index // 4] >> wp.int64(index % 4 * 16) & wp.int64(0xFFFF)) - 1
        )
    return legs
