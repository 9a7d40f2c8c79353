"""What breaking a rule costs a member."""

from __future__ import annotations

import warp as wp

from gpufvrp.kernels.search.problem_data import ProblemData
from gpufvrp.kernels.search.state import STRICT, Counters, Member
from gpufvrp.kernels.templates import inlined

STEPS_PER_ADJUSTMENT = wp.constant(64)
_URGENT_RISE = wp.constant(1.08)  # until the member has met a state that keeps every rule
# Until then, a route that stays broken pays ever more, which moves the fault to where it can end.
_SURCHARGE_RISE, _SURCHARGE_FALL = wp.constant(1.2), wp.constant(0.98)
_SURCHARGE_END = wp.constant(0.9)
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
    if STRICT:
        for slot in range(member.counters[0].open_slots):
            route = member.routes[slot]
            stubborn = not lawful and wp.max(route.verdict.violation) > 0.0
            factor = wp.where(
                stubborn, _SURCHARGE_RISE, wp.where(lawful, _SURCHARGE_END, _SURCHARGE_FALL)
            )
            surcharge = wp.clamp((1.0 + route.surcharge) * factor - 1.0, 0.0, 1.0e3)
            member.routes[slot].surcharge = surcharge
            member.kept_routes[slot].surcharge = surcharge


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
