"""Driving along a route: `start`, `advance` to each stop, `reload` between trips, and `finish`.

The search's measure, the simulator and the population kernels all walk this way. Each brings its
own legs and visits, planned or drawn. What a step does is up to the rules of the build, and
`batch/` is the definition that they are tested against.

No step branches on a figure, so that a loop over sampled days becomes vector code.
"""

from __future__ import annotations

from typing import Any

import warp as wp

from gpufvrp.batch.clock import RouteClock
from gpufvrp.batch.problem import Problem
from gpufvrp.batch.vehicle_types import Terms
from gpufvrp.kernels.composition import Switches, hook
from gpufvrp.kernels.templates import Real, Real4, Record, inlined
from gpufvrp.problem.fuzzy import TOLERANCE
from gpufvrp.problem.rules import ROUTE_LIMITS, Dimension

LOAD, LENGTH, TIME, COUNT = (wp.constant(int(dimension)) for dimension in Dimension)
FORBIDDEN = wp.constant(30.0)  # a lacking skill or a surplus trip weighs like so many missing stops


class VehicleTerms(Record):
    """What a route is held to, and what it pays. An absent limit is `NEVER`."""

    on: Switches
    fixed_cost: Real


class Leg(Record, in_place=True):
    length: Real
    time: Real
    roadless: bool


class Visit(Record, in_place=True):
    load: Real


class Walk(Record, in_place=True):
    """A vehicle under way."""

    stops: int


class Verdict(Record, in_place=True):
    cost: Real
    violation: Real4  # in each `Dimension`


@hook
def depart(walk: Walk, terms: VehicleTerms, release: Real) -> None:
    """The first trip may not leave before `release`."""


@hook
def drive(walk: Walk, terms: VehicleTerms, leg: Leg) -> None: ...


@hook
def arrive(walk: Walk, terms: VehicleTerms, visit: Visit) -> None:
    """Before any waiting."""


@hook
def serve(walk: Walk, terms: VehicleTerms, visit: Visit) -> None: ...


@hook
def restock(walk: Walk, terms: VehicleTerms, release: Real) -> None:
    """At the depot, between two trips."""


@hook
def close(walk: Walk, terms: VehicleTerms) -> None:
    """After the last leg."""


@hook
def judge(walk: Walk, terms: VehicleTerms, verdict: Verdict) -> None:
    """Add what the route costs, and by how much it breaks the rule."""


@inlined
def start(terms: VehicleTerms, release: Real) -> Walk:
    walk = Walk()
    depart(walk, terms, release)
    return walk


@inlined
def advance(walk: Walk, terms: VehicleTerms, leg: Leg, visit: Visit) -> None:
    drive(walk, terms, leg)
    arrive(walk, terms, visit)
    serve(walk, terms, visit)
    walk.stops += 1


@inlined
def reload(walk: Walk, terms: VehicleTerms, leg: Leg, release: Real) -> None:
    drive(walk, terms, leg)
    restock(walk, terms, release)


@inlined
def finish(walk: Walk, terms: VehicleTerms, leg: Leg) -> None:
    drive(walk, terms, leg)
    close(walk, terms)


@inlined
def verdict_on(walk: Walk, terms: VehicleTerms) -> Verdict:
    verdict = Verdict()
    verdict.cost = terms.fixed_cost
    judge(walk, terms, verdict)
    return verdict


@inlined
def excess(amount: Real) -> Real:
    """Limits hold with a tolerance."""
    return wp.where(amount > Real(TOLERANCE), amount, Real(0.0))


def terms_fields(problem: Problem, terms: Terms, clock: RouteClock) -> dict[str, Any]:
    """By name, all that a rule may want in `VehicleTerms`."""
    model = problem.model
    named = ("early_cost", "late_cost", "dissatisfaction_cost", "overtime_cost")
    return (
        terms._asdict()
        | {rule.name: terms.limit(rule) for rule in ROUTE_LIMITS}
        | {name: getattr(model, name) for name in named}
        | {"departure": clock(terms.departure), "closing": clock(terms.closing)}
        | {"hard_windows": model.windows == "hard", "hard_close": model.depot_close == "hard"}
        | {"detour_price": terms.rate * model.recourse_weight, "capacities": 1 / terms.capacity}
    )
