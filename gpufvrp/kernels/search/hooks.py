"""What the search asks of a rule, beside the steps of the walk.

Insertion is guided by running figures in float32, which may be hopeful. Before a step is kept,
its routes are measured, and that decides.
"""

from __future__ import annotations

import warp as wp

from gpufvrp.kernels.composition import hook
from gpufvrp.kernels.search.problem_data import ProblemData, VehicleType
from gpufvrp.kernels.search.state import (
    Cargo,
    LinkedRoute,
    Member,
    Place,
    Request,
    Segment,
    TripEntry,
    Verdict32,
)
from gpufvrp.kernels.templates import Real
from gpufvrp.kernels.walk import Leg, Visit, Walk

# Keeping running figures.


@hook
def add_stop(data: ProblemData, member: Member, slot: int, customer: int, cargo: Cargo) -> None:
    """What the customer adds to the route in `slot`."""


@hook
def note_leg(
    data: ProblemData, member: Member, vehicle: VehicleType, node: int, leg: wp.vec2i, reloads: bool
) -> None:
    """The leg from `node` is new, and has these two places in the matrices."""


@hook
def keep_node(data: ProblemData, member: Member, node: int, keep: bool) -> None:
    """Make the node's working entries the kept ones, or else put the kept ones back."""


@hook
def sum_trips(data: ProblemData, member: Member, slot: int) -> None:
    """Renew each trip's cargo."""


@hook
def repace(data: ProblemData, member: Member, slot: int, newcomer: int) -> None:
    """Renew how long legs take, where that depends on when they are driven.

    With a `newcomer`, only its two legs. Or else it is NOWHERE.
    """


@hook
def retime(data: ProblemData, member: Member, slot: int) -> None:
    """Renew what depends on the order of the route's stops."""


@hook
def retime_around(data: ProblemData, member: Member, slot: int, newcomer: int) -> None:
    """The same, where only one insertion has changed it."""


@hook
def reprice(data: ProblemData, member: Member, slot: int, measured: bool) -> None:
    """After either, and before a route that has been `measured` is kept."""


# Guiding the moves.


@hook
def estimate(
    data: ProblemData, member: Member, vehicle: VehicleType, route: LinkedRoute, verdict: Verdict32
) -> None:
    """Like the walk's `judge`, from the running figures."""


@hook
def overload(data: ProblemData, vehicle: VehicleType, cargo: Cargo) -> float:
    """By how much one trip's cargo is too much for the vehicle."""


@hook
def price_vehicle(
    data: ProblemData, member: Member, vehicle: VehicleType, route: LinkedRoute
) -> float:
    """What else depends on the size of the route's vehicle."""


@hook
def price_entry(data: ProblemData, member: Member, request: Request, entry: TripEntry) -> None: ...


@hook
def relief(data: ProblemData, member: Member, node: int) -> float:
    """The most that a delay could save from this node on."""


@hook
def opening_reward(data: ProblemData, member: Member) -> float:
    """The penalty that one more route would save the plan."""


@hook
def most_relief(data: ProblemData, member: Member, slot: int) -> float:
    """The same, anywhere in the route."""


@hook
def price_place(
    data: ProblemData, member: Member, vehicle: VehicleType, request: Request, place: Place
) -> None:
    """In constant time."""


@hook
def price_place_fully(
    data: ProblemData, member: Member, vehicle: VehicleType, request: Request, place: Place
) -> None:
    """What takes longer, and is only worth it while the place `may_win`."""


@hook
def guesses(data: ProblemData) -> int:
    """1 if its price for a place is not just what the place adds to its `estimate`."""


@hook
def urgency(data: ProblemData, customer: int, order: float) -> float:
    """For one of `further_orders`: customers of higher urgency are inserted first."""


@hook
def repair(data: ProblemData, member: Member) -> None:
    """After whole routes or their ends have moved, set aside the stops that cannot stay."""


# Segments, which guide the descent.


@hook
def describe_stop(data: ProblemData, customer: int, segment: Segment) -> None:
    """As a segment by itself."""


@hook
def describe_depot(data: ProblemData, vehicle: VehicleType, segment: Segment) -> None:
    """Likewise either end of this vehicle's route."""


@hook
def join_segments(data: ProblemData, vehicle: VehicleType, segment: Segment, more: Segment) -> None:
    """Change `segment`, as it goes on from its `last` to the `first` of `more`."""


@hook
def price_segment(
    data: ProblemData, vehicle: VehicleType, route: Segment, verdict: Verdict32
) -> None:
    """Like `estimate`, for a segment with its depots. Its length and its vehicle are paid for."""


# Measuring.


@hook
def before_measuring(data: ProblemData, member: Member, lane: int) -> None:
    """Work on the touched routes that the lanes share."""


@hook
def minds_direction(data: ProblemData) -> int:
    """1 if it makes one direction of an undirected route the cheaper."""


@hook
def fixes_direction(data: ProblemData) -> int:
    """1 if a route cannot be measured backward."""


@hook
def sum_up(data: ProblemData, vehicle: VehicleType, route: LinkedRoute, walk: Walk) -> int:
    """Set its part of the walk from the running sums, and return 1 if they are too rough for that.

    Where a rule has a part in the walk and no such step, every route is walked.
    """


@hook
def trip_release(data: ProblemData, member: Member, head: int, backward: bool) -> Real:
    """When the trip that begins with this customer may leave."""


@hook
def describe_leg(
    data: ProblemData, vehicle: VehicleType, here: int, there: int, leg: Leg
) -> None: ...


@hook
def describe_visit(data: ProblemData, customer: int, visit: Visit) -> None: ...


@hook
def set_out(data: ProblemData, member: Member, vehicle: VehicleType, slot: int, walk: Walk) -> None:
    """Decide what depends on the departure."""


@hook
def time_leg(data: ProblemData, vehicle: VehicleType, walk: Walk, leg: Leg) -> None:
    """Just before it is driven, for what depends on the clock."""


@hook
def time_visit(data: ProblemData, customer: int, walk: Walk, leg: Leg, visit: Visit) -> None:
    """Likewise for the visit at its end."""


@hook
def postponed(data: ProblemData, walk: Walk) -> Real:
    """A later departure from which the route must be walked once more, or 0."""


@hook
def appraise(
    data: ProblemData, member: Member, slot: int, backward: bool, walk: Walk, verdict: Verdict32
) -> None:
    """Add to the walk's verdict what the walk does not follow."""


@hook
def weighted_detour(data: ProblemData, vehicle: VehicleType, route: LinkedRoute) -> float:
    """The measured route's expected detour, times its vehicle's own rate."""


@hook
def judge_plan(data: ProblemData, member: Member, verdict: Verdict32) -> None:
    """Add by how much the measured routes together break a rule on the whole plan."""
