"""The working day in plain Python, for certain demands. It shares no code with the product.

A day is an instance file's document. Its first depot is the only one.
"""

import math
import random
from functools import cache
from itertools import combinations_with_replacement, pairwise, permutations, product

RULES = (
    *("pickups", "pickup_loads", "shipments", "windows", "speed_factor", "breaks", "traffic"),
    *("max_imbalance", "min_vehicles", "trips", "time_cost", "prizes"),
)
HAIR = 1e-6


def random_day(seed, rules, stops=5):
    """The document, and the model's keys."""
    rng = random.Random(seed)
    customers = [
        {"id": f"c{k}", "x": rng.randint(-30, 30), "y": rng.randint(-30, 30)}
        | {"demand": rng.randint(1, 6), "service": rng.choice([0, 5, 20])}
        for k in range(1, stops + 1)
    ]
    fleet = [
        {"id": "van", "count": 2, "capacity": rng.randint(10, 16), "shift": [0, 420]},
        {"id": "lorry", "count": 1, "capacity": 22, "shift": [30, 480], "fixed_cost": 15},
    ]
    day = {"format": "gpufvrp-instance/3", "depots": [{"x": 0, "y": 0, "reload_time": 10}]}
    day |= {"fleet": fleet, "customers": customers}
    for customer in customers:
        opens = rng.randint(20, 220)
        if "windows" in rules and rng.random() < 0.7:
            customer["windows"] = [[opens + 70 * k, opens + 70 * k + 25] for k in range(3)]
        elif rng.random() < 0.6:
            customer["window"] = [opens, opens + rng.randint(50, 150)]
        if "pickups" in rules:
            customer["pickup"] = rng.choice([0, 3, 8])
        if "pickup_loads" in rules:
            customer["loads"] = {"crates": rng.randint(0, 2)}
            customer["pickup_loads"] = {"crates": rng.randint(0, 3)}
        if "prizes" in rules and rng.random() < 0.6:
            customer["prize"] = rng.randint(5, 60)
    for source, target in [customers[:2], customers[2:4]][: rng.randint(1, 2)]:
        if "shipments" in rules:
            source |= {"pickup": rng.randint(3, 8), "deliver_to": target["id"]}
            for key in ("window", "windows"):
                source.pop(key, None)
    for kind in fleet:
        opens = rng.randint(60, 140)
        rests = [{"duration": 25, "window": [opens, opens + 50], "always": rng.random() < 0.2}]
        rests[0]["from_departure"] = rng.random() < 0.3
        rests += [{"duration": 10, "window": [260, 300]}] * (rng.random() < 0.4)
        own = {
            "speed_factor": {"speed_factor": rng.choice([0.7, 1.5])},
            "breaks": {"breaks": rests},
            "pickup_loads": {"limits": {"crates": rng.randint(4, 7)}},
            "trips": {"trips": 2},
            "time_cost": {"time_cost": 0.4},
        }
        for rule in own.keys() & {*rules}:
            kind |= own[rule]
    if "traffic" in rules:
        day["traffic"] = [[rng.randint(10, 70), 1.8], [110, 0.8], [200, 1.3], [260, 1]]
    model = {"max_imbalance": rng.choice([0.1, 0.3])} if "max_imbalance" in rules else {}
    return day, model | ({"min_vehicles": rng.choice([2, 3])} if "min_vehicles" in rules else {})


def _length(a, b):
    return math.hypot(a["x"] - b["x"], a["y"] - b["y"])


def _drive(day, clock, left, until=math.inf):
    """The clock, and what is left of the leg."""
    factor = 1
    for change, following in [*day.get("traffic", []), (math.inf, 1)]:
        done = min(left, max(min(change, until) - clock, 0) / factor)
        clock, left, factor = clock + done * factor, left - done, following
    return clock, left


def _loads_fit(day, kind, trip):
    stops = [day["customers"][k - 1] for k in trip]
    sources = {c["deliver_to"]: c for c in day["customers"] if "deliver_to" in c}
    for at, stop in enumerate(stops):
        if "deliver_to" in stop and stop["deliver_to"] not in [s["id"] for s in stops[at + 1 :]]:
            return False
        if stop["id"] in sources and sources[stop["id"]] not in stops:
            return False
    for name, most in {None: kind["capacity"], **kind.get("limits", {})}.items():

        def amount(stop, plain, named, name=name):
            return stop.get(named, {}).get(name, 0) if name else stop.get(plain, 0)

        levels = [sum(amount(stop, "demand", "loads") for stop in stops)]
        for stop in stops:
            left = amount(stop, "demand", "loads")
            left += amount(sources.get(stop["id"], {}), "pickup", "pickup_loads")
            levels.append(levels[-1] - left + amount(stop, "pickup", "pickup_loads"))
        if max(levels) > most:
            return False
    return True


def loads_fit(day, kind, route):
    cut = route.index(0) if 0 in route else len(route)
    return all(_loads_fit(day, kind, trip) for trip in (route[:cut], route[cut + 1 :]))


def driven(day, kind, route, departure, legs):
    """(Cost, work, arrivals), or None if a time is not kept. `legs` are those of the breaks."""
    depot = day["depots"][0]
    places = [depot, *(day["customers"][k - 1] if k else depot for k in route), depot]
    rests = [
        (rest, *(end + departure * rest.get("from_departure", False) for end in rest["window"]))
        for rest in kind.get("breaks", [])
    ]
    clock, length, work, arrivals = departure, 0, 0, []
    for leg, (here, there) in enumerate(pairwise(places)):
        length += _length(here, there)
        left = _length(here, there) / kind.get("speed_factor", 1)
        for (rest, opens, closes), own in zip(rests, legs, strict=True):
            if own == leg:
                if clock > closes + HAIR:
                    return None
                paused, left = _drive(day, clock, left, opens)
                work, clock = work + paused - clock, max(paused, opens) + rest["duration"]
        reached = _drive(day, clock, left)[0]
        work, clock = work + reached - clock + there.get("service", 0), reached
        arrivals.append(clock)
        windows = there.get("windows") or [there.get("window", [0, math.inf])]
        starts = [max(clock, opens) for opens, closes in windows if clock <= closes + HAIR]
        if not starts:
            return None
        reloads = there is depot and leg < len(route)
        clock = starts[0] + there.get("service", 0) + depot["reload_time"] * reloads
    for (rest, opens, closes), own in zip(rests, legs, strict=True):
        if own is None and (rest.get("always") or (departure <= opens and clock > closes + HAIR)):
            return None
    if clock > min(kind["shift"][1], departure + kind.get("max_duration", math.inf)) + HAIR:
        return None
    cost = length + kind.get("fixed_cost", 0) + kind.get("time_cost", 0) * (clock - departure)
    return cost, work, arrivals


def _ways(day, kind, route, step):
    """(Cost, work) of the cheapest timetable. If its duration matters, it leaves every `step`."""
    count, first = len(kind.get("breaks", [])), kind["shift"][0]
    placed = combinations_with_replacement(range(len(route) + 1), count)
    choices = {
        tuple(leg if taken else None for leg, taken in zip(legs, mask, strict=True))
        for legs in placed
        for mask in product([True, False], repeat=count)
    }
    times = (
        range(first, kind["shift"][1], step) if {"time_cost", "max_duration"} & {*kind} else [first]
    )
    found = (driven(day, kind, route, time, legs) for time in times for legs in choices)
    return min((own[:2] for own in found if own), default=None)


def best_plan(day, model, step=30):
    """(Routes, cost) by enumeration, or None. The routes count only under `fewest_vehicles`."""
    customers, fleet = day["customers"], day["fleet"]
    vehicles = [k for k, kind in enumerate(fleet) for _ in range(kind["count"])]
    balanced = model.get("max_imbalance") is not None

    @cache
    def routes(kind, stops):
        cuts = range(len(stops) if fleet[kind].get("trips", 1) > 1 else 1)
        orders = ([*o[:k], *[0] * (k > 0), *o[k:]] for o in permutations(stops) for k in cuts)
        fitting = (route for route in orders if loads_fit(day, fleet[kind], route))
        found = sorted(filter(None, (_ways(day, fleet[kind], route, step) for route in fitting)))
        return found if balanced else found[:1]

    best = None
    for owners in product([None, *range(len(vehicles))], repeat=len(customers)):
        out = [c for c, owner in zip(customers, owners, strict=True) if owner is None]
        if not all("prize" in c for c in out):
            continue
        shares = [
            (kind, tuple(k for k, owner in enumerate(owners, 1) if owner == vehicle))
            for vehicle, kind in enumerate(vehicles)
            if vehicle in owners
        ]
        if len(shares) < model.get("min_vehicles", 0):
            continue
        for chosen in product(*(routes(*share) for share in shares)):
            work = [own[1] for own in chosen]
            most = (
                (1 + model["max_imbalance"]) * sum(work) / len(work) if balanced and work else 1e9
            )
            if max(work, default=0) <= most + HAIR:
                cost = sum(own[0] for own in chosen) + sum(c["prize"] for c in out)
                rank = len(shares) * model.get("fewest_vehicles", False), cost
                best = min(best or rank, rank)
    return best
