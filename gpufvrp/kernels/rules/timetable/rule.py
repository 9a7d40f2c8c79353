"""The search chooses each route's departure and breaks, and the plan states them.

A route says how soon it may leave, and a move shifts that. Insertion sees it leave then, with each
leg as long as it then takes. Measuring puts the departure off where that pays.
"""

from __future__ import annotations

import warp as wp

from gpufvrp.kernels.rules.duration import DURATION
from gpufvrp.kernels.rules.fleet import FLEET
from gpufvrp.kernels.rules.timetable.break_legs import (
    before_first,
    break_legs,
    next_stage,
    release_at,
    stay,
)
from gpufvrp.kernels.rules.timetable.breaks import (
    NOT_TAKEN,
    BreakLegs,
    break_of,
    intend,
    take_breaks,
)
from gpufvrp.kernels.rules.timetable.traffic import Way, Way32, driven, in_traffic, strictly_driven
from gpufvrp.kernels.rules.windows.several import window_at
from gpufvrp.kernels.rules.windows.time_warp import slow_legs, start_of_service32
from gpufvrp.kernels.runtime import NEVER
from gpufvrp.kernels.search.hooks import (
    appraise,
    fixes_direction,
    keep_node,
    repace,
    set_out,
    time_leg,
)
from gpufvrp.kernels.search.problem_data import NOWHERE, ProblemData, VehicleType
from gpufvrp.kernels.search.routes.vehicles import reloading_after, vehicle_of
from gpufvrp.kernels.search.state import LinkedRoute, Member, Place, Verdict32
from gpufvrp.kernels.templates import USES, KernelRule, Real, Record, inlined
from gpufvrp.kernels.walk import Leg, VehicleTerms, Walk, close

TIMETABLE = KernelRule("timetable", lambda problem: problem.chooses_times, needs=[FLEET, DURATION])

# The simulator is told the departures and breaks, and follows them in `days/time_of_day.py`.
TIME_OF_DAY = KernelRule("time_of_day", lambda problem: False)


class Pause(Record):
    """All the breaks between two nodes, as one."""

    duration: float
    opens: float
    closes: float


class Paced(Record):
    """From a node to the next."""

    driving: float
    pause: Pause


@TIMETABLE.adds_to(LinkedRoute)
class TimetableRoute:
    not_before: wp.float64
    departure: wp.float64  # when it was last measured
    break_legs: BreakLegs


@TIMETABLE.adds_to(Member)
class TimetableMember:
    paced: wp.array[Paced]
    kept_paced: wp.array[Paced]


@TIMETABLE.on(set_out)
def _set_out(
    data: ProblemData, member: Member, vehicle: VehicleType, slot: int, walk: Walk
) -> None:
    if USES.breaks:
        intend(data, vehicle, walk, break_legs(data, member, vehicle, slot, float(walk.departure)))


@TIMETABLE.on(time_leg)
def _time_leg(data: ProblemData, vehicle: VehicleType, walk: Walk, leg: Leg) -> None:
    if USES.breaks:
        take_breaks(data, vehicle, walk, leg)
    if USES.traffic:
        leg.time = strictly_driven(data, Way(walk.clock, leg.time), Real(NEVER)).clock - walk.clock


@TIMETABLE.on(close)
def _close(walk: Walk, terms: VehicleTerms) -> None:
    """Here the walk's `delay` is only a guess at a better departure."""
    walk.departure -= walk.delay
    walk.duration = wp.max(walk.duration + walk.delay, walk.clock - walk.departure)


@TIMETABLE.on(fixes_direction)
def _fixes_direction(data: ProblemData) -> int:
    return 1


@TIMETABLE.on(appraise)
def _appraise(
    data: ProblemData, member: Member, slot: int, backward: bool, walk: Walk, verdict: Verdict32
) -> None:
    member.routes[slot].departure = walk.departure
    if USES.breaks:
        member.routes[slot].break_legs = walk.break_legs


@TIMETABLE.on(keep_node)
def _keep_node(data: ProblemData, member: Member, node: int, keep: bool) -> None:
    if keep:
        member.kept_paced[node] = member.paced[node]
    else:
        member.paced[node] = member.kept_paced[node]


@inlined
def pause_on(
    data: ProblemData,
    vehicle: VehicleType,
    legs: BreakLegs,
    departure: float,
    first: int,
    last: int,
) -> Pause:
    """Of the breaks on the legs from `first` to `last`."""
    pause = Pause()
    if USES.breaks:
        for index in range(vehicle.break_count):
            if first <= legs[index] and legs[index] <= last:
                rest = break_of(data, vehicle, index, departure)
                pause.opens = wp.max(pause.opens, rest.opens - pause.duration)
                pause.closes = rest.closes
                pause.duration += rest.duration
    return pause


@inlined
def paused_leg(data: ProblemData, clock: float, time: float, pause: Pause) -> wp.vec2:
    """When a leg that begins then ends, and how much of it is driving."""
    way = Way32(clock, time)
    idle = float(0.0)
    if pause.duration > 0.0:
        way = driven(data, way, pause.opens)
        idle = wp.max(pause.opens - way.clock, 0.0) + pause.duration
        way.clock += idle
    arrival = driven(data, way, NEVER).clock
    return wp.vec2(arrival, arrival - clock - idle)


@inlined
def _pace_route(data: ProblemData, member: Member, slot: int) -> None:
    vehicle = vehicle_of(data, member, slot)
    head = member.links[data.nodes + slot].next
    departure = wp.max(vehicle.departure, release_at(data, member, head))
    legs = BreakLegs(NOT_TAKEN)
    if USES.breaks:
        legs = break_legs(data, member, vehicle, slot, departure)
    stage = before_first(data, vehicle, slot)
    clock = departure
    leg = int(0)
    going = bool(True)
    while going:
        reloaded = stage.homeward
        stage = next_stage(data, member, vehicle, stage)
        going = stage.ahead < data.nodes
        pause = pause_on(data, vehicle, legs, departure, leg, leg)
        times = paused_leg(data, clock, stage.time, pause)
        arrival = times[0]
        paced = Paced(times[1], pause)
        time = arrival - clock
        if reloaded:
            paced.driving += member.paced[stage.node].driving
            paced.pause = pause_on(data, vehicle, legs, departure, leg - 1, leg)
            time += member.clocks[stage.node].drive + vehicle.reload_time
        member.paced[stage.node] = paced
        member.clocks[stage.node].drive = time
        clock = stay(data, member, vehicle, stage, arrival)[0]
        leg += 1


@inlined
def _pace_place(data: ProblemData, member: Member, customer: int, place: Place) -> bool:
    """Whether a break on the old leg goes before the newcomer: if it must, or costs no time."""
    clock = member.clocks[place.after].leave
    pause = member.paced[place.after].pause
    place.into = in_traffic(data, clock, place.into)
    window = window_at(data, customer, clock + place.into)
    start = start_of_service32(window, clock + place.into)
    free = wp.max(clock + place.into, pause.opens) + pause.duration <= start
    before = free or start + window.service > pause.closes
    place.into += wp.where(before, pause.duration, 0.0)
    place.onward = in_traffic(data, start + window.service, place.onward)
    place.onward += wp.where(before, 0.0, pause.duration)
    return before


@TIMETABLE.on(slow_legs)
def _slow_legs(data: ProblemData, member: Member, customer: int, place: Place) -> None:
    _pace_place(data, member, customer, place)


@inlined
def _pace_leg(
    data: ProblemData, member: Member, vehicle: VehicleType, node: int, time: float, pause: Pause
) -> None:
    reloading = reloading_after(data, member, vehicle, node)
    member.clocks[node].drive = time
    member.paced[node] = Paced(time - pause.duration - reloading, pause)


@TIMETABLE.on(repace)
def _repace(data: ProblemData, member: Member, slot: int, newcomer: int) -> None:
    """Choosing the breaks anew is a long job for one lane, so a newcomer stays as it was priced."""
    if newcomer == NOWHERE:
        _pace_route(data, member, slot)
        return
    vehicle = vehicle_of(data, member, slot)
    place = Place()
    place.after = member.links[newcomer].previous
    place.into = member.clocks[place.after].drive
    place.onward = member.clocks[newcomer].drive
    pause = member.paced[place.after].pause
    before = _pace_place(data, member, newcomer, place)
    _pace_leg(data, member, vehicle, place.after, place.into, wp.where(before, pause, Pause()))
    _pace_leg(data, member, vehicle, newcomer, place.onward, wp.where(before, Pause(), pause))
