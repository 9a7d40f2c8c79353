"""Fleets in plain Python, from an instance document, sharing no code with the package."""

import json
import math
import random
from functools import cache
from itertools import combinations, groupby, pairwise, permutations, product

import numpy as np

import gpufvrp
from tests.cases import KINDS, _demand, _window
from tests.oracle import TOLERANCE, Oracle, critical

ALWAYS = [0, math.inf]


class FleetOracle:
    def __init__(self, document, model):
        self.document, self.model = document, model
        self.depots, self.fleet = document["depots"], document["fleet"]
        self.customers = len(document["customers"])
        self.nodes = [*self.depots, *document["customers"]]
        demands = [0, *(customer["demand"] for customer in document["customers"])]
        self.loads = [
            Oracle({"demands": demands, "capacity": v["capacity"]}, model) for v in self.fleet
        ]
        self.route = cache(self._route)

    def instance(self, folder):
        (folder / "fleet.json").write_text(json.dumps(self.document))
        return gpufvrp.read(folder / "fleet.json")

    def node(self, customer):
        return len(self.depots) + customer - 1

    def ends(self, vehicle):
        names = [depot["id"] for depot in self.depots]
        end = vehicle.get("end", vehicle["depot"])
        return names.index(vehicle["depot"]), None if end is None else names.index(end)

    def window(self, node):
        window, level = self.nodes[node].get("window") or ALWAYS, self.model.satisfaction
        if len(window) == 2:
            return window
        return [a + level * (window[1] - a) for a in window[::2]]

    def travel(self, a, b):
        factor = critical(self.document.get("travel_factors", 1), self.model.travel_credibility)
        return self.document["distances"][a][b] * factor

    def release(self, trip):
        return max(self.nodes[self.node(stop)].get("release", 0) for stop in trip)

    def drive(self, vehicle, trips, departure):
        """The planned day's figures."""
        (home, end), model = self.ends(vehicle), self.model
        clock, here = departure, home
        day = dict.fromkeys(["early", "missed", "dissatisfaction"], 0.0)
        for number, trip in enumerate(trips):
            if number:
                clock += self.travel(here, home) + self.nodes[home].get("reload_time", 0)
                clock, here = max(clock, self.release(trip)), home
            for node in map(self.node, trip):
                clock += self.travel(here, node)
                opens, closes = self.window(node)
                day["early"] += max(opens - clock, 0)
                day["missed"] += max(clock - closes, 0)
                clock = max(clock, opens) if model.wait or model.windows == "hard" else clock
                due = self.nodes[node].get("window") or ALWAYS
                if len(due) == 3 and abs(clock - due[1]) > TOLERANCE:
                    day["dissatisfaction"] += 1 - np.interp(clock, due, [0, 1, 0], 0, 0)
                clock += critical(self.nodes[node].get("service", 0), model.travel_credibility)
                here = node
        closing = vehicle.get("shift", ALWAYS)[1]
        if end is not None:
            clock, closing = clock + self.travel(here, end), min(closing, self.window(end)[1])
        overtime = max(clock - closing, 0)
        late = day["missed"] + overtime * (model.depot_close == "soft")
        return day | {"overtime": overtime, "late": late, "duration": clock - departure}

    def usual_departure(self, vehicle, trips):
        """By bisection: the last that ends no later, and makes nobody later."""
        opens = self.window(self.ends(vehicle)[0])[0]
        low = max(vehicle.get("shift", ALWAYS)[0], opens, self.release(trips[0]))
        if not (vehicle.get("time_cost") or self.model.time_cost or "max_duration" in vehicle):
            return low
        first = self.drive(vehicle, trips, low)
        end = high = low + first["duration"]
        for _ in range(36):
            middle = (low + high) / 2
            then = self.drive(vehicle, trips, middle)
            fine = middle + then["duration"] <= end + 1e-9 and then["late"] <= first["late"] + 1e-9
            low, high = (middle, high) if fine else (low, middle)
        return low

    def fits(self, kind, trip):
        vehicle, stops = self.fleet[kind], [self.nodes[self.node(stop)] for stop in trip]
        load = sum(map(self.loads[kind].planning_load, trip)) * (self.model.credibility > 0)
        over = [load - vehicle["capacity"]] + [
            sum(stop.get("loads", {}).get(name, 0) for stop in stops) - most
            for name, most in vehicle.get("limits", {}).items()
        ]
        needs = {need for stop in stops for need in stop.get("needs", [])}
        return max(over) <= TOLERANCE and needs <= set(vehicle.get("skills", []))

    def _route(self, kind, route, departure=None):
        """(Its cost, whether it is feasible)."""
        vehicle, model, d = self.fleet[kind], self.model, self.document["distances"]
        trips = [list(trip) for is_trip, trip in groupby(route, bool) if is_trip]
        home, end = self.ends(vehicle)
        path = [home, *(self.node(s) if s else home for s in route), *[end] * (end is not None)]
        length, recourse = sum(d[a][b] for a, b in pairwise(path)), 0
        for trip in trips:
            refills = [
                sum(self.loads[kind].exceeds(frozenset(trip[:k]))) for k in range(1, len(trip) + 1)
            ]
            ways = [d[home][self.node(stop)] + d[self.node(stop)][home] for stop in trip]
            recourse += np.diff([0, *refills]) @ ways
        rate = model.distance_cost * vehicle.get("distance_cost", 1)
        cost = rate * (length + model.recourse_weight * recourse)
        cost += model.vehicle_cost + vehicle.get("fixed_cost", 0)
        excess = [
            len(trips) - vehicle.get("trips", 1),
            model.min_stops - sum(map(len, trips)),
            length - vehicle.get("max_distance", math.inf),
            sum(map(len, trips)) - vehicle.get("max_stops", math.inf),
        ]
        if model.windows != "none":
            departure = self.usual_departure(vehicle, trips) if departure is None else departure
            day = self.drive(vehicle, trips, departure)
            cost += sum(
                getattr(model, f"{n}_cost") * day[n] for n in ("early", "late", "dissatisfaction")
            )
            cost += (model.time_cost + vehicle.get("time_cost", 0)) * day["duration"]
            excess += [
                day["missed"] * (model.windows == "hard"),
                day["overtime"] * (model.depot_close == "hard"),
                day["duration"] - vehicle.get("max_duration", math.inf),
                sum(self.travel(*leg) for leg in pairwise(path))
                - vehicle.get("max_driving", math.inf),
            ]
        return cost, max(excess) <= TOLERANCE and all(self.fits(kind, trip) for trip in trips)

    def prize(self, customer):
        prize = self.nodes[self.node(customer)].get("prize", self.model.unserved_cost)
        return math.inf if prize is None else prize

    def judge(self, plan):
        """A plan's total and whether it is feasible, from the departures that it states."""
        ids = [vehicle["id"] for vehicle in self.fleet]
        kinds = [ids.index(route.vehicle) for route in plan.details]
        judged = [
            self.route(kind, tuple(route), details.departure)
            for kind, route, details in zip(kinds, plan.routes, plan.details, strict=True)
        ]
        missing = set(range(1, self.customers + 1)).difference(*plan.routes)
        prizes = [self.prize(customer) for customer in missing]
        counted = all(kinds.count(k) <= v.get("count", math.inf) for k, v in enumerate(self.fleet))
        feasible = counted and math.inf not in prizes and all(fine for _, fine in judged)
        return sum(cost for cost, _ in judged) + sum(p for p in prizes if p < math.inf), feasible

    def optimum(self):
        """The least total over every plan; infinite if none is feasible."""

        @cache
        def one_route(kind, stops):
            cuts = [
                cut
                for cut in product([0, 1], repeat=len(stops) - 1)
                if sum(cut) < self.fleet[kind].get("trips", 1)
            ]
            routes = (
                tuple(
                    x for stop, c in zip(order, (0, *cut), strict=True) for x in (0, stop)[1 - c :]
                )
                for order in permutations(stops)
                for cut in cuts
            )
            hopeful = (
                route
                for route in routes
                if all(self.fits(kind, list(t)) for is_trip, t in groupby(route, bool) if is_trip)
            )
            judged = (self._route(kind, route) for route in hopeful)
            return min((cost for cost, feasible in judged if feasible), default=math.inf)

        @cache
        def best(stops, left):
            if not stops:
                return 0
            options = [self.prize(stops[0]) + best(stops[1:], left)]
            for size, kind in product(range(len(stops)), range(len(left))):
                for others in combinations(stops[1:], size) if left[kind] else ():
                    rest = tuple(stop for stop in stops[1:] if stop not in others)
                    fewer = (*left[:kind], left[kind] - 1, *left[kind + 1 :])
                    options.append(one_route(kind, (stops[0], *others)) + best(rest, fewer))
            return min(options)

        counts = tuple(vehicle.get("count", self.customers) for vehicle in self.fleet)
        return best(tuple(range(1, self.customers + 1)), counts)


def random_fleet(seed, customers=5):
    """Each rule is there or not, by chance."""
    rng = random.Random(seed)

    def some(chance, **options):
        return {key: value for key, value in options.items() if rng.random() < chance}

    depots = [
        {"id": name} | some(0.5, window=[rng.choice([0, 9]), rng.randint(170, 260)], reload_time=6)
        for name in "NS"[: rng.randint(1, 2)]
    ]
    kinds, by_trip = rng.choice([*([kind] for kind in KINDS), KINDS]), rng.random() < 0.6
    stops = [
        {"demand": _demand(rng, rng.choice(kinds))}
        | some(0.6, window=_window(rng), service=rng.choice([2, 7.5]))
        | some(0.2, needs=["cold"], prize=rng.randint(5, 90))
        | some(0.3 * by_trip, release=rng.randint(0, 40), loads={"pallets": rng.randint(1, 2)})
        for _ in range(customers)
    ]
    fleet = [
        {
            "id": f"kind {k}",
            "capacity": rng.choice([15, 20, 31.5]),
            "depot": rng.choice(depots)["id"],
        }
        | some(0.7, skills=["cold"], count=rng.randint(1, 1 + customers // 3))
        | some(0.4, fixed_cost=rng.choice([5, 40]), distance_cost=rng.choice([0.6, 2]))
        | some(0.25, end=rng.choice([None, *(depot["id"] for depot in depots)]), time_cost=0.4)
        | some(
            0.2,
            shift=[15, rng.randint(120, 220)],
            max_duration=rng.randint(70, 130),
            max_distance=90,
        )
        | some(0.6 * by_trip, trips=rng.randint(2, 3), limits={"pallets": rng.randint(2, 3)})
        for k in range(rng.randint(1, 3))
    ]
    size = len(depots) + customers
    points = np.array([[rng.uniform(0, 30), rng.uniform(0, 30)] for _ in range(size)])
    wild = np.array([[rng.randint(1, 35) for _ in range(size)] for _ in range(size)]) * (
        1 - np.eye(size)
    )
    distances = rng.choice([np.hypot(*(points[:, None] - points).T).round(1)] * 2 + [wild])
    document = {
        "format": "gpufvrp-instance/2",
        "depots": depots,
        "fleet": fleet,
        "customers": stops,
    }
    document |= {"distances": distances.tolist()} | some(0.4, travel_factors=[0.8, 1, 1.5])
    windows = rng.choice(["hard", "hard", "soft", "soft", "none"])
    keys = {"windows": windows, "wait": windows == "hard" or rng.random() < 0.6}
    keys |= {"late_cost": 1.5} | some(0.3, depot_close="soft", credibility=rng.choice([0, 0.8]))
    keys |= some(
        0.2, early_cost=0.5, dissatisfaction_cost=12, travel_credibility=0.9, vehicle_cost=20
    )
    keys |= some(0.15, unserved_cost=70, min_stops=2, satisfaction=0.4, distance_cost=3)
    keys |= some(0.25 * (windows != "none"), time_cost=0.3)
    return FleetOracle(document, gpufvrp.Model(**keys))


def with_route_limits(case, seed):
    """Both limits bind for some of its vehicles."""
    rng = random.Random(seed)
    for vehicle in case.fleet:
        vehicle |= {"max_stops": rng.randint(2, 4), "max_driving": rng.randint(45, 90)}
    case.document["format"] = "gpufvrp-instance/3"
    return case
