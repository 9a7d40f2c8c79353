from __future__ import annotations

import pytest
import torch
import warp as wp

from gpufvrp.kernels import templates
from gpufvrp.kernels.days.play import days_build
from gpufvrp.kernels.days.tile import Tile
from gpufvrp.kernels.runtime import Launcher


@templates.func_native("return alignof(decltype(tile));")
def _alignment(tile: wp.ref[Tile]) -> int: ...


@templates.func_native("return reinterpret_cast<size_t>(&tile.lengths) % 64;")
def _past_a_line(tile: wp.ref[Tile]) -> int: ...


def probe(found: wp.array[int], first: int) -> None:
    tile = Tile()
    found[0] = _alignment(tile)
    found[1] = _past_a_line(tile)


@pytest.mark.parametrize("stepwise", [False, True])
def test_a_tiles_last_vector_begins_on_a_cache_line(stepwise):
    build = days_build(timed=True, lanes=1, stepwise=stepwise, diverts=True)
    kernel = templates.kernel_template(probe, aligned=[Tile]).made_for(build)
    Launcher(kernel, torch.device("cpu"))(1, found := torch.full((2,), -1, dtype=torch.int32))
    assert found.tolist() == [64, 0]
