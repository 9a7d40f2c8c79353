"""The genetic operators that follow a chromosome gene by gene. Each lane takes a member.

`seen` and `places` are scratch, `[member, customer]`.
"""

from __future__ import annotations

import warp as wp

from gpufvrp.kernels.population.launch import kernel, own_member
from gpufvrp.kernels.population.setting import Starts, Tours

REVERSAL_TRIES = wp.constant(8)


@wp.func
def _before(tours: Tours, starts: Starts, member: int, position: int) -> wp.int64:
    return tours[member, wp.max(position - 1, 0)] * wp.int64(int(not starts[member, position]))


@wp.func
def _ends(starts: Starts, member: int, position: int) -> bool:
    return position + 1 == starts.shape[1] or starts[member, position + 1]


@wp.func
def _routes(starts: Starts, member: int) -> int:
    routes = int(0)
    for position in range(starts.shape[1]):
        routes += int(starts[member, position])
    return routes


@wp.func
def leg_hash(here: wp.int64, there: wp.int64) -> wp.int64:
    """A 40-bit number for each leg."""
    mixed = wp.int64(wp.uint64(here * wp.int64(1000003) + there) * wp.uint64(0x2545F4914F6CDD1D))
    stirred = wp.uint64(mixed ^ (mixed >> wp.int64(29))) * wp.uint64(0x1B873593CC9E2D51)
    return wp.int64(stirred >> wp.uint64(20)) & wp.int64(0xFFFFFFFFFF)


@kernel
def hash_plans(
    tours: Tours, starts: Starts, hashes: wp.array[wp.int64], members: int, first: int
) -> None:
    block, lane = wp.tid()
    member = own_member(first, block, lane)
    if member >= members:
        return
    summed = wp.int64(0)
    for position in range(tours.shape[1]):
        summed += leg_hash(_before(tours, starts, member, position), tours[member, position])
    hashes[member] = summed


@kernel
def mend(
    genes: Tours,
    fresh: Starts,
    keeps_older: bool,
    donors: Tours,
    seen: Starts,
    children: Tours,
    members: int,
    first: int,
) -> None:
    """Fresh genes stay, and so may older ones that are no twins. The donor fills the gaps."""
    block, lane = wp.tid()
    member = own_member(first, block, lane)
    if member >= members:
        return
    size = genes.shape[1]
    for position in range(size):
        if fresh[member, position]:
            seen[member, int(genes[member, position]) - 1] = True
    for position in range(size):
        gene = genes[member, position]
        stays = fresh[member, position] or (keeps_older and not seen[member, int(gene) - 1])
        children[member, position] = gene * wp.int64(int(stays))
        if stays:
            seen[member, int(gene) - 1] = True
    source = int(0)
    for position in range(size):
        if children[member, position] == wp.int64(0):
            while source < size - 1 and seen[member, int(donors[member, source]) - 1]:
                source += 1
            children[member, position] = donors[member, source]
            source = wp.min(source + 1, size - 1)


@kernel
def compare_routes(
    tours: Tours,
    starts: Starts,
    other_tours: Tours,
    other_starts: Starts,
    places: Tours,
    similarity: wp.array[float],
    members: int,
    first: int,
) -> None:
    block, lane = wp.tid()
    member = own_member(first, block, lane)
    if member >= members:
        return
    for position in range(tours.shape[1]):
        places[member, int(other_tours[member, position]) - 1] = wp.int64(position)
    shared = int(0)
    alike = bool(True)
    for position in range(tours.shape[1]):
        there = int(places[member, int(tours[member, position]) - 1])
        before = _before(other_tours, other_starts, member, there)
        alike = (alike or starts[member, position]) and before == _before(
            tours, starts, member, position
        )
        shared += int(
            alike and _ends(starts, member, position) and _ends(other_starts, member, there)
        )
    fewer = wp.min(_routes(starts, member), _routes(other_starts, member))
    similarity[member] = float(shared) / float(fewer)


@kernel
def pass_route(
    tours: Tours,
    starts: Starts,
    mate_tours: Tours,
    mate_starts: Starts,
    draws: wp.array[wp.int64],
    seen: Starts,
    child_tours: Tours,
    child_starts: Starts,
    members: int,
    first: int,
) -> None:
    block, lane = wp.tid()
    member = own_member(first, block, lane)
    if member >= members:
        return
    wanted = int(draws[member]) % _routes(starts, member)
    route = int(-1)
    length = int(0)
    for position in range(tours.shape[1]):
        route += int(starts[member, position])
        if route == wanted:
            seen[member, int(tours[member, position]) - 1] = True
            child_tours[member, length] = tours[member, position]
            child_starts[member, length] = length == 0
            length += 1
    anew = bool(True)
    for position in range(tours.shape[1]):
        anew = anew or mate_starts[member, position]
        if not seen[member, int(mate_tours[member, position]) - 1]:
            child_tours[member, length] = mate_tours[member, position]
            child_starts[member, length] = anew
            length += 1
            anew = False


@wp.func
def _length(
    genes: Tours, member: int, distances: wp.array2d[wp.float64], span: wp.vec2i, turned: bool
) -> wp.float64:
    """Of a stretch with the legs into and out of it."""
    here = int(genes[member, span[0] - 1])
    length = wp.float64(0.0)
    for place in range(span[0], span[1] + 1):
        there = int(genes[member, wp.where(turned, span[0] + span[1] - place, place)])
        length += distances[here, there]
        here = there
    return length + distances[here, int(genes[member, span[1] + 1])]


@wp.func
def _stretch(genes: Tours, member: int, inner: int, draws: Tours, within: bool) -> wp.vec2i:
    """The first useful one of a few tries: it neither only turns whole routes round, nor brings
    two zeros together (Chen and Zhou).
    """
    zero = wp.int64(0)
    for attempt in range(wp.where(inner > 0, REVERSAL_TRIES, 0)):
        one = int(draws[member, 2 * attempt]) % inner + 1
        low = int(1)
        high = int(inner)
        if within:
            low = one + int(genes[member, one] == zero)
            high = low
            while genes[member, low - 1] != zero:
                low -= 1
            while genes[member, high + 1] != zero:
                high += 1
            one = wp.max(one, low)
        other = low + int(draws[member, 2 * attempt + 1]) % (high - low + 1)
        span = wp.vec2i(wp.min(one, other), wp.max(one, other))
        head = genes[member, span[0]] == zero
        tail = genes[member, span[1]] == zero
        joins = (head and genes[member, span[1] + 1] == zero) or (
            tail and genes[member, span[0] - 1] == zero
        )
        if span[0] < span[1] and not (head and tail) and not joins:
            return span
    return wp.vec2i()


@kernel
def reverse(
    tours: Tours,
    starts: Starts,
    draws: Tours,
    chance: float,
    within: bool,
    distances: wp.array2d[wp.float64],
    genes: Tours,
    child_tours: Tours,
    child_starts: Starts,
    members: int,
    first: int,
) -> None:
    """On `genes` in which zeros part the routes. With `distances`, only if that is shorter."""
    block, lane = wp.tid()
    member = own_member(first, block, lane)
    if member >= members:
        return
    inner = int(-1)
    for position in range(tours.shape[1]):
        inner += 1 + int(starts[member, position])
        genes[member, inner] = tours[member, position]
    span = wp.vec2i()
    if float(draws[member, 2 * REVERSAL_TRIES]) < chance * 16777216.0:
        span = _stretch(genes, member, inner, draws, within)
    if distances.shape[0] > 0 and span[0] > 0:
        if _length(genes, member, distances, span, True) >= _length(
            genes, member, distances, span, False
        ):
            span = wp.vec2i()
    written = int(0)
    anew = bool(True)
    for place in range(1, inner + 1):
        inside = span[0] <= place and place <= span[1]
        gene = genes[member, wp.where(inside, span[0] + span[1] - place, place)]
        if gene != wp.int64(0):
            child_tours[member, written] = gene
            child_starts[member, written] = anew
            written += 1
        anew = gene == wp.int64(0)


@kernel
def rank(
    values: wp.array2d[float], buckets: wp.array3d[int], ranks: Tours, members: int, first: int
) -> None:
    """A bucket sort, which takes linear time where values are spread about evenly."""
    block, lane = wp.tid()
    member = own_member(first, block, lane)
    if member >= members:
        return
    size = values.shape[1]
    low = values[member, 0]
    high = values[member, 0]
    for position in range(size):
        low = wp.min(low, values[member, position])
        high = wp.max(high, values[member, position])
    scale = float(size) / wp.max(high - low, 1.0e-30)
    # Each bucket is a list from its last entry back. Positions count from 1, and 0 ends a list.
    for position in range(size):
        bucket = wp.clamp(int((values[member, position] - low) * scale), 0, size - 1)
        buckets[member, 1, position] = buckets[member, 0, bucket]
        buckets[member, 0, bucket] = position + 1
    placed = int(0)
    for bucket in range(size):
        below = placed
        entry = buckets[member, 0, bucket]
        while entry > 0:
            place = below + 1
            other = buckets[member, 0, bucket]
            while other > 0:
                lead = values[member, entry - 1] - values[member, other - 1]
                place += int(lead > 0.0) | (int(lead == 0.0) & int(other < entry))
                other = buckets[member, 1, other - 1]
            ranks[member, entry - 1] = wp.int64(place)
            placed += 1
            entry = buckets[member, 1, entry - 1]
