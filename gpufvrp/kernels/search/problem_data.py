"""The problem, as the search kernel reads it. Each rule adds its own tables.

Nodes 1..n are the customers, renumbered. Route slot r is a cycle of linked nodes through its own
copy of the depot, node n + 1 + r, which stands for its vehicle's depot and its end. In the
matrices, further depots follow the customers. Times count from `Problem.origin`.
"""

from __future__ import annotations

import warp as wp

from gpufvrp.kernels.composition import Switches
from gpufvrp.kernels.templates import Record, in_float32
from gpufvrp.kernels.walk import VehicleTerms

NOWHERE = wp.constant(-1)
UNASSIGNED = wp.constant(-2)
PARTNERS = wp.constant(16)
RELOAD_BEFORE, RELOAD_AFTER = wp.constant(1), wp.constant(2)


class VehicleType(Record, extends=in_float32(VehicleTerms)):
    """Its float32 limits are a hair too generous, so that no plan that just fits is lost."""

    home: int
    end: int
    strict: VehicleTerms


class Ground(Record):
    """Where legs are computed, this stands in for all matrices."""

    points: wp.array[wp.vec4]  # from the depot; the fourth figure is 0 for an open end, or else 1
    strict_points: wp.array[wp.vec3d]
    pace: wp.float64
    radius: wp.float64
    on_globe: bool
    steps: float  # to a unit, where lengths are rounded
    step: float
    lift: float  # added before rounding down


class ProblemData(Record):
    """A matrix named `_to` is the transpose of its namesake."""

    on: Switches
    nodes: int
    distance: wp.array2d[float]
    distance_to: wp.array2d[float]
    travel: wp.array2d[float]
    travel_to: wp.array2d[float]
    neighbours: wp.array2d[int]  # nearest first, beginning with the customer itself
    reach: wp.array2d[float]  # each is tried only while the best place costs at least this
    partners: wp.array2d[int]  # those that a descent tries, after the customer itself
    neighbour_count: int
    scanned: int  # the most neighbours that insertion tries before it turns to whole routes
    load: wp.array[float]
    remoteness: wp.array[float]  # the distance from the nearest depot
    further_orders: float  # how often the rules' own orders of insertion are drawn, against 11
    directed: bool  # a route's direction changes more than its recourse
    always_walks: bool  # no route can be judged by its running sums
    unit_penalty: wp.vec4  # makes the dimensions of a violation comparable
    least_violation: wp.vec4
    penalty_steps: wp.vec2  # the factors on a penalty while its rule is broken, and while it is not
    ground: Ground
    only_type: VehicleType  # without a fleet
    # In float64, for the walk. The two matrices are the instance's own, in its numbering.
    strict_load: wp.array[wp.float64]
    strict_distance: wp.array2d[wp.float64]
    strict_travel: wp.array2d[wp.float64]
    original: wp.array[int]
