"""Kinds of vehicle."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

from gpufvrp.problem.errors import InputError, located
from gpufvrp.problem.under_way.start import Start
from gpufvrp.problem.validation import checks, limits
from gpufvrp.problem.working_day import Break, read_breaks


@dataclass(frozen=True)
class Vehicle:
    """A kind of vehicle. `depot` and `end` are nodes, and an absent limit is infinite."""

    capacity: float
    id: str = "vehicle"
    count: float = math.inf
    limits: tuple[tuple[str, float], ...] = ()
    depot: int = 0
    end: int | None = 0
    fixed_cost: float = 0.0
    distance_cost: float = 1.0
    time_cost: float = 0.0
    shift: tuple[float, float] = (0.0, math.inf)
    max_duration: float = math.inf
    max_distance: float = math.inf
    skills: frozenset[str] = frozenset()
    trips: float = 1
    regulars: frozenset[int] = frozenset()  # while a plan is changed, the customers that it had
    # Left out of `repr`, by which checkpoints know the fields above.
    max_stops: float = field(default=math.inf, repr=False)
    max_driving: float = field(default=math.inf, repr=False)
    speed_factor: float = field(default=1.0, repr=False)
    breaks: tuple[Break, ...] = field(default=(), repr=False)
    # The next three are in no file of ours. VROOM has the prices, of planned time.
    driving_cost: float = field(default=0.0, repr=False)
    service_cost: float = field(default=0.0, repr=False)
    start: Start | None = field(default=None, repr=False)  # once it has left
    earlier_order: tuple[int, ...] = field(default=(), repr=False)  # of its `regulars`
    identity: int = field(default=0, repr=False)  # tells apart vehicles that look alike

    def nameless(self) -> "Vehicle":
        """What all vehicles that can stand in for this one share."""
        return replace(self, id="", count=1)

    @property
    def minds_time(self) -> bool:
        timed = min(self.max_duration, self.max_driving) < math.inf
        timed = timed or bool(self.breaks) or self.speed_factor != 1
        return bool(self.time_cost or self.shift != (0, math.inf) or timed)

    @property
    def origin(self) -> int:
        """Where its first leg begins."""
        return self.start.place if self.start else self.depot

    @property
    def on_trip(self) -> bool:
        return bool(self.start and self.start.on_trip)

    def with_breaks(self, breaks: Iterable[Break]) -> "Vehicle":
        return replace(self, breaks=tuple(breaks))

    def used_up(self, limit: str) -> float:
        """Of one such as `max_stops`."""
        return getattr(self.start, limit.removeprefix("max_"), 0)

    def path(self, route: Sequence[int]) -> list[int]:
        """The nodes that it drives through. A 0 in the route is a reload."""
        last = [] if self.end is None else [self.end]
        return [self.origin, *(stop or self.depot for stop in route), *last]


_INTERNAL = ("regulars", "identity", "driving_cost", "service_cost", "start")
KEYS = tuple(key.name for key in fields(Vehicle) if key.name not in _INTERNAL)


def read_fleet(kinds: Any, depots: Mapping[str, int], max_distance: float | None) -> list[Vehicle]:
    """From the forms of the instance file. `depots` has each one's node, by id."""
    if not checks.is_list(kinds) or not len(kinds):
        raise InputError("fleet must list at least one kind of vehicle")
    checks.number(len(kinds), "the kinds of vehicle", most=limits.VEHICLES)
    fleet: dict[str, Vehicle] = {}
    for number, kind in enumerate(kinds, 1):
        named = isinstance(kind, Mapping) and kind.get("id") is not None
        with located(f"vehicle {checks.shown(kind['id']) if named else number}"):
            checks.keys(kind, KEYS, ("capacity",))
            usual = {"id": number if len(kinds) > 1 else "vehicle", "max_distance": max_distance}
            given = {k: v for k, v in kind.items() if v is not None or k == "end"}
            vehicle = _vehicle(usual | given, depots)
            if fleet.setdefault(vehicle.id, vehicle) is not vehicle:
                raise InputError("another kind has the same id")
    if not any(vehicle.count for vehicle in fleet.values()):
        raise InputError("the fleet has no vehicles: every count is 0")
    return list(fleet.values())


def _vehicle(kind: dict[str, Any], depots: Mapping[str, int]) -> Vehicle:
    def node(key: str) -> int:
        return depots[checks.choice(str(kind[key]), key, depots)]

    def limit(key: str) -> float:
        value, check = kind.get(key), checks.whole if key == "max_stops" else checks.positive
        return math.inf if value in (None, math.inf) else check(value, key)

    def count(key: str, usual: float, least: int) -> float:
        value = kind.get(key, usual)
        return math.inf if value == math.inf else checks.whole(value, key, least)

    if isinstance(kind["id"], list | dict | bool):
        raise InputError("id must be text or a number")
    home = node("depot") if "depot" in kind else 0
    shift = checks.rising(kind.get("shift", [0, math.inf]), "shift", ("start", "end"), True)
    priced = [key for key in ("fixed_cost", "distance_cost", "time_cost") if key in kind]
    figures: dict[str, Any] = {key: checks.number(kind[key], key) for key in priced}
    figures |= {key: limit(key) for key in KEYS if key.startswith("max_")}
    return Vehicle(
        capacity=checks.positive(kind["capacity"], "capacity"),
        id=str(kind["id"]),
        count=count("count", math.inf, 0),
        limits=tuple(sorted(amounts(kind.get("limits"), "limits").items())),
        depot=home,
        end=home if "end" not in kind else None if kind["end"] is None else node("end"),
        shift=(shift[0], shift[1]),
        skills=names(kind.get("skills"), "skills"),
        trips=count("trips", 1, 1),
        speed_factor=checks.number(kind.get("speed_factor", 1), "speed_factor", 1e-3, 1e3),
        breaks=read_breaks(kind.get("breaks")),
        **figures,
    )


def amounts(values: Any, name: str) -> dict[str, float]:
    if not isinstance(values, Mapping | None):
        raise InputError(f'{name} must be like {{"pallets": 3}}, not {checks.shown(values)}')
    return {str(k): checks.number(v, f"{name} ({k})") for k, v in (values or {}).items()}


def names(values: Any, name: str) -> frozenset[str]:
    listed = [] if values is None else sorted(values) if isinstance(values, frozenset) else values
    if not checks.is_list(listed) or not all(isinstance(word, str | int) for word in listed):
        raise InputError(f'{name} must be a list like ["cold"], not {checks.shown(values)}')
    return frozenset(map(str, listed))
