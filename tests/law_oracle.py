"""Days with laws, skipping and restocking, one by one in plain Python. Laws come from SciPy."""

import functools
import math
import random
from itertools import pairwise, product

import numpy as np
from scipy import stats


def distribution(amount):
    if isinstance(amount, list):
        a, b, c, d = amount[0], amount[1], amount[-2], amount[-1]
        return stats.trapezoid((b - a) / (d - a), (c - a) / (d - a), a, d - a)
    ((name, figures),) = amount.items()
    if name == "poisson":
        return stats.poisson(figures)
    mean, deviation = figures
    spread = math.sqrt(math.log1p((deviation / mean) ** 2))
    return {
        "normal": stats.norm(mean, deviation),
        "gamma": stats.gamma((mean / deviation) ** 2, scale=deviation**2 / mean),
        "lognormal": stats.lognorm(spread, scale=mean * math.exp(-(spread**2) / 2)),
    }[name]


def drawn(amount, days, rng):
    if isinstance(amount, dict) and "values" in amount:
        return rng.choice(amount["values"], days, p=amount["chances"])
    if isinstance(amount, int | float):
        return np.full(days, amount)
    return distribution(amount).rvs(days, random_state=rng).clip(min=0)


def any_law(rng, size):
    return rng.choice(
        [
            [0.5 * size, 0.8 * size, 1.1 * size, 1.7 * size],
            [0.5 * size, 0.5 * size, 1.5 * size, 1.5 * size],
            [0.6 * size, size, 1.5 * size],
            *(
                {law: [size, rng.choice([0.2, 0.6]) * size]}
                for law in ("normal", "gamma", "lognormal")
            ),
            {"values": [size / 2, size, 2 * size], "chances": [0.3, 0.5, 0.2]},
        ]
    )


def counted_day(seed, stops=5, skips=False):
    """Its demands take few values, so that every day can be listed."""
    rng, customers = random.Random(seed), []
    for _ in range(stops):
        size = rng.choice([2, 3, 4, 4.5])
        law = {"values": [size - 1, size, size + 3], "chances": [0.25, 0.5, 0.25]}
        customer = {"x": rng.randint(-30, 30), "y": rng.randint(0, 30)}
        customer["demand"] = law if rng.random() < 0.8 else size
        customers.append(customer | ({"order_chance": rng.choice([0.3, 0.7, 1])} if skips else {}))
    day = {
        "format": "gpufvrp-instance/4",
        "capacity": rng.choice([9, 12]),
        "depot": {"x": 0, "y": 0},
    }
    return day | {"customers": customers}


def length(a, b):
    return math.hypot(a["x"] - b["x"], a["y"] - b["y"])


def driven(day, route, amounts, thresholds=None, pace=lambda: 1, stays=None):
    """(Distance, recourse, whether it refills, lateness). An amount of None is passed over."""
    depot, capacity = day["depot"], day["capacity"]
    here, aboard, distance, recourse, refills, clock, late = depot, capacity, 0, 0, 0, 0, 0
    for index, (stop, amount) in enumerate(zip(route, amounts, strict=True)):
        if amount is None:
            continue
        there = day["customers"][stop - 1]
        distance += length(here, there)
        if index and thresholds and aboard < (thresholds[index - 1] or 0) - 1e-9:
            recourse += length(here, depot) + length(depot, there) - length(here, there)
            clock += length(here, depot) * pace() + length(depot, there) * pace()
            aboard, refills = capacity, refills + 1
        else:
            clock += length(here, there) * pace()
        opens, closes = there.get("window", (0, math.inf))
        late += max(clock - closes, 0)
        clock, aboard = max(clock, opens) + (stays[index] if stays else 0), aboard - amount
        while aboard < -1e-9:
            aboard, refills, recourse = (
                aboard + capacity,
                refills + 1,
                recourse + 2 * length(there, depot),
            )
            clock += length(there, depot) * (pace() + pace())
        here = there
    return distance + length(here, depot), recourse, refills > 0, late


def _outcomes(customer):
    demand, chance = customer["demand"], customer.get("order_chance", 1)
    pairs = (
        zip(demand["values"], demand["chances"], strict=True)
        if isinstance(demand, dict)
        else [(demand, 1)]
    )
    return [(value, share * chance) for value, share in pairs] + [(None, 1 - chance)] * (chance < 1)


def enumerated(day, route, thresholds=None):
    days = product(*(_outcomes(day["customers"][stop - 1]) for stop in route))
    return sum(
        math.prod(share for _, share in one)
        * np.array(driven(day, route, [v for v, _ in one], thresholds))
        for one in days
    )


def least_recourse(day, route):
    """Of a driver who may refill after any stop, by trying both at every one on every day."""
    depot, capacity = day["depot"], day["capacity"]
    places = [day["customers"][stop - 1] for stop in route]
    extras = [length(a, depot) + length(depot, b) - length(a, b) for a, b in pairwise(places)]

    @functools.cache
    def arriving(index, aboard):
        mean = 0
        for amount, share in _outcomes(places[index]):
            refills = max(math.ceil((amount - aboard) / capacity), 0)
            left, onward = aboard - amount + refills * capacity, 0
            if index < len(extras):
                onward = min(
                    arriving(index + 1, left), extras[index] + arriving(index + 1, capacity)
                )
            mean += share * (2 * refills * length(places[index], depot) + onward)
        return mean

    return arriving(0, capacity)


def sampled(day, route, thresholds, days):
    """`[day, figure]`."""
    rng, stops = np.random.default_rng(0), [day["customers"][stop - 1] for stop in route]
    amounts = np.array([drawn(stop["demand"], days, rng) for stop in stops], object)
    amounts[rng.random(amounts.shape) >= [[stop.get("order_chance", 1)] for stop in stops]] = None
    stays = np.array([drawn(stop.get("service", 0), days, rng) for stop in stops])
    paces = iter(drawn(day.get("travel_factors", 1), 6 * len(route) * days, rng).tolist())
    each = zip(amounts.T.tolist(), stays.T.tolist(), strict=True)
    return np.array([driven(day, route, a, thresholds, paces.__next__, s) for a, s in each])
