"""A request in VROOM's JSON, checked. Times are seconds, and distances metres."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from gpufvrp.problem.errors import InputError, located, warn
from gpufvrp.problem.validation import checks, entries, limits
from gpufvrp.problem.working_day import read_windows

_STEP = ("id", "description", "location", "location_index", "setup", "service", "time_windows")
_ORDER = ("skills", "priority")
_VEHICLE = (
    *("id", "description", "profile", "type", "start", "start_index", "end", "end_index"),
    *("capacity", "costs", "skills", "time_window", "breaks", "speed_factor", "steps"),
    *("max_tasks", "max_travel_time", "max_distance"),
)
_COSTS = {"fixed": 0, "per_hour": 3600, "per_task_hour": 0, "per_km": 0}
_NOT_HONOURED = ("setup_per_type", "service_per_type", "max_load", "c")


class Site(NamedTuple):
    index_: int | None  # in the matrices
    location: tuple[float, float] | None  # lon, lat; beside a matrix it may be any two numbers

    @property
    def lat_lon(self) -> list[float]:
        return list(self.location or ())[::-1]

    @property
    def is_on_earth(self) -> bool:
        return bool(self.location and abs(self.location[0]) <= 180 and abs(self.location[1]) <= 90)

    def fields(self) -> dict[str, Any]:
        both = {"location": self.location and list(self.location), "location_index": self.index_}
        return {key: value for key, value in both.items() if value is not None}


@dataclass
class Task:
    type: str  # job, pickup or delivery
    id: int
    place: Site
    setup: int
    service: int
    windows: list[list[float]]
    description: dict[str, str]  # empty, or as a reply has it
    skills: list[int] = field(default_factory=list)
    priority: int = 0
    delivery: list[Any] = field(default_factory=list)  # a job's may hold triangles
    pickup: list[float] = field(default_factory=list)
    amount: list[float] = field(default_factory=list)  # of a shipment

    @property
    def name(self) -> str:
        return str(self.id) if self.type == "job" else f"{self.type} {self.id}"


class DriverBreak(NamedTuple):
    id: int
    service: int
    window: list[float]
    description: dict[str, str]


@dataclass
class Driver:
    id: int
    description: dict[str, str]
    profile: str
    start: Site | None
    end: Site | None
    capacity: list[float]
    costs: dict[str, int]
    skills: list[int]
    window: list[float]
    breaks: list[DriverBreak]
    pace: float  # the factor on travel times, to two places as VROOM has it
    limits: dict[str, int]
    steps: list[str]  # the names of the tasks to start from
    name: str = ""  # its id, which others may have too, made distinct


_unknown: ContextVar[set[str] | None] = ContextVar("unknown", default=None)


@contextmanager
def passing_over() -> Iterator[None]:
    """VROOM ignores a key that it does not know. Those that are met inside get one warning."""
    token = _unknown.set(keys := set[str]())
    try:
        yield
    finally:
        _unknown.reset(token)
    if keys:
        warn(f"these keys are not VROOM's, and have no effect: {checks.shown(sorted(keys))}")


def object_of(value: Any, known: tuple[str, ...], required: tuple[str, ...] = ()) -> Mapping:
    checks.keys(value, (*known, *(value if isinstance(value, Mapping) else ())), required)
    for key in _NOT_HONOURED:
        if value.get(key):
            raise InputError(f"the key {key!r} cannot be honoured")
    if (unknown := _unknown.get()) is not None:
        unknown.update(value.keys() - {*known, *_NOT_HONOURED})
    return {key: value[key] for key in known if value.get(key) is not None}


def _list(owner: Mapping, key: str) -> list[Any]:
    if not isinstance(found := owner.get(key, []), list):
        raise InputError(f"{key} must be a list, not {checks.shown(found)}")
    return found


def _each(owner: Mapping, key: str, read: Callable[[Any], Any]) -> list[Any]:
    found = []
    for index, value in enumerate(_list(owner, key)):
        named = isinstance(value, Mapping) and "id" in value
        with located(f"{key}[{index}]" + (f" (id {checks.shown(value['id'])})" if named else "")):
            found.append(read(value))
    return found


def _whole(owner: Mapping, key: str, usual: int = 0, most: float = checks.LARGEST) -> int:
    return checks.whole(owner.get(key, usual), key, 0, most)


def _wholes(owner: Mapping, key: str) -> list[Any]:
    return [checks.whole(value, key, 0) for value in _list(owner, key)]


def _id(owner: Mapping) -> int:
    return owner["id"] if type(owner["id"]) is int and owner["id"] >= 0 else _whole(owner, "id")


def _description(owner: Mapping) -> dict[str, str]:
    return {"description": str(owner["description"])} if owner.get("description") else {}


def _place(owner: Mapping, key: str) -> Site | None:
    index = _whole(owner, f"{key}_index") if f"{key}_index" in owner else None
    location = None
    if key in owner:
        with located(f"{key}, as [lon, lat]"):
            lon, lat = entries.point(_list(owner, key))
        location = lon, lat
    return None if index is None and location is None else Site(index, location)


def _windows(owner: Mapping) -> list[list[float]]:
    given = [
        checks.rising(own, "a time window", ("start", "end"))
        for own in _list(owner, "time_windows")
    ]
    return read_windows(sorted(given)) or [[0, math.inf]]


def _task(kind: str, step: Mapping, order: Mapping) -> Task:
    if (place := _place(step, "location")) is None:
        raise InputError("location or location_index is missing")
    times = _whole(step, "setup"), _whole(step, "service"), _windows(step)
    own = _description(step), _wholes(order, "skills"), _whole(order, "priority", most=100)
    return Task(kind, _id(step), place, *times, *own)


def _job(value: Any) -> Task:
    job = object_of(value, (*_STEP, *_ORDER, "delivery", "pickup", "amount"), ("id",))
    task, key = _task("job", job, job), "delivery" if {"delivery", "pickup"} & {*job} else "amount"
    task.delivery = [
        checks.triangle(own, key) if isinstance(own, list) else checks.whole(own, key, 0)
        for own in _list(job, key)
    ]
    if any(isinstance(own, list) for own in task.delivery[1:]):
        raise InputError(f"only the first amount of {key} may be a triangle")
    task.pickup = _wholes(job, "pickup")
    return task


def _shipment(value: Any) -> list[Task]:
    shipment = object_of(value, ("pickup", "delivery", "amount", *_ORDER), ("pickup", "delivery"))
    tasks = []
    for kind in ("pickup", "delivery"):
        with located(kind):
            tasks.append(_task(kind, object_of(shipment[kind], _STEP, ("id",)), shipment))
        tasks[-1].amount = _wholes(shipment, "amount")
    return tasks


def _break(value: Any) -> DriverBreak:
    rest = object_of(value, ("id", "time_windows", "service", "description"), ("id",))
    window, *others = _windows(rest)
    if others:
        raise InputError("several time_windows cannot be honoured for a break; give it one")
    return DriverBreak(_id(rest), _whole(rest, "service"), window, _description(rest))


def _step(value: Any) -> str:
    """Only its type and id count, so it may be a step of a reply."""
    step = object_of(value, tuple(value) if isinstance(value, Mapping) else (), ("type",))
    kind = checks.choice(
        step["type"], "type", ("start", "job", "pickup", "delivery", "break", "end")
    )
    if kind in ("start", "break", "end"):
        return ""
    return f"{kind} {_id(object_of(step, tuple(step), ('id',)))}".removeprefix("job ")


def _vehicle(value: Any) -> Driver:
    own = object_of(value, _VEHICLE, ("id",))
    start, end = _place(own, "start"), _place(own, "end")
    if not (start or end):
        raise InputError("a start or an end is missing")
    with located("costs"):
        costs = object_of(own.get("costs", {}), tuple(_COSTS))
        costs = {key: _whole(costs, key, usual) for key, usual in _COSTS.items()}
    window = checks.rising(
        own.get("time_window", [0, math.inf]), "time_window", ("start", "end"), True
    )
    speed = checks.number(own.get("speed_factor", 1), "speed_factor", 0.01, 5)
    breaks = sorted(_each(own, "breaks", _break), key=lambda rest: rest.window)
    checks.number(len(breaks), "the number of breaks", most=limits.BREAKS)
    _require_distinct([f"break {rest.id}" for rest in breaks])
    return Driver(
        _id(own),
        _description(own),
        str(own.get("profile", "car")),
        start,
        end,
        _wholes(own, "capacity"),
        costs,
        _wholes(own, "skills"),
        window,
        breaks,
        math.floor(100 / speed + 0.5) / 100,
        {key: _whole(own, key) for key in own if key.startswith("max_") and key in _VEHICLE},
        list(filter(None, _each(own, "steps", _step))),
    )


def _require_distinct(names: list[str]) -> None:
    seen = set[str]()
    for name in names:
        if name in seen:
            raise InputError(f"the id of {name} is used twice")
        seen.add(name)


def tasks_and_drivers(document: Mapping) -> tuple[list[Task], list[Driver]]:
    """A shipment's delivery follows its pickup. All amounts come to have the same length."""
    drivers = _each(document, "vehicles", _vehicle)
    shipped = _each(document, "shipments", _shipment)
    tasks = [*_each(document, "jobs", _job), *(task for pair in shipped for task in pair)]
    if not (drivers and tasks):
        raise InputError(f"the request has no {'jobs or shipments' if drivers else 'vehicles'}")
    _require_distinct([f"{task.type} {task.id}" for task in tasks])
    seen = Counter[int]()
    for driver in drivers:
        seen[driver.id] += 1
        driver.name = f"{driver.id}" + f" ({seen[driver.id]})" * (seen[driver.id] > 1)
    size = len(drivers[0].capacity)
    checks.number(size, "the length of capacity", most=1 + limits.FURTHER_LOADS)
    named: list[tuple[str, Any]] = [(f"vehicle {d.id}", d.capacity) for d in drivers]
    for task in tasks:
        for key in ("delivery", "pickup", "amount"):
            setattr(task, key, getattr(task, key) or [0] * size)
            named.append((f"{task.type} {task.id}", getattr(task, key)))
    for name, amounts in named:
        if len(amounts) != size:
            raise InputError(
                f"{name}: its amounts have the length {len(amounts)}, but the first vehicle's "
                f"capacity has {size}"
            )
    return tasks, drivers
