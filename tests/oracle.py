"""The model in plain Python, sharing no code with the package: the tests' independent truth."""

import math
from collections import defaultdict
from fractions import Fraction
from functools import cache
from itertools import combinations, pairwise, permutations

import numpy as np

import gpufvrp

TOLERANCE = 1e-6


def corners(value):
    return list(value) if isinstance(value, list | tuple) else [value] * 3


def critical(value, level):
    a, b, c = corners(value)
    return a + 2 * level * (b - a) if level <= 0.5 else b + (2 * level - 1) * (c - b)


def triangle_terms(triangle):
    """The density as truncated powers: {(shift, order): weight} for (x - shift)^(order-1)."""
    a, b, c = map(Fraction, triangle)
    terms = defaultdict(Fraction)
    if a == c:
        return {(a, 0): Fraction(1)}
    peak = 2 / (c - a)
    for near, far, sign in ((a, b, 1), (b, c, -1)):
        if near == far:
            terms[near, 1] += sign * peak
        else:
            terms[near, 2] += sign * peak / (far - near)
            terms[far, 2] -= sign * peak / (far - near)
    return terms


def sum_cdf(triangles):
    """The exact distribution function of a sum of triangular densities."""
    terms = {(Fraction(0), 0): Fraction(1)}
    for triangle in triangles:
        product = defaultdict(Fraction)
        for (shift, order), weight in terms.items():
            for (more, higher), factor in triangle_terms(triangle).items():
                product[shift + more, order + higher] += weight * factor
        terms = product

    def cdf(x):
        x = Fraction(x)
        return float(
            sum(w * (x - s) ** k / math.factorial(k) for (s, k), w in terms.items() if x >= s)
        )

    return cdf


class Oracle:
    """`data` holds the arguments of `Instance`, with distances as a matrix."""

    def __init__(self, data, model=None):
        self.data, self.model = data, model or gpufvrp.Model()
        self.customers = len(data["demands"]) - 1
        self.exceeds = cache(self._exceeds)
        self.route = cache(self._route)

    def instance(self):
        return gpufvrp.Instance(**self.data)

    def _exceeds(self, stops):
        """P(load > k x capacity) for k = 1, 2, ..."""
        demands = [self.data["demands"][stop] for stop in stops]
        triangles = [corners(d) for d in demands if not isinstance(d, dict)]
        mean = sum(d.get("poisson", 0) for d in demands if isinstance(d, dict))
        histories = [d["scenarios"] for d in demands if isinstance(d, dict) and "scenarios" in d]
        days = [sum(day) for day in zip(*histories, strict=True)] or [0]
        known = defaultdict(float)
        for count in range(int(mean + 9 * mean**0.5 + 12) if mean else 1):
            chance = math.exp(count * math.log(mean) - mean - math.lgamma(count + 1)) if mean else 1
            for day in days:
                known[day + count] += chance / len(days)
        low, high = (sum(t[k] for t in triangles) for k in (0, 2))
        cdf, capacity = cache(sum_cdf(triangles)), self.data["capacity"]

        def above(room):
            return 0 if room >= high else 1 if room < low else 1 - cdf(room)

        return [
            sum(p * above(k * capacity + 1e-9 - load) for load, p in known.items())
            for k in range(1, int((high + max(known)) / capacity) + 2)
        ]

    def planning_load(self, stop):
        demand = self.data["demands"][stop]
        if isinstance(demand, dict):
            return demand.get("poisson") or np.mean(demand.get("scenarios", 0))
        return critical(demand, self.model.credibility)

    def travel(self, a, b, level):
        if "travel_times" in self.data:
            return critical(self.data["travel_times"][a][b], level)
        factor = critical(self.data.get("travel_factors", 1), level)
        return self.data["distances"][a][b] / self.data.get("speed", 1) * factor

    def window(self, node):
        window = self.data.get("windows", [None] * (node + 1))[node] or [0, math.inf]
        if len(window) == 2:
            return window
        level = self.model.satisfaction
        return [
            window[0] + level * (window[1] - window[0]),
            window[2] - level * (window[2] - window[1]),
        ]

    def timeline(self, route, level=None):
        """Each stop's (arrival, start), and the return."""
        level = self.model.travel_credibility if level is None else level
        clock, times = self.window(0)[0], []
        for here, stop in pairwise([0, *route]):
            arrival = clock + self.travel(here, stop, level)
            waits = self.model.wait or self.model.windows == "hard"
            times.append((arrival, max(arrival, self.window(stop)[0]) if waits else arrival))
            clock = times[-1][1] + self.data.get("service", [0] * (stop + 1))[stop]
        return times, clock + self.travel(route[-1], 0, level)

    def _route(self, route):
        """(The parts of its cost, whether it is feasible)."""
        model, d = self.model, self.data["distances"]
        refills = [0] + [sum(self.exceeds(frozenset(route[: k + 1]))) for k in range(len(route))]
        parts = dict.fromkeys(["early", "late", "dissatisfaction"], 0.0)
        parts["distance"] = sum(d[a][b] for a, b in pairwise([0, *route, 0]))
        parts["recourse"] = sum(
            new * (d[s][0] + d[0][s]) for s, new in zip(route, np.diff(refills), strict=True)
        )
        excess = [
            model.min_stops - len(route),
            parts["distance"] - self.data.get("max_distance", math.inf),
        ]
        if model.credibility:
            excess.append(sum(map(self.planning_load, route)) - self.data["capacity"])
        if model.windows != "none" and "windows" in self.data:
            times, back = self.timeline(route)
            for stop, (arrival, start) in zip(route, times, strict=True):
                parts["early"] += max(self.window(stop)[0] - arrival, 0)
                parts["late"] += max(arrival - self.window(stop)[1], 0)
                due = self.data["windows"][stop]
                if due and len(due) == 3 and abs(start - due[1]) > TOLERANCE:
                    parts["dissatisfaction"] += 1 - np.interp(start, due, [0, 1, 0], 0, 0)
            overtime = max(back - self.window(0)[1], 0)
            excess += [
                parts["late"] * (model.windows == "hard"),
                overtime * (model.depot_close == "hard"),
            ]
            parts["late"] += overtime * (model.depot_close == "soft")
        driving = parts["distance"] + model.recourse_weight * parts["recourse"]
        parts["total"] = model.distance_cost * driving + model.vehicle_cost
        parts["total"] += sum(
            getattr(model, f"{n}_cost") * parts[n] for n in ("early", "late", "dissatisfaction")
        )
        return parts, max(excess) <= TOLERANCE

    def plan(self, routes):
        judged = [self.route(tuple(route)) for route in routes]
        parts = {name: sum(part[name] for part, _ in judged) for name in judged[0][0]}
        fleet = self.data.get("vehicles", math.inf)
        return parts, len(routes) <= fleet and all(feasible for _, feasible in judged)

    def optimum(self):
        """The least total over every plan; infinite if none is feasible."""

        @cache
        def one_route(stops):
            judged = map(self.route, permutations(stops))
            return min((parts["total"] for parts, feasible in judged if feasible), default=math.inf)

        @cache
        def best(stops, vehicles):
            if not stops or not vehicles:
                return math.inf if stops else 0
            groups = [
                (stops[0], *c) for size in range(len(stops)) for c in combinations(stops[1:], size)
            ]
            return min(
                one_route(g) + best(tuple(s for s in stops if s not in g), vehicles - 1)
                for g in groups
            )

        return best(tuple(range(1, self.customers + 1)), self.data.get("vehicles", self.customers))
