"""A plan: routes, with what they cost and how risky they are."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import accumulate, chain

from gpufvrp.problem.instance import Instance
from gpufvrp.problem.model import Model
from gpufvrp.problem.routes import AssignedRoute


@dataclass(frozen=True)
class Cost:
    """The priced total, and its parts before pricing."""

    total: float
    distance: float
    recourse: float
    early: float
    late: float
    dissatisfaction: float
    duration: float = 0.0
    prizes: float = 0.0  # of the customers left out
    standard_error: float = 0.0  # of the total, where that is sampled


@dataclass(frozen=True)
class Range:
    low: float
    likely: float
    high: float


@dataclass(frozen=True)
class Times(Range):
    """The corners are under the fastest, likely and slowest travel times, and without refills.

    The others are of simulated days: half are sooner than `median`, and nine in ten lie between
    `p05` and `p95`.
    """

    median: float
    p05: float
    p95: float

    @classmethod
    def certain(cls, low: float, likely: float, high: float) -> "Times":
        """Until days are simulated, or where all are alike."""
        return cls(low, likely, high, likely, likely, likely)

    @classmethod
    def at(cls, time: float) -> "Times":
        return cls.certain(time, time, time)


@dataclass(frozen=True)
class Stop:
    """One visit. From `start` to `satisfaction` it is taken at the model's travel credibility."""

    customer: int
    id: str
    arrival: Times
    start: float
    wait: float
    early: float
    late: float
    satisfaction: float
    on_time: float  # the credibility of arriving before the window closes
    late_chance: float | None = (
        None  # the share of days on which it is not, where there are windows
    )
    median_leave: float | None = None
    window: tuple[float, float] | None = None  # the one that applies, where it has several
    done: bool = False  # it had begun when the day was replanned
    planned: float | None = None  # its start in the earlier plan, where a report has replaced that


@dataclass(frozen=True)
class TakenBreak:
    after: int  # so many of the route's entries, customers and zeros, come before its leg
    start: float  # on the planned schedule
    end: float


@dataclass(frozen=True)
class Violation:
    """A rule that is broken. `text` only words the other fields."""

    rule: str
    amount: float  # by how much, in the unit of the rule
    text: str
    stops: dict[int, str] = field(default_factory=dict)  # what to say at each that breaks it


@dataclass(frozen=True)
class Route:
    """One route's figures. `load` and `credibility` are of its fullest trip.

    From `schedule` to `waiting` they are empty where time plays no part.
    """

    ids: list[str]
    distance: float
    recourse: float
    load: Range
    credibility: float  # that the load fits
    refill_chance: float
    schedule: list[Stop] = field(default_factory=list)
    back: Times | None = None  # when it finishes
    overtime: float = 0.0
    departure: float | None = None
    departure_chosen: bool = False  # or else it leaves as soon as it may
    duration: float = 0.0
    waiting: float = 0.0
    vehicle: str = "vehicle"
    depot: str = "depot"
    end: str | None = "depot"  # None if it finishes at its last stop
    trips: list[Range] = field(default_factory=list)  # the demand of each
    # Where it would only wait: the last that makes no stop noticeably likelier to be late.
    latest_departure: float | None = None
    to_load: list[float] = field(default_factory=list)  # for each trip, so that the chances hold
    reloads: list[Times] = field(default_factory=list)  # when it is at the depot between trips
    trip_departures: list[float] = field(default_factory=list)  # when it leaves again, as planned
    breaks: list[TakenBreak | None] = field(default_factory=list)  # for each of the vehicle's
    # Where anything is collected: the load after each stop, if the demands are as likely.
    aboard: list[float] = field(default_factory=list)
    work: float = 0.0  # planned driving and service, or where time is ignored the distance
    refill_chance_high: float | None = None  # with a history: how high it may be on later days
    violations: list[Violation] = field(default_factory=list)
    # Under `model.recourse=restock`, for each entry: with less aboard after it, refill at once.
    refill_below: list[float | None] = field(default_factory=list)


@dataclass(frozen=True)
class LeftOut:
    customer: int
    id: str
    prize: float
    reason: str
    priority: float | None = None  # if it is one that is left out only where it cannot be served


@dataclass(frozen=True)
class Run:
    solver: str
    seed: int
    device: str
    seconds: float
    iterations: int
    interrupted: bool = False
    evaluations: int = 0  # plans priced, or steps of annealing


@dataclass(frozen=True)
class OwnCost:
    """What a user's own function or solver says that the plan costs."""

    name: str
    total: float
    model_total: float  # what the plan costs by the model's own prices
    routes: list[float] = field(default_factory=list)  # the rest is only for a `route_cost`
    calls: int = 0
    most_calls: int = 0
    model: str | None = None  # that priced the moves in the end: network or linear
    held_out_error: float | None = None  # its mean miss on routes before it learnt them, as a share
    held_out: list[tuple[float, float]] = field(default_factory=list, repr=False)  # predicted, true
    gain: float | None = None  # the share by which it is cheaper than a plan by distance alone


@dataclass(frozen=True)
class Numbering:
    """How a `.sol` file numbers things: nodes with the depots first, and a route a vehicle."""

    depots: list[str]
    first_routes: dict[str, int]  # of each kind of vehicle
    routes: int  # lines that the file must have


def numbering_of(instance: Instance) -> Numbering:
    """A kind without a count has room for a route to each customer."""
    counts = [instance.customers if k.count == math.inf else int(k.count) for k in instance.fleet]
    firsts = accumulate(counts, initial=1)
    return Numbering(
        [instance.ids[node] for node in instance.depot_nodes],
        {kind.id: first for kind, first in zip(instance.fleet, firsts, strict=False)},
        len(counts) if set(counts) == {1} else 0,
    )


@dataclass(frozen=True)
class Plan:
    """`routes` hold customer positions, 1..n, and 0 for a reload; `details` has their figures."""

    routes: list[list[int]]
    cost: Cost
    faults: list[Violation]  # of the plan as a whole; its routes have their own
    details: list[Route] = field(repr=False)
    model: Model = field(repr=False)
    run: Run | None = None
    clock: bool = field(default=False, repr=False)  # times are minutes since midnight
    ids: list[str] = field(default_factory=list, repr=False)  # of positions 1..n
    left_out: list[LeftOut] = field(default_factory=list, repr=False)
    numbering: "Numbering | None" = field(default=None, repr=False)  # None without a fleet
    own_cost: OwnCost | None = field(default=None, repr=False)
    now: float | None = field(default=None, repr=False)  # from when it was replanned
    # Where `model.skip_empty` is still to be chosen: by how much it would lower the total.
    skipping_saves: float | None = field(default=None, repr=False)
    name: str = field(default="", repr=False)  # of its instance

    @property
    def unserved(self) -> list[int]:
        return [entry.customer for entry in self.left_out]

    @property
    def mean_satisfaction(self) -> float:
        """Over the customers that are served. One without a preferred time is content."""
        return 1 - self.cost.dissatisfaction / max(sum(len(r.ids) for r in self.details), 1)

    @property
    def broken_rules(self) -> set[str]:
        return {
            violation.rule
            for violation in chain(self.faults, *(r.violations for r in self.details))
        }

    @property
    def violations(self) -> list[str]:
        """A sentence for each."""
        return [fault.text for fault in self.faults] + [
            f"route {number}: {violation.rule}: {violation.text}"
            for number, route in enumerate(self.details, 1)
            for violation in route.violations
        ]

    @property
    def feasible(self) -> bool:
        return not self.broken_rules

    @property
    def rank(self) -> tuple[bool, list[float], int, float]:
        """The lower, the better."""
        missed = [entry.priority for entry in self.left_out if entry.priority is not None]
        routes = len(self.routes) * self.model.fewest_vehicles
        return not self.feasible, sorted(missed, reverse=True), routes, self.cost.total


def assigned_routes(plan: Plan, instance: Instance) -> list[list[int]]:
    return [
        AssignedRoute(
            route,
            instance.vehicle_numbers.get(details.vehicle),
            details.departure,
            [taken.after if taken else None for taken in details.breaks] or None,
            details.refill_below or None,
        )
        for route, details in zip(plan.routes, plan.details, strict=True)
    ]


def route_paths(plan: Plan, instance: Instance) -> list[list[int]]:
    """The nodes that each route drives through."""
    depots = {instance.ids[node]: node for node in instance.depot_nodes}
    return [
        [depots[stops.depot], *(stop or depots[stops.depot] for stop in route)]
        + ([] if stops.end is None else [depots[stops.end]])
        for route, stops in zip(plan.routes, plan.details, strict=True)
    ]


def with_violations(plan: Plan, by_route: Sequence[list[Violation]]) -> Plan:
    """Further ones."""
    pairs = zip(plan.details, by_route, strict=True)
    details = [replace(r, violations=[*r.violations, *added]) if added else r for r, added in pairs]
    return replace(plan, details=details)


def with_late_chances(plan: Plan, chances: Sequence[Sequence[float]]) -> Plan:
    """`chances` are by route and stop."""
    details = [
        replace(
            route,
            schedule=[
                replace(s, late_chance=c) for s, c in zip(route.schedule, of_route, strict=False)
            ],
        )
        for route, of_route in zip(plan.details, chances, strict=True)
    ]
    return replace(plan, details=details)
