"""Counter-based random numbers: a draw depends on what it is for, and on nothing before it.

A chance is a whole number of 31 bits, so that both tails are equally fine. Nothing here branches
or calls the maths library, so loops over days become vector code, and every device rounds alike.
"""

import warp as wp

LAST_CHANCE = wp.constant(2**31 - 1)
_CHANCES = wp.constant(2.0**31)


@wp.func_native("""
    wp::uint64 z = key + (wp::uint64(counter) + 1) * 0x9E3779B97F4A7C15ULL;
    z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9ULL;
    z = (z ^ (z >> 27)) * 0x94D049BB133111EBULL;
    return z ^ (z >> 31);
""")
def mix(key: wp.uint64, counter: wp.int64) -> wp.uint64:
    """Output number `counter` of the SplitMix64 stream `key`."""


@wp.func_native("""
    wp::uint32 z = (wp::uint32(low) ^ wp::uint32(salt)) * 0x9E3779B1u;
    z = ((z ^ (z >> 16)) + wp::uint32(high) + wp::uint32(salt >> 32)) * 0x7FEB352Du;
    z = (z ^ (z >> 15)) * 0x846CA68Bu;
    return wp::int32(z >> 1);
""")
def chance_of(low: int, high: int, salt: wp.uint64) -> int:
    """From the halves of a day's key, and what the draw is for. Vector units multiply 32 bits."""


@wp.func
def as_share(chance: int) -> float:
    return float(chance) * (1.0 / _CHANCES)


@wp.func
def normal_score(chance: int) -> float:
    """The normal quantile, to within 1e-4: a polynomial in the root of the tail's logarithm."""
    tail = wp.cast(float(wp.min(chance, LAST_CHANCE - chance)) + 0.5, wp.int32)
    m = float(tail & 0x7FFFFF) * (1.0 / 8388608.0)
    fraction = 0.411564148 + m * (-0.189834428 + m * 0.0439290998)
    fraction = 1.43725035e-05 + m * (1.44159239 + m * (-0.707254899 + m * fraction))
    s = wp.sqrt(float(127 + 31 - (tail >> 23)) - fraction) - 1.0
    score = 0.024862795 + s * (-0.00494491224 + s * (0.000553661126 + s * -2.64006118e-05))
    score = -0.320811961 + s * (0.178194021 + s * (-0.0794545274 + s * score))
    score = 3.51991066e-05 + s * (1.73566472 + s * score)
    return wp.where(chance > LAST_CHANCE // 2, score, -score)


@wp.func
def normal_chance(score: float) -> int:
    """The inverse. A tail is a polynomial to the power -16, to within 1e-4 of itself."""
    z = wp.min(wp.abs(score), 6.3)
    root = -5.50905647e-05 + z * (3.31484787e-05 + z * (-4.24114687e-06 + z * 3.13807956e-07))
    root = 0.0222666366 + z * (0.00311605125 + z * (0.000282164368 + z * root))
    root = 1.04427543 + z * (0.0520311202 + z * root)
    square = root * root
    fourth = square * square
    eighth = fourth * fourth
    tail = int(_CHANCES / (eighth * eighth))
    return wp.where(score > 0.0, LAST_CHANCE - tail, tail)


@wp.func
def above_low(rise: float, width: float, chance: float) -> float:
    """A quantile of the triangular density over (0, rise, width)."""
    upper = chance * width >= rise
    root = wp.sqrt(
        wp.where(upper, (1.0 - chance) * (width * (width - rise)), chance * (width * rise))
    )
    return wp.where(upper, width - root, root)
