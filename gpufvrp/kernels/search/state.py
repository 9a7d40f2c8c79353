"""What a member of the search keeps about its plan. `structs.py` explains the nodes."""

import warp as wp

from gpufvrp.kernels.search.structs import Extra


@wp.struct
class Link:
    next: int
    previous: int
    route: int  # NOWHERE while the customer is out, or belongs to another member; or LEFT_OUT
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
    day_price: float
    exposure: float  # by how much its arrivals pass their margins
    warp: float
    cumulants: wp.vec4
    touched: bool
    cut: bool  # this step has taken a string from it
    reverse: bool
    cost: float
    detour: float
    replayed: wp.vec2  # the mean detour on the scenario days, forward and backward
    violation: wp.vec4


@wp.struct
class Moment:
    """One node on the real day. A price is (lateness, the rest, how far its margin is passed)."""

    leave: wp.vec3
    price: wp.vec3
    onward: wp.vec3  # the prices from this node on
    late_chance: float


@wp.struct
class Duty:
    """What a route has besides, with a fleet."""

    kind: int
    misfits: wp.vec2i  # customers whose needs it does not meet, and those who had another vehicle
    busy: float  # its time without waiting
    duration: float
    trips: int  # these three are kept only in the build for trips
    overload: float
    extra: Extra  # the most on any trip


@wp.struct
class Span:
    """One node's part in its route's duration. Pairs are (punctual until, no wait from)."""

    busy: float  # from the departure to leaving this node, without waiting
    so_far: wp.vec2
    onward: wp.vec2


@wp.struct
class Hop:
    """One node's place in its trip."""

    reload: int  # 1 if the vehicle comes by way of its depot
    head: int  # the trip's first customer
    gate: float  # at a head: the first arrival that the trip's release allows
    busy: float  # from the trip's departure to leaving this node, without waiting
    call: float  # the trip's last departure that is in time up to here


@wp.struct
class Trip:
    """Kept at its head."""

    load: float
    release: float
    refills: float
    refill_trip: float
    cumulants: wp.vec4
    extra: Extra


@wp.struct
class Passage:
    """The times of the two legs that inserting `customer` would make."""

    customer: int
    after: int
    before: int
    into: float
    onward: float
    gate: float  # the first arrival that releases allow, at the customer and after it
    onward_gate: float
    warp: float  # that waiting for the customer's goods adds before it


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
    scattered: bool  # it takes a stop or two from each of many routes
    refitted: bool  # routes shrink to their cheapest vehicle before insertion
    blink: float
    allowance: float  # by how much this step may raise the cost
    forgone: wp.float64  # the prizes that this step has given up, less those that it has won
    recalled: int  # customers that were left out before this step
    greed: float  # prizes count so many times when this step inserts


@wp.struct
class Offer:
    """A place to insert a customer."""

    cost: float
    after: int
    recourse: float  # of the whole route with the customer in it, or what `cost` has of a rough one
    way: int  # on which sides the vehicle reloads, or for a new route its kind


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
    ranked: wp.array[wp.int64]
    tally: wp.array[Tally]  # one entry, so that every lane sees it
    moments: wp.array[Moment]  # only for the real day
    kept_moments: wp.array[Moment]
    # Only with a fleet:
    duties: wp.array[Duty]
    spans: wp.array[Span]
    hops: wp.array[Hop]
    trips: wp.array[Trip]
    kept_duties: wp.array[Duty]
    kept_spans: wp.array[Span]
    kept_hops: wp.array[Hop]
    kept_trips: wp.array[Trip]
    idle: wp.array[int]  # vehicles, by kind
    customers: wp.array[int]  # all that belong to the member
    recalled: wp.array[int]
