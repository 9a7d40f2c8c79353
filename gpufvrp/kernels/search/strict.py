"""Holding a route against its limits in float64, before a step is kept."""

import warp as wp

from gpufvrp.kernels.flat import inlined
from gpufvrp.kernels.search.builds import BUILD
from gpufvrp.kernels.search.moments import leg, spread
from gpufvrp.kernels.search.rings import following
from gpufvrp.kernels.search.state import Member
from gpufvrp.kernels.search.structs import NEVER, Kind, Rules
from gpufvrp.kernels.search.vehicles import origin, reloads_before, target
from gpufvrp.kernels.search.ways import strict_distance, strict_travel
from gpufvrp.problem.fuzzy import TOLERANCE


@inlined
def excess(amount: wp.float64, least: float) -> float:
    # Even the slightest breach must weigh enough for a penalty to remove it.
    return wp.where(amount > wp.float64(TOLERANCE), wp.max(float(amount), least), 0.0)


@inlined
def strict_length(rules: Rules, member: Member, own: Kind, slot: int, backward: bool) -> wp.float64:
    node = rules.nodes + slot
    length = wp.float64(0.0)
    for _ in range(member.routes[slot].stops + 1):
        here = origin(rules, own, node)
        node = following(member, node, backward)
        if reloads_before(rules, member, node):
            length += strict_distance(rules, here, own.home)
            here = own.home
        length += strict_distance(rules, here, target(rules, own, node))
    return length


@inlined
def strict_overload(rules: Rules, member: Member, own: Kind, slot: int) -> float:
    """Over all trips, and all kinds of load. Column 0 of the tables is the demand."""
    kind = member.duties[slot].kind
    overload = float(0.0)
    for name in range(rules.fleet.load_names + 1):
        load = wp.float64(0.0)
        node = member.links[rules.nodes + slot].next
        while node < rules.nodes:
            load += rules.fleet.strict_loads[node, name]
            node = member.links[node].next
            if node >= rules.nodes or reloads_before(rules, member, node):
                over = load - rules.fleet.strict_rooms[kind, name]
                weight = rules.fleet.load_weights[name]
                overload += weight * excess(over, rules.least_violation[0] / weight)
                load = wp.float64(0.0)
    return overload


@inlined
def _trip_release(rules: Rules, member: Member, head: int, backward: bool) -> wp.float64:
    release = rules.fleet.strict_release[head]
    node = following(member, head, backward)
    while node < rules.nodes and not reloads_before(rules, member, node):
        release = wp.max(release, rules.fleet.strict_release[node])
        node = following(member, node, backward)
    return release


@inlined
def strict_schedule(rules: Rules, member: Member, own: Kind, slot: int, backward: bool) -> wp.vec3d:
    """The warp, the departure and the duration. `durations.py` explains the last two."""
    zero = wp.float64(0.0)
    node = rules.nodes + slot
    # Not `zero`: Warp makes an alias of a name that a constant condition picks.
    clock = own.strict_departure if BUILD.fleet else wp.float64(0.0)
    earliest = clock
    no_wait = clock
    punctual = wp.float64(NEVER)
    careful = wp.float64(NEVER)  # like `punctual`, on a slow day
    slow = wp.vec3()  # what the real day adds to `busy`
    busy = wp.float64(0.0)
    warp = wp.float64(0.0)
    for stop in range(member.routes[slot].stops):
        here = origin(rules, own, node)
        node = following(member, node, backward)
        if BUILD.trips:
            if stop == 0 or reloads_before(rules, member, node):
                back = strict_travel(rules, here, own.home) + own.strict_reload
                back = wp.where(stop == 0, zero, back)
                release = _trip_release(rules, member, node, backward)
                clock = wp.max(clock + back, release)
                busy += back
                no_wait = wp.max(no_wait, release - busy)
                earliest = wp.where(stop == 0, clock, earliest)
                if BUILD.days:
                    if rules.days.timed and stop > 0:
                        planned = wp.vec3(float(back - own.strict_reload), 0.0, 0.0)
                        slow += leg(rules, here, own.home) - planned
                here = own.home
        times = rules.limits.times[node]
        drive = strict_travel(rules, here, node)
        clock += drive
        warp += wp.max(clock - times[1], zero)
        clock = wp.min(wp.max(clock, times[0]), times[1]) + times[2]
        if BUILD.fleet:
            busy += drive
            latest = wp.max(times[3] - busy, no_wait)
            punctual = wp.min(punctual, latest)
            if BUILD.days:
                if rules.days.timed:
                    slow += leg(rules, here, node) - wp.vec3(float(drive), 0.0, 0.0)
                    margin = wp.max(slow[0] + rules.days.departure_margin * spread(slow), 0.0)
                    careful = wp.min(careful, latest - wp.float64(margin))
                    service = rules.days.service[node]
                    slow += wp.vec3(service[0] - float(times[2]), 0.0, service[1])
            no_wait = wp.max(no_wait, times[0] - busy)
            busy += times[2]
    end = target(rules, own, rules.nodes)
    drive = strict_travel(rules, origin(rules, own, node), end)
    warp += wp.max(clock + drive - own.strict_deadline, zero)
    finish = busy + drive + no_wait
    usual = wp.min(punctual, no_wait)
    needed = wp.min(
        finish - own.strict_duration, wp.where(rules.fleet.soft_windows, no_wait, usual)
    )
    departure = wp.max(wp.max(wp.min(usual, careful), needed), earliest)
    departure = wp.where(own.flexible != 0, departure, earliest)
    return wp.vec3d(warp, departure, finish - departure)
