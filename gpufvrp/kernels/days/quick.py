"""Playing a batch of days at once, where only independent triangles of demand vary.

The compiler turns these loops over days into vector code, which it does not do with Warp's `range`.
"""

from typing import Any

import warp as wp

from gpufvrp.kernels.days.structs import FIRST_PART, REFILL, ROUTE_REFILL, Counts, Itinerary
from gpufvrp.kernels.draws import above_low, mix, uniform
from gpufvrp.kernels.flat import always_inlined, inlined
from gpufvrp.kernels.lanes import at_a_time

BATCH = wp.constant(64)
Keys: Any = wp.types.vector(BATCH, wp.uint64)
Floats: Any = wp.types.vector(BATCH, wp.float32)
Doubles: Any = wp.types.vector(BATCH, wp.float64)
Sums: Any = wp.types.matrix((4, BATCH), wp.float64)  # of what `play_route` returns, by day


@inlined
def _count(counts: Counts, row: int, position: int, event: int, days: int) -> None:
    if row >= 0 and days > 0:
        wp.atomic_add(counts.events, row, position, event, wp.int64(days))


@always_inlined
def play_quickly(plan: Itinerary, keys: Keys, days: int, counts: Counts, row: int) -> Sums:
    """Loads are in capacities, and count from their lowest."""
    sums = Sums()
    for route in range(plan.route_count):
        span = plan.routes[route]
        loads = Floats()
        refills = Floats()
        detours = Doubles()
        refilled = bool(False)
        for position in range(span[0], span[1]):
            customer = wp.int64(plan.customers[position])
            rise = plan.quick_stops[position][0]
            width = plan.quick_stops[position][1]
            room = plan.quick_stops[position][2]
            full = int(0)
            day = int(0)
            while day < at_a_time(BATCH):
                loads[day] = loads[day] + above_low(rise, width, uniform(mix(keys[day], customer)))
                full += int(loads[day] > room)
                day += 1
            if full > 0:
                refilled = True
                trip = plan.visits[position].trip
                full = int(0)
                day = int(0)
                while day < at_a_time(BATCH):
                    needed = wp.max(wp.ceil(loads[day] - room), 0.0) * float(int(day < days))
                    detours[day] = detours[day] + wp.float64(needed - refills[day]) * trip
                    full += int(needed > refills[day])
                    refills[day] = needed
                    day += 1
                _count(counts, row, position, REFILL, full)
        if refilled:
            price = plan.shifts[route].detour_cost
            routes = int(0)
            part = wp.int64(0)
            each = int(0)
            while each < at_a_time(BATCH):
                sums[0, each] = sums[0, each] + detours[each]
                sums[1, each] = sums[1, each] + price * detours[each]
                sums[2, each] = sums[2, each] + wp.float64(refills[each])
                routes += int(refills[each] > 0.0)
                part += wp.int64(int(detours[each] * plan.part_units[0] + wp.float64(0.5)))
                each += 1
            _count(counts, row, span[0], ROUTE_REFILL, routes)
            if row >= 0 and part > wp.int64(0):
                wp.atomic_add(counts.events, row, span[0], FIRST_PART, part)
    return sums
