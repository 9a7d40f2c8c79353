"""From a plan for the rest of a day to one for the whole day, in the user's own terms."""

from collections.abc import Sequence
from dataclasses import replace

from gpufvrp.analysis.evaluation import as_planned
from gpufvrp.batch.problem import Problem
from gpufvrp.problem.fuzzy import TOLERANCE
from gpufvrp.problem.plan import (
    AssignedRoute,
    Plan,
    Route,
    Stop,
    TakenBreak,
    Times,
    assigned_routes,
    numbering_of,
)
from gpufvrp.problem.risk import Distribution, Risk
from gpufvrp.problem.rules import ROUTE_LIMITS, TRIPS
from gpufvrp.problem.under_way.past import Call, Past
from gpufvrp.problem.under_way.rest import RestOfDay
from gpufvrp.problem.under_way.roles import Stage


def whole_routes(rest: RestOfDay, routes: Sequence[list[int]]) -> list[list[int]]:
    """With what is done, and today's vehicles. A route may then be empty."""
    whole: list[list[int]] = []
    for route in map(AssignedRoute.of, routes):
        number = route.vehicle or 0
        done = rest.pasts[number].entries if number < len(rest.pasts) else []
        ahead = [stop and rest.open[stop - 1] for stop in route if stop < rest.first_past]
        whole.append(AssignedRoute([], rest.vehicle_today(number)).through([*done, *ahead]))
    return whole


def whole_plan(rest: RestOfDay, plan: Plan) -> Plan:
    """Lengths and loads are the whole routes'. Times are as they were, and then as `plan` has them,
    and so are its risks and violations.
    """
    numbers = [rest.instance.vehicle_numbers[route.vehicle] for route in plan.details]
    routes = whole_routes(rest, assigned_routes(plan, rest.instance))
    kept = [index for index, route in enumerate(routes) if route]
    untimed = replace(plan.model, windows="none", max_imbalance=None)
    whole = as_planned(Problem(rest.today, untimed), [routes[k] for k in kept], plan.run)
    model, details, cost = rest.given_model, [], plan.cost
    for index, fixed in zip(kept, whole.details, strict=True):
        ahead, past = plan.details[index], None
        if numbers[index] < len(rest.pasts):
            past = rest.pasts[numbers[index]]
        details.append(route := _joined(rest, fixed, ahead, past))
        if past:
            kind, done = rest.today.fleet[past.route.vehicle], [s for s in route.schedule if s.done]
            length, time = route.distance - ahead.distance, route.duration - ahead.duration
            early, late = sum(s.early for s in done), sum(s.late for s in done)
            spent = kind.fixed_cost + model.distance_cost * kind.distance_cost * length
            spent += (kind.time_cost + model.time_cost) * time
            cost = replace(
                cost,
                total=cost.total + spent + model.early_cost * early + model.late_cost * late,
                distance=cost.distance + length,
                duration=cost.duration + time,
                early=cost.early + early,
                late=cost.late + late,
            )
    left_out = [replace(entry, customer=rest.open[entry.customer - 1]) for entry in plan.left_out]
    return replace(
        whole,
        cost=cost,
        violations=[_of_the_rest(sentence) for sentence in plan.violations],
        details=details,
        model=model,
        left_out=left_out,
        numbering=numbering_of(rest.today),
        now=rest.now,
    )


def _of_the_rest(violation: str) -> str:
    """What a vehicle has used is taken off its limits, so these are not the day's figures."""
    reduced = any(f": {rule.name}: " in violation for rule in (TRIPS, *ROUTE_LIMITS))
    return violation + " for the rest of the day" * reduced


def _joined(rest: RestOfDay, fixed: Route, ahead: Route, past: Past | None) -> Route:
    schedule = [
        replace(stop, customer=rest.open[stop.customer - 1])
        for stop in ahead.schedule
        if stop.customer < rest.first_past
    ]
    static = {key: getattr(fixed, key) for key in ("ids", "vehicle", "distance", "load", "trips")}
    violations = [
        replace(
            own, stops={rest.open[k - 1]: t for k, t in own.stops.items() if k < rest.first_past}
        )
        for own in ahead.violations
    ]
    route = replace(
        ahead, **static, schedule=schedule, departure_chosen=True, violations=violations
    )
    if past is None:
        return route
    assert ahead.departure is not None
    done = [_done(rest, call) for call in past.done if call.node]
    trips_done = len(fixed.trips) - len(ahead.trips) + 1
    reloads = [_at(call.arrival) for call in past.done if call.node == 0][: max(trips_done - 1, 0)]
    later = ahead.reloads[len(ahead.reloads) - (len(fixed.trips) - 1 - len(reloads)) :]
    finish, back = ahead.departure + ahead.duration, ahead.back
    if past.stage is Stage.HOMEWARD and past.home <= rest.now:
        if schedule:
            later[:1] = [_at(past.home)] * bool(later)
        else:
            finish, back = past.home, _at(past.home)
    loaded = [*past.route.to_load[: past.trips_before + 1], *ahead.to_load[1:]]
    aboard = [*fixed.aboard[: len(done)], *(ahead.aboard[1:] or fixed.aboard[len(done) :])]
    return replace(
        route,
        schedule=[*done, *schedule],
        departure=past.route.departure,
        latest_departure=None,
        duration=finish - past.route.departure,
        waiting=ahead.waiting + sum(stop.wait for stop in done),
        back=back,
        reloads=[*reloads, *later],
        to_load=loaded if len(loaded) == len(fixed.trips) else fixed.to_load,
        aboard=aboard if fixed.aboard else [],
        breaks=_breaks(rest, past, ahead, len(fixed.ids) + len(fixed.trips) - 1),
    )


def _at(time: float) -> Times:
    return Times.certain(time, time, time)


def _done(rest: RestOfDay, call: Call) -> Stop:
    assert call.node
    windows = rest.today.windows_of(call.node)
    opens, closes = next(
        (own for own in windows if call.arrival <= own[1] + TOLERANCE), windows[-1]
    )
    late = call.start - closes if call.start > closes + TOLERANCE else 0.0
    return Stop(
        call.node,
        rest.today.ids[call.node],
        _at(call.arrival),
        call.start,
        wait=call.start - call.arrival,
        early=max(opens - call.arrival, 0),
        late=late,
        satisfaction=1.0,
        on_time=float(not late),
        late_chance=0.0,
        median_leave=call.leave,
        window=(opens, closes) if windows[1:] else None,
        done=True,
    )


def _breaks(rest: RestOfDay, past: Past, ahead: Route, entries: int) -> list[TakenBreak | None]:
    count = len(rest.today.fleet[past.route.vehicle].breaks)
    breaks = [*past.breaks, *[None] * count][:count]
    for index, taken in zip(rest.pending_breaks(past), ahead.breaks, strict=False):
        if taken:
            breaks[index] = replace(taken, after=len(past.entries) + max(taken.after - 1, 0))
    return [own and replace(own, after=min(own.after, entries)) for own in breaks]


def whole_risk(rest: RestOfDay, risk: Risk, plan: Plan, whole: Plan) -> Risk:
    """Of `plan`, with the cost that is already spent added to every day."""
    spent, total = whole.cost.total - plan.cost.total, risk.total
    shifted = {key: value + spent for key, value in vars(total).items() if key != "standard_error"}
    routes = whole_routes(rest, assigned_routes(plan, rest.instance))
    kept = [own for own, route in zip(risk.routes, routes, strict=True) if route]
    return replace(
        risk,
        total=Distribution(standard_error=total.standard_error, **shifted),
        histogram=[(cost + spent, share) for cost, share in risk.histogram],
        routes=[replace(own, route=number) for number, own in enumerate(kept, 1)],
        customers=[
            replace(stop, customer=rest.open[stop.customer - 1])
            for stop in risk.customers
            if stop.customer < rest.first_past
        ],
    )
