"""The rules that a plan breaks, as sentences."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from gpufvrp.problem.fuzzy import TOLERANCE
from gpufvrp.problem.instance import Instance
from gpufvrp.problem.model import Model
from gpufvrp.problem.plan import Route
from gpufvrp.problem.rules import MAX_IMBALANCE, MIN_VEHICLES, prizes
from gpufvrp.problem.wording.plural import counted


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
    if len(routes) < model.min_vehicles:
        found = f"{counted(len(routes), 'route')}, but at least {model.min_vehicles} are asked for"
        yield f"the plan: {MIN_VEHICLES.name}: it has {found}"
    if details and model.max_imbalance is not None:
        work = np.array([route.work for route in details])
        if work.max() > (1 + model.max_imbalance) * work.mean() + TOLERANCE:
            yield (
                f"the plan: {MAX_IMBALANCE.name}: route {work.argmax() + 1} has "
                f"{work.max() / work.mean() - 1:.1%} more work than the mean, against "
                f"{model.max_imbalance:.1%}"
            )
