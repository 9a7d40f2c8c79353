"""Comparing a member's plan with the others of its generation, which are ranked best first."""

from __future__ import annotations

import warp as wp

from gpufvrp.kernels.lanes import lane_count, votes
from gpufvrp.kernels.search.breeding.awake import same_legs
from gpufvrp.kernels.search.job import Job
from gpufvrp.kernels.search.problem_data import ProblemData
from gpufvrp.kernels.search.routes.tours import Stretch, tag_at
from gpufvrp.kernels.search.state import Member
from gpufvrp.kernels.templates import USES, inlined

_RIVALS = wp.constant(64)  # of the best plans have a niche


@inlined
def mate_of(data: ProblemData, job: Job, mate: int) -> Stretch:
    return Stretch(
        job.mate_tours[mate],
        job.mate_starts[mate],
        job.mate_tags[mate],
        job.mate_not_before[mate],
        0,
        data.nodes - 1,
    )


@inlined
def is_served(data: ProblemData, plan: Stretch, position: int) -> bool:
    return tag_at(plan, position) // 2 < data.type_count if USES.fleet else True


@inlined
def differs(data: ProblemData, member: Member, job: Job, mate: int, customer: int) -> bool:
    """Whether the mate serves the customer, and by other legs."""
    visit = job.mate_visits[mate, customer]
    link = member.links[customer]
    same = link.route >= 0 and same_legs(data, link, visit[1], visit[2])
    plan = mate_of(data, job, mate)
    return not same and is_served(data, plan, visit[0])


@inlined
def is_crowded(
    data: ProblemData, member: Member, job: Job, index: int, cost: wp.float64, lane: int
) -> bool:
    """Whether the member's plan is in the niche of one that is no dearer. Each lane takes a rival.

    Or else all plans soon share the division into routes that is easiest to find.
    """
    rivals = wp.min(index // job.replicas, _RIVALS)
    for first in range(0, rivals, lane_count()):
        mate = wp.min(first + lane, rivals - 1)
        missing = wp.where(job.mate_costs[mate] <= cost, job.niche[0], 0)
        customer = int(1)
        while missing > 0 and customer < data.nodes:
            missing -= int(differs(data, member, job, mate, customer))
            customer += 1
        if votes(missing > 0, lane) != 0:
            return True
    return False
