"""Expected refills where one triangle is most of what varies, and the series is at its worst.

A triangle's tail is a sum of three squares, one from each corner. They are exact, and only the
rest of the load is left to the series, whose error they smooth away.
"""

import warp as wp

FULL = wp.constant(1.000002)  # a load that fills the vehicle exactly needs no refill
_SHORTEST_SIDE = wp.constant(0.002)  # of the width; a shorter one would cancel in float32
_MOST_REFILLS = wp.constant(64)


@wp.func
def _mean_square(reach: float, rest: wp.vec4) -> float:
    """Of the positive part of `reach` plus what the rest differs from its mean."""
    deviation = wp.sqrt(rest[1])
    z = wp.clamp(reach / deviation, -8.0, 8.0)
    density = 0.39894228 * wp.exp(-0.5 * z * z)
    square = (reach * reach + rest[1]) * 0.5 * wp.erfc(-0.70710678 * z)
    shape = rest[2] / (3.0 * deviation) - z * rest[3] / (12.0 * rest[1])
    return square + density * (reach * deviation + shape)


@wp.func
def _pick(values: wp.vec3, index: int) -> float:
    """On CUDA, indexing would move the vector out of the registers."""
    return wp.where(index == 0, values[0], wp.where(index == 1, values[1], values[2]))


@wp.func
def dominated_refills(widest: wp.vec3, rest: wp.vec4, span: wp.vec2) -> float:
    """`widest` is (low, mean, high), `rest` the cumulants of all else, and `span` that of both."""
    width = widest[2] - widest[0]
    rise = wp.clamp(3.0 * (widest[1] - widest[0]) - width, 0.0, width)
    side = wp.clamp(rise, _SHORTEST_SIDE * width, (1.0 - _SHORTEST_SIDE) * width)
    refills = wp.floor(span[0] * (1.0 / FULL))
    sure = int(refills)
    for refill in range(sure + 1, wp.min(int(span[1] * (1.0 / FULL)), sure + _MOST_REFILLS) + 1):
        over = float(refill) - widest[0] - rest[0]
        tail = float(0.0)
        if rest[1] > 1.0e-6 * width * width:
            low = (side - rise) / -3.0 - over  # the mean stays where it was
            fall = width - side
            weights = wp.vec3(1.0 / (width * side), -1.0 / (side * fall), 1.0 / (width * fall))
            corners = wp.vec3(low, low + side, low + width)
            corner = int(0)
            while corner < 3:
                tail += _pick(weights, corner) * _mean_square(_pick(corners, corner), rest)
                corner += 1
        elif over < rise:
            tail = 1.0 - wp.max(over, 0.0) * over / wp.max(width * rise, 1.0e-20)
        else:
            left = wp.max(width - over, 0.0)
            tail = left * left / wp.max(width * (width - rise), 1.0e-20)
        refills += wp.clamp(tail, 0.0, 1.0)
    return refills
