"""What a route costs as insertion sees it, from its running figures."""

from __future__ import annotations

import warp as wp

from gpufvrp.kernels.search.hooks import estimate, repace, retime, sum_trips
from gpufvrp.kernels.search.problem_data import ProblemData
from gpufvrp.kernels.search.routes.vehicles import vehicle
from gpufvrp.kernels.search.state import LinkedRoute, Member, Verdict32
from gpufvrp.kernels.templates import always_inlined, inlined


@inlined
def penalised(member: Member, verdict: Verdict32) -> float:
    return verdict.cost + wp.dot(member.counters[0].penalty, verdict.violation)


@inlined
def estimated(data: ProblemData, member: Member, route: LinkedRoute) -> float:
    """The cost with penalties."""
    if route.stops == 0:
        return 0.0
    kind = vehicle(data, route)
    verdict = Verdict32()
    verdict.cost = kind.fixed_cost
    estimate(data, member, kind, route, verdict)
    return penalised(member, verdict)


@always_inlined
def reorder(data: ProblemData, member: Member, slot: int, newcomer: int) -> None:
    """Renew the figures that linking does not maintain. For `newcomer`, see `repace`."""
    sum_trips(data, member, slot)
    repace(data, member, slot, newcomer)
    retime(data, member, slot)
