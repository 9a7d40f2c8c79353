"""The best state that a member has passed through."""

from __future__ import annotations

import warp as wp

from gpufvrp.kernels.search.job import Job
from gpufvrp.kernels.search.moves.absences import true_absences
from gpufvrp.kernels.search.penalties import weighed_violation
from gpufvrp.kernels.search.problem_data import ProblemData
from gpufvrp.kernels.search.routes.tours import Stretch, write_stretch
from gpufvrp.kernels.search.state import Member
from gpufvrp.kernels.templates import USES, inlined


@inlined
def _figures(data: ProblemData, member: Member) -> wp.vec2d:
    """The kept state's violation and cost."""
    violation = weighed_violation(data, member.counters[0], data.unit_penalty)
    now = wp.vec2d(wp.float64(violation), member.counters[0].cost)
    if USES.fleet:
        now += true_absences(data, member)
    return now


@inlined
def standing(data: ProblemData, member: Member) -> wp.vec2d:
    """By this, states are ranked."""
    now = _figures(data, member)
    if USES.fewest_vehicles:
        now[1] += data.route_surcharge * wp.float64(member.counters[0].routes)
    return now


@inlined
def breaks_record(data: ProblemData, member: Member) -> bool:
    now = standing(data, member)
    record = member.counters[0].record
    return now[0] < record[0] or (now[0] == record[0] and now[1] < record[1])


@inlined
def note_record(data: ProblemData, member: Member, job: Job, index: int, best: Stretch) -> None:
    member.counters[0].record = standing(data, member)
    now = _figures(data, member)
    detour = write_stretch(data, member, best)
    job.best[index] = wp.vec3(float(now[0]), float(now[1]), detour)
