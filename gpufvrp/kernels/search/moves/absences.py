"""Squeezing: fitting everybody into routes that break no rule.

Those who fit nowhere are left out. An absence costs more with every step that it lasts, until the
customer displaces others that are easier to place (Christiaens and Vanden Berghe, 2020).
"""

from __future__ import annotations

import warp as wp

from gpufvrp.kernels.search.job import Job
from gpufvrp.kernels.search.moves.unassigned import prize_of, recall
from gpufvrp.kernels.search.problem_data import NOWHERE, UNASSIGNED, ProblemData
from gpufvrp.kernels.search.state import Member
from gpufvrp.kernels.templates import inlined

_AIMED = wp.constant(0.7)  # the share of the steps that are made around an absent customer
_NEAR = wp.constant(20)  # of its neighbours


@inlined
def copy_absences(data: ProblemData, member: Member, job: Job, index: int, back: bool) -> None:
    for node in range(wp.where(job.squeezing, data.nodes, 0)):
        if back:
            job.absences[index, node] = member.absences[node]
        else:
            member.absences[node] = job.absences[index, node]


@inlined
def _is_absent(data: ProblemData, member: Member, customer: int) -> bool:
    return member.links[customer].route == UNASSIGNED and data.vital[customer]


@inlined
def true_absences(data: ProblemData, member: Member) -> wp.vec2d:
    """How many must be served and are not, and what the absent cost beyond their present price."""
    found = wp.vec2d()
    for index in range(wp.where(member.counters[0].squeezing, member.counters[0].customers, 0)):
        customer = member.customers[index]
        if _is_absent(data, member, customer):
            found[0] += wp.float64(int(data.prize[customer] >= data.forfeit))
            found[1] += wp.float64(data.prize[customer])
            found[1] -= wp.float64(prize_of(data, member, customer))
    return found


@inlined
def count_absences(data: ProblemData, member: Member, seed: wp.uint32) -> int:
    """Each lasts a step longer. Returns any one who is absent, or 0."""
    state = seed
    absent = int(0)
    chosen = int(0)
    for index in range(member.counters[0].customers):
        customer = member.customers[index]
        if _is_absent(data, member, customer):
            member.absences[customer] = member.absences[customer] + 1.0
            absent += 1
            if wp.randf(state) * float(absent) < 1.0:
                chosen = customer
    dearer = wp.float64(data.absence_cost) * wp.float64(absent)
    member.counters[0].cost = member.counters[0].cost + dearer
    return chosen


@inlined
def aim_at(data: ProblemData, member: Member, absent: int, usual: int, seed: wp.uint32) -> int:
    """The centre of a ruin: near one who is `absent` and now waits, or else the `usual` one."""
    state = seed
    if absent == 0 or absent == usual or wp.randf(state) >= _AIMED:
        return usual
    recall(data, member, absent)
    member.waiting[0] = absent
    member.counters[0].waiting = 1
    near = data.neighbours[absent, wp.randi(state, 0, wp.min(_NEAR, data.neighbour_count))]
    return wp.where(member.links[near].route == NOWHERE, usual, near)
