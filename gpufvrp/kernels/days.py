"""The simulation kernel: it plays days out and keeps only counts.

Costs are tallied as whole multiples of a small unit. Integer sums do not depend on their order,
so neither threads nor chunks change a result, and 10^12 days lose no precision.
"""

import warp as wp

from gpufvrp.kernels.draws import from_table, mix, triangular
from gpufvrp.kernels.flat import flattener, inlined
from gpufvrp.problem.fuzzy import TOLERANCE

wp.set_module_options({"enable_backward": False, "fuse_fp": False})

# A cost's bin is the leading bits of its float32 form: 512 bins to each doubling.
BIN_SHIFT = wp.constant(14)
FIRST_BIN = wp.constant((127 << 9) - 1)
BINS = 31 * 512 + 2


@wp.struct
class Visit:
    """One stop of a plan. Triangles are (low, likely - low, high - low)."""

    demand: wp.vec3d
    poisson_least: wp.float64
    poisson_step: wp.float64  # 0 if the demand is not Poisson
    trip: wp.float64
    drive: wp.vec3d  # to here
    home: wp.vec3d  # from here to the depot
    out: wp.vec3d  # from the depot to here
    service: wp.float64
    opens: wp.float64
    closes: wp.float64
    due: wp.vec3d  # the preferred time is negative where there is none


@wp.struct
class World:
    nodes: int
    capacity: wp.float64
    poisson: wp.array2d[wp.float64]  # [node, entry] distribution functions
    poisson_entries: int
    scenarios: wp.array2d[wp.float64]  # [day, node]
    scenario_days: int  # 0 if there are none
    timed: bool
    waits: bool
    departure: wp.float64
    closing: wp.float64
    recourse_cost: wp.float64
    early_cost: wp.float64
    late_cost: wp.float64
    dissatisfaction_cost: wp.float64
    overtime_cost: wp.float64


@wp.struct
class Itinerary:
    """A plan. `routes` leaves out those on which nothing can happen."""

    visits: wp.array[Visit]
    customers: wp.array[int]
    routes: wp.array[wp.vec2i]  # the first position, and the one after the last
    route_count: int


@wp.struct
class Counts:
    """Blocks share the rows of each array, to keep them from waiting for each other."""

    rows: int
    units: wp.vec2d  # how many make 1 of (recourse, cost beyond the fixed part)
    histograms: wp.array4d[wp.int64]  # [row, quantity, bin, (count, sum above the bin's floor)]
    squares: wp.array3d[wp.int64]  # [row, quantity or difference, (high, low) half]
    events: wp.array3d[wp.int64]  # [row, position, event]
    troubled: wp.array2d[wp.int64]  # [row, (days with a refill, days with lateness)]


REFILL = wp.constant(0)
LATE = wp.constant(1)
ROUTE_REFILL = wp.constant(2)  # these two are counted at a route's first position
ROUTE_OVERTIME = wp.constant(3)

_flatten_world, _flatten_plan = flattener(World), flattener(Itinerary)


@inlined
def _note(counts: Counts, row: int, position: int, event: int) -> None:
    if row >= 0:
        wp.atomic_add(counts.events, row, position, event, wp.int64(1))


@inlined
def _demand(world: World, plan: Itinerary, position: int, key: wp.uint64, day: int) -> wp.float64:
    customer = plan.customers[position]
    bits = mix(key, wp.int64(customer))
    amount = triangular(plan.visits[position].demand, bits)
    if world.poisson_entries > 0 and plan.visits[position].poisson_step > wp.float64(0.0):
        entry = from_table(world.poisson[customer], world.poisson_entries, bits)
        amount = plan.visits[position].poisson_least
        amount += wp.float64(entry) * plan.visits[position].poisson_step
    if world.scenario_days > 0:
        amount += world.scenarios[day, customer]
    return amount


@inlined
def _travel(world: World, time: wp.vec3d, key: wp.uint64, origin: int, target: int) -> wp.float64:
    """A leg takes the same time all day, in every plan that drives it."""
    if time[2] == wp.float64(0.0):
        return time[0]
    return triangular(
        time, mix(key, wp.int64(world.nodes) * wp.int64(origin + 1) + wp.int64(target))
    )


@inlined
def _dissatisfaction(due: wp.vec3d, start: wp.float64) -> wp.float64:
    miss = wp.abs(start - due[1])
    if due[1] < wp.float64(0.0) or miss <= wp.float64(TOLERANCE):
        return wp.float64(0.0)
    side = wp.where(start < due[1], due[1] - due[0], due[2] - due[1])
    return miss / wp.max(side, miss)


@inlined
def _play_route(
    world: World,
    plan: Itinerary,
    span: wp.vec2i,
    key: wp.uint64,
    day: int,
    counts: Counts,
    row: int,
) -> wp.vec4d:
    """(The detour, the price of the schedule, refills, late stops)."""
    zero = wp.float64(0.0)
    load = wp.float64(0.0)
    refills = wp.float64(0.0)
    detour = wp.float64(0.0)
    price = wp.float64(0.0)
    late_stops = wp.float64(0.0)
    slack = wp.float64(1.0e-9)
    room = world.capacity * (wp.float64(1.0) + slack)
    clock = world.departure
    here = int(0)
    for position in range(span[0], span[1]):
        load += _demand(world, plan, position, key, day)
        trips = wp.float64(0.0)
        if load > room:
            trips = wp.ceil(load / world.capacity - slack) - wp.float64(1.0) - refills
            refills += trips
            room = world.capacity * (refills + wp.float64(1.0) + slack)
            detour += trips * plan.visits[position].trip
            _note(counts, row, position, REFILL)
        if world.timed:
            visit = plan.visits[position]
            customer = plan.customers[position]
            clock += _travel(world, visit.drive, key, here, customer)
            price += world.early_cost * wp.max(visit.opens - clock, zero)
            price += world.late_cost * wp.max(clock - visit.closes, zero)
            if clock > visit.closes + wp.float64(TOLERANCE):
                late_stops += wp.float64(1.0)
                _note(counts, row, position, LATE)
            if world.waits:
                clock = wp.max(clock, visit.opens)
            price += world.dissatisfaction_cost * _dissatisfaction(visit.due, clock)
            clock += visit.service
            if trips > zero:
                away = _travel(world, visit.home, key, customer, 0)
                clock += trips * (away + _travel(world, visit.out, key, 0, customer))
            here = customer
    if refills > zero:
        _note(counts, row, span[0], ROUTE_REFILL)
    if world.timed:
        clock += _travel(world, plan.visits[span[1] - 1].home, key, here, 0)
        price += world.overtime_cost * wp.max(clock - world.closing, zero)
        if clock > world.closing + wp.float64(TOLERANCE):
            _note(counts, row, span[0], ROUTE_OVERTIME)
    return wp.vec4d(detour, price, refills, late_stops)


@inlined
def _play_day(world: World, plan: Itinerary, key: wp.uint64, counts: Counts, row: int) -> wp.vec2l:
    """(The recourse, the cost beyond the fixed part) in units. A negative `row` counts nothing."""
    day = int(0)
    if world.scenario_days > 0:
        day = int(mix(key, wp.int64(0)) % wp.uint64(world.scenario_days))
    sums = wp.vec4d()
    for route in range(plan.route_count):
        sums += _play_route(world, plan, plan.routes[route], key, day, counts, row)
    for kind in range(2):
        if row >= 0 and sums[2 + kind] > wp.float64(0.0):
            wp.atomic_add(counts.troubled, row, kind, wp.int64(1))
    cost = world.recourse_cost * sums[0] + sums[1]
    half = wp.float64(0.5)
    return wp.vec2l(
        wp.int64(sums[0] * counts.units[0] + half), wp.int64(cost * counts.units[1] + half)
    )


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
    for day in range((first_block + block) * wp.block_dim() + lane, days, blocks * wp.block_dim()):
        key = mix(stream, first_day + wp.int64(day))
        own = _play_day(world, plan, key, counts, row)
        other = own
        if compare:
            other = _play_day(world, rival, key, counts, -1)
        _file(counts, row, 0, own[0])
        _file(counts, row, 1, own[1])
        amounts = wp.vec3l(own[0], own[1], own[1] - other[1])
        for quantity in range(3):
            square = amounts[quantity] * amounts[quantity]
            high[quantity] = high[quantity] + (square >> wp.int64(31))
            low[quantity] = low[quantity] + (square & wp.int64(2147483647))
    for quantity in range(3):
        wp.atomic_add(counts.squares, row, quantity, 0, high[quantity])
        wp.atomic_add(counts.squares, row, quantity, 1, low[quantity])
