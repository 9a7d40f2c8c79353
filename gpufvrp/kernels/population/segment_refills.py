"""The exact expected refills along segments of tours. `batch.exact_refills` is the definition.

Each kernel is for one kind of uncertain demand, beside any crisp ones. A lane takes the segment
that begins at one position and ends before `ends[member, position]`. Its k-th stop's figure goes
to `refills[member, position + k, k * step]`.
"""

import math
from typing import Any, TypeAlias

import warp as wp

from gpufvrp.batch.exact_refills import SLACK
from gpufvrp.kernels.population.launch import kernel, own_member
from gpufvrp.kernels.population.setting import Tours

f64: TypeAlias = wp.float64
BAND = 8  # harmonics at a time
Band: Any = wp.types.vector(BAND, f64)
Refills: Any = wp.array3d[f64]
_FADED = wp.constant(1e-22)  # the fourth power of a modulus that no longer matters
_NEGLIGIBLE = wp.constant(1e-14)
_HALF_LOG_TAU = wp.constant(0.5 * math.log(math.tau))


@wp.func
def _count(load: f64) -> f64:
    """Loads are in capacities."""
    return wp.max(wp.ceil(load - f64(SLACK)) - f64(1.0), f64(0.0))


@wp.func
def _sum_of_squares(first: f64, terms: f64) -> f64:
    rest = first + (f64(2.0) * terms - f64(1.0)) / f64(6.0)
    return terms * (first * first + (terms - f64(1.0)) * rest)


@wp.func
def _lone_triangle(known: f64, rise: f64, width: f64) -> f64:
    likely = wp.floor(known + rise)
    most = wp.floor(known + width)
    short = _sum_of_squares(wp.floor(known) + f64(1.0) - known, likely - wp.floor(known))
    beyond = _sum_of_squares(known + width - most, most - likely)
    tails = beyond / wp.max(width - rise, f64(1e-12)) - short / wp.max(rise, f64(1e-12))
    return likely + tails / wp.max(width, f64(1e-12))


@kernel
def refills_of_triangles(
    tours: Tours,
    ends: Tours,
    refills: Refills,
    step: int,
    shapes: wp.array2d[f64],
    spectra: wp.array3d[Band],
    weights: wp.array[Band],
    segments: int,
    first: int,
) -> None:
    """`shapes` is `[node, (low, rise, width)]`, and `spectra` `[band, node, (real, imaginary)]`."""
    block, lane = wp.tid()
    segment = own_member(first, block, lane)
    if segment >= segments:
        return
    member = segment // tours.shape[1]
    begin = segment % tours.shape[1]
    end = int(ends[member, begin])
    for band in range(wp.where(end > begin, weights.shape[0], 0)):
        real = Band(f64(1.0))
        imaginary = Band()
        position = int(begin)
        while position < end:
            node = int(tours[member, position])
            cosine = spectra[band, node, 0]
            sine = spectra[band, node, 1]
            turned = wp.cw_mul(real, sine) + wp.cw_mul(imaginary, cosine)
            real = wp.cw_mul(real, cosine) - wp.cw_mul(imaginary, sine)
            imaginary = turned
            slot = (position - begin) * step
            so_far = refills[member, position, slot]
            refills[member, position, slot] = so_far + wp.dot(imaginary, weights[band])
            position += 1
            if wp.length_sq(wp.cw_mul(real, real) + wp.cw_mul(imaginary, imaginary)) < f64(_FADED):
                break
    sums = wp.vec3d()
    triangles = int(0)
    for stop in range(begin, end):
        customer = int(tours[member, stop])
        sums += wp.vec3d(shapes[customer, 0], shapes[customer, 1], shapes[customer, 2])
        triangles += int(shapes[customer, 2] > f64(0.0))
        mean = sums[0] + (sums[1] + sums[2]) / f64(3.0)
        expected = refills[member, stop, (stop - begin) * step] + mean - f64(0.5)
        if triangles == 1:
            expected = _lone_triangle(sums[0], sums[1], sums[2])
        expected = wp.clamp(expected, _count(sums[0]), _count(sums[0] + sums[2]))
        refills[member, stop, (stop - begin) * step] = expected


@wp.func
def _poisson_chance(count: f64, mean: f64) -> f64:
    """Stirling's series, after stepping up to where it is exact."""
    above = count + f64(1.0)
    skipped = f64(1.0)
    while above < f64(16.0):
        skipped *= above
        above += f64(1.0)
    inverse = f64(1.0) / (above * above)
    series = f64(1.0) - inverse * (f64(1.0) - inverse * f64(2.0) / f64(7.0)) / f64(30.0)
    log_gamma = (above - f64(0.5)) * wp.log(above) - above + series / (f64(12.0) * above)
    return skipped * wp.exp(count * wp.log(mean) - mean - log_gamma - f64(_HALF_LOG_TAU))


@wp.func
def _poisson_tail(room: f64, mean: f64) -> f64:
    """The chance of more than `room`. The smaller side is summed, from its largest term on."""
    upward = room >= mean
    count = wp.where(upward, room + f64(1.0), room)
    chance = _poisson_chance(count, mean)
    side = f64(0.0)
    while chance > f64(_NEGLIGIBLE):
        side += chance
        chance *= wp.where(upward, mean / (count + f64(1.0)), count / mean)
        count += wp.where(upward, f64(1.0), f64(-1.0))
    return wp.where(upward, side, f64(1.0) - side)


@kernel
def refills_of_poisson(
    tours: Tours,
    ends: Tours,
    refills: Refills,
    step: int,
    demands: wp.array2d[f64],
    capacity: f64,
    segments: int,
    first: int,
) -> None:
    """`demands` is `[node, (crisp, mean)]`."""
    block, lane = wp.tid()
    segment = own_member(first, block, lane)
    if segment >= segments:
        return
    member = segment // tours.shape[1]
    begin = segment % tours.shape[1]
    known = f64(0.0)
    mean = f64(0.0)
    for position in range(begin, int(ends[member, begin])):
        known += demands[int(tours[member, position]), 0]
        mean += demands[int(tours[member, position]), 1]
        reach = wp.where(mean > f64(0.0), f64(8.0) * wp.sqrt(mean) + f64(12.0), f64(0.0))
        sure = _count((known + wp.max(mean - reach, f64(0.0))) / capacity)
        expected = sure
        for further in range(1, 1 + int(_count((known + mean + reach) / capacity) - sure)):
            room = wp.floor((sure + f64(further) + f64(SLACK)) * capacity - known)
            expected += _poisson_tail(wp.max(room, f64(0.0)), mean)
        refills[member, position, (position - begin) * step] = expected


@kernel
def refills_of_history(
    tours: Tours,
    ends: Tours,
    refills: Refills,
    step: int,
    loads: wp.array2d[Band],
    shares: wp.array[Band],
    segments: int,
    first: int,
) -> None:
    """`loads` is `[band of days, node]`. Days that fill up the last band have none."""
    block, lane = wp.tid()
    segment = own_member(first, block, lane)
    if segment >= segments:
        return
    member = segment // tours.shape[1]
    begin = segment % tours.shape[1]
    end = int(ends[member, begin])
    for band in range(wp.where(end > begin, loads.shape[0], 0)):
        carried = Band()
        for position in range(begin, end):
            carried += loads[band, int(tours[member, position])]
            count = f64(0.0)
            for day in range(BAND):
                count += _count(carried[day]) * shares[band][day]
            slot = (position - begin) * step
            refills[member, position, slot] = refills[member, position, slot] + count
