"""The data that the search kernel works on.

Nodes 1..n are the customers, renumbered. Route slot r is a ring of linked nodes through its own
copy of the depot, node n + 1 + r. Times count from `Problem.origin`. A `wp.vec4` of violations
or of their penalties is ordered (load, length, time, stops).
"""

import warp as wp

NEVER = wp.constant(1.0e30)
NOWHERE = wp.constant(-1)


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
    """The hard limits in float64. Only a step that is about to be kept is held against them."""

    load: wp.float64
    length: wp.float64
    loads: wp.array[wp.float64]
    original: wp.array[int]  # the two matrices are the instance's own, in its numbering
    distance: wp.array2d[wp.float64]
    travel: wp.array2d[wp.float64]
    times: wp.array[wp.vec3d]  # ready, deadline, service


@wp.struct
class Risk:
    """Demands in units of the capacity."""

    price: float  # of one unit of detour; 0 switches recourse off
    trip: wp.array[float]
    cumulants: wp.array[wp.vec4]
    spans: wp.array[wp.vec2]  # the least and the most that a demand can be
    alone: wp.array[float]  # exact expected refills of a route's first stop
    tails: wp.array[wp.vec4]  # the terms of the Edgeworth series, over the standard score
    grain: float  # the step between possible loads, or 0 if they are continuous
    days: wp.array2d[float]  # [node, day] scenarios, or no days at all
    day_count: int


@wp.struct
class Rules:
    """The instance and the model. A matrix named `_to` is the transpose of its namesake."""

    nodes: int
    distance: wp.array2d[float]
    distance_to: wp.array2d[float]
    travel: wp.array2d[float]
    travel_to: wp.array2d[float]
    neighbours: wp.array2d[int]  # nearest first, beginning with the customer itself
    neighbour_count: int
    scanned: int  # the most neighbours that insertion tries before it turns to whole routes
    load: wp.array[float]
    windows: wp.array[Window]
    load_limit: float
    length_limit: float
    min_stops: int
    distance_cost: float
    vehicle_cost: float
    early_cost: float
    late_cost: float
    dissatisfaction_cost: float
    overtime_cost: float
    timed: bool
    priced_time: bool
    one_way: bool  # some legs are longer one way than the other
    directed: bool  # a route's direction changes more than its recourse
    unit_penalty: wp.vec4  # makes the four kinds of violation comparable
    least_violation: wp.vec4
    risk: Risk
    limits: Limits


@wp.struct
class Link:
    next: int
    previous: int
    route: int  # NOWHERE while the customer is out, or belongs to another member
    leg: float  # the distance to `next`


@wp.struct
class Clock:
    """One node's place in its route's schedule.

    A late vehicle is set back to the deadline, and the time so gained is its warp.
    """

    drive: float  # to the next node
    leave: float
    latest: float  # the last arrival that adds no warp further on
    warp_before: float  # up to and with this node
    warp_after: float  # from this node on
    price: wp.vec2  # of (lateness, earliness and dissatisfaction) here
    price_after: wp.vec2  # likewise, from this node on


@wp.struct
class Route:
    """Running figures that guide insertion, then the verdict from when it was last kept."""

    stops: int
    load: float
    length: float
    recourse: float  # followed stop by stop, on thorough steps only
    outlook: float  # a rough figure for the other steps
    refills: float  # likewise rough, with what one more refill would cost
    refill_trip: float
    timing: float
    warp: float
    cumulants: wp.vec4
    touched: bool
    reverse: bool
    cost: float
    detour: float
    violation: wp.vec4


@wp.struct
class Tally:
    """A member's counters."""

    slots: int  # the vehicles that it may use
    open_slots: int  # no slot from this one on has been used
    spare: int  # an empty slot, or NOWHERE
    routes: int
    broken: wp.vec4i  # how many routes break each rule
    violation: wp.vec4
    cost: wp.float64
    record: wp.vec2d  # the best state's (violation, cost)
    penalty: wp.vec4
    touched: int
    waiting: int  # customers still to be inserted
    thorough: bool  # this step takes no short cuts
    blink: float
    allowance: float  # by how much this step may raise the cost


@wp.struct
class Offer:
    """A place to insert a customer."""

    cost: float
    after: int
    recourse: float  # of the whole route, with the customer in it


@wp.struct
class Member:
    """One member's working copy of its plan, and the last state that it kept."""

    links: wp.array[Link]
    clocks: wp.array[Clock]
    routes: wp.array[Route]
    kept_links: wp.array[Link]
    kept_clocks: wp.array[Clock]
    kept_routes: wp.array[Route]
    touched: wp.array[int]  # the routes that this step has changed
    waiting: wp.array[int]  # inserted from the last to the first
    ranks: wp.array[float]
    offers: wp.array[Offer]  # one a lane
    tally: wp.array[Tally]  # one entry, so that every lane sees it
