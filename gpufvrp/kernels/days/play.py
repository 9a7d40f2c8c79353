"""The simulation kernel: it plays days out and keeps only counts.

Costs are counted as whole multiples of a small unit. Integer sums do not depend on their order,
so neither threads nor chunks change a result, and 10^12 days lose no precision.
"""

from __future__ import annotations

import warp as wp

from gpufvrp.kernels.composition import build_of
from gpufvrp.kernels.days.diversions import Diversion
from gpufvrp.kernels.days.luck import Luck, open_days
from gpufvrp.kernels.days.route import Batch, Totals, play_route
from gpufvrp.kernels.days.structs import (
    COST_SUMS,
    DAYS_REFILLED,
    RECOURSE_SUMS,
    Counts,
    World,
)
from gpufvrp.kernels.days.tile import (
    TILE,
    Tile,
    at,
    days_in_tile,
    double_at,
    tile_for,
    whole_at,
)
from gpufvrp.kernels.draws import mix
from gpufvrp.kernels.lanes import lane_count
from gpufvrp.kernels.templates import Build, always_inlined, flattener, inlined, kernel_template

# A cost's bin is the leading bits of its float32 form: 512 bins to each doubling.
BIN_SHIFT = wp.constant(14)
FIRST_BIN = wp.constant((127 << 9) - 1)
BINS = 31 * 512 + 2
_flatten_world, _flatten_counts = flattener(World), flattener(Counts)


@inlined
def _file(counts: Counts, row: int, histogram: int, amount: int) -> None:
    leading = wp.cast(float(amount), wp.int32) >> BIN_SHIFT
    floor = int(wp.cast(leading << BIN_SHIFT, wp.float32))
    slot = wp.clamp(leading - FIRST_BIN, 0, BINS - 1)
    wp.atomic_add(counts.histograms, row, histogram, slot, 0, wp.int64(1))
    wp.atomic_add(counts.histograms, row, histogram, slot, 1, wp.int64(amount - floor))


@inlined
def _with_squares(amount: int) -> wp.vec3l:
    square = wp.int64(amount) * wp.int64(amount)
    return wp.vec3l(wp.int64(amount), square >> wp.int64(31), square & wp.int64(2147483647))


@inlined
def _add(counts: Counts, row: int, figure: int, sums: wp.vec3l) -> None:
    for part in range(3):
        if sums[part] != wp.int64(0):
            wp.atomic_add(counts.sums, row, figure + part, sums[part])


@always_inlined
def _close_days(counts: Counts, batch: Batch, totals: Totals) -> None:
    """Count the totals, and clear them."""
    recourse = wp.vec3l()
    costs = wp.vec3l()
    troubled = wp.vec3l()
    for day in range(batch.count):
        detour = int(double_at(totals.detours, day) * counts.units[0] + wp.float64(0.5))
        cost = int(double_at(totals.costs, day) * counts.units[1] + wp.float64(0.5))
        if counts.by_day:
            counts.costs[batch.first + day] = cost
        if not counts.by_route:
            _file(counts, batch.row, 0, wp.max(detour, 0))
            _file(counts, batch.row, 1, wp.max(cost, 0))
        recourse += _with_squares(detour)
        costs += _with_squares(cost)
        troubled[0] += wp.int64(int(at(totals.refills, day) > 0.0))
        troubled[1] += wp.int64(int(whole_at(totals.late_stops, day) > 0))
        totals.detours[day] = wp.float64(0.0)
        totals.costs[day] = wp.float64(0.0)
        totals.refills[day] = 0.0
        totals.late_stops[day] = 0
    _add(counts, batch.row, RECOURSE_SUMS, recourse)
    _add(counts, batch.row, COST_SUMS, costs)
    _add(counts, batch.row, DAYS_REFILLED, troubled)


def play_days(
    given_world: World,
    given_counts: Counts,
    seed: wp.uint64,
    first_day: wp.int64,
    days: int,
    blocks: int,
    first_block: int,
) -> None:
    block, lane = wp.tid()
    world = given_world
    counts = given_counts
    _flatten_world(world)
    _flatten_counts(counts)
    stream = mix(seed, wp.int64(0))
    luck = Luck()
    tile = Tile()
    totals = Totals()
    worker = (first_block + block) * lane_count() + lane
    for first in range(worker * TILE, days, blocks * lane_count() * TILE):
        batch = Batch(first, days_in_tile(days - first), (first_block + block) % counts.rows)
        open_days(world, luck, stream, first_day + wp.int64(first), batch.count)
        for route in range(world.route_count):
            play_route(world, world.routes[route], counts, batch, luck, tile, totals)
        _close_days(counts, batch, totals)


# A fused multiply and add would round differently from one device to the next.
simulation = kernel_template(play_days, aligned=(Tile, Luck, Totals, Diversion), fuse_fp=False)


def days_build(timed: bool, lanes: int, stepwise: bool = False, diverts: bool = False) -> Build:
    rules = {"refills", *["windows", "window_prices"] * timed, *["time_of_day"] * stepwise}
    rules |= {"diversions"} if diverts else set()
    return build_of(rules, real=wp.float32, tile=tile_for(lanes))
