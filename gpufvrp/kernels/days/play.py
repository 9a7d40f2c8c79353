"""The simulation kernel: it plays days out and keeps only counts.

Costs are tallied as whole multiples of a small unit. Integer sums do not depend on their order,
so neither threads nor chunks change a result, and 10^12 days lose no precision.
"""

from typing import Any

import warp as wp

from gpufvrp.kernels.days.quick import BATCH, Keys, Sums, play_quickly
from gpufvrp.kernels.days.route import day_of, play_route
from gpufvrp.kernels.days.structs import Counts, Itinerary, World
from gpufvrp.kernels.draws import mix
from gpufvrp.kernels.flat import always_inlined, flattener, inlined
from gpufvrp.kernels.lanes import at_a_time, lane_count

wp.set_module_options({"enable_backward": False, "fuse_fp": False})

# A cost's bin is the leading bits of its float32 form: 512 bins to each doubling.
BIN_SHIFT = wp.constant(14)
FIRST_BIN = wp.constant((127 << 9) - 1)
BINS = 31 * 512 + 2

Amounts: Any = wp.types.matrix((BATCH, 2), wp.int64)

_flatten_world, _flatten_plan = flattener(World), flattener(Itinerary)


@always_inlined
def _play_batch(
    world: World, plan: Itinerary, keys: Keys, first: int, days: int, counts: Counts, row: int
) -> Amounts:
    """Each day's (recourse, cost beyond the fixed part) in units. Row -1 counts no events."""
    sums = Sums()
    if plan.quick:
        sums = play_quickly(plan, keys, days, counts, row)
    else:
        for route in range(plan.route_count):
            for day in range(days):
                found = play_route(
                    world, plan, route, day_of(world, keys[day], first + day), counts, row
                )
                for figure in range(4):
                    sums[figure, day] = sums[figure, day] + found[figure]
    amounts = Amounts()
    troubled = wp.vec2i()
    zero = wp.float64(0.0)
    for day in range(days):
        troubled += wp.vec2i(int(sums[2, day] > zero), int(sums[3, day] > zero))
        amounts[day, 0] = wp.int64(sums[0, day] * counts.units[0] + wp.float64(0.5))
        amounts[day, 1] = wp.int64(sums[1, day] * counts.units[1] + wp.float64(0.5))
    for kind in range(2):
        if row >= 0 and troubled[kind] > 0:
            wp.atomic_add(counts.troubled, row, kind, wp.int64(troubled[kind]))
    return amounts


@inlined
def _file(counts: Counts, row: int, quantity: int, amount: wp.int64) -> None:
    leading = wp.cast(float(amount), wp.int32) >> BIN_SHIFT
    floor = wp.int64(wp.cast(leading << BIN_SHIFT, wp.float32))
    slot = wp.clamp(leading - FIRST_BIN, 0, BINS - 1)
    wp.atomic_add(counts.histograms, row, quantity, slot, 0, wp.int64(1))
    wp.atomic_add(counts.histograms, row, quantity, slot, 1, amount - floor)


@wp.kernel
def play_days(
    given_world: World,
    given_plan: Itinerary,
    given_rival: Itinerary,
    compare: bool,
    counts: Counts,
    seed: wp.uint64,
    first_day: wp.int64,
    days: int,
    blocks: int,
    first_block: int,
) -> None:
    block, lane = wp.tid()
    world = given_world
    plan = given_plan
    rival = given_rival
    _flatten_world(world)
    _flatten_plan(plan)
    _flatten_plan(rival)
    row = (first_block + block) % counts.rows
    stream = mix(seed, wp.int64(0))
    high = wp.vec3l()
    low = wp.vec3l()
    worker = (first_block + block) * lane_count() + lane
    batch = at_a_time(BATCH)
    for first in range(worker * batch, days, blocks * lane_count() * batch):
        count = at_a_time(wp.min(days - first, BATCH))
        keys = Keys()
        for day in range(count):
            keys[day] = mix(stream, first_day + wp.int64(first + day))
        own = _play_batch(world, plan, keys, first, count, counts, row)
        other = own
        if compare:
            other = _play_batch(world, rival, keys, first, count, counts, -1)
        for day in range(count):
            _file(counts, row, 0, own[day, 0])
            _file(counts, row, 1, own[day, 1])
            amounts = wp.vec3l(own[day, 0], own[day, 1], own[day, 1] - other[day, 1])
            for quantity in range(3):
                square = amounts[quantity] * amounts[quantity]
                high[quantity] = high[quantity] + (square >> wp.int64(31))
                low[quantity] = low[quantity] + (square & wp.int64(2147483647))
    for quantity in range(3):
        wp.atomic_add(counts.squares, row, quantity, 0, high[quantity])
        wp.atomic_add(counts.squares, row, quantity, 1, low[quantity])
