"""The rules that a plan breaks as a whole."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from gpufvrp.problem.fuzzy import TOLERANCE
from gpufvrp.problem.instance import Instance
from gpufvrp.problem.model import Model
from gpufvrp.problem.plan import Route, Violation
from gpufvrp.problem.rules import MAX_IMBALANCE, MIN_VEHICLES, prizes
from gpufvrp.problem.wording.plural import counted

VISITS = "visits"


def of_plan(
    instance: Instance, model: Model, routes: list[list[int]], details: list[Route]
) -> Iterator[Violation]:
    yield from of_visits(instance, model, routes)
    for id_, used in Counter(route.vehicle for route in details).items():
        if used > (count := instance.vehicle(id_).count):
            kind = f" of the kind {id_!r}" if len(instance.fleet) > 1 else ""
            text = f"too many routes: {used} for {counted(count, 'vehicle')}{kind}"
            yield Violation("vehicles", used - count, text)
    # A route that has begun counts whether or not it goes on, and has the work that it has done.
    begun, starts = instance.begun, [instance.vehicle(route.vehicle).start for route in details]
    count = begun.routes + sum(start is None for start in starts)
    if count < model.min_vehicles:
        found = f"{counted(count, 'route')}, but at least {model.min_vehicles} are asked for"
        text = f"the plan: {MIN_VEHICLES.name}: it has {found}"
        yield Violation(MIN_VEHICLES.name, model.min_vehicles - count, text)
    if details and model.max_imbalance is not None:
        pairs = zip(details, starts, strict=True)
        work = np.array([route.work + (start.work if start else 0) for route, start in pairs])
        mean = (begun.work + work.sum() - sum(start.idle_work for start in starts if start)) / count
        if (over := work.max() - (1 + model.max_imbalance) * mean) > TOLERANCE:
            first = details[work.argmax()].ids[0]
            which = f"the route to {first!r}" if begun.routes else f"route {work.argmax() + 1}"
            text = (
                f"the plan: {MAX_IMBALANCE.name}: {which} has {work.max() / mean - 1:.1%} more "
                f"work than the mean, against {model.max_imbalance:.1%}"
            )
            yield Violation(MAX_IMBALANCE.name, float(over), text)


def of_visits(instance: Instance, model: Model, routes: list[list[int]]) -> Iterator[Violation]:
    visits = Counter(stop for route in routes for stop in route)
    optional = np.isfinite(prizes(instance, model))
    for customer in range(1, instance.customers + 1):
        if visits[customer] > 1 or not (visits[customer] or optional[customer]):
            how = f"served {visits[customer]} times" if visits[customer] else "not served"
            text = f"{instance.called(customer)} is {how}"
            yield Violation(VISITS, abs(visits[customer] - 1), text, {customer: how})
