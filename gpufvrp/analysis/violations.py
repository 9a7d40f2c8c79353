"""The rules that a plan breaks, as sentences."""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from gpufvrp.problem.fleet_rules import fleet_rules, prizes
from gpufvrp.problem.fuzzy import TOLERANCE
from gpufvrp.problem.instance import Instance
from gpufvrp.problem.model import Model
from gpufvrp.problem.plan import Route
from gpufvrp.problem.plural import counted


def of_plan(
    instance: Instance, model: Model, routes: list[list[int]], details: list[Route]
) -> Iterator[str]:
    visits = Counter(stop for route in routes for stop in route)
    optional = np.isfinite(prizes(instance, model))
    for customer in range(1, instance.customers + 1):
        if visits[customer] > 1 or not (visits[customer] or optional[customer]):
            how = f"served {visits[customer]} times" if visits[customer] else "not served"
            yield f"{instance.label(customer)} is {how}"
    for id_, used in Counter(route.vehicle for route in details).items():
        if used > (count := instance.vehicle(id_).count):
            kind = f" of the kind {id_!r}" if len(instance.fleet) > 1 else ""
            yield f"too many routes: {used} for {counted(count, 'vehicle')}{kind}"


def explain(
    instance: Instance, model: Model, rule: str, stops: list[int], route: Route, over: float
) -> str:
    vehicle, label = instance.vehicle(route.vehicle), instance.label
    if rule == "no_road" and instance.blocked is not None:
        legs = [leg for leg in pairwise(vehicle.path(stops)) if instance.blocked[leg]]
        return ", ".join(f"from {label(origin)} to {label(target)}" for origin, target in legs)
    if rule == "skills":
        unfit = [stop for stop in stops if not instance.needs[stop] <= vehicle.skills]
        return f"vehicle {vehicle.id!r} may not serve {', '.join(map(label, unfit))}"
    if rule == "window":
        visits = zip([None, *route.schedule], route.schedule, strict=False)
        return ", ".join(
            f"{stop.late:g} late at {label(stop.customer)}"
            + (
                f" after {label(before.customer)}"
                if before and fleet_rules(instance, model)
                else ""
            )
            for before, stop in visits
            if stop.late > TOLERANCE / len(route.schedule)
        )
    closing = "its shift ends" if route.back and vehicle.shift[1] < route.back.high else None
    return {
        "capacity": f"the load at credibility {model.credibility:g} is {over:g} above "
        f"{vehicle.capacity:g}",
        "max_distance": f"the length is {over:g} above {vehicle.max_distance:g}",
        "max_duration": f"it takes {over:g} more than {vehicle.max_duration:g}",
        "min_stops": f"it has {len(route.ids)} of the {model.min_stops} stops required",
        "trips": f"it has {len(route.trips)} trips, but may have {vehicle.trips:g}",
        "depot_close": f"it is back {over:g} after {closing or 'the depot closes'}",
        "departure": f"it leaves {over:g} before it may",
    }.get(rule, f"the load is {over:g} too high")
