"""A request in VROOM's JSON, checked. Times are seconds, and distances metres."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import field
from functools import cached_property
from typing import Annotated, Any, NamedTuple

from pydantic import ValidationInfo

from gpufvrp.problem.errors import InputError, located, warn
from gpufvrp.problem.validation import checks, entries, limits
from gpufvrp.problem.validation.declared import (
    Declared,
    Number,
    Text,
    Whole,
    between,
    build,
    by,
    field_names,
    one_of,
)
from gpufvrp.problem.working_day import read_windows

_NOT_HONOURED = {"setup_per_type", "service_per_type", "max_load", "c"}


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


def _location(value: Any, name: str) -> list[float]:
    with located(f"{name}, as [lon, lat]"):
        return entries.point(value)


def _window(value: Any, name: str) -> list[float]:
    return checks.rising(value, name, ("start", "end"))


def _amount(value: Any, name: str) -> Any:
    return checks.triangle(value, name) if isinstance(value, list) else checks.whole(value, name, 0)


Id = Annotated[int, between(0, 2**64)]
Location = Annotated[list[float], by(_location)]
Window = Annotated[list[float], by(_window)]
FuzzyAmounts = list[Annotated[Any, by(_amount)]]


def _site(index: int | None, location: list[float] | None) -> Site | None:
    lon_lat = (location[0], location[1]) if location else None
    return None if index is None and location is None else Site(index, lon_lat)


class _Object(Declared):
    @classmethod
    def known_part(cls, given: Mapping[str, Any], info: ValidationInfo) -> dict[str, Any]:
        """VROOM passes over a key that it does not know. The context collects those."""
        if refused := [key for key in _NOT_HONOURED if given.get(key)]:
            raise InputError(f"the key {min(refused)!r} cannot be honoured")
        if info.context is not None:
            info.context.update(given.keys() - {*field_names(cls), *_NOT_HONOURED})
        return {key: given[key] for key in field_names(cls) if given.get(key) is not None}


class _Named(_Object):
    id: Id
    description: Text = ""

    def fields(self) -> dict[str, Any]:
        """As a reply has them."""
        return {"id": self.id} | ({"description": self.description} if self.description else {})


class _Timed(_Named):
    service: Whole = 0
    time_windows: list[Window] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.windows = read_windows(sorted(self.time_windows)) or [[0, math.inf]]


class VroomBreak(_Timed):
    def __post_init__(self) -> None:
        super().__post_init__()
        if self.windows[1:]:
            raise InputError("several time_windows cannot be honoured for a break; give it one")


class VroomTask(_Timed):
    """A job, or one end of a shipment."""

    location: Location | None = None
    location_index: Whole | None = None
    setup: Whole = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        if (place := _site(self.location_index, self.location)) is None:
            raise InputError("location or location_index is missing")
        self.place, self.type = place, "job"
        self.order: Any = self  # what has its skills and its priority
        # What it takes from the depot, brings to it, and carries as part of a shipment.
        self.delivered, self.collected, self.shipped = list[Any](), list[Any](), list[Any]()

    @property
    def name(self) -> str:
        return str(self.id) if self.type == "job" else f"{self.type} {self.id}"


class VroomJob(VroomTask):
    skills: list[Whole] = field(default_factory=list)
    priority: Annotated[int, between(0, 100)] = 0
    delivery: FuzzyAmounts | None = None
    pickup: list[Whole] | None = None
    amount: FuzzyAmounts | None = None  # VROOM's older name for delivery

    def __post_init__(self) -> None:
        super().__post_init__()
        is_older = self.delivery is None and self.pickup is None
        self.delivered = (self.amount if is_older else self.delivery) or []
        self.collected = self.pickup or []
        if any(isinstance(amount, list) for amount in self.delivered[1:]):
            raise InputError("only the first amount of a delivery may be a triangle")


class Shipment(_Object):
    pickup: VroomTask
    delivery: VroomTask
    amount: list[Whole] = field(default_factory=list)
    skills: list[Whole] = field(default_factory=list)
    priority: Annotated[int, between(0, 100)] = 0

    def __post_init__(self) -> None:
        for kind, task in (("pickup", self.pickup), ("delivery", self.delivery)):
            task.type, task.order, task.shipped = kind, self, self.amount


class VroomStep(_Object):
    """Only its type and id count, so it may be a step of a reply."""

    type: Annotated[str, one_of("start", "job", "pickup", "delivery", "break", "end")]
    id: Id | None = None

    @classmethod
    def known_part(cls, given: Mapping[str, Any], info: ValidationInfo) -> dict[str, Any]:
        return super().known_part({key: given.get(key) for key in field_names(cls)}, info)

    def __post_init__(self) -> None:
        self.is_task = self.type in ("job", "pickup", "delivery")
        self.name = f"{self.type} {self.id}".removeprefix("job ")
        if self.is_task and self.id is None:
            raise InputError("id is missing")


class VroomCosts(_Object):
    fixed: Whole = 0
    per_hour: Whole = 3600
    per_task_hour: Whole = 0
    per_km: Whole = 0


class Driver(_Named):
    """One of `vehicles`."""

    profile: Text = "car"
    type: Any = None
    start: Location | None = None
    start_index: Whole | None = None
    end: Location | None = None
    end_index: Whole | None = None
    capacity: list[Whole] = field(default_factory=list)
    costs: VroomCosts = field(default_factory=VroomCosts)
    skills: list[Whole] = field(default_factory=list)
    time_window: Window = field(default_factory=lambda: [0, math.inf])
    breaks: list[VroomBreak] = field(default_factory=list)
    speed_factor: Annotated[float, between(0.01, 5)] = 1
    steps: list[VroomStep] = field(default_factory=list)
    max_tasks: Whole | None = None
    max_travel_time: Whole | None = None
    max_distance: Whole | None = None

    def __post_init__(self) -> None:
        self.origin = _site(self.start_index, self.start)
        self.destination = _site(self.end_index, self.end)
        if not (self.origin or self.destination):
            raise InputError("a start or an end is missing")
        self.breaks.sort(key=lambda rest: rest.windows)
        checks.number(len(self.breaks), "the number of breaks", most=limits.BREAKS)
        _require_distinct([f"break {rest.id}" for rest in self.breaks])
        self.pace = math.floor(100 / self.speed_factor + 0.5) / 100  # rounded as VROOM does
        self.name = str(self.id)  # which the request makes distinct


class Matrices(_Object):
    durations: Any = None
    distances: Any = None
    costs: Any = None


class Effort(_Object, prefix="options."):
    """`l` is the time limit in seconds, and `g` asks for geometry. `t` and `x` have no effect."""

    l: Number | None = None  # noqa: E741
    g: Any = False
    t: Any = None
    x: Any = None


class VroomBody(_Object):
    """As in VROOM's API."""

    vehicles: list[Driver]
    jobs: list[VroomJob] = field(default_factory=list)
    shipments: list[Shipment] = field(default_factory=list)
    matrices: dict[str, Matrices] = field(default_factory=dict)
    matrix: Any = None  # VROOM's older form, for a car's durations
    options: Effort = field(default_factory=Effort)

    def __post_init__(self) -> None:
        if not (self.vehicles and self.tasks):
            lacking = "jobs or shipments" if self.vehicles else "vehicles"
            raise InputError(f"the request has no {lacking}")
        _require_distinct([f"{task.type} {task.id}" for task in self.tasks])
        seen = Counter[int]()
        for driver in self.vehicles:
            seen[driver.id] += 1
            driver.name += f" ({seen[driver.id]})" * (seen[driver.id] > 1)
        if self.matrix is not None and not self.matrices:
            self.matrices = {"car": Matrices(durations=self.matrix)}
        self._level_amounts()

    @cached_property
    def tasks(self) -> list[VroomTask]:
        """A shipment's delivery follows its pickup."""
        return [
            *self.jobs,
            *(end for pair in self.shipments for end in (pair.pickup, pair.delivery)),
        ]

    def _level_amounts(self) -> None:
        size = len(self.vehicles[0].capacity)
        checks.number(size, "the length of capacity", most=1 + limits.FURTHER_LOADS)
        named = [(f"vehicle {driver.id}", driver.capacity) for driver in self.vehicles]
        for task in self.tasks:
            for amounts in (task.delivered, task.collected, task.shipped):
                amounts[:] = amounts or [0] * size
                named.append((f"{task.type} {task.id}", amounts))
        for name, amounts in named:
            if len(amounts) != size:
                raise InputError(
                    f"{name}: its amounts have the length {len(amounts)}, but the first vehicle's "
                    f"capacity has {size}"
                )


def _require_distinct(names: list[str]) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise InputError(f"the id of {name} is used twice")


def read_request(document: Any) -> VroomBody:
    request = build(VroomBody, document, "the request", unknown := set[str]())
    if unknown:
        warn(f"these keys are not VROOM's, and have no effect: {checks.shown(sorted(unknown))}")
    return request
