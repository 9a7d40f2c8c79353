"""Prizes that dwarf every distance, brought within the reach of float32 and of the penalties."""

import numpy as np

_LEAST_LEAP = 100


def within_reach(prizes: np.ndarray, dearest_stop: float) -> np.ndarray:
    """Where a prize outweighs all lesser ones and all driving together, only that fact matters.

    So each such leap is shortened, and the prizes between two leaps keep their proportions.
    """
    given = np.unique(prizes[np.isfinite(prizes) & (prizes > dearest_stop)])
    if not len(given) or dearest_stop <= 0:
        return prizes
    leaps = given / np.r_[dearest_stop, given[:-1]]
    shrunk = np.cumprod(np.minimum(max(_LEAST_LEAP, len(prizes)) / leaps, 1))
    return prizes * np.r_[1, shrunk][np.searchsorted(given, prizes, side="right")]
