"""Between the population's tensors and a member's linked routes."""

import warp as wp

from gpufvrp.kernels.flat import inlined
from gpufvrp.kernels.search.changes import find_spare, refresh_touched
from gpufvrp.kernels.search.rings import link_after
from gpufvrp.kernels.search.structs import NOWHERE, Member, Rules


@wp.struct
class Stretch:
    """The positions `begin` to `end` of one plan, which hold whole routes."""

    tour: wp.array[wp.int64]
    starts: wp.array[bool]
    begin: int
    end: int


@inlined
def read_stretch(rules: Rules, member: Member, stretch: Stretch, loose: wp.array[bool]) -> None:
    """Link the routes. Loose customers, and routes beyond the fleet, are left waiting."""
    for customer in range(rules.nodes):
        member.links[customer].route = NOWHERE
    after = int(NOWHERE)
    waiting = int(0)
    for position in range(stretch.begin, stretch.end):
        customer = int(stretch.tour[position])
        if stretch.starts[position]:
            after = NOWHERE
        if after == NOWHERE and not loose[position]:
            member.tally[0].spare = NOWHERE
            find_spare(rules, member)
            if member.tally[0].spare != NOWHERE:
                after = rules.nodes + member.tally[0].spare
        if after == NOWHERE or loose[position]:
            member.waiting[waiting] = customer
            waiting += 1
        else:
            link_after(rules, member, customer, after)
            after = customer
    member.tally[0].waiting = waiting
    refresh_touched(rules, member)


@inlined
def write_stretch(rules: Rules, member: Member, stretch: Stretch) -> float:
    """Write the routes, and return their expected detour."""
    position = stretch.begin
    detour = float(0.0)
    for slot in range(member.tally[0].open_slots):
        node = rules.nodes + slot
        detour += member.routes[slot].detour
        for stop in range(member.routes[slot].stops):
            node = member.links[node].next
            stretch.tour[position] = wp.int64(node)
            stretch.starts[position] = stop == 0
            position += 1
    return detour
