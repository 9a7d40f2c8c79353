"""Tables from which Poisson demands are drawn, by their quantiles."""

import math
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import torch
from torch import Tensor

from gpufvrp.kernels.draws import LAST_CHANCE
from gpufvrp.problem.demands import Demands, poisson_reach

_MOST_STEPS = 4096  # a wider distribution is drawn in steps of more than 1
_GUIDE_ENTRIES = 2**22


class PoissonTables(NamedTuple):
    rows: np.ndarray  # [node] or -1
    least: np.ndarray  # [node] the least amount that is drawn
    steps: np.ndarray  # [node] between the amounts
    tops: Tensor  # the rest are fields of `World`
    guide: Tensor
    shift: int


_made: WeakKeyDictionary[Demands, PoissonTables] = WeakKeyDictionary()


def poisson_tables(demands: Demands) -> PoissonTables:
    """There is a row for each distinct mean. A search asks for them in every generation."""
    if demands not in _made:
        means, row = np.unique(demands.poisson, return_inverse=True)
        reach = np.array([poisson_reach(mean) for mean in means])
        least = np.floor(means - reach).clip(min=0)
        step = np.ceil((means + reach - least) / (_MOST_STEPS - 1))
        amounts = np.arange(min(math.ceil(2 * reach.max()) + 2, _MOST_STEPS)) * step[:, None]
        ends = torch.as_tensor(amounts + (least + step // 2 + 1)[:, None])
        below = torch.special.gammaincc(ends, torch.as_tensor(means)[:, None])
        tops = (below.cummax(1).values * 2**31).round() - 1
        tops[:, -1] = LAST_CHANCE
        bits = int(np.clip(np.log2(_GUIDE_ENTRIES / len(means)), 4, 11))
        firsts = torch.arange(2**bits).double() * 2 ** (31 - bits)
        guide = torch.searchsorted(tops, firsts.repeat(len(means), 1))
        rows = np.where(demands.poisson > 0, row, -1)
        _made[demands] = PoissonTables(
            rows, least[row], step[row], tops.int(), guide.short(), 31 - bits
        )
    return _made[demands]
