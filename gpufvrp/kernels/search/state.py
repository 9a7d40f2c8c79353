"""What a member of the search keeps about its plan. Each rule adds its own fields.

`problem_data.py` explains the nodes.
"""

from __future__ import annotations

from typing import Any

import warp as wp

from gpufvrp.kernels.search.problem_data import VehicleType
from gpufvrp.kernels.templates import USES, Record, Template, in_float32, inlined, made
from gpufvrp.kernels.walk import Verdict

Verdict32: Any = in_float32(Verdict)
# Whether the build has rules for which a first feasible plan can be hard to find.
STRICT: Any = Template(lambda build: made(USES, build).windows or made(USES, build).fleet)
# What a step does. All but the first are the stages of a child.
ANNEAL, MUTATE, GRAFT, DESCEND, RETURN = (wp.constant(stage) for stage in range(5))


class Link(Record):
    next: int
    previous: int
    route: int  # NOWHERE while the customer is out, or belongs to another member; or UNASSIGNED
    leg: float  # the distance to `next`


class Cargo(Record, in_place=True):
    """Sums over some stops, which do not depend on their order."""


class LinkedRoute(Record):
    """Running figures that guide insertion, and the verdict from when it was last measured."""

    stops: int
    length: float
    touched: bool
    cut: bool  # this step has taken a string from it
    reverse: bool  # the verdict is on driving it the other way
    altered: bool  # since the child's birth
    in_parent: int  # 1 plus the position at which the parent's route in this slot begins, or 0
    cargo: Cargo
    verdict: Verdict32


class Segment(Record, in_place=True):
    """Some stops in a row, without the legs to the depot."""

    first: int
    last: int
    stops: int
    length: float
    cargo: Cargo


class Quote(Record):
    """What a route costs by its segments."""

    driving: float  # with its vehicle's fixed cost
    further: float
    violation: wp.vec4


class Counters(Record):
    slots: int  # the vehicles that the member may use
    open_slots: int  # no slot from this one on has been used
    spare: int  # an empty slot, or NOWHERE
    routes: int
    broken: wp.vec4i  # how many routes have a violation in each dimension
    violation: wp.vec4
    cost: wp.float64
    record: wp.vec2d  # the best state's (violation, cost)
    penalty: wp.vec4
    touched: int
    waiting: int  # customers still to be inserted
    thorough: bool  # this step takes no short cuts
    scattered: bool  # it takes a stop or two from each of many routes
    centre: int  # the customer around whom it takes the plan apart
    removed: int  # customers, if it has changed nothing else; or else 0
    blink: float
    allowance: float  # by how much this step may raise the cost
    breeding: bool
    stage: int
    descents: int  # that the child has begun, or 0 between two children


class Member(Record):
    """One member's working copy of its plan, and the last state that it kept.

    An array that a rule adds has an entry for each node.
    """

    links: wp.array[Link]
    routes: wp.array[LinkedRoute]
    kept_links: wp.array[Link]
    kept_routes: wp.array[LinkedRoute]
    touched: wp.array[int]  # the routes that this step has changed
    waiting: wp.array[int]  # inserted from the last to the first
    ranked: wp.array[wp.int64]
    heads: wp.array[Segment]  # while it breeds: the kept route up to each customer, and from it on
    tails: wp.array[Segment]
    quotes: wp.array[Quote]  # by slot
    awake: wp.array[int]
    counters: wp.array[Counters]  # one entry, so that every lane sees it


class Request(Record):
    """One customer's search for a place."""

    customer: int
    load: float
    penalty: wp.vec4
    blink: wp.uint32  # the chance, times 2^32
    salt: int
    thorough: bool


class TripEntry(Record, in_place=True):
    """A customer joins a trip, wherever in it."""

    slot: int
    head: int  # with several trips, the first customer of this one, or NOWHERE if it is new
    cargo: Cargo  # of the trip so far
    vehicle: VehicleType  # that the route would then have
    cost: float
    saving: float  # if it is the trip's last stop


class Place(Record, in_place=True):
    """A customer goes between the nodes `after` and `before`."""

    slot: int
    after: int
    before: int
    way: int  # on which sides of it the vehicle reloads
    longer: float  # by how much the route grows
    cost: float
    relief: float  # the most that rules which have yet to price it could take off
    bound: float  # it is of no use if it costs more


class Insertion(Record):
    """The best place so far."""

    cost: float
    after: int
    way: int  # as in `Place`, or for a new route its type of vehicle


@inlined
def may_win(place: Place) -> bool:
    return place.cost - place.relief <= place.bound


@inlined
def added_excess(over: float, more: float) -> float:
    """For a figure that is `over` its limit by so much, and then grows."""
    return wp.max(over + more, 0.0) - wp.max(over, 0.0)
