import _thread
import signal
import threading
from itertools import combinations

import highspy
import numpy as np
import pytest
import torch

from gpufvrp.route_costs.partition import RouteColumns, cheaper_choice


@pytest.mark.parametrize("seed", range(8))
def test_the_choice_is_the_enumerated_one_within_the_fleet(seed):
    rng, counts = np.random.default_rng(seed), np.array([2, 1])
    routes = [[1, 2, 3, 4, 5], *(list(r) for k in (1, 2, 3) for r in combinations(range(1, 6), k))]
    costs, kinds = np.r_[99, rng.uniform(1, 9, 25)], np.r_[0, rng.integers(0, 2, 25)]
    least = min(
        costs[list(choice)].sum()
        for size in (1, 2, 3)
        for choice in combinations(range(26), size)
        if sorted(stop for k in choice for stop in routes[k]) == routes[0]
        and (np.bincount(kinds[list(choice)], minlength=2) <= counts).all()
    )
    columns = RouteColumns(costs, kinds, np.array([len(r) for r in routes]), np.concatenate(routes))
    chosen = cheaper_choice(columns, np.arange(26) == 0, counts, 60)
    assert costs[chosen].sum() == pytest.approx(least)


def test_ctrl_c_does_not_wait_for_highs_which_keeps_to_our_threads(monkeypatch):
    """The stand-in for a long solve ends only when it is cancelled."""
    cancelled, threads = threading.Event(), []

    def run(highs):
        threads.append(highs.getOptionValue("threads")[1])
        _thread.interrupt_main()
        cancelled.wait(60)

    monkeypatch.setattr(highspy.Highs, "run", run)
    monkeypatch.setattr(highspy.Highs, "cancelSolve", lambda highs: cancelled.set())
    columns = RouteColumns(np.ones(1), np.zeros(1, int), np.ones(1, int), np.ones(1, int))
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job has none
    with pytest.raises(KeyboardInterrupt):
        cheaper_choice(columns, np.ones(1, bool), np.ones(1), 100)
    signal.signal(signal.SIGINT, before)
    assert (cancelled.is_set(), threads) == (True, [torch.get_num_threads()])
