"""A request of VROOM's as an instance.

VROOM ranks plans by the priorities served, then by the tasks served, and then by cost. So every
task is optional, with a prize that outweighs whatever ranks below it.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from gpufvrp.files.reading.draft import Draft
from gpufvrp.files.vroom.legs import LegTables, legs_between
from gpufvrp.files.vroom.request import Driver, Site, VroomTask, read_request
from gpufvrp.problem.errors import InputError
from gpufvrp.problem.instance import Instance
from gpufvrp.problem.routes import AssignedRoute
from gpufvrp.problem.validation import checks, limits

if TYPE_CHECKING:
    from gpufvrp.files.roads.network import RoadNetwork

_NOTHING = 1e-3  # for a limit of 0, since all amounts are whole
_PRIZE = 20  # times the dearest route to one task


@dataclass
class VroomRequest:
    """In `legs`, the depots come first and the tasks follow."""

    tasks: list[VroomTask]
    drivers: list[Driver]
    depots: list[Site | None]
    legs: LegTables
    time_limit: float | None
    geometry: bool
    prices: list[dict[str, float]]  # by driver, the fields of `Vehicle` that no file has
    initial: list[list[int]] | None

    def has_start(self, vehicle: str) -> bool:
        return any(driver.origin for driver in self.drivers if driver.name == vehicle)

    def completed(self, instance: Instance) -> Instance:
        """With what no file of ours can say."""
        if instance.customers != len(self.tasks) or len(instance.fleet) != len(self.drivers):
            raise InputError("a request of VROOM's cannot be cut or split by a setting")
        pairs = zip(instance.fleet, self.prices, strict=True)
        setups = np.array([0.0] * len(self.depots) + [task.setup for task in self.tasks])
        return instance.changed(
            fleet=[replace(kind, **prices) for kind, prices in pairs],  # type: ignore[arg-type]
            setups=setups[instance.listed_at],
            sites=self.legs.sites[instance.listed_at],
            request=self,
        )


def recognises(document: Any) -> bool:
    keys = set(document) if isinstance(document, Mapping) else set()
    foreign = keys & {"format", "services", "customers"}
    return not foreign and bool(keys & {"jobs", "shipments"}) and "vehicles" in keys


def parse(document: Any, network: "RoadNetwork | None") -> Draft:
    given = read_request(document)
    tasks, drivers, geometry = given.tasks, given.vehicles, bool(given.options.g)
    depots = list(
        dict.fromkeys(
            [*(d.origin for d in drivers), *(d.destination for d in drivers if d.destination)]
        )
    )
    checks.number(len(depots), "the number of starts and ends", most=limits.DEPOTS)
    places = [*depots, *(task.place for task in tasks)]
    names = [
        *(_depot_name(depot, drivers) for depot in depots),
        *(f"{t.type} {t.id}" for t in tasks),
    ]
    legs = legs_between(places, names, given, network)
    on_earth = all(place.is_on_earth for place in places if place)
    if geometry and not (network and on_earth):
        raise InputError("options: g cannot be honoured without instance.roads and all coordinates")
    lengths, rates = _lengths(legs, drivers)
    times, services = legs.durations, [task.setup + task.service for task in tasks]
    nothing, ids = [None] * len(depots), [f"depot {k + 1}" for k in range(len(depots))]
    arguments = {
        "depots": len(depots),
        "ids": [*ids, *(task.name for task in tasks)],
        "distances": lengths,
        "travel_times": times,
        "windows": [*nothing, *(task.windows for task in tasks)],
        "service": [*nothing, *(task.service for task in tasks)],
        "needs": [*nothing, *(task.order.skills for task in tasks)],
        "prizes": [*nothing, *_prizes(tasks, drivers, lengths, times, services, rates)],
        "fleet": [
            _kind(driver, rate["distance_cost"], dict(zip(depots, ids, strict=True)))
            for driver, rate in zip(drivers, rates, strict=True)
        ],
        **{
            key: [0 if key == "demands" else None] * len(depots) + amounts
            for key, amounts in _amounts(tasks).items()
        },
    }
    if on_earth:  # a vehicle that has no start is drawn from the first task
        arguments["lat_lon"] = [(place or tasks[0].place).lat_lon for place in places]
    initial = _initial(tasks, drivers)
    request = VroomRequest(tasks, drivers, depots, legs, given.options.l, geometry, rates, initial)
    notes = ["a request of VROOM's; times are seconds"]
    return Draft(arguments, notes, benchmark=True, request=request)


def _depot_name(place: Site | None, drivers: list[Driver]) -> str:
    driver = next(driver for driver in drivers if place in (driver.origin, driver.destination))
    return f"the {'start' if place == driver.origin else 'end'} of vehicle {driver.id}"


def _lengths(legs: LegTables, drivers: list[Driver]) -> tuple[np.ndarray, list[dict[str, float]]]:
    """The distances, and each vehicle's prices. One priced matrix is searched fastest."""
    ranged = any(driver.max_distance is not None for driver in drivers)
    hourly = [driver.costs.per_hour * driver.pace / 3600 for driver in drivers]
    by_metre = [driver.costs.per_km / 1000 for driver in drivers]
    # A price that all vehicles share changes no plan that serves the same tasks.
    shared = min(driver.costs.per_task_hour for driver in drivers)
    rates = [{"service_cost": (driver.costs.per_task_hour - shared) / 3600} for driver in drivers]
    if legs.costs is not None:
        if ranged or any((d.costs.per_hour, d.costs.per_km) != (3600, 0) for d in drivers):
            what = "max_distance" if ranged else "a vehicle's per_hour or per_km"
            raise InputError(f"{what} cannot be honoured beside a matrix of costs")
        return legs.costs, [rate | {"distance_cost": 1.0} for rate in rates]
    if legs.distances is None or not (ranged or any(by_metre)):
        return legs.durations, [
            r | {"distance_cost": h} for r, h in zip(rates, hourly, strict=True)
        ]
    by_second = [driver.costs.per_hour / 3600 for driver in drivers]  # of its own, paced, driving
    prices = zip(rates, by_second, by_metre, strict=True)
    return legs.distances, [r | {"driving_cost": h, "distance_cost": m} for r, h, m in prices]


def _amounts(tasks: list[VroomTask]) -> dict[str, list[Any]]:
    def further(amounts: list[float]) -> dict[str, float]:
        return {f"amount {k}": amount for k, amount in enumerate(amounts[1:], 2)}

    taken = [task.shipped if task.type == "pickup" else task.collected for task in tasks]
    return {
        "demands": [task.delivered[0] if task.delivered else 0 for task in tasks],
        "loads": [further(task.delivered) for task in tasks],
        "pickups": [amounts[0] if amounts else 0 for amounts in taken],
        "pickup_loads": list(map(further, taken)),
        "deliver_to": [
            tasks[k + 1].name if t.type == "pickup" else None for k, t in enumerate(tasks)
        ],
    }


def _prizes(
    tasks: list[VroomTask],
    drivers: list[Driver],
    lengths: np.ndarray,
    times: np.ndarray,
    services: list[int],
    rates: list[dict[str, float]],
) -> list[float]:
    length, time = (float(np.nan_to_num(matrix, posinf=0).max()) for matrix in (lengths, times))
    dearest = max(
        _fixed_cost(driver)
        + 2 * (rate["distance_cost"] * length + rate.get("driving_cost", 0) * time * driver.pace)
        + rate["service_cost"] * max(services)
        for driver, rate in zip(drivers, rates, strict=True)
    )
    least = min(task.order.priority for task in tasks)
    mixed = any(task.order.priority > least for task in tasks)
    step = (len(tasks) + 1) / (math.gcd(*(task.order.priority for task in tasks)) or 1) * mixed
    return [_PRIZE * (dearest or 1) * (1 + step * task.order.priority) for task in tasks]


def _fixed_cost(driver: Driver) -> float:
    """Every route takes all its breaks, and they are paid like tasks."""
    resting = sum(rest.service for rest in driver.breaks)
    return driver.costs.fixed + driver.costs.per_task_hour * resting / 3600


def _kind(driver: Driver, rate: float, depots: dict[Any, str]) -> dict[str, Any]:
    capacity, *further = driver.capacity or [1]
    most = {"max_driving": driver.max_travel_time, "max_distance": driver.max_distance}
    breaks = [
        {"duration": rest.service, "always": True}
        | {"window": [min(time, checks.LARGEST) for time in rest.windows[0]]}
        for rest in driver.breaks
    ]
    return {
        "id": driver.name,
        "count": int(driver.max_tasks != 0),
        "capacity": capacity or _NOTHING,
        "limits": {f"amount {k}": limit for k, limit in enumerate(further, 2)},
        "depot": depots[driver.origin],
        "end": driver.destination and depots[driver.destination],
        "fixed_cost": _fixed_cost(driver),
        "distance_cost": rate,
        "shift": driver.time_window,
        "skills": driver.skills,
        "speed_factor": 1 / driver.pace,
        "breaks": breaks,
        **({"max_stops": driver.max_tasks} if driver.max_tasks else {}),
        **{key: limit or _NOTHING for key, limit in most.items() if limit is not None},
    }


def _initial(tasks: list[VroomTask], drivers: list[Driver]) -> list[list[int]] | None:
    numbers, routes = {task.name: number for number, task in enumerate(tasks, 1)}, []
    for index, driver in enumerate(drivers):
        names = [step.name for step in driver.steps if step.is_task]
        if unknown := [name for name in names if name not in numbers]:
            raise InputError(f"vehicle {driver.id}: its steps name {unknown[0]}, which is no task")
        routes += [AssignedRoute(map(numbers.__getitem__, names), index)] * bool(names)
    return list(routes) or None
