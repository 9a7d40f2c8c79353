"""Working together within a block. With one lane, as on the CPU, all of this compiles away."""

import warp as wp


@wp.func_native("WP_TILE_SYNC();")
def barrier() -> None:
    """Wait for every lane, and see what they wrote."""
