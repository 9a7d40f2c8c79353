"""On a sampled day, a vehicle that runs out drives to its depot and back.

`advance` only notes how many refills a stop calls for. They are rare, so whoever walks then calls
`refill` with the round trip, which need not be drawn otherwise.
"""

from __future__ import annotations

import warp as wp

from gpufvrp.kernels.templates import USES, KernelRule, Real, inlined
from gpufvrp.kernels.walk import Leg, VehicleTerms, Verdict, Visit, Walk, judge, restock, serve

REFILLS = KernelRule("refills", lambda problem: False)  # the search prices them by `recourse`
# In the simulator, stops may be passed over, or a vehicle may refill before it runs out.
DIVERSIONS = KernelRule("diversions", lambda problem: False)
# A load of exactly two capacities must not come out a hair above that.
_SHORT = wp.constant(1.0 - 2.0e-7)


@REFILLS.adds_to(VehicleTerms)
class RefillsTerms:
    capacities: Real  # in a unit of load
    detour_price: Real


@REFILLS.adds_to(Visit)
class RefillsVisit:
    room: Real  # what the trip's loads may come to up to here. They may count from any level.


@REFILLS.adds_to(Walk)
class RefillsWalk:
    carried: Real
    trip_refills: Real
    owed: Real  # by the last stop
    refills: Real
    detour: Real


@REFILLS.on(serve)
def _serve(walk: Walk, terms: VehicleTerms, visit: Visit) -> None:
    walk.carried += visit.load
    over = (walk.carried - visit.room) * (terms.capacities * Real(_SHORT))
    needed = wp.max(wp.ceil(over), Real(0.0))
    walk.owed = needed - walk.trip_refills
    walk.trip_refills = needed


@inlined
def refill(walk: Walk, terms: VehicleTerms, round_trip: Leg) -> None:
    walk.refills += walk.owed
    walk.detour += walk.owed * round_trip.length
    if USES.windows:
        walk.clock += walk.owed * (round_trip.time + terms.reload_time)


@REFILLS.on(restock)
def _restock(walk: Walk, terms: VehicleTerms, release: Real) -> None:
    walk.carried = Real(0.0)
    walk.trip_refills = Real(0.0)


@REFILLS.on(judge)
def _judge(walk: Walk, terms: VehicleTerms, verdict: Verdict) -> None:
    verdict.cost += terms.detour_price * walk.detour
