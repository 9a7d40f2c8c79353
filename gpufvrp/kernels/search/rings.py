"""Routes as rings of linked nodes: changing them, and taking a change back."""

import warp as wp

from gpufvrp.kernels.flat import inlined
from gpufvrp.kernels.search.structs import NOWHERE, Member, Route, Rules


@inlined
def place(rules: Rules, node: int) -> int:
    """The node's index in the instance."""
    return wp.where(node < rules.nodes, node, 0)


@inlined
def following(member: Member, node: int, backward: bool) -> int:
    return wp.where(backward, member.links[node].previous, member.links[node].next)


@inlined
def touch(member: Member, slot: int) -> None:
    if not member.routes[slot].touched:
        count = member.tally[0].touched
        member.routes[slot].touched = True
        member.touched[count] = slot
        member.tally[0].touched = count + 1


@inlined
def connect(rules: Rules, member: Member, origin: int, target: int) -> float:
    """Let `target` follow `origin`, and return the distance between them."""
    leg = rules.distance[place(rules, origin), place(rules, target)]
    member.links[origin].next = target
    member.links[origin].leg = leg
    member.links[target].previous = origin
    if rules.timed:
        member.clocks[origin].drive = rules.travel[place(rules, origin), place(rules, target)]
    return leg


@inlined
def account(
    rules: Rules, member: Member, slot: int, customer: int, sign: int, added: float
) -> None:
    touch(member, slot)
    member.routes[slot].stops = member.routes[slot].stops + sign
    member.routes[slot].load = member.routes[slot].load + float(sign) * rules.load[customer]
    member.routes[slot].length = member.routes[slot].length + added
    if rules.risk.price > 0.0:
        share = float(sign) * rules.risk.cumulants[customer]
        member.routes[slot].cumulants = member.routes[slot].cumulants + share


@inlined
def unlink(rules: Rules, member: Member, customer: int) -> None:
    link = member.links[customer]
    before = link.leg + member.links[link.previous].leg
    added = connect(rules, member, link.previous, link.next) - before
    member.links[customer].route = NOWHERE
    account(rules, member, link.route, customer, -1, added)


@inlined
def link_after(rules: Rules, member: Member, customer: int, after: int) -> None:
    link = member.links[after]
    added = connect(rules, member, after, customer) + connect(rules, member, customer, link.next)
    member.links[customer].route = link.route
    account(rules, member, link.route, customer, 1, added - link.leg)


@inlined
def reverse(rules: Rules, member: Member, slot: int) -> None:
    depot = rules.nodes + slot
    origin = depot
    target = member.links[depot].previous
    length = float(0.0)
    for _ in range(member.routes[slot].stops + 1):
        further = member.links[target].previous
        length += connect(rules, member, origin, target)
        origin = target
        target = further
    member.routes[slot].length = length


@inlined
def copy_route(rules: Rules, member: Member, slot: int, keep: bool) -> None:
    """Make the working route the kept one, or else put the kept one back."""
    node = rules.nodes + slot
    if keep:
        member.routes[slot].touched = False
        member.kept_routes[slot] = member.routes[slot]
        for _ in range(member.routes[slot].stops + 1):
            member.kept_links[node] = member.links[node]
            if rules.timed:
                member.kept_clocks[node] = member.clocks[node]
            node = member.links[node].next
    else:
        member.routes[slot] = member.kept_routes[slot]
        for _ in range(member.routes[slot].stops + 1):
            member.links[node] = member.kept_links[node]
            if rules.timed:
                member.clocks[node] = member.kept_clocks[node]
            node = member.kept_links[node].next


@inlined
def clear_route(rules: Rules, member: Member, slot: int) -> None:
    depot = rules.nodes + slot
    connect(rules, member, depot, depot)
    member.links[depot].route = slot
    member.routes[slot] = Route()
