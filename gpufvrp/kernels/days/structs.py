"""The data that the simulation kernel works on."""

import warp as wp


@wp.struct
class Visit:
    """One stop of a plan. Triangles are (low, likely - low, high - low)."""

    demand: wp.vec3d
    poisson_least: wp.float64
    poisson_step: wp.float64  # 0 if the demand is not Poisson
    trip: wp.float64
    to_reload: wp.vec3d  # from the stop before to the depot, if a further trip begins here
    release: wp.float64  # of that trip; negative at any other stop
    drive: wp.vec3d  # to here
    home: wp.vec3d  # from here to the depot
    out: wp.vec3d  # from the depot to here
    service: wp.vec3d
    opens: wp.float64
    closes: wp.float64
    due: wp.vec3d  # the preferred time is negative where there is none


@wp.struct
class Shift:
    """One route's vehicle."""

    capacity: wp.float64
    departure: wp.float64
    closing: wp.float64
    reload_time: wp.float64
    detour_cost: wp.float64
    time_cost: wp.float64
    to_end: wp.vec3d


@wp.struct
class World:
    nodes: int
    poisson: wp.array2d[wp.float64]  # [node, entry] distribution functions
    poisson_entries: int
    scenarios: wp.array2d[wp.float64]  # [day, node]
    scenario_days: int  # 0 if there are none
    shared: wp.vec2  # the roots of the correlations of demand and of travel
    own: wp.vec2  # likewise, of 1 less them
    timed: bool
    waits: bool
    early_cost: wp.float64
    late_cost: wp.float64
    dissatisfaction_cost: wp.float64
    soft_close: bool


@wp.struct
class Itinerary:
    """A plan. `routes` leaves out those on which nothing can happen."""

    visits: wp.array[Visit]
    customers: wp.array[int]
    routes: wp.array[wp.vec4i]  # the first position, the one after the last, the depot, the end
    shifts: wp.array[Shift]
    route_count: int
    reloads: bool
    part_units: wp.vec3d  # how many make 1 of (length, time, dissatisfaction); 0 keeps no parts
    # In capacities: the rise and the width of a demand, and the room above the lowest load so far.
    quick_stops: wp.array[wp.vec3]
    quick: bool  # only independent triangles of demand vary, on routes of one trip


@wp.struct
class Counts:
    """Blocks share the rows of each array, to keep them from waiting for each other."""

    rows: int
    units: wp.vec2d  # how many make 1 of (recourse, cost beyond the fixed part)
    histograms: wp.array4d[wp.int64]  # [row, quantity, bin, (count, sum above the bin's floor)]
    squares: wp.array3d[wp.int64]  # [row, quantity or difference, (high, low) half]
    events: wp.array3d[wp.int64]  # [row, position, event]
    troubled: wp.array2d[wp.int64]  # [row, (days with a refill, days with lateness)]
    times: wp.array3d[float]  # [day, position, moment] since the departure, if they are `traced`
    traced: bool


REFILL = wp.constant(0)
LATE = wp.constant(1)
ROUTE_REFILL = wp.constant(2)  # from here on they are counted at a route's first position
ROUTE_OVERTIME = wp.constant(3)
FIRST_PART = wp.constant(4)  # the sums of recourse, early, late, dissatisfaction and duration
EVENTS = 9


ARRIVES = wp.constant(0)
LEAVES = wp.constant(1)
RELOADS = wp.constant(2)  # reaches the depot, before the trip that begins at this position
FINISHES = wp.constant(3)  # at a route's first position
MOMENTS = 4
