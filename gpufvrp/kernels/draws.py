"""Counter-based random numbers: a draw depends on what it is for, and on nothing before it."""

import warp as wp

from gpufvrp.kernels.flat import inlined


@wp.func_native("""
    wp::uint64 z = key + (wp::uint64(counter) + 1) * 0x9E3779B97F4A7C15ULL;
    z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9ULL;
    z = (z ^ (z >> 27)) * 0x94D049BB133111EBULL;
    return z ^ (z >> 31);
""")
def mix(key: wp.uint64, counter: wp.int64) -> wp.uint64:
    """Output number `counter` of the SplitMix64 stream `key`."""


@inlined
def fine_uniform(bits: wp.uint64) -> wp.float64:
    return wp.float64(wp.int64(bits >> wp.uint64(11))) * wp.float64(1.1102230246251565e-16)


@inlined
def uniform(bits: wp.uint64) -> float:
    return (float(int(bits >> wp.uint64(41))) + 0.5) * (1.0 / 8388608.0)


@inlined
def normal(bits: wp.uint64) -> float:
    return 1.41421356 * wp.erfinv(2.0 * uniform(bits) - 1.0)


@inlined
def linked(bits: wp.uint64, shift: float, own: float) -> wp.uint64:
    """Bits whose uniform number is Phi(shift + own x their normal number): a Gaussian copula."""
    if own == 1.0:
        return bits
    chance = 0.5 * wp.erfc(-0.70710678 * (shift + own * normal(bits)))
    return wp.uint64(wp.min(chance, 0.99999994) * 4294967296.0) << wp.uint64(32)


@inlined
def above_low(rise: float, width: float, chance: float) -> float:
    """A quantile of the triangular density over (0, rise, width)."""
    # Arithmetic and not a branch, which would be mispredicted half the time.
    upper = float(int(chance * width >= rise))
    root = wp.sqrt(wp.abs((chance - upper) * width * (rise - upper * width)))
    return upper * width + (1.0 - 2.0 * upper) * root


@inlined
def triangular(triangle: wp.vec3d, bits: wp.uint64) -> wp.float64:
    """`triangle` is (low, likely - low, high - low). One of no width gives exactly its value."""
    return triangle[0] + wp.float64(
        above_low(float(triangle[1]), float(triangle[2]), uniform(bits))
    )


@inlined
def from_table(table: wp.array[wp.float64], entries: int, bits: wp.uint64) -> int:
    """The first index at which the distribution function `table` exceeds a uniform draw."""
    chance = fine_uniform(bits)
    low = int(0)
    left = entries
    while left > 1:
        half = left // 2
        low += wp.where(table[low + half - 1] <= chance, half, 0)
        left -= half
    return low
