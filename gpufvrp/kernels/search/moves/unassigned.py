"""Customers that are left out, at the cost of their prizes."""

from __future__ import annotations

import warp as wp

from gpufvrp.kernels.search.problem_data import NOWHERE, UNASSIGNED, ProblemData
from gpufvrp.kernels.search.routes.linked_routes import unlink
from gpufvrp.kernels.search.state import Member
from gpufvrp.kernels.templates import USES, inlined


@inlined
def prize_of(data: ProblemData, member: Member, customer: int) -> float:
    if member.counters[0].squeezing and data.vital[customer]:
        return data.absence_cost * member.absences[customer]
    return data.prize[customer]


@inlined
def leave_out(data: ProblemData, member: Member, customer: int) -> float:
    prize = prize_of(data, member, customer)
    member.links[customer].route = UNASSIGNED
    member.counters[0].forgone = member.counters[0].forgone + wp.float64(prize)
    return prize


@inlined
def recall(data: ProblemData, member: Member, customer: int) -> None:
    """Count on serving it in this step."""
    member.links[customer].route = NOWHERE
    member.counters[0].forgone = member.counters[0].forgone - wp.float64(
        prize_of(data, member, customer)
    )
    member.recalled[member.counters[0].recalled] = customer
    member.counters[0].recalled = member.counters[0].recalled + 1


@inlined
def recall_nearby(
    data: ProblemData, member: Member, centre: int, most: int, share: float, seed: wp.uint32
) -> None:
    """Let some of those around `centre` wait for a place again."""
    state = seed
    left = int(most)
    for rank in range(data.neighbour_count):
        if left == 0:
            break
        customer = data.neighbours[centre, rank]
        if member.links[customer].route == UNASSIGNED and (rank == 0 or wp.randf(state) < share):
            recall(data, member, customer)
            member.waiting[member.counters[0].waiting] = customer
            member.counters[0].waiting = member.counters[0].waiting + 1
            left -= 1


@inlined
def drop_cluster(data: ProblemData, member: Member, centre: int, reach: float) -> None:
    """Leave out the optional stops around `centre`, as far each way as legs are within `reach`.

    While the others are served, each of them seems to pay.
    """
    node = centre
    while member.links[node].previous < data.nodes:
        if member.links[member.links[node].previous].leg > reach:
            break
        node = member.links[node].previous
    while node < data.nodes:
        link = member.links[node]
        alone = data.deliver_to[node] + data.collect_from[node] == 0 if USES.shipments else True
        if data.prize[node] < data.forfeit and alone:
            unlink(data, member, node)
            leave_out(data, member, node)
        node = wp.where(link.leg > reach, data.nodes, link.next)


@inlined
def settle_unassigned(member: Member, keep: bool) -> None:
    """Those who had a place get it back with their routes."""
    if keep:
        member.counters[0].cost = member.counters[0].cost + member.counters[0].forgone
    else:
        for index in range(member.counters[0].recalled):
            member.links[member.recalled[index]].route = UNASSIGNED
    member.counters[0].recalled = 0
    member.counters[0].forgone = wp.float64(0.0)
