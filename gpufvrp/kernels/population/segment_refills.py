"""The exact expected refills along segments of tours. `batch.exact_refills` is the definition.

Each kernel is for one kind of uncertain demand, beside any crisp ones. A lane takes the segment
that begins at one position and ends before `ends[member, position]`. Its k-th stop's figure goes
to `refills[member, position + k, k * step]`.
"""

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


@kernel
def refills_of_laws(
    tours: Tours,
    ends: Tours,
    refills: Refills,
    step: int,
    means: wp.array[f64],
    factors: wp.array3d[Band],
    weights: wp.array2d[Band],
    segments: int,
    first: int,
) -> None:
    """Of `LawRefills.as_products`, each `[band, ..., (real, imaginary)]`."""
    block, lane = wp.tid()
    segment = own_member(first, block, lane)
    if segment >= segments:
        return
    member = segment // tours.shape[1]
    begin = segment % tours.shape[1]
    end = int(ends[member, begin])
    for band in range(wp.where(end > begin, weights.shape[0], 0)):
        real = weights[band, 0]
        imaginary = weights[band, 1]
        position = int(begin)
        while position < end and wp.length_sq(real) + wp.length_sq(imaginary) > f64(_FADED):
            node = int(tours[member, position])
            cosine = factors[band, node, 0]
            sine = factors[band, node, 1]
            turned = wp.cw_mul(real, sine) + wp.cw_mul(imaginary, cosine)
            real = wp.cw_mul(real, cosine) - wp.cw_mul(imaginary, sine)
            imaginary = turned
            slot = (position - begin) * step
            so_far = refills[member, position, slot]
            refills[member, position, slot] = so_far + wp.dot(imaginary, Band(f64(1.0)))
            position += 1
    mean = f64(-0.5)
    for stop in range(begin, end):
        mean += means[int(tours[member, stop])]
        expected = refills[member, stop, (stop - begin) * step] + mean
        refills[member, stop, (stop - begin) * step] = wp.max(expected, f64(0.0))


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
