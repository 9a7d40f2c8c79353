"""Random problems under random combinations of every field and model key."""

import random

import numpy as np
import pytest

import gpufvrp
from tests.oracle import Oracle

QUICK = {"iterations": 6, "settings": {"steps": 250, "population": 4}}
KINDS = ("crisp", "triangular", "poisson", "scenarios")

# Small enough to check on paper: the four corners of a 3 x 4 rectangle, and its far side doubled.
FOUR = {
    "capacity": 10,
    "coordinates": [[0, 0], [0, 3], [4, 3], [4, 0], [8, 0]],
    "demands": [0, [2, 4, 8], [3, 5, 6], 4, [1, 2, 3]],
}


def _triangle(rng, low, high):
    values = sorted(round(rng.uniform(low, high), 1) for _ in range(3))
    a, b, c = values
    return rng.choice([values, values, values, [a, a, c], [a, c, c], [b, b, b]])


def _demand(rng, kind):
    if kind == "crisp":
        return rng.randint(0, 12)
    if kind == "poisson":
        return {"poisson": rng.randint(2, 10)}
    if kind == "scenarios":
        return {"scenarios": [rng.randint(0, 14) for _ in range(5)]}
    return _triangle(rng, 1, 14)


def _distances(rng, nodes):
    points = np.array([[rng.uniform(0, 30), rng.uniform(0, 30)] for _ in range(nodes)])
    straight = np.hypot(*(points[:, None] - points).T).round(1)
    wild = np.array([[rng.randint(1, 35) for _ in range(nodes)] for _ in range(nodes)], dtype=float)
    matrix = rng.choice([straight, straight, wild, np.minimum(wild, wild.T)])
    np.fill_diagonal(matrix, 0)
    return matrix.tolist()


def _window(rng):
    opens = rng.randint(0, 70)
    preferred, closes = sorted(opens + rng.randint(0, 70) for _ in range(2))
    return rng.choice(
        [None, [opens, closes + 15], [opens, preferred, closes + 15], [opens, opens, closes + 15]]
    )


def random_case(seed, customers=5, kinds=None, timed=None):
    rng = random.Random(seed)
    nodes = customers + 1
    kinds = kinds or rng.choice([*([kind] for kind in KINDS), KINDS])
    data = {
        "capacity": rng.choice([16, 20, 24.5]),
        "distances": _distances(rng, nodes),
        "demands": [0, *(_demand(rng, rng.choice(kinds)) for _ in range(customers))],
    }
    if rng.random() < 0.4:
        data["vehicles"] = max(customers // 2 + rng.randint(0, 1), 1)
    if rng.random() < 0.3:
        data["max_distance"] = rng.randint(60, 90)
    keys = {
        "credibility": rng.choice([0, 0.2, 0.5, 0.5, 0.8, 1]),
        "min_stops": rng.choice([1, 1, 1, 2]),
        "distance_cost": rng.choice([1, 1, 8, 0.1]),
        "vehicle_cost": rng.choice([0, 0, 25]),
        "recourse_weight": rng.choice([1, 1, 0, 3]),
    }
    if rng.random() < 0.7 if timed is None else timed:
        data["windows"] = [
            [rng.choice([0, 7]), rng.randint(110, 190)],
            *(_window(rng) for _ in range(customers)),
        ]
        data["service"] = [0, *(rng.choice([0, 2, 7.5]) for _ in range(customers))]
        data |= rng.choice(
            [
                {},
                {"speed": 1.3, "travel_factors": [0.8, 1, 1.5]},
                {
                    "travel_times": [
                        [_triangle(rng, 1, 35) for _ in range(nodes)] for _ in range(nodes)
                    ]
                },
            ]
        )
        windows = rng.choice(["hard", "hard", "soft", "soft", "none"])
        keys |= {
            "windows": windows,
            "wait": windows == "hard" or rng.random() < 0.5,
            "depot_close": rng.choice(["hard", "soft"]),
            "travel_credibility": rng.choice([0, 0.3, 0.5, 0.9, 1]),
            "satisfaction": rng.choice([0, 0, 0.4]),
            "early_cost": rng.choice([0, 0.5]),
            "late_cost": rng.choice([1.5, 4] if windows == "soft" else [0, 1.5]),
            "dissatisfaction_cost": rng.choice([0, 0, 12]),
        }
    return Oracle(data, gpufvrp.Model(**keys))


def random_routes(seed, customers):
    rng = random.Random(seed)
    routes = []
    for stop in rng.sample(range(1, customers + 1), customers):
        if not routes or rng.random() < 0.35:
            routes.append([])
        routes[-1].append(stop)
    return routes


def is_plan(routes, customers):
    return all(routes) and sorted(stop for route in routes for stop in route) == list(
        range(1, customers + 1)
    )


def partly_slow(values, usual):
    """Parameters, of which only the first so many are tried without `-m slow`."""
    marks = [(), pytest.mark.slow]
    return [pytest.param(value, marks=marks[k >= usual]) for k, value in enumerate(values)]
