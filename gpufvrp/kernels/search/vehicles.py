"""What a route gets from its vehicle. Without a fleet these are constants."""

import warp as wp

from gpufvrp.kernels.flat import inlined
from gpufvrp.kernels.search.builds import BUILD
from gpufvrp.kernels.search.state import Duty, Member
from gpufvrp.kernels.search.structs import Extra, Kind, Rules


@inlined
def duty_of(member: Member, slot: int) -> Duty:
    return member.duties[slot] if BUILD.fleet else Duty()


@inlined
def kept_duty_of(member: Member, slot: int) -> Duty:
    return member.kept_duties[slot] if BUILD.fleet else Duty()


@inlined
def terms(rules: Rules, duty: Duty) -> Kind:
    return rules.fleet.kinds[duty.kind] if BUILD.fleet else rules.only_kind


@inlined
def terms_of(rules: Rules, member: Member, slot: int) -> Kind:
    return terms(rules, duty_of(member, slot))


@inlined
def origin(rules: Rules, own: Kind, node: int) -> int:
    """The node's place in the matrices, where a leg begins at it."""
    return wp.where(node < rules.nodes, node, own.home if BUILD.fleet else 0)


@inlined
def target(rules: Rules, own: Kind, node: int) -> int:
    """Likewise, where a leg ends at it."""
    return wp.where(node < rules.nodes, node, own.end if BUILD.fleet else 0)


@inlined
def reloads_before(rules: Rules, member: Member, node: int) -> bool:
    if BUILD.trips:
        return node < rules.nodes and member.hops[node].reload != 0
    return False


@inlined
def spill(rules: Rules, own: Kind, extra: Extra) -> float:
    """By how much the further loads pass their limits, in units of the demand."""
    over = float(0.0)
    for name in range(rules.fleet.load_names):
        over += wp.max(extra[name] - own.room[name], 0.0)
    return over
