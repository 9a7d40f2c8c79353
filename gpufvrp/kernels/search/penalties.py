"""What breaking a rule costs a member."""

import warp as wp

from gpufvrp.kernels.flat import inlined
from gpufvrp.kernels.search.state import Member, Tally
from gpufvrp.kernels.search.structs import Rules

# Penalties settle where a rule is broken 4% of the time. A slow fall keeps them from swinging.
STEPS_PER_ADJUSTMENT = wp.constant(64)
_RISE, _FALL, _FLOOR = wp.constant(1.08), wp.constant(0.997), wp.constant(0.3)


@inlined
def adjust_penalties(rules: Rules, member: Member) -> None:
    """A rule that is being broken gets dearer, and one that is not gets cheaper."""
    penalty = member.tally[0].penalty
    broken = member.tally[0].broken
    for rule in range(4):
        unit = rules.unit_penalty[rule]
        factor = wp.where(broken[rule] > 0, _RISE, _FALL)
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
