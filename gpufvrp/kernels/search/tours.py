"""Between the population's tensors and a member's linked routes."""

import warp as wp

from gpufvrp.kernels.flat import inlined
from gpufvrp.kernels.search.absentees import leave_out
from gpufvrp.kernels.search.builds import BUILD
from gpufvrp.kernels.search.changes import find_spare
from gpufvrp.kernels.search.garage import assign, larger_relative
from gpufvrp.kernels.search.rings import link_after
from gpufvrp.kernels.search.state import Member
from gpufvrp.kernels.search.structs import LEFT_OUT, NOWHERE, Extra, Rules
from gpufvrp.kernels.search.vehicles import reloads_before, terms_of


@wp.struct
class Stretch:
    """The positions `begin` to `end` of one plan, which hold whole routes."""

    tour: wp.array[wp.int64]
    starts: wp.array[bool]
    tags: wp.array[wp.int64]  # as in `Plans`; not used without a fleet
    begin: int
    end: int


@inlined
def _open(rules: Rules, member: Member, wanted: int) -> int:
    """The depot node of a new route, or NOWHERE if there is no such vehicle."""
    member.tally[0].spare = NOWHERE
    find_spare(rules, member)
    spare = member.tally[0].spare
    if spare == NOWHERE:
        return NOWHERE
    if BUILD.fleet:
        kind = int(wanted)
        if member.idle[kind] <= 0:
            own = rules.fleet.kinds[kind]
            kind = larger_relative(rules, member, own, own.load_limit, Extra())
        if kind == NOWHERE:
            return NOWHERE
        assign(rules, member, spare, kind)
    return rules.nodes + spare


@inlined
def read_stretch(rules: Rules, member: Member, stretch: Stretch, loose: wp.array[bool]) -> None:
    """Link the routes. Loose customers, and routes beyond the fleet, are left waiting."""
    after = int(NOWHERE)
    waiting = int(0)
    for position in range(stretch.begin, stretch.end):
        customer = int(stretch.tour[position])
        tag = int(stretch.tags[position]) if BUILD.fleet else 0
        placed = not loose[position]
        absent = bool(False)
        if BUILD.fleet:
            member.customers[position - stretch.begin] = customer
            if placed and tag // 2 == rules.fleet.kind_count:
                placed = False
                absent = rules.fleet.prize[customer] < rules.fleet.forfeit
        if stretch.starts[position]:
            after = NOWHERE
        if after == NOWHERE and placed:
            after = _open(rules, member, tag // 2)
        if absent:
            leave_out(rules, member, customer)
        elif after == NOWHERE or not placed:
            member.waiting[waiting] = customer
            waiting += 1
        else:
            link_after(rules, member, customer, after, tag % 2)
            after = customer
    member.tally[0].waiting = waiting


@inlined
def write_stretch(rules: Rules, member: Member, stretch: Stretch) -> float:
    """Write the routes, and return their expected detour, times their vehicles' own rates."""
    position = stretch.begin
    detour = float(0.0)
    for slot in range(member.tally[0].open_slots):
        node = rules.nodes + slot
        weight = terms_of(rules, member, slot).weight if BUILD.fleet else 1.0
        detour += weight * member.routes[slot].detour
        for stop in range(member.routes[slot].stops):
            node = member.links[node].next
            stretch.tour[position] = wp.int64(node)
            stretch.starts[position] = stop == 0
            if BUILD.fleet:
                tag = 2 * member.duties[slot].kind + int(reloads_before(rules, member, node))
                stretch.tags[position] = wp.int64(tag)
            position += 1
    if BUILD.fleet:
        index = int(0)
        while position < stretch.end:
            customer = member.customers[index]
            index += 1
            if member.links[customer].route == LEFT_OUT:
                stretch.tour[position] = wp.int64(customer)
                stretch.starts[position] = True
                stretch.tags[position] = wp.int64(2 * rules.fleet.kind_count)
                position += 1
    return detour
