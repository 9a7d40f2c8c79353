"""What breaking a rule costs a member."""

import warp as wp

from gpufvrp.kernels.flat import inlined
from gpufvrp.kernels.search.state import Member, Tally
from gpufvrp.kernels.search.structs import Rules

STEPS_PER_ADJUSTMENT = wp.constant(64)
_URGENT_RISE = wp.constant(1.08)  # until the member has met a state that keeps every rule
_FLOOR = wp.constant(0.3)


@inlined
def adjust_penalties(rules: Rules, member: Member) -> None:
    """A rule that is being broken gets dearer, and one that is not gets cheaper."""
    penalty = member.tally[0].penalty
    broken = member.tally[0].broken
    lawful = member.tally[0].record[0] == wp.float64(0.0)
    rise = wp.where(lawful, rules.penalty_steps[0], _URGENT_RISE)
    for rule in range(4):
        unit = rules.unit_penalty[rule]
        factor = wp.where(broken[rule] > 0, rise, rules.penalty_steps[1])
        penalty[rule] = wp.clamp(penalty[rule] * factor, _FLOOR * unit, 1.0e7 * unit)
    member.tally[0].penalty = penalty


@inlined
def weighed_violation(rules: Rules, tally: Tally, weights: wp.vec4) -> float:
    """The running sums drift, so only the counts say whether a rule is broken."""
    weighed = float(0.0)
    for rule in range(4):
        if tally.broken[rule] > 0:
            weighed += weights[rule] * wp.max(tally.violation[rule], rules.least_violation[rule])
    return weighed
