"""What breaking a rule costs a member."""

from __future__ import annotations

import warp as wp

from gpufvrp.kernels.search.problem_data import ProblemData
from gpufvrp.kernels.search.state import Counters, Member
from gpufvrp.kernels.templates import inlined

STEPS_PER_ADJUSTMENT = wp.constant(64)
_URGENT_RISE = wp.constant(1.08)  # until the member has met a state that keeps every rule
_FLOOR = wp.constant(0.3)


@inlined
def steer_penalties(data: ProblemData, member: Member, factors: wp.vec2, floor: float) -> None:
    """A rule that is being broken gets dearer by the first, and one that is not gets cheaper."""
    penalty = member.counters[0].penalty
    broken = member.counters[0].broken
    for dimension in range(4):
        unit = data.unit_penalty[dimension]
        factor = wp.where(broken[dimension] > 0, factors[0], factors[1])
        penalty[dimension] = wp.clamp(penalty[dimension] * factor, floor * unit, 1.0e7 * unit)
    member.counters[0].penalty = penalty


@inlined
def adjust_penalties(data: ProblemData, member: Member) -> None:
    lawful = member.counters[0].record[0] == wp.float64(0.0)
    rise = wp.where(lawful, data.penalty_steps[0], _URGENT_RISE)
    steer_penalties(data, member, wp.vec2(rise, data.penalty_steps[1]), _FLOOR)


@inlined
def weighed_violation(data: ProblemData, counters: Counters, weights: wp.vec4) -> float:
    """The running sums drift, so only the counts say whether a rule is broken."""
    weighed = float(0.0)
    for dimension in range(4):
        if counters.broken[dimension] > 0:
            weighed += weights[dimension] * wp.max(
                counters.violation[dimension], data.least_violation[dimension]
            )
    return weighed
