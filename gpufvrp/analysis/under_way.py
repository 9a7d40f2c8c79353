"""From a plan for the rest of a day to one for the whole day, in the user's own terms."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from gpufvrp.analysis.violations import VISITS, of_visits
from gpufvrp.problem.plan import (
    Cost,
    LeftOut,
    Plan,
    Route,
    Run,
    TakenBreak,
    Times,
    Violation,
    numbering_of,
)
from gpufvrp.problem.plan_views.cargo import cargo_of
from gpufvrp.problem.plan_views.changes import Earlier, order_as_before
from gpufvrp.problem.risk import Distribution, Risk, RouteRisk
from gpufvrp.problem.rules import prizes, ranked_orders
from gpufvrp.problem.under_way.calls import END, RELOAD, Call, listed
from gpufvrp.problem.under_way.past import Past
from gpufvrp.problem.under_way.rest import RestOfDay


class _Joined(NamedTuple):
    stops: list[int]
    details: Route
    ahead: int | None  # its place in the plan for the rest


class WholeDay:
    """Times are as they were, and then as `ahead` has them. So are the risks and the violations."""

    def __init__(
        self, rest: RestOfDay, ahead: Plan | None, run: Run | None, earlier: Earlier
    ) -> None:
        self.rest, self.ahead, today = rest, ahead, rest.today
        numbers = rest.instance.vehicle_numbers if rest.instance else {}
        self.vehicles = [numbers[route.vehicle] for route in ahead.details] if ahead else []
        gone_on = set(map(rest.past_of, self.vehicles))
        self.finished = [past for past in rest.pasts if past not in gone_on]
        routes = [*map(self._gone_on, range(len(self.vehicles))), *_finished(self.finished)]
        done = {call.node for past in rest.pasts for call in past.done}
        order = order_as_before([route.stops for route in routes], earlier, done)
        self.routes = [routes[k] for k in order]
        stops = [route.stops for route in self.routes]
        left_out = list(self._left_out({stop for route in stops for stop in route}))
        missed = map(self._stranded, of_visits(today, rest.given_model, stops))
        self.plan = Plan(
            stops,
            self._cost(math.fsum(entry.prize for entry in left_out)),
            [
                *missed,
                *(fault for fault in (ahead.faults if ahead else ()) if fault.rule != VISITS),
            ],
            [route.details for route in self.routes],
            rest.given_model,
            run,
            today.clock,
            today.ids[1 : today.customers + 1],
            left_out,
            numbering_of(today),
            now=rest.now,
            name=today.name,
        )

    def _today(self, stop: int) -> int:
        return stop and self.rest.open[stop - 1]

    def _gone_on(self, index: int) -> _Joined:
        assert self.ahead
        today, route, vehicle = self.rest.today, self.ahead.details[index], self.vehicles[index]
        stops = list(map(self._today, self.ahead.routes[index]))
        route = replace(
            route,
            schedule=[
                replace(stop, customer=self._today(stop.customer)) for stop in route.schedule
            ],
            violations=[
                replace(
                    violation, stops={self._today(k): text for k, text in violation.stops.items()}
                )
                for violation in route.violations
            ],
            departure_chosen=True,
        )
        if past := self.rest.past_of(vehicle):
            return _Joined(*_continued(past, stops, route), index)
        return _Joined(stops, replace(route, **cargo_of(today, today.fleet[vehicle], stops)), index)

    def _left_out(self, served: set[int]) -> Iterator[LeftOut]:
        today = self.rest.today
        prize = prizes(today, self.rest.given_model)
        told = (
            {self._today(k.customer): k.reason for k in self.ahead.left_out} if self.ahead else {}
        )
        ranked = ranked_orders(today, self.rest.given_model)
        for node in range(1, today.customers + 1):
            if node not in served and math.isfinite(prize[node]):
                reason = self._why_stranded(node) or told.get(node, "no vehicle is left for it")
                priority = float(today.priorities[node]) if ranked[node] else None
                yield LeftOut(node, today.ids[node], float(prize[node]), reason, priority)

    def _why_stranded(self, node: int) -> str | None:
        name = self.rest.orphans.get(node)
        return name and f"stranded: {name} is not available, and no other vehicle can serve it"

    def _stranded(self, missed: Violation) -> Violation:
        (node,) = missed.stops
        why = self._why_stranded(node)
        return replace(missed, text=f"{self.rest.today.called(node)} is {why}") if why else missed

    def _cost(self, forgone: float) -> Cost:
        rest, model = self.rest, self.rest.given_model
        cost = self.ahead.cost if self.ahead else Cost(rest.begun.cost, 0, 0, 0, 0, 0)
        fresh = sum(rest.past_of(vehicle) is None for vehicle in self.vehicles)
        gone_on = list(filter(None, map(rest.past_of, self.vehicles)))
        states = [*filter(None, (p.start for p in gone_on)), *(p.finished for p in self.finished)]
        done = [stop for past in rest.pasts for stop in past.stops]
        overtime = sum(past.overtime for past in self.finished) * (model.depot_close == "soft")
        return replace(
            cost,
            total=cost.total - cost.prizes + forgone - rest.surcharge * fresh,
            prizes=forgone,
            distance=cost.distance + sum(state.distance for state in states),
            duration=cost.duration + sum(state.duration for state in states),
            early=cost.early + sum(s.early for s in done) + sum(past.early for past in gone_on),
            late=cost.late + sum(stop.late for stop in done) + overtime,
            dissatisfaction=cost.dissatisfaction + sum(1 - stop.satisfaction for stop in done),
        )

    def risk(self, ahead: Risk | None, seed: int) -> Risk:
        """From that of the plan for the rest, if there is one."""
        total = self.plan.cost.total
        if ahead is None or self.ahead is None:
            nothing, sure = Distribution(*[0.0] * 6), Distribution(total, 0, *[total] * 4)
            routes = [RouteRisk(k, 0, 0) for k in range(1, len(self.routes) + 1)]
            return Risk(1, seed, nothing, sure, 0, 0, routes, [], [(total, 1)])
        more, spread = total - self.ahead.cost.total, ahead.total
        shifted = {key: value + more for key, value in vars(spread).items()}
        return replace(
            ahead,
            total=Distribution(**shifted | {"standard_error": spread.standard_error}),
            histogram=[(cost + more, share) for cost, share in ahead.histogram],
            routes=[
                RouteRisk(k, 0, 0)
                if route.ahead is None
                else replace(ahead.routes[route.ahead], route=k)
                for k, route in enumerate(self.routes, 1)
            ],
            customers=[
                replace(figures, customer=self._today(figures.customer))
                for figures in ahead.customers
            ],
        )


def _record(past: Past, following: Call) -> tuple[list[int], dict[str, Any]]:
    """The entries before `following`, and the fields of `Route` that they give."""
    *calls, last = listed([*past.done, following._replace(rests=past.paused + following.rests)])
    if following.node == RELOAD:
        calls, last = [*calls, last], Call(END, 0, 0, 0)
    while calls and calls[0].node == RELOAD:  # its first trip's stops are no longer listed
        calls = calls[1:]
    taken = {rest.number: (leg, rest) for leg, c in enumerate([*calls, last]) for rest in c.rests}
    count = max([len(past.route.vehicle.breaks), *(number + 1 for number in taken)])
    breaks = [taken.get(number) for number in range(count)]
    reloads = [call for call in calls if call.node == RELOAD]
    return [call.node for call in calls], {
        "schedule": past.stops,
        "departure": past.departure,
        "departure_chosen": True,
        "waiting": sum(stop.wait for stop in past.stops),
        "reloads": [Times.at(call.arrival) for call in reloads],
        "trip_departures": [call.leave for call in reloads],
        "breaks": [rest and TakenBreak(rest[0], rest[1].start, rest[1].end) for rest in breaks],
    }


def _cargo(past: Past, stops: list[int]) -> dict[str, Any]:
    return cargo_of(past.today, past.vehicle, stops, past.route.to_load[: past.trips_before + 1])


def _finished(pasts: list[Past]) -> Iterator[_Joined]:
    for past in (past for past in pasts if past.stops):
        (stops, record), state = _record(past, past.finish.calls[0]), past.finished
        route = Route(
            distance=state.distance,
            recourse=0.0,
            credibility=1.0,
            refill_chance=0.0,
            back=Times.at(state.clock),
            overtime=past.overtime,
            duration=state.duration,
            work=state.work,
            **_cargo(past, stops),
            **record,
        )
        yield _Joined(stops, route, None)


def _continued(past: Past, stops: list[int], ahead: Route) -> tuple[list[int], Route]:
    assert past.start
    assert ahead.departure is not None
    following = past.passage.calls[0] if past.passage else Call(stops[0], 0, 0, 0)
    leaves = following._replace(leave=ahead.departure) if following.node == RELOAD else following
    done, record = _record(past, leaves)
    first, *others = ahead.schedule
    if past.passage and past.start.on_trip and not any(b and not b.after for b in ahead.breaks):
        waited = past.start.clock - following.arrival
        first = replace(first, arrival=Times.at(following.arrival), wait=first.wait + waited)
        record["waiting"] += waited
    record["schedule"] = [*past.stops, replace(first, early=first.early + past.early), *others]
    for name in ("waiting", "reloads", "trip_departures"):
        record[name] += getattr(ahead, name)
    for number, taken in zip(past.pending, ahead.breaks, strict=False):
        record["breaks"][number] = taken and replace(taken, after=len(done) + taken.after)
    record["refill_below"] = ahead.refill_below and [None] * len(done) + ahead.refill_below
    sums = {k: getattr(ahead, k) + getattr(past.start, k) for k in ("distance", "duration", "work")}
    return done + stops, replace(ahead, **sums, **record, **_cargo(past, done + stops))
