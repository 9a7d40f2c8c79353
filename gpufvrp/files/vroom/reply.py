"""A plan as VROOM's reply. Its costs follow VROOM's own rules, from the request."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from gpufvrp.files.vroom.translation import VroomRequest
from gpufvrp.problem.events import Doing, Event, Timetable, time_spent
from gpufvrp.problem.fuzzy import TOLERANCE
from gpufvrp.problem.instance import Instance
from gpufvrp.problem.plan import Plan, Route
from gpufvrp.problem.plan_views.streets import joined, street_legs

_SUMMED = ("cost", "setup", "service", "duration", "waiting_time", "priority", "distance")
_TIMES = ("arrival", "duration", "setup", "service", "waiting_time", "distance")


def _rounded(value: float) -> int:
    return math.floor(value + 0.5 + 1e-9)


def reply_to(instance: Instance, plan: Plan) -> dict[str, Any]:
    request: VroomRequest = instance.request
    timetable = Timetable(instance, plan.model)
    routes = [
        _Drive(timetable, *pair).route() for pair in zip(plan.routes, plan.details, strict=True)
    ]
    if request.geometry:
        import polyline

        for route, legs in zip(routes, street_legs(instance, plan) or (), strict=False):
            route["geometry"] = polyline.encode(joined(legs).tolist())
    served = {stop for route in plan.routes for stop in route}
    unassigned = [
        {"type": task.type, **task.fields(), **task.place.fields()}
        for number, task in enumerate(request.tasks, 1)
        if number not in served
    ]
    keys = [key for key in _SUMMED if key != "distance" or request.legs.distances is not None]
    summary: dict[str, Any] = {key: sum(route[key] for route in routes) for key in keys}
    summary |= {"routes": len(routes), "unassigned": len(unassigned), "violations": []}
    if size := len(request.drivers[0].capacity):
        for key in ("delivery", "amount", "pickup"):
            summary[key] = _sum([route[key] for route in routes], size)
    solving = _rounded(1000 * plan.run.seconds) if plan.run else 0
    summary["computing_times"] = {"loading": 0, "solving": solving, "routing": 0}
    if not instance.demands.is_certain:
        summary["expected_refill_cost"] = sum(route["expected_refill_cost"] for route in routes)
    return {"code": 0, "summary": summary, "unassigned": unassigned, "routes": routes}


def _likely(amounts: list[Any]) -> list[float]:
    return [amount[1] if isinstance(amount, list) else amount for amount in amounts]


def _sum(amounts: list[list[Any]], size: int) -> list[float]:
    totals = np.array([[0] * size, *map(_likely, amounts)]).sum(0).tolist()
    return [int(total) if total == int(total) else total for total in totals]


class _Drive:
    def __init__(self, timetable: Timetable, stops: list[int], details: Route) -> None:
        instance, self.details = timetable.instance, details
        self.number = instance.vehicle_numbers[details.vehicle]
        self.request: VroomRequest = instance.request
        request, driver = self.request, self.request.drivers[self.number]
        self.driver, breaks = driver, [rest.after if rest else None for rest in details.breaks]
        self.events = partial(timetable.events, instance.fleet[self.number], stops, breaks=breaks)
        self.tasks = [request.tasks[stop - 1] for stop in stops]
        first, depots = request.depots.index(driver.origin), len(request.depots)
        self.path = [first, *(depots + stop - 1 for stop in stops)]
        self.path += [request.depots.index(driver.destination)] if driver.destination else []

    def route(self) -> dict[str, Any]:
        driver, tasks, legs, size = (
            self.driver,
            self.tasks,
            self.request.legs,
            len(self.driver.capacity),
        )
        steps, costs = list(self._steps(self._without_needless_waiting())), driver.costs
        last = steps[-1]
        route = {
            key: sum(step[key] for step in steps) for key in ("setup", "service", "waiting_time")
        }
        route |= {key: last[key] for key in ("duration", "distance") if key in last}
        travel = costs.per_hour * last["duration"] / 3600
        travel += costs.per_km * last.get("distance", 0) / 1000
        if legs.costs is not None:
            travel = legs.costs[self.path[:-1], self.path[1:]].sum()
        working = costs.per_task_hour * (route["setup"] + route["service"]) / 3600
        route = {key: _rounded(value) for key, value in route.items()}
        for step in steps:
            step |= {key: _rounded(step[key]) for key in _TIMES if key in step}
        route |= {"cost": costs.fixed + _rounded(travel) + _rounded(working)}
        if size:
            shipped = [task.shipped for task in tasks if task.type == "pickup"]
            route["delivery"] = route["amount"] = _sum(
                [*(t.delivered for t in tasks), *shipped], size
            )
            route["pickup"] = _sum([*(task.collected for task in tasks), *shipped], size)
        if any(
            isinstance(amount, list) for task in self.request.tasks for amount in task.delivered
        ):
            rate = self.request.prices[self.number]["distance_cost"]
            route["refill_chance"] = self.details.refill_chance
            route["expected_refill_cost"] = rate * self.details.recourse
        priority = sum(task.order.priority for task in tasks)
        named = driver.fields()
        named = {"vehicle": named.pop("id"), **named, "priority": priority}
        return named | route | {"violations": [], "steps": steps}

    def _without_needless_waiting(self) -> list[Event]:
        """From the last whole second with which it still finishes as soon as it can."""
        low = math.floor(self.driver.time_window[0])
        events = self.events(low)
        high = low + math.floor(time_spent(events, Doing.WAIT))
        while low < high:
            middle = (low + high + 1) // 2
            later = self.events(middle)
            if max(later[-1].end - events[-1].end, *(event.late for event in later)) <= TOLERANCE:
                low, events = middle, later
            else:
                high = middle - 1
        return events

    def _steps(self, events: list[Event]) -> Iterator[dict[str, Any]]:
        """A step arrives when the drive before it ends, and has all that is done until the next."""
        driver, distances, size = (
            self.driver,
            self.request.legs.distances,
            len(self.driver.capacity),
        )
        metres = (
            [0.0] * len(self.path)
            if distances is None
            else distances[self.path[:-1], self.path[1:]].tolist()
        )
        load = np.array(_sum([task.delivered for task in self.tasks], size))
        arrival, driven, length, since = events[0].start, 0.0, 0.0, list[Event]()

        def step(kind: str, **more: Any) -> dict[str, Any]:
            return {
                "type": kind,
                **more,
                "setup": time_spent(since, Doing.SET_UP),
                "service": time_spent(since, Doing.SERVE, Doing.REST),
                "arrival": arrival,
                "duration": driven,
                "waiting_time": time_spent(since, Doing.WAIT),
                **({} if distances is None else {"distance": length}),
                **({"load": _sum([load.tolist()], size)} if size else {}),
                "violations": [],
            }

        yield step("start", **(driver.origin or self.tasks[0].place).fields())
        for event in events:
            since.append(event)
            if event.doing is Doing.DRIVE:
                arrival, since, driven = event.end, [], driven + event.end - event.start
                length += event.share * [*metres, 0.0][event.entry]
            elif event.doing is Doing.REST:
                rest = driver.breaks[event.number]
                yield step("break", **rest.fields())
            elif event.doing is Doing.SERVE:
                task = self.tasks[event.entry]
                handed = np.array(task.shipped) * (1 if task.type == "pickup" else -1)
                load = load + handed + task.collected - np.array(_likely(task.delivered))
                yield step(task.type, **task.fields(), job=task.id, **task.place.fields())
        yield step("end", **(driver.destination or self.tasks[-1].place).fields())
