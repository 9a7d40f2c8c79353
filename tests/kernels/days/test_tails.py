"""Rare events, and the random numbers that they rest on."""

import numpy as np
import pytest
import warp as wp
from scipy import special, stats

import gpufvrp
from gpufvrp.kernels.draws import chance_of, mix, normal_chance, normal_score
from gpufvrp.kernels.runtime import start_warp

PAIR = {"coordinates": [[0, 0], [3, 0], [3, 4]]}


def within_noise(chance, days):
    return pytest.approx(chance, abs=4 * (chance * (1 - chance) / days) ** 0.5)


@pytest.mark.parametrize("correlation", [0, 0.5, 1])
def test_one_day_in_ten_thousand(correlation):
    """The triangle (0, 0, 1) passes 0.99 with the chance 0.01 squared."""
    instance = gpufvrp.Instance(
        **PAIR,
        demands=[0, [0, 0, 1], 0.1],
        capacity=0.99,
        windows=[None, None, [0, 5 * 1.99]],
        travel_factors=[1, 1, 2],
        demand_correlation=correlation,
        travel_correlation=correlation,
    )
    first, second = gpufvrp.simulate(instance, [[1], [2]], samples=2 * 10**7).customers
    assert first.refill_chance == within_noise(1e-4, 2e7)
    assert second.late_chance == within_noise(1e-4, 2e7)


@pytest.mark.parametrize("correlation", [0, 1])
@pytest.mark.parametrize(("mean", "capacity"), [(0.05, 1), (0.05, 2), (5000, 5000), (5000, 5260)])
def test_poisson_tails(mean, capacity, correlation):
    instance = gpufvrp.Instance(
        **PAIR, demands=[0, {"poisson": mean}, 0], capacity=capacity, demand_correlation=correlation
    )
    risk = gpufvrp.simulate(instance, [[1, 2]], samples=10**7)
    assert risk.refill_chance == within_noise(stats.poisson.sf(capacity, mean), 1e7)


def test_unix_times_change_no_figure():
    def risk(start):
        windows = [[start, start + 40], [start + 2, start + 3.5], [start, start + 8.25]]
        instance = gpufvrp.Instance(
            **PAIR, demands=[0, 1, 1], capacity=5, windows=windows, travel_factors=[0.9, 1, 1.5]
        )
        found = gpufvrp.simulate(instance, [[1, 2]], gpufvrp.Model(windows="soft", late_cost=1))
        return [found.total.mean, *(stop.late_chance for stop in found.customers)]

    assert min(risk(0)) > 0.1
    assert risk(1_798_000_000) == pytest.approx(risk(0), rel=1e-5)


@wp.kernel(module="unique", enable_backward=False)
def normals(chances: wp.array[int], scores: wp.array[float], again: wp.array[int]):
    k = wp.tid()
    scores[k] = normal_score(chances[k])
    again[k] = normal_chance(scores[k])


@wp.kernel(module="unique", enable_backward=False)
def draws(days: wp.array[wp.int64], keys: wp.array[wp.uint64], chances: wp.array2d[int]):
    k = wp.tid()
    key = mix(mix(wp.uint64(1), wp.int64(0)), days[k])
    keys[k] = key
    for what in range(chances.shape[0]):
        salt = mix(wp.uint64(0), wp.int64(what))
        chances[what, k] = chance_of(int(key), int(key >> wp.uint64(32)), salt)


def launched(kernel, *arrays):
    start_warp()
    held = [wp.array(array, device="cpu") for array in arrays]
    wp.launch(kernel, len(arrays[0]), held, device="cpu")
    return [array.numpy().copy() for array in held]


def test_normal_scores_are_scipys_far_into_the_tail():
    chances = np.unique(np.geomspace(100, 2**30, 4000).astype(np.int32))
    _, scores, again = launched(normals, chances, chances.astype(np.float32), chances)
    assert scores == pytest.approx(special.ndtri((chances + 0.5) / 2**31), abs=1.5e-4)
    assert again == pytest.approx(
        special.ndtr(scores.astype(float)) * 2**31, rel=2e-4, abs=2
    )  # rounded down


def test_the_stream_does_not_come_round():
    """A day's key is a bijection of its number. Where 32 bits would wrap, days stay unrelated."""
    size, lags = 50_000, [0, 2**24, 10**9, 2**31, 2**32, 10**12]
    days = np.add.outer(lags, np.arange(size)).ravel()
    _, keys, chances = launched(
        draws, days, days.astype(np.uint64), np.zeros((4, len(days)), np.int32)
    )
    assert len(np.unique(keys)) == len(np.unique(chances, axis=1).T) == len(days)
    streams = chances.reshape(-1, size) / 2**31
    assert np.abs(np.corrcoef(streams) - np.eye(len(streams))).max() < 4.5 / size**0.5
    assert stats.kstest(streams.ravel(), "uniform").pvalue > 1e-3
