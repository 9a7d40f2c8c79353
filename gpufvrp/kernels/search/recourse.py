"""Expected recourse, from the first four cumulants of each running load.

`batch.exact_refills` is the definition. An Edgeworth series comes close to it, and cumulants
add, so a move is priced without a convolution.
"""

import warp as wp

from gpufvrp.kernels.flat import inlined
from gpufvrp.kernels.lanes import lane_count, total
from gpufvrp.kernels.search.builds import BUILD
from gpufvrp.kernels.search.lopsided import FULL, lopsided_refills
from gpufvrp.kernels.search.rings import following
from gpufvrp.kernels.search.state import Member
from gpufvrp.kernels.search.structs import NEVER, NOWHERE, Kind, Risk, Rules
from gpufvrp.kernels.search.vehicles import duty_of, reloads_before, terms_of

TAIL_SCORE = wp.constant(4.25)  # the table of tails spans this many deviations each way
TAIL_STEPS = wp.constant(64.0)  # entries a deviation
_MANY_STOPS = wp.constant(8)  # their sum is smooth enough for the series alone
_DOMINANT = wp.constant(0.4)  # the share of a load's variance at which a triangle is taken apart


@inlined
def scale_of(own: Kind) -> float:
    return own.scale if BUILD.fleet else 1.0


@inlined
def in_vehicle(risk: Risk, own: Kind, sums: wp.vec4) -> wp.vec4:
    """A load's cumulants, in units of this vehicle's capacity."""
    cumulants = sums
    if BUILD.days:
        if risk.correlation > 0.0:
            variance = sums[1] + sums[3] * sums[3]
            cumulants = wp.vec4(sums[0], variance, risk.correlation * variance * sums[2], 0.0)
    if BUILD.fleet:
        square = own.scale * own.scale
        return wp.cw_mul(cumulants, wp.vec4(own.scale, square, own.scale * square, square * square))
    return cumulants


@inlined
def exposed_load(rules: Rules, own: Kind, sums: wp.vec4, stops: int) -> float:
    """By how much a load with its margin passes the capacity. A lone stop cannot be helped."""
    if BUILD.days:
        if rules.risk.bounds_refills and stops > 1:
            load = in_vehicle(rules.risk, own, sums)
            deviation = wp.sqrt(wp.max(load[1], 1.0e-16))
            margin = rules.days.margin[0]
            skew = wp.clamp(load[2] / (deviation * deviation * deviation), -1.0, 1.0)
            margin += skew * (margin * margin - 1.0) / 6.0  # Cornish and Fisher
            over = load[0] + margin * deviation - FULL
            return wp.max(over, 0.0) * rules.risk.capacity / scale_of(own)
    return 0.0


@inlined
def refill_trip(rules: Rules, own: Kind, node: int) -> float:
    """To the vehicle's depot and back; 0 for any node that is no customer."""
    customer = wp.where(node < rules.nodes, node, 0)
    depot = wp.max(own.home - rules.nodes + 1, 0) if BUILD.fleet else 0
    return rules.risk.trip[depot, customer]


@inlined
def _threshold(grain: float, refill: float) -> float:
    """The load beyond which this refill is needed; between two possible loads, if discrete."""
    if grain > 0.0:
        return (wp.floor(refill * FULL / grain) + 0.5) * grain
    return refill * FULL


@inlined
def _tail(risk: Risk, score: float, shape: wp.vec4) -> float:
    index = (wp.max(score, -TAIL_SCORE) + TAIL_SCORE) * TAIL_STEPS
    row = int(index)
    terms = wp.lerp(risk.tails[row], risk.tails[row + 1], index - float(row))
    return wp.clamp(wp.dot(terms, shape), 0.0, 1.0)


@inlined
def expected_refills(risk: Risk, own: Kind, cumulants: wp.vec4) -> float:
    load = in_vehicle(risk, own, cumulants)
    grain = risk.grain * scale_of(own)
    mean = load[0]
    room = 1.0 - grain - mean
    if room >= 0.0 and room * room >= TAIL_SCORE * TAIL_SCORE * load[1]:
        return 0.0
    # Sheppard's correction, for a discrete load that is read as a continuous one.
    variance = wp.max(load[1] - grain * grain / 12.0, wp.max(0.5 * load[1], 1.0e-16))
    scale = 1.0 / wp.sqrt(variance)
    skew = wp.clamp(load[2] * scale * scale * scale, -2.0, 2.0)
    kurtosis = wp.clamp(load[3] * scale * scale * scale * scale, -2.0, 2.0)
    shape = wp.vec4(1.0, skew, kurtosis, skew * skew)
    sure = wp.max(wp.ceil(mean / FULL - TAIL_SCORE * variance * scale - grain) - 1.0, 0.0)
    refills = sure
    for further in range(1, 65):
        score = (_threshold(grain, sure + float(further)) - mean) * scale
        if score >= TAIL_SCORE:
            break
        refills += _tail(risk, score, shape)
    return refills


@inlined
def _from_the_end(
    rules: Rules,
    member: Member,
    slot: int,
    whole: wp.vec4,
    whole_refills: float,
    newcomer: int,
    after: int,
    backward: bool,
    bound: float,
) -> float:
    """Unload the route from its last stop, until a refill is out of the question.

    `newcomer` is taken to follow `after`. The result is only known to exceed `bound` if it does.
    """
    risk = rules.risk
    kind = duty_of(member, slot).kind
    own = terms_of(rules, member, slot)
    gate = after
    if backward and after != NOWHERE:
        gate = member.links[after].next
    node = following(member, rules.nodes + slot, not backward)
    load = whole
    refills = whole_refills
    detour = float(0.0)
    left = member.routes[slot].stops + wp.where(after == NOWHERE, 0, 1)
    while refills > 0.0 and detour <= bound:
        stop = node
        if node == gate:
            stop = newcomer
            gate = NOWHERE
        else:
            node = following(member, node, not backward)
        left -= 1
        load -= risk.cumulants[stop]
        earlier = float(0.0)
        if left == 1:
            earlier = risk.alone[kind, wp.where(node == gate, newcomer, node)]
        elif left > 1:
            earlier = expected_refills(risk, own, load)
        detour += (refills - earlier) * refill_trip(rules, own, stop)
        refills = earlier
    return detour


@inlined
def estimate_recourse(
    rules: Rules, member: Member, slot: int, newcomer: int, after: int, bound: float
) -> float:
    """The route's expected detour, in the better direction if it may be turned freely.

    Pass `newcomer` 0 and `after` NOWHERE for the route as it is.
    """
    risk = rules.risk
    kind = duty_of(member, slot).kind
    own = terms_of(rules, member, slot)
    stops = member.routes[slot].stops + wp.where(after == NOWHERE, 0, 1)
    if stops <= 1:
        only = wp.where(after == NOWHERE, member.links[rules.nodes + slot].next, newcomer)
        if stops == 0:
            only = 0
        return risk.alone[kind, only] * refill_trip(rules, own, only)
    whole = member.routes[slot].cumulants + risk.cumulants[newcomer]
    refills = expected_refills(risk, own, whole)
    if refills == 0.0:
        return 0.0
    detour = float(NEVER)
    for turned in range(wp.where(rules.directed, 1, 2)):
        limit = wp.min(bound, detour)
        way = _from_the_end(
            rules, member, slot, whole, refills, newcomer, after, turned == 1, limit
        )
        detour = wp.min(detour, way)
    return detour


@inlined
def _replay_own_days(rules: Rules, member: Member, slot: int, backward: bool, lane: int) -> float:
    risk = rules.risk
    own = terms_of(rules, member, slot)
    days = risk.day_count
    detour = float(0.0)
    for first in range(4 * lane, days, 4 * lane_count()):
        node = rules.nodes + slot
        load = wp.vec4()
        refills = float(0.0)
        for _ in range(member.routes[slot].stops):
            node = following(member, node, backward)
            if reloads_before(rules, member, node):
                load = wp.vec4()
                refills = 0.0
            needed = float(0.0)
            for day in range(4):
                if first + day < days:
                    load[day] = load[day] + risk.days[node, first + day]
                    needed += wp.floor(load[day] * (scale_of(own) / FULL))
            detour += (needed - refills) * refill_trip(rules, own, node)
            refills = needed
    return detour / float(days)


@inlined
def replay_days(rules: Rules, member: Member, slot: int, directions: int, lane: int) -> None:
    """Scenarios are correlated, which cumulants cannot follow, so each lane plays some out."""
    detours = wp.vec2()
    for turned in range(directions):
        detour = total(_replay_own_days(rules, member, slot, turned == 1, lane), lane)
        detours = wp.vec2(wp.where(turned == 0, detour, detours[0]), detour)
    if lane == 0:
        member.routes[slot].replayed = detours


@inlined
def measure_recourse(rules: Rules, member: Member, slot: int, backward: bool) -> float:
    """The route's expected detour in one direction, summed afresh."""
    risk = rules.risk
    kind = duty_of(member, slot).kind
    own = terms_of(rules, member, slot)
    if risk.day_count > 0:
        replayed = member.routes[slot].replayed
        return wp.where(backward, replayed[1], replayed[0])
    if BUILD.whole_loads:
        whole = member.routes[slot].cumulants
        # A triangle's fourth cumulant is -0.6 times its variance squared.
        even = whole[3] > -0.6 * _DOMINANT * whole[1] * whole[1]
        if risk.all_vary and member.routes[slot].stops >= _MANY_STOPS and even:
            most = expected_refills(risk, own, whole)
            return _from_the_end(rules, member, slot, whole, most, 0, NOWHERE, backward, NEVER)
    node = rules.nodes + slot
    load = wp.vec4()
    refills = float(0.0)
    detour = float(0.0)
    span = wp.vec2()
    widest = int(0)
    rest = wp.vec4()
    for position in range(member.routes[slot].stops):
        node = following(member, node, backward)
        first = position == 0 or reloads_before(rules, member, node)
        if first:
            load = wp.vec4()
            span = wp.vec2()
            refills = 0.0
            widest = 0
            rest = wp.vec4()
        wider = risk.cumulants[node][1] > risk.cumulants[widest][1]
        rest += risk.cumulants[wp.where(wider, widest, node)]
        widest = wp.where(wider, node, widest)
        load += risk.cumulants[node]
        span += risk.spans[node] * scale_of(own)
        needed = risk.alone[kind, node]
        if not first and risk.only_triangles and risk.cumulants[widest][1] > _DOMINANT * load[1]:
            ends = risk.spans[widest]
            triangle = wp.vec3(ends[0], risk.cumulants[widest][0], ends[1]) * scale_of(own)
            needed = lopsided_refills(triangle, in_vehicle(risk, own, rest), span)
        elif not first:
            # The series knows no bounds, which matters most for the sum of a few triangles.
            least = wp.floor(span[0] * (1.0 / FULL))
            needed = wp.clamp(
                expected_refills(risk, own, load), least, wp.floor(span[1] * (1.0 / FULL))
            )
        detour += (needed - refills) * refill_trip(rules, own, node)
        refills = needed
    return detour
