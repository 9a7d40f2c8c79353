"""Customers that are left out, at the cost of their prizes."""

import warp as wp

from gpufvrp.kernels.flat import inlined
from gpufvrp.kernels.search.state import Member
from gpufvrp.kernels.search.structs import LEFT_OUT, NOWHERE, Rules


@inlined
def leave_out(rules: Rules, member: Member, customer: int) -> float:
    prize = rules.fleet.prize[customer]
    member.links[customer].route = LEFT_OUT
    member.tally[0].forgone = member.tally[0].forgone + wp.float64(prize)
    return prize


@inlined
def recall(rules: Rules, member: Member, customer: int) -> None:
    """Count on serving it in this step."""
    member.links[customer].route = NOWHERE
    member.tally[0].forgone = member.tally[0].forgone - wp.float64(rules.fleet.prize[customer])
    member.recalled[member.tally[0].recalled] = customer
    member.tally[0].recalled = member.tally[0].recalled + 1


@inlined
def recall_nearby(rules: Rules, member: Member, centre: int, most: int, seed: wp.uint32) -> None:
    """Let some of those around `centre` wait for a place again."""
    state = seed
    share = 0.3 + wp.randf(state)
    left = int(most)
    for rank in range(rules.neighbour_count):
        if left == 0:
            break
        customer = rules.neighbours[centre, rank]
        if member.links[customer].route == LEFT_OUT and (rank == 0 or wp.randf(state) < share):
            recall(rules, member, customer)
            member.waiting[member.tally[0].waiting] = customer
            member.tally[0].waiting = member.tally[0].waiting + 1
            left -= 1


@inlined
def settle_absentees(member: Member, keep: bool) -> None:
    """Those who had a place get it back with their routes."""
    if keep:
        member.tally[0].cost = member.tally[0].cost + member.tally[0].forgone
    else:
        for index in range(member.tally[0].recalled):
            member.links[member.recalled[index]].route = LEFT_OUT
    member.tally[0].recalled = 0
    member.tally[0].forgone = wp.float64(0.0)
