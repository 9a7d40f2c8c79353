"""Expected refills, from the first four cumulants of a load.

`batch.exact_refills` is the definition. An Edgeworth series comes close to it, and cumulants
add, so a move is priced without a convolution. Demands are in units of the largest capacity.
"""

from __future__ import annotations

import warp as wp

from gpufvrp.kernels.rules.recourse.dominant_triangle import FULL
from gpufvrp.kernels.search.problem_data import ProblemData, VehicleType
from gpufvrp.kernels.templates import USES, inlined

TAIL_SCORE = wp.constant(4.25)  # the table of tails spans this many deviations each way
TAIL_STEPS = wp.constant(64.0)  # entries a deviation


@inlined
def scale_of(vehicle: VehicleType) -> float:
    return vehicle.scale if USES.fleet else 1.0


@inlined
def in_vehicle(data: ProblemData, vehicle: VehicleType, sums: wp.vec4) -> wp.vec4:
    """A load's cumulants, in units of this vehicle's capacity."""
    cumulants = sums
    if USES.correlated_demand:
        if data.on.correlated_demand:
            variance = sums[1] + sums[3] * sums[3]
            cumulants = wp.vec4(sums[0], variance, data.correlation * variance * sums[2], 0.0)
    if USES.fleet:
        square = vehicle.scale * vehicle.scale
        return wp.cw_mul(
            cumulants, wp.vec4(vehicle.scale, square, vehicle.scale * square, square * square)
        )
    return cumulants


@inlined
def refill_trip(data: ProblemData, vehicle: VehicleType, node: int) -> float:
    """To the vehicle's depot and back; 0 for any node that is no customer."""
    customer = wp.where(node < data.nodes, node, 0)
    depot = wp.max(vehicle.home - data.nodes + 1, 0) if USES.fleet else 0
    return data.refill_trips[depot, customer]


@inlined
def _threshold(grain: float, refill: float) -> float:
    """The load beyond which this refill is needed; between two possible loads, if discrete."""
    if grain > 0.0:
        return (wp.floor(refill * FULL / grain) + 0.5) * grain
    return refill * FULL


@inlined
def _tail(data: ProblemData, score: float, shape: wp.vec4) -> float:
    index = (wp.max(score, -TAIL_SCORE) + TAIL_SCORE) * TAIL_STEPS
    row = int(index)
    terms = wp.lerp(data.tails[row], data.tails[row + 1], index - float(row))
    return wp.clamp(wp.dot(terms, shape), 0.0, 1.0)


@inlined
def expected_refills(data: ProblemData, vehicle: VehicleType, cumulants: wp.vec4) -> float:
    load = in_vehicle(data, vehicle, cumulants)
    grain = data.grain * scale_of(vehicle)
    mean = load[0]
    room = 1.0 - grain - mean
    if room >= 0.0 and room * room >= TAIL_SCORE * TAIL_SCORE * load[1]:
        return 0.0
    # Sheppard's correction, for a discrete load that is read as a continuous one.
    variance = wp.max(load[1] - grain * grain / 12.0, wp.max(0.5 * load[1], 1.0e-16))
    scale = 1.0 / wp.sqrt(variance)
    skew = wp.clamp(load[2] * scale * scale * scale, -2.0, 2.0)
    kurtosis = wp.clamp(load[3] * scale * scale * scale * scale, -2.0, 2.0)
    shape = wp.vec4(1.0, skew, kurtosis, skew * skew)
    sure = wp.max(wp.ceil(mean / FULL - TAIL_SCORE * variance * scale - grain) - 1.0, 0.0)
    refills = sure
    for further in range(1, 65):
        score = (_threshold(grain, sure + float(further)) - mean) * scale
        if score >= TAIL_SCORE:
            break
        refills += _tail(data, score, shape)
    return refills


@inlined
def rough_refills(data: ProblemData, vehicle: VehicleType, cumulants: wp.vec4) -> float:
    """A normal tail for the first refill, and the mean rate for any further ones."""
    load = in_vehicle(data, vehicle, cumulants)
    score = (FULL - load[0]) / wp.sqrt(wp.max(load[1], 1.0e-16))
    row = int((wp.min(wp.max(score, -TAIL_SCORE), TAIL_SCORE) + TAIL_SCORE) * TAIL_STEPS)
    return data.tails[row][0] + wp.max(load[0] - 1.5, 0.0)
