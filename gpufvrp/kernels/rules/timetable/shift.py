"""The move that shifts a departure, to a time at which something changes for the route."""

from __future__ import annotations

import warp as wp

from gpufvrp.kernels.runtime import NEVER
from gpufvrp.kernels.search.problem_data import ProblemData, VehicleType
from gpufvrp.kernels.search.routes.linked_routes import touch
from gpufvrp.kernels.search.state import Member
from gpufvrp.kernels.templates import USES, Real, inlined

_HAIR = wp.constant(1.0e-5)  # more than float32 and its lenient limits lose


@inlined
def _for_a_window(data: ProblemData, member: Member, stop: int, seed: wp.uint32) -> float:
    """Without waiting, the vehicle comes just as one of the stop's windows opens or closes."""
    state = seed
    window = data.windows[stop]
    edge = wp.where(wp.randf(state) < 0.5, window.opens, window.closes)
    if USES.several_windows:
        index = int(0)
        while data.gaps[stop, index].opens < NEVER:
            index += 1
            if wp.randf(state) * float(index + 1) < 1.0:
                edge = data.gaps[stop, index - 1].opens
    return edge - member.spans[stop].busy + window.service


@inlined
def _for_the_day(data: ProblemData, vehicle: VehicleType, busy: float, seed: wp.uint32) -> float:
    """Just after a break opens, so that it is not due; or to begin or end as traffic changes."""
    state = seed
    time = float(0.0)
    found = float(0.0)
    if USES.breaks:
        for index in range(vehicle.break_count):
            rest = data.breaks[vehicle.number, index]
            found += 1.0 - rest.from_departure
            if rest.from_departure == 0.0 and wp.randf(state) * found < 1.0:
                time = rest.opens + _HAIR * (1.0 + rest.opens)
    if USES.traffic:
        period = int(0)
        while data.periods[period].ends < NEVER:
            found += 1.0
            if wp.randf(state) * found < 1.0:
                time = data.periods[period].ends - wp.where(wp.randf(state) < 0.5, busy, 0.0)
            period += 1
    return time


@inlined
def shift_departure(data: ProblemData, member: Member, centre: int, seed: wp.uint32) -> bool:
    """Of the route through `centre`. Returns whether its departure is chosen."""
    state = seed
    slot = member.links[centre].route
    route = member.routes[slot]
    vehicle = data.vehicle_types[route.vehicle_type]
    if not vehicle.flexible:
        return False
    choice = wp.randi(state, 0, 6)
    time = float(0.0)
    if choice == 1:
        time = _for_a_window(data, member, centre, wp.randu(state))
    elif choice == 2:
        time = _for_the_day(data, vehicle, route.busy, wp.randu(state))
    elif choice == 3:  # as a neighbour does
        near = data.neighbours[centre, wp.randi(state, 0, data.neighbour_count)]
        time = float(member.routes[wp.max(member.links[near].route, 0)].not_before)
    elif choice >= 4:  # around the present one
        time = float(route.departure) + route.busy * wp.randn(state) * wp.randf(state)
    touch(member, slot)
    member.routes[slot].not_before = Real(wp.where(time < 0.5 * NEVER, time, 0.0))
    return True
