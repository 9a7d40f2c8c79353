"""The table of all routes, which the terminal, the workbook and the page all show."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from gpufvrp.problem.plan import Plan, Route
from gpufvrp.report.measures import Measures, headed
from gpufvrp.report.wording import amount, exact


@dataclass(frozen=True)
class RouteColumn:
    heading: str
    kind: str  # text, count, distance, money, loads, time, duration, share or chance
    value: Callable[[Route], Any]
    brief: str = ""  # its heading in the terminal, which has no room for those without one

    @property
    def summed(self) -> bool:
        return self.kind in ("count", "distance", "loads", "duration", "money")

    def total(self, plan: Plan) -> Any:
        values = [self.value(route) for route in plan.details]
        if self.kind == "loads":
            return [sum(map(sum, values))]
        return sum(values) if self.summed else None

    def text(self, shown: Measures, value: Any) -> str:
        show: dict[str, Callable[[Any], str]] = {
            "distance": lambda length: shown.distance(length).removesuffix(
                f" {shown.distance_unit}"
            ),
            "loads": lambda loads: " + ".join(map(exact, loads)),
            "time": shown.time,
            "duration": shown.duration,
            "money": amount,
            "share": "{:.2f}".format,
            "chance": shown.chance,
        }
        return "" if value is None else show.get(self.kind, str)(value)


def route_columns(shown: Measures, plan: Plan) -> list[RouteColumn]:
    instance, routes, columns = shown.instance, plan.details, []

    def add(
        needed: Any, heading: str, kind: str, value: Callable[[Route], Any], brief: str = ""
    ) -> None:
        if needed:
            unit = {"distance": shown.distance_unit, "loads": shown.load_unit}.get(kind, "")
            columns.append(
                RouteColumn(headed(heading, unit), kind, value, brief and headed(brief, unit))
            )

    drivers, timed = instance.listed.drivers, any(route.schedule for route in routes)
    uncertain = not instance.demands.is_certain
    add(
        len({*instance.vehicle_numbers, *(r.vehicle for r in routes)}) > 1,
        "Vehicle",
        "text",
        lambda r: r.vehicle,
        "vehicle",
    )
    add(
        any(drivers.get(r.vehicle, r.vehicle) != r.vehicle for r in routes),
        "Driver",
        "text",
        lambda r: drivers.get(r.vehicle),
    )
    add(len(instance.depot_nodes) > 1, "Depot", "text", lambda r: r.depot, "depot")
    add(True, "Stops", "count", lambda r: len(r.ids))
    add(any(len(r.trips) > 1 for r in routes), "Trips", "count", lambda r: len(r.trips))
    add(True, "Distance", "distance", lambda r: r.distance, "distance")
    own_costs = dict(
        zip(map(id, routes), plan.own_cost.routes if plan.own_cost else (), strict=False)
    )
    add(own_costs, "Own cost", "money", lambda r: own_costs[id(r)], "cost")
    add(not instance.only_collects, "To load", "loads", lambda r: r.to_load, "to load")
    demand = "Likely demand" if uncertain else "Demand"
    add(
        uncertain or instance.listed.collects or any(r.refill_chance for r in routes),
        demand,
        "loads",
        _demands,
        demand.lower(),
    )
    collected = dict(
        zip(map(id, routes), (instance.pickups[r].sum() for r in plan.routes), strict=True)
    )
    add(
        instance.pickups.any(), "Collects", "loads", lambda r: [float(collected[id(r)])], "collects"
    )
    fuzzy = instance.demands.is_fuzzy  # of a mean it is 1, however often that fails
    add(fuzzy, "Credibility that it fits", "share", lambda r: r.credibility, "credibility")
    add(
        instance.has_uncertain_demands,
        f"Chance of {shown.a_refill}",
        "chance",
        lambda r: r.refill_chance,
        shown.refill,
    )
    add(timed, "Leaves", "time", lambda r: r.departure, "leaves")
    later = any(route.latest_departure is not None for route in routes)
    add(later, "Can leave as late as", "time", lambda r: r.latest_departure, "at latest")
    add(timed, "Back", "time", lambda r: r.back and r.back.median, "back")
    add(any(any(r.breaks) for r in routes), "Break", "time", _first_break, "break")
    spread = any(shown.spread(route.back) for route in routes)
    add(spread, "Back on 9 days in 10", "text", lambda r: shown.spread(r.back), "9 days in 10")
    add(timed, "Planned duration", "duration", lambda r: r.duration)
    add(timed, "Planned waiting", "duration", lambda r: r.waiting, "waits")
    late = any(stop.late_chance is not None for route in routes for stop in route.schedule)
    add(
        late and instance.is_uncertain,
        "Highest chance of being late",
        "chance",
        worst_late_chance,
        "late",
    )
    return columns


def loads_and_times(columns: list[RouteColumn]) -> list[list[RouteColumn]]:
    """As two tables, where one would be too wide for a page."""
    cut = next((k for k, column in enumerate(columns) if column.kind == "time"), 0)
    return [columns[:cut], columns[cut:]] if cut else [columns]


def _first_break(route: Route) -> float | None:
    return next((taken.start for taken in route.breaks if taken), None)


def _demands(route: Route) -> list[float]:
    return [round(trip.likely, 3) for trip in route.trips]


def worst_late_chance(route: Route) -> float:
    return max((stop.late_chance or 0.0 for stop in route.schedule), default=0.0)
