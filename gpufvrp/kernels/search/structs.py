"""The problem, as the search kernel reads it.

Nodes 1..n are the customers, renumbered. Route slot r is a ring of linked nodes through its own
copy of the depot, node n + 1 + r, which stands for its vehicle's depot and its end. In the
matrices, further depots follow the customers. Times count from `Problem.origin`. A `wp.vec4` of
violations or of their penalties is ordered (load, length, time, stops).
"""

from typing import Any

import warp as wp

from gpufvrp.problem.validation.limits import FURTHER_LOADS

NEVER = wp.constant(1.0e30)
NOWHERE = wp.constant(-1)
LEFT_OUT = wp.constant(-2)
RELOAD_BEFORE, RELOAD_AFTER = wp.constant(1), wp.constant(2)
FORBIDDEN = wp.constant(30.0)  # a lacking skill or a surplus trip weighs like so many missing stops
Extra: Any = wp.types.vector(FURTHER_LOADS, wp.float32)  # further loads, weighed like the demand


@wp.struct
class Window:
    """One node's times. A rule that does not bind has `ready` 0 or `deadline` NEVER."""

    ready: float  # an early vehicle waits until then
    deadline: float  # a hair late, so that float32 cannot lose a plan that is just on time
    service: float
    opens: float  # earliness and lateness are priced outside these two
    closes: float
    earliest: float  # the fuzzy due time; `preferred` is negative where there is none
    preferred: float
    latest: float


@wp.struct
class Limits:
    """The instance in float64. Only a step that is about to be kept is held against it."""

    loads: wp.array[wp.float64]
    original: wp.array[int]  # the two matrices are the instance's own, in its numbering
    distance: wp.array2d[wp.float64]
    travel: wp.array2d[wp.float64]
    times: wp.array[wp.vec4d]  # ready, deadline, service, closes


@wp.struct
class Ground:
    """Where legs are computed, this stands in for all matrices."""

    points: wp.array[wp.vec4]  # from the depot; the fourth figure is 0 for an open end, or else 1
    strict_points: wp.array[wp.vec3d]
    pace: wp.float64
    radius: wp.float64
    on_globe: bool
    steps: float  # to a unit, where lengths are rounded
    step: float
    lift: float  # added before rounding down


@wp.struct
class Risk:
    """Demands in units of the largest capacity."""

    price: float  # of one unit of detour; 0 switches recourse off
    trip: wp.array2d[float]  # [depot, node] there and back
    cumulants: wp.array[wp.vec4]
    spans: wp.array[wp.vec2]  # the least and the most that a demand can be
    alone: wp.array2d[float]  # [kind, node] exact expected refills of a route's first stop
    tails: wp.array[wp.vec4]  # the terms of the Edgeworth series, over the standard score
    only_triangles: bool  # and they are independent
    all_vary: bool
    # With correlation, `cumulants` are the mean, a demand's own variance, its skew times its
    # deviation, and its share in how busy the whole day is.
    correlation: float
    bounds_refills: bool
    capacity: float
    grain: float  # the step between possible loads, or 0 if they are continuous
    days: wp.array2d[float]  # [node, day] scenarios, or no days at all
    day_count: int


@wp.struct
class Kind:
    """A kind of vehicle. Its float32 limits are a hair too generous."""

    strict_load: wp.float64
    strict_length: wp.float64
    strict_departure: wp.float64
    strict_deadline: wp.float64
    strict_duration: wp.float64
    strict_reload: wp.float64
    home: int
    end: int
    load_limit: float
    length_limit: float
    rate: float
    fixed_cost: float
    first_relative: int  # with the next two, places in `Fleet.relatives`
    end_of_relatives: int
    rank: int
    flexible: int  # its duration matters
    time_cost: float
    max_duration: float
    departure: float
    closes: float
    deadline: float
    reload_time: float
    trips: int
    scale: float  # the largest capacity over its own
    weight: float  # its own factor on the price of distance
    detour_price: float
    room: Extra


@wp.struct
class Solo:
    """A route to just one customer."""

    cost: float
    violation: wp.vec4


@wp.struct
class Fleet:
    kinds: wp.array[Kind]
    kind_count: int
    relatives: wp.array[int]  # kinds, family by family, each from its smallest
    open_end: int  # the place that is no distance from any other
    skilled: bool
    optional: bool  # some customer has a prize
    flexible: bool
    soft_windows: bool
    unfit: wp.array2d[bool]  # [kind, node]
    move_cost: float
    strange: wp.array2d[bool]  # [kind, node] the customer had another vehicle in the earlier plan
    solos: wp.array2d[Solo]  # [node, kind]
    cheapest_solo: wp.array[float]
    prize: wp.array[float]
    forfeit: float  # those who must be served have a prize above this
    release: wp.array[float]
    strict_release: wp.array[wp.float64]
    load_names: int
    extra: wp.array[Extra]
    strict_loads: wp.array2d[wp.float64]  # [node, the demand and each further load]
    strict_rooms: wp.array2d[wp.float64]  # [kind, likewise]
    load_weights: wp.array[float]


@wp.struct
class Days:
    """The real day. A leg's mean and deviation are entries of two matrices, times their scales."""

    timed: bool
    priced: bool  # the schedule's price is that of the mean day
    bounds_lateness: bool
    mean: wp.array2d[float]
    mean_scale: float
    spread: wp.array2d[float]
    spread_scale: float
    shared: float  # the root of the correlation
    service: wp.array[wp.vec2]  # mean and variance
    normal: wp.array[wp.vec2]  # the tail and the density, over the standard score
    margin: wp.array[float]  # deviations that each arrival must have to spare; at 0, a load
    allowed: wp.array[float]  # the same as a chance
    chance_scale: float  # the time that a chance of 1 weighs like
    departure_margin: float
    negligible: float  # a delay that is not followed further


@wp.struct
class Rules:
    """The instance and the model. A matrix named `_to` is the transpose of its namesake."""

    nodes: int
    distance: wp.array2d[float]
    distance_to: wp.array2d[float]
    travel: wp.array2d[float]
    travel_to: wp.array2d[float]
    neighbours: wp.array2d[int]  # nearest first, beginning with the customer itself
    reach: wp.array2d[float]  # each is tried only while the best place costs at least this
    neighbour_count: int
    scanned: int  # the most neighbours that insertion tries before it turns to whole routes
    load: wp.array[float]
    remoteness: wp.array[float]  # the distance from the nearest depot
    windows: wp.array[Window]
    min_stops: int
    early_cost: float
    late_cost: float
    dissatisfaction_cost: float
    overtime_cost: float
    timed: bool
    priced_time: bool
    one_way: bool  # some legs are longer one way than the other
    exact_loads: bool  # float32 holds their sums and the capacities with no rounding
    uneven_legs: bool  # some are so long that float32 loses the others beside them
    directed: bool  # a route's direction changes more than its recourse
    unit_penalty: wp.vec4  # makes the four kinds of violation comparable
    least_violation: wp.vec4
    penalty_steps: wp.vec2  # the factors on a penalty while its rule is broken, and while it is not
    risk: Risk
    limits: Limits
    ground: Ground
    only_kind: Kind  # without a fleet
    fleet: Fleet
    days: Days
