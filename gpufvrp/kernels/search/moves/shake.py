"""Choosing what kind of step to take, and taking the plan apart for it."""

from __future__ import annotations

from typing import Any

import warp as wp

from gpufvrp.kernels.lanes import barrier, lane_count, least
from gpufvrp.kernels.rules.pickups.shipments import pair_up
from gpufvrp.kernels.rules.timetable.shift import shift_departure
from gpufvrp.kernels.rules.trips.moves import hand_over_trip, move_reload
from gpufvrp.kernels.rules.whole_plan.fewest_vehicles import give_up_route
from gpufvrp.kernels.search.hooks import repair
from gpufvrp.kernels.search.job import Job
from gpufvrp.kernels.search.moves.absences import aim_at, count_absences
from gpufvrp.kernels.search.moves.fleet_moves import (
    change_vehicle,
    dissolve,
    ready_spare,
    serve_alone,
)
from gpufvrp.kernels.search.moves.ruin import (
    exchange_tails,
    open_route,
    order_waiting,
    remove_strings,
)
from gpufvrp.kernels.search.moves.string_swaps import Swap, find_swap, make_swap
from gpufvrp.kernels.search.moves.unassigned import drop_cluster, recall_nearby
from gpufvrp.kernels.search.problem_data import ProblemData
from gpufvrp.kernels.search.routes.changes import find_spare
from gpufvrp.kernels.search.routes.tours import Stretch
from gpufvrp.kernels.search.routes.vehicles import vehicle_of
from gpufvrp.kernels.search.state import STRICT, Member
from gpufvrp.kernels.templates import USES, Template, always_inlined, inlined, made

# Shares of all steps:
_TAIL_EXCHANGE: Any = Template(lambda build: 0.1 if made(_SWAPS, build) else 0.15)
_NEW_ROUTE = wp.constant(0.2)
# Some steps first try so many swaps of strings. They are priced by legs and loads alone, which says
# too little with windows, a fleet or recourse. Not all steps try, since among customers at one
# address a swap is always to be had.
_SWAPS: Any = Template(lambda build: 0 if made(STRICT, build) or made(USES, build).recourse else 10)
_SWAPPING = wp.constant(0.5)
# A scattered step takes a stop or two from each of many routes. A new route needs that: it pays
# only once several full ones have each handed it a customer.
_SCATTER, _SCATTER_FOR_NEW_ROUTE = wp.constant(0.2), wp.constant(0.6)
# Insertion overlooks a place now and then. On a wild step it overlooks every other, which is the
# only way past a place that it wrongly takes for the best.
_BLINK = wp.constant(0.004)
_WILD = wp.constant(0.25)  # of the thorough steps
# With a fleet, shares of all steps:
_NEW_VEHICLE, _DISSOLVE, _TRIP_MOVES = wp.constant(0.1), wp.constant(0.03), wp.constant(0.3)
_SHIFT = wp.constant(0.1)
_AIMS = wp.constant(8)  # draws of a customer, to find one on a route that breaks a rule
# While no state has kept the rules, any route may be emptied too, since the only vehicle that
# suits a customer need not pass near it.
_MAKE_ROOM = wp.constant(0.5)
_EARLY_REFIT = wp.constant(0.5)
# Prizes seem larger on a greedy step, since several customers may share a way that none is worth.
_GREEDY, _MOST_GREED = wp.constant(0.4), wp.constant(2.0)
_RECALLED = wp.constant(10)
# Whole groups of optional customers are taken on, or given up, on these shares of the steps.
_TOGETHER, _DROP = wp.constant(0.03), wp.constant(0.03)


@always_inlined
def _shake_fleet(data: ProblemData, member: Member, centre: int, seed: wp.uint32) -> bool:
    """Perhaps make one of the moves that only a fleet has. Returns whether it did."""
    state = seed
    slot = member.links[centre].route
    choice = wp.randf(state)
    if choice < _NEW_VEHICLE:
        if data.type_count > 1:
            change_vehicle(data, member, centre, _fork(wp.randu(state)))
        return data.type_count > 1
    if choice < _NEW_VEHICLE + _DISSOLVE:
        dissolve(data, member, slot, wp.randf(state))
        return True
    if USES.timetable:
        if choice < _NEW_VEHICLE + _DISSOLVE + _SHIFT:
            return shift_departure(data, member, centre, _fork(wp.randu(state)))
    if USES.trips:
        if choice > 1.0 - _TRIP_MOVES and vehicle_of(data, member, slot).trips > 1:
            other = wp.randi(state, 0, member.counters[0].open_slots)
            if wp.randf(state) < 0.4:
                move_reload(data, member, centre, _fork(wp.randu(state)))
                return True
            if member.routes[other].stops == 0:
                if not ready_spare(data, member, slot, _fork(wp.randu(state))):
                    return False
                other = member.counters[0].spare
            hand_over_trip(data, member, centre, other, _fork(wp.randu(state)))
            return True
    return False


@always_inlined
def _shake(data: ProblemData, member: Member, job: Job, centre: int, seed: wp.uint32) -> None:
    """Choose what kind of step this is, and make its moves of whole routes and their ends."""
    state = seed
    kind = wp.randf(state)
    member.counters[0].thorough = wp.randf(state) < job.thorough
    wild = member.counters[0].thorough and wp.randf(state) < _WILD
    member.counters[0].blink = wp.where(wild, 0.5, _BLINK)
    find_spare(data, member)
    scatter = float(_SCATTER)
    opens = kind >= _TAIL_EXCHANGE and kind < _TAIL_EXCHANGE + _NEW_ROUTE
    exchanges = kind < _TAIL_EXCHANGE
    if USES.fleet:
        slot = member.links[centre].route
        drops = data.optional and slot >= 0 and wp.randf(state) < _DROP
        if drops:
            drop_cluster(data, member, centre, wp.randf(state) * data.remoteness[centre])
        shaken = drops or (slot >= 0 and _shake_fleet(data, member, centre, _fork(wp.randu(state))))
        exchanges = exchanges and slot >= 0 and not shaken
        opens = opens and not shaken and ready_spare(data, member, slot, _fork(wp.randu(state)))
        member.counters[0].refitted = not shaken and not wild and wp.randf(state) < _EARLY_REFIT
        most = wp.randi(state, 1, _RECALLED)
        share = 0.3 + wp.randf(state)
        together = data.optional and not shaken and wp.randf(state) < _TOGETHER
        member.counters[0].together = together
        if together:
            most = 1 + wp.randi(state, 0, 2 << wp.randi(state, 0, 7))
            share = 1.0
        if opens and slot < 0:
            serve_alone(data, member, centre)
            most *= 3
            opens = False
        greedy = wp.randf(state) < _GREEDY
        member.counters[0].greed = wp.where(greedy, 1.0 + _MOST_GREED * wp.randf(state), 1.0)
        if wild and greedy:
            member.counters[0].greed = 1.0 / (wp.randf(state) + 0.01)
        if (data.optional or slot < 0) and not drops:
            recall_nearby(data, member, centre, most, share, _fork(wp.randu(state)))
    if exchanges:
        exchange_tails(data, member, centre, _fork(wp.randu(state)))
    elif opens:
        open_route(data, member, centre, _fork(wp.randu(state)))
        scatter = _SCATTER_FOR_NEW_ROUTE
    if STRICT:
        if _is_lost(member) and wp.randf(state) < _MAKE_ROOM:
            emptied = wp.randi(state, 0, member.counters[0].open_slots)
            dissolve(data, member, emptied, wp.randf(state))
    repair(data, member)
    member.counters[0].scattered = wp.randf(state) < scatter


@inlined
def _forced(member: Member) -> bool:
    return member.counters[0].forced if USES.fewest_vehicles else False


@inlined
def _is_lost(member: Member) -> bool:
    """Whether no state has kept the rules yet."""
    if USES.fleet:
        if member.counters[0].squeezing:
            return False
    return member.counters[0].record[0] > wp.float64(0.0)


@inlined
def _anybody(stretch: Stretch, seed: wp.uint32) -> int:
    state = seed
    return int(stretch.tour[wp.randi(state, stretch.begin, stretch.end)])


@inlined
def _centre(member: Member, stretch: Stretch, seed: wp.uint32) -> int:
    """While no state has kept the rules, steps go where they are broken."""
    state = seed
    centre = _anybody(stretch, _fork(wp.randu(state)))
    if STRICT:
        for _ in range(wp.where(_is_lost(member), _AIMS, 0)):
            slot = member.links[centre].route
            if slot < 0 or wp.max(member.routes[wp.max(slot, 0)].verdict.violation) > 0.0:
                break
            centre = _anybody(stretch, _fork(wp.randu(state)))
    return centre


@always_inlined
def _swapped(
    data: ProblemData,
    member: Member,
    stretch: Stretch,
    threshold: float,
    seed: wp.uint32,
    lane: int,
) -> bool:
    """The lanes share the tries, and the first that finds a swap makes it."""
    state = seed
    if wp.randf(state) >= _SWAPPING:
        return False
    barrier()
    swap = Swap()
    attempt = int(lane)
    while attempt < _SWAPS and swap.centre == 0:
        forked = _fork(state + wp.uint32(attempt))
        centre = _anybody(stretch, _fork(wp.randu(forked)))
        swap = find_swap(data, member, centre, threshold, _fork(wp.randu(forked)))
        attempt += lane_count()
    first = least(wp.where(swap.centre > 0, lane, lane_count()), lane)
    barrier()
    if lane == first:
        make_swap(data, member, swap)
    return first < lane_count()


@inlined
def _squeeze(data: ProblemData, member: Member, seed: wp.uint32) -> None:
    state = seed
    absent = count_absences(data, member, _fork(wp.randu(state)))
    member.counters[0].centre = aim_at(data, member, absent, member.counters[0].centre, state)
    if USES.fewest_vehicles:
        if absent == 0:
            give_up_route(data, member, state)


@always_inlined
def ruin(
    data: ProblemData,
    member: Member,
    job: Job,
    stretch: Stretch,
    threshold: float,
    seed: wp.uint32,
    lane: int,
) -> None:
    """A step that finds a swap within its `threshold` makes only that."""
    state = seed
    aim = _fork(wp.randu(state))
    swaps = _fork(wp.randu(state))
    moves = _fork(wp.randu(state))
    swapped = bool(False)
    if wp.static(_SWAPS > 0):
        swapped = _swapped(data, member, stretch, threshold, swaps, lane)
    barrier()
    if lane == 0:
        member.counters[0].centre = _centre(member, stretch, aim)
        member.counters[0].thorough = False
        if USES.fewest_vehicles:
            member.counters[0].forced = False
        if USES.fleet:
            if member.counters[0].squeezing:
                _squeeze(data, member, swaps)
        if not swapped and not _forced(member):
            _shake(data, member, job, member.counters[0].centre, moves)
    barrier()
    centre = member.counters[0].centre
    only_strings = member.counters[0].touched == 0
    waiting = int(0)
    if not swapped:
        customers = stretch.end - stretch.begin
        waiting = remove_strings(data, member, centre, customers, _fork(wp.randu(state)), lane)
    if lane == 0:
        member.counters[0].removed = wp.where(only_strings, waiting, 0)


@inlined
def calm(member: Member) -> None:
    """For a step that is no ruin."""
    member.counters[0].thorough = False
    member.counters[0].removed = 0
    member.counters[0].blink = _BLINK
    if USES.fleet:
        member.counters[0].refitted = False
        member.counters[0].together = False
        member.counters[0].greed = 1.0


@always_inlined
def line_up(data: ProblemData, member: Member, seed: wp.uint32, lane: int) -> None:
    """Put those who wait in the order of their insertion."""
    barrier()
    if USES.shipments:
        if lane == 0:
            pair_up(data, member)
        barrier()
    order_waiting(data, member, member.counters[0].waiting, _fork(seed + wp.uint32(1)), lane)


@inlined
def _fork(value: wp.uint32) -> wp.uint32:
    """A generator's output is its next state, so it must be scrambled to seed another."""
    return value ^ wp.uint32(1540483477)
