"""Setting up the rest of a day, from the plan that is being driven."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from gpufvrp.files.reading.stored_plans.plan_ids import todays_positions, with_details
from gpufvrp.problem.errors import InputError, located
from gpufvrp.problem.instance import Instance
from gpufvrp.problem.model import Model
from gpufvrp.problem.plan import AssignedRoute, assigned_routes
from gpufvrp.problem.under_way.past import EarlierRoute, earlier_route
from gpufvrp.problem.under_way.rest import RestOfDay

NEEDS_INITIAL = "now is for changing a plan under way; name that with initial=PLAN"


def rest_of_day(
    instance: Instance,
    model: Model,
    now: float,
    matched: list[list[int]],
    stored: tuple[Any, Mapping[int, str], Any] = ((), {}, None),
) -> RestOfDay:
    """`stored` are the plan's own routes, ids and details. Its times hold if it has them, since
    today's list may lack stops. Otherwise the `matched` routes are timed anew.
    """
    if model.windows == "none" or not instance.has_times:
        cause = "model.windows=none ignores time" if instance.has_times else "the instance has none"
        raise InputError(f"now needs times of day, but {cause}")
    routes, ids, details = stored
    timed = isinstance(details, list) and len(details) == len(routes) and ids
    if timed and all(isinstance(own, Mapping) and own.get("schedule") for own in details):
        return RestOfDay(instance, model, _as_stored(instance, model, routes, ids, details), now)

    from gpufvrp.analysis.evaluation import as_planned
    from gpufvrp.batch.problem import Problem

    plan = as_planned(Problem(instance, model), matched, None)
    earlier = [
        earlier_route(instance, model, route, AssignedRoute.of(route).vehicle or 0, asdict(own))
        for route, own in zip(assigned_routes(plan, instance), plan.details, strict=True)
    ]
    return RestOfDay(instance, model, earlier, now)


def _as_stored(
    instance: Instance, model: Model, routes: Any, ids: Mapping[int, str], details: list[Any]
) -> list[EarlierRoute]:
    moved: dict[int, int] = todays_positions(ids, instance) or {k: k for k in ids}
    earlier, seen = [], set[int]()
    assigned = with_details(routes, details, instance, "the earlier plan")
    for number, (route, own) in enumerate(zip(assigned, details, strict=True), 1):
        with located(f"the earlier plan, route {number}"):
            if route.vehicle is None and len(instance.fleet) > 1:
                raise InputError(
                    f"now needs its vehicle {own.get('vehicle')!r}, which is not listed"
                )
            stops = [stop for stop in route if stop]
            try:
                if [stop["customer"] for stop in own["schedule"]] != stops or seen & {*stops}:
                    raise KeyError
                nodes = [stop and moved.get(stop) for stop in route]
                earlier.append(earlier_route(instance, model, nodes, route.vehicle or 0, own))
            except (KeyError, TypeError, IndexError, AttributeError):
                raise InputError(
                    "its details do not fit its stops; if it was edited, run evaluate on it first"
                ) from None
            seen.update(stops)
    return earlier
