"""What a stored plan told its drivers and its planner, to hold against the days of a history."""

from collections.abc import Iterator
from typing import Any

from gpufvrp.files.reading.stored_plans.plans import StoredPlan, figure
from gpufvrp.problem.instance import Instance
from gpufvrp.problem.model import Model
from gpufvrp.problem.risk import Promise, Risk
from gpufvrp.problem.routes import AssignedRoute


def _entries(values: Any) -> list[dict[str, Any]]:
    listed = values if isinstance(values, list) else []
    return [entry if isinstance(entry, dict) else {} for entry in listed]


def _told(stored: StoredPlan, instance: Instance, routes: list[list[int]]) -> list[dict[str, Any]]:
    """Each route's details. It has none if it has stops that they do not name."""
    by_id = {
        str(id_): told
        for told in _entries(stored.details)
        for id_ in (told["ids"] if isinstance(told.get("ids"), list) else ())
    }
    found = [[by_id.get(instance.ids[stop], {}) for stop in route if stop] for route in routes]
    return [first if all(other is first for other in others) else {} for first, *others in found]


def _printed_loads(told: dict[str, Any], route: list[int]) -> list[float] | None:
    loads = told.get("to_load")
    fits = isinstance(loads, list) and len(loads) == route.count(0) + 1
    return loads if fits and None not in map(figure, loads or ()) else None


def as_loaded(stored: StoredPlan, instance: Instance, routes: list[list[int]]) -> list[list[int]]:
    """On a history's days, a vehicle leaves with what its sheet says.

    One that was to leave full does so, whatever its capacity is now.
    """
    if not instance.demands.is_sample or instance.only_collects:
        return routes
    found: list[list[int]] = []
    for route, told in zip(routes, _told(stored, instance, routes), strict=True):
        loads, trips = _printed_loads(told, route) or [], _entries(told.get("trips"))
        if "refill_chance_high" not in told and len(trips) == len(loads):
            loaded = [
                load if load >= (figure(trip.get("high")) or 0) - 1e-9 else instance.capacity
                for load, trip in zip(loads, trips, strict=True)
            ]
            route = AssignedRoute.of(route).but(loaded=loaded)
        found.append(route)
    return found


def promises(
    stored: StoredPlan, instance: Instance, model: Model, routes: list[list[int]], risk: Risk
) -> Iterator[Promise]:
    if not instance.demands.is_sample or stored.total is None:
        return
    yield Promise("cost", stored.total, risk.total.mean)
    late = {stop.customer: stop.late_chance for stop in risk.customers}
    for route, told, met in zip(routes, _told(stored, instance, routes), risk.routes, strict=True):
        loads = _printed_loads(told, route) or []
        refills = figure(told.get("refill_chance")), met.refill_chance
        yield Promise("refill", *refills, met.route, model.max_refill_chance, loads)
        if instance.has_times and model.windows != "none":
            stated = [figure(stop.get("late_chance")) for stop in _entries(told.get("schedule"))]
            worst = max((chance for chance in stated if chance is not None), default=None)
            happened = max(late[stop] for stop in route if stop)
            yield Promise("late", worst, happened, met.route, model.max_late_chance)
            if model.max_overtime_chance < 1 or met.overtime_chance:
                overtime = met.overtime_chance, met.route, model.max_overtime_chance
                yield Promise("overtime", None, *overtime)
