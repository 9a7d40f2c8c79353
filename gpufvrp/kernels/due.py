"""Fuzzy due times, in float64."""

import warp as wp

from gpufvrp.kernels.flat import inlined
from gpufvrp.problem.fuzzy import TOLERANCE


@inlined
def dissatisfaction(due: wp.vec3d, start: wp.float64) -> wp.float64:
    """The preferred time is negative where there is none."""
    miss = wp.abs(start - due[1])
    if due[1] < wp.float64(0.0) or miss <= wp.float64(TOLERANCE):
        return wp.float64(0.0)
    side = wp.where(start < due[1], due[1] - due[0], due[2] - due[1])
    return miss / wp.max(side, miss)
