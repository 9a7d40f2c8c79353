"""After its routes are measured, a member judges them together. It must hold the whole plan."""

from __future__ import annotations

import warp as wp

from gpufvrp.kernels.rules.fleet import FLEET
from gpufvrp.kernels.search.hooks import judge_plan
from gpufvrp.kernels.search.problem_data import ProblemData
from gpufvrp.kernels.search.state import Counters, Member, Verdict32
from gpufvrp.kernels.templates import KernelRule, inlined
from gpufvrp.problem import rules

WHOLE_PLAN = KernelRule(
    "whole_plan",
    lambda problem: {rules.MAX_IMBALANCE, rules.MIN_VEHICLES}.intersection(problem.rules),
    needs=[FLEET],
)


@WHOLE_PLAN.adds_to(Counters)
class WholePlanCounters:
    whole: wp.vec4  # the violation of the kept state
    measured_whole: wp.vec4


@inlined
def measure_whole(data: ProblemData, member: Member) -> float:
    """Returns by how much the penalties have changed."""
    verdict = Verdict32()
    judge_plan(data, member, verdict)
    member.counters[0].measured_whole = verdict.violation
    return wp.dot(member.counters[0].penalty, verdict.violation - member.counters[0].whole)
