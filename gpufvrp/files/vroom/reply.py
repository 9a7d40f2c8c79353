"""A plan as VROOM's reply. Its times and costs follow VROOM's own rules, from the request."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from gpufvrp.files.vroom.request import Driver, Task
from gpufvrp.files.vroom.translation import VroomRequest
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
    routes = [
        _Drive(request, request.drivers[instance.vehicle_numbers[own.vehicle]], stops, own).route()
        for stops, own in zip(plan.routes, plan.details, strict=True)
    ]
    if request.geometry:
        import polyline

        for route, legs in zip(routes, street_legs(instance, plan) or (), strict=False):
            route["geometry"] = polyline.encode(joined(legs).tolist())
    served = {stop for route in plan.routes for stop in route}
    unassigned = [
        {"id": task.id, "type": task.type, **task.place.fields(), **task.description}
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
    return [own[1] if isinstance(own, list) else own for own in amounts]


def _sum(amounts: list[list[Any]], size: int) -> list[float]:
    totals = np.array([[0] * size, *map(_likely, amounts)]).sum(0).tolist()
    return [int(own) if own == int(own) else own for own in totals]


class _Drive:
    def __init__(
        self, request: VroomRequest, driver: Driver, stops: list[int], details: Route
    ) -> None:
        self.request, self.driver, self.details = request, driver, details
        self.tasks = [request.tasks[stop - 1] for stop in stops]
        first, depots = request.depots.index(driver.start), len(request.depots)
        self.path = [first, *(depots + stop - 1 for stop in stops)]
        self.path += [request.depots.index(driver.end)] if driver.end else []

    def route(self) -> dict[str, Any]:
        driver, tasks, legs, size = (
            self.driver,
            self.tasks,
            self.request.legs,
            len(self.driver.capacity),
        )
        steps, costs = self._without_needless_waiting(), driver.costs
        last = steps[-1]
        route = {
            key: sum(step[key] for step in steps) for key in ("setup", "service", "waiting_time")
        }
        route |= {key: last[key] for key in ("duration", "distance") if key in last}
        travel = costs["per_hour"] * last["duration"] / 3600
        travel += costs["per_km"] * last.get("distance", 0) / 1000
        if legs.costs is not None:
            travel = legs.costs[self.path[:-1], self.path[1:]].sum()
        working = costs["per_task_hour"] * (route["setup"] + route["service"]) / 3600
        route = {key: _rounded(value) for key, value in route.items()}
        for step in steps:
            step |= {key: _rounded(step[key]) for key in _TIMES if key in step}
        route |= {"cost": costs["fixed"] + _rounded(travel) + _rounded(working)}
        if size:
            shipped = [task.amount for task in tasks if task.type == "pickup"]
            route["delivery"] = route["amount"] = _sum(
                [*(t.delivery for t in tasks), *shipped], size
            )
            route["pickup"] = _sum([*(task.pickup for task in tasks), *shipped], size)
        if any(isinstance(own, list) for task in self.request.tasks for own in task.delivery):
            rate = self.request.prices[self.request.drivers.index(driver)]["distance_cost"]
            route["refill_chance"] = self.details.refill_chance
            route["expected_refill_cost"] = rate * self.details.recourse
        priority = sum(task.priority for task in tasks)
        own = {"vehicle": driver.id, **driver.description, "priority": priority}
        return own | route | {"violations": [], "steps": steps}

    def _without_needless_waiting(self) -> list[dict[str, Any]]:
        """From the last whole second with which it still finishes as soon as it can."""
        low, steps = self.driver.window[0], list(self._steps(self.driver.window[0]))
        high = low + math.floor(sum(step["waiting_time"] for step in steps))
        while low < high:
            middle = (low + high + 1) // 2
            later = list(self._steps(middle))
            if later[-1]["arrival"] <= steps[-1]["arrival"] + TOLERANCE:
                low, steps = middle, later
            else:
                high = middle - 1
        return steps

    def _steps(self, clock: float) -> Iterator[dict[str, Any]]:
        """After a window that it misses, its clock is infinite."""
        driver, legs, size = self.driver, self.request.legs, len(self.driver.capacity)
        load = np.array(_sum([task.delivery for task in self.tasks], size))
        driven = length = 0.0

        def step(kind: str, wait: float = 0, setup: int = 0, service: int = 0, **own: Any) -> dict:
            times = {"arrival": clock, "duration": driven, "waiting_time": wait}
            times |= {} if legs.distances is None else {"distance": length}
            aboard = {"load": _sum([load.tolist()], size)} if size else {}
            return {
                "type": kind,
                **own,
                "setup": setup,
                "service": service,
                **times,
                **aboard,
                "violations": [],
            }

        yield step("start", **(driver.start or self.tasks[0].place).fields())
        tasks: list[Task | None] = [*self.tasks, None]
        for leg, task in enumerate(tasks):
            pair = tuple(self.path[leg : leg + 2])
            left = float(legs.durations[pair]) * driver.pace if len(pair) == 2 else 0.0
            metres = (
                float(legs.distances[pair])
                if len(pair) == 2 and legs.distances is not None
                else 0.0
            )
            for rest, taken in zip(driver.breaks, self.details.breaks, strict=False):
                if taken and taken.after == leg:
                    done = min(left, max(rest.window[0] - clock, 0))
                    part = metres * done / left if left else 0.0
                    clock, driven, length = clock + done, driven + done, length + part
                    left, metres, wait = left - done, metres - part, _wait([rest.window], clock)
                    yield step("break", wait, 0, rest.service, id=rest.id, **rest.description)
                    clock += wait + rest.service
            clock, driven, length = clock + left, driven + left, length + metres
            if task:
                handed = np.array(task.amount) * (1 if task.type == "pickup" else -1)
                load = load + handed + task.pickup - np.array(_likely(task.delivery))
                wait, setup = _wait(task.windows, clock), task.setup * (not legs.same_place[pair])
                names = {"id": task.id, "job": task.id, **task.place.fields(), **task.description}
                yield step(task.type, wait, setup, task.service, **names)
                clock += wait + setup + task.service
        yield step("end", **(driver.end or self.tasks[-1].place).fields())


def _wait(windows: list[list[float]], clock: float) -> float:
    open_ = (opens for opens, closes in windows if clock <= closes + TOLERANCE)
    return max(next(open_, math.inf) - clock, 0) if clock < math.inf else 0
