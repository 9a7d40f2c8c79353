"""Working together within a block, which on CUDA is one warp. Every lane must make each call.

With one lane, as on the CPU, all of this compiles away. Several lanes on the CPU, which only
tests use, take turns on one thread and so can share static memory.
"""

from typing import Any

import warp as wp

from gpufvrp.kernels.flat import native


def _exchange(on_cuda: str, alone: str, from_posted: str) -> str:
    return f"""
#if defined(__CUDA_ARCH__)
    {on_cuda}
#elif WP_TILE_BLOCK_DIM == 1
    return {alone};
#else
    static wp::int32 posted[WP_TILE_BLOCK_DIM];
    posted[lane] = value;
    WP_TILE_SYNC();
    wp::int32 result = {alone};
    for (wp::int32 other = 0; other < WP_TILE_BLOCK_DIM; other++) {from_posted}
    WP_TILE_SYNC();
    return result;
#endif
"""


@wp.func_native("return WP_TILE_BLOCK_DIM;")
def lane_count() -> int:
    """Unlike `wp.block_dim`, this is a constant on CUDA too."""


@wp.func_native("WP_TILE_SYNC();")
def barrier() -> None:
    """Wait for every lane, and see what they wrote. The other calls here order no memory."""


@wp.func_native(
    _exchange("return __shfl_sync(~0u, value, source);", "value", "result = posted[source];")
)
def from_lane(value: int, source: int, lane: int) -> int:
    """The value that the lane `source` has."""


@wp.func_native(
    _exchange(
        "return __ballot_sync(~0u, value);", "value << lane", "result |= posted[other] << other;"
    )
)
def votes(value: bool, lane: int) -> int:
    """A bit for each lane that says yes."""


@wp.func_native(
    _exchange(
        "return __match_any_sync(~0u, value);",
        "1 << lane",
        "result |= (posted[other] == value) << other;",
    )
)
def peers(value: int, lane: int) -> int:
    """A bit for each lane that has the same value."""


@wp.func_native(
    _exchange(
        """
#if __CUDA_ARCH__ >= 800
    return __reduce_min_sync(~0u, value);
#else
    for (wp::int32 away = 16; away; away /= 2)
        value = wp::min(value, __shfl_xor_sync(~0u, value, away));
    return value;
#endif""",
        "value",
        "result = wp::min(result, posted[other]);",
    )
)
def least(value: int, lane: int) -> int:
    """Of all lanes."""


@wp.func_native("""
#if defined(__CUDA_ARCH__)
    return __popc(bits);
#else
    return __builtin_popcount(bits);
#endif
""")
def count(bits: int) -> int:
    """How many are set."""


@wp.func
def sortable(bits: int) -> int:
    """Between a float's bits and a whole number that sorts as the float does, either way."""
    return bits ^ ((bits >> 31) & 2147483647)


@wp.func
def greatest(value: float, lane: int) -> float:
    return -wp.cast(sortable(least(sortable(wp.cast(-value, wp.int32)), lane)), wp.float32)


@wp.func
def count_before(bits: int, lane: int) -> int:
    return 0 if lane_count() == 1 else count(bits & ~(-1 << lane))


@wp.func
def float_from_lane(value: float, source: int, lane: int) -> float:
    return wp.cast(from_lane(wp.cast(value, wp.int32), source, lane), wp.float32)


@wp.func
def total(value: float, lane: int) -> float:
    """Every lane gets the same sum, to the last bit."""
    summed = value
    away = lane_count() // 2
    while away > 0:
        summed += float_from_lane(summed, lane ^ away, lane)
        away //= 2
    return summed


@wp.func
def running_total(value: int, lane: int) -> int:
    """Over this lane and those before it."""
    summed = value
    away = int(1)
    while away < lane_count():
        before = from_lane(summed, wp.max(lane - away, 0), lane)
        summed += wp.where(lane >= away, before, 0)
        away *= 2
    return summed


def shared_memory_mover(struct: Any, field: str, entries: int) -> Any:
    """A kernel function that points a struct's array at unset shared memory, where there is any."""
    snippet = f"""
#if defined(__CUDA_ARCH__)
    __shared__ __align__(16) char bytes[{entries} * sizeof(*value.{field}.data)];
    value.{field}.data = reinterpret_cast<decltype(value.{field}.data)>(bytes);
#endif
"""

    def move(value: Any) -> None: ...

    return native(snippet, f"share_{field}_of", struct, move, value=wp.ref[struct])
