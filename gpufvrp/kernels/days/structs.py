"""The data that the simulation kernel works on.

It is all float32, so figures count from where they are on the least day, on which every demand
and time is at its lowest. A load counts from the least that the trip has needed so far. A clock
counts from the start of service at the last stop. What is certain is then exactly 0, even where
times are Unix seconds.
"""

from __future__ import annotations

from typing import Any

import warp as wp

from gpufvrp.kernels.rules.windows.rule import Window
from gpufvrp.kernels.templates import Record
from gpufvrp.kernels.walk import VehicleTerms
from gpufvrp.problem.validation.limits import BREAKS

WAYS_AT_ONCE = wp.constant(8)
ByBreak: Any = wp.types.vector(BREAKS, wp.float32)


class Draw(Record):
    """From `low` on: a triangle, or a law's amounts times `width`. One with the same `salt` has
    the same luck, in every plan.
    """

    salt: wp.uint64
    law: int  # its row in the tables, or -1
    low: float
    rise: float
    width: float


class Timing(Record):
    """A leg whose time depends on the clock. Its `Draw` then has the whole free-flowing time."""

    zero: wp.float64  # the time of day at which the clock shows 0 as it begins
    least: float  # what it takes on the least day
    shift: float  # to the clock at its end
    period: int  # of traffic, on the least day
    rests: ByBreak  # the length of each break that is taken on it, or -1
    opens: ByBreak


class PlayedStop(Record):
    demand: Draw
    room: float
    capacities: float  # in a unit of load, on its trip
    trip: float  # to the depot and back
    reloads: bool  # a further trip begins here
    release: float
    window: Window
    to_reload: Draw  # from the stop before to the depot
    drive: Draw
    stay: Draw
    homeward: Draw
    outward: Draw
    to_reload_timing: Timing
    drive_timing: Timing
    refill_timing: Timing
    gaps: wp.vec2i  # the rows of those that it may fall in
    # The rest is for diversions.
    order_salt: wp.uint64
    last_order: int  # the last chance with which it orders
    least_stay: float
    hold: float  # the room of its trip
    refill_below: float  # after the stop before
    by_depot: float  # how much longer that makes the way
    unmoved: float  # the time of a drive that takes none


class PlayedRoute(Record):
    first: int
    end: int  # the position after its last
    terms: VehicleTerms
    to_end: Draw
    end_timing: Timing
    least_duration: float
    time_cost: float
    length_cost: float  # where stops are passed over


class World(Record):
    """A plan, without the routes on which nothing can happen."""

    stops: wp.array[PlayedStop]
    routes: wp.array[PlayedRoute]
    route_count: int
    fuzzy_stays: bool
    fuzzy_legs: bool
    shared: wp.vec2  # the roots of the correlations of demand and of travel
    apart: wp.vec2  # likewise, of 1 less them
    history_days: int  # 0 if there is none
    weighted: bool  # its days are not all as likely
    history_ends: wp.array[wp.int64]  # [day] the last of the 2^32 draws that give it
    history_rooms: wp.array2d[float]  # [position, day] these stand in for the stops' own
    law_pieces: wp.array2d[wp.vec3d]  # these two are those of `Quantiles`
    law_cells: wp.array2d[wp.vec4]
    last_piece: int
    cell_shift: int
    skips: bool
    skips_empty: bool
    most_passed: int
    history_orders: wp.array2d[wp.int8]  # [position, day]
    # [position, (to it, on from it to a depot), stops passed over] a length, and its `Draw`'s three
    ways: wp.array3d[wp.vec4]
    periods: wp.array[wp.vec2d]  # of traffic: when each ends, and its factor
    gaps: wp.array[wp.vec2]  # between windows


class Counts(Record):
    """Blocks share the rows of each array, to keep them from waiting for each other."""

    rows: int
    units: wp.vec2d  # how many make 1 of (recourse, cost beyond the fixed part)
    by_route: bool  # the parts of each route are summed, and there are no histograms
    part_units: wp.vec3  # how many make 1 of (length, time, dissatisfaction)
    histograms: wp.array4d[wp.int64]  # [row, quantity, bin, (count, sum above its floor)]
    sums: wp.array2d[wp.int64]  # [row, figure]
    events: wp.array3d[wp.int64]  # [row, position, event]
    traced: bool
    times: wp.array3d[float]  # [position, moment, day] on the clocks, if they are `traced`
    by_day: bool
    costs: wp.array[int]  # [day] in units, if they are kept `by_day`


# Figures. The first two are each the sum of a quantity, and the two halves of its squares'.
RECOURSE_SUMS, COST_SUMS, DAYS_REFILLED, DAYS_LATE = map(wp.constant, (0, 3, 6, 7))
FIGURES = 16  # more than there are, so that no rows share a cache line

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
