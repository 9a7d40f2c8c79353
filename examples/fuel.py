"""A cost of one's own.

gpufvrp solve examples/towns-100.json route_cost=examples.fuel.litres calls=600
"""

import json
from itertools import pairwise
from pathlib import Path

import numpy as np

import gpufvrp

FILE = Path(__file__).with_name("towns-100.json")
TOWNS = gpufvrp.read(FILE)
WEIGHTS = np.array([0, *(stop["demand"][1] for stop in json.loads(FILE.read_text())["customers"])])


def litres(route: gpufvrp.CostedRoute) -> float:
    """A van takes 0.1 litres a km empty, and up to twice that when it is full."""
    aboard, total = WEIGHTS[route.customers].sum(), 0.0
    for here, there in pairwise([0, *route.customers, 0]):
        total += 0.1 * TOWNS.distances[here, there] * (1 + (aboard / TOWNS.capacity) ** 2)
        aboard -= WEIGHTS[there]
    return float(total)
