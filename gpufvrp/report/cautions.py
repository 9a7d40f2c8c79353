"""Where the day will be worse than a plan's total suggests."""

from collections.abc import Iterator

from gpufvrp.problem.plan import Plan
from gpufvrp.problem.real_day import LEEWAY
from gpufvrp.problem.risk import Risk
from gpufvrp.report.measures import Measures
from gpufvrp.report.sentences import is_costed_by_calls
from gpufvrp.report.wording import amount, chance

_NOTABLE_COST = 0.01  # of the stated total
_NOTABLE_LATENESS = 0.1  # of days
_NOTABLE_WAITING = 0.2  # of the working time
_NOTABLE_REFILLS = 0.5  # of days
_MOST_NAMED = 3


def cautions(shown: Measures, plan: Plan, risk: Risk | None) -> list[str]:
    """Each with the setting that would help."""
    priced = not is_costed_by_calls(plan)  # or else the model's prices are of no help
    found = [_about_refills(shown, plan), _about_promise(plan), _about_empty_days(plan)]
    if risk and shown.instance.is_uncertain:
        cost = _about_cost(plan, risk) if priced else None
        found[:0] = cost, _about_lateness(shown, plan, risk), _about_overtime(plan, risk)
    else:
        found.append(_about_planned_lateness(shown, plan))
    return [
        *lapses(shown, plan),
        *filter(None, [*found, _about_waiting(shown, plan) if priced else None]),
    ]


def lapses(shown: Measures, plan: Plan) -> Iterator[str]:
    """What went wrong before the day was replanned. No plan can mend it, so it breaks no rule."""
    instance = shown.instance
    for route in plan.details if plan.now is not None else ():
        for stop in (stop for stop in route.schedule if stop.done):
            place, served = shown.place(stop.customer), f"served at {shown.time(stop.start)}"
            if shown.shows(stop.late):
                planned = f"planned for {shown.time(stop.planned)}, " * (stop.planned is not None)
                yield f"{place} was {shown.duration(stop.late)} late: {planned}{served}."
            if instance.actual_amounts[stop.customer] == 0 < instance.demands.mean[stop.customer]:
                yield f"{place} is undelivered: its amount was 0. To try again, list it anew."
        if route.back and route.schedule[-1].done and shown.shows(route.overtime):
            yield (
                f"{route.vehicle} is back at {shown.time(route.back.likely)}, "
                f"{shown.duration(route.overtime)} after hours."
            )


def _some(names: list[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + more


def _about_planned_lateness(shown: Measures, plan: Plan) -> str | None:
    stops = [stop for route in plan.details for stop in route.schedule if shown.shows(stop.late)]
    stops = [stop for stop in stops if not stop.done]
    stops.sort(key=lambda stop: -stop.late)
    late = [f"{shown.place(stop.customer)} ({shown.duration(stop.late)})" for stop in stops]
    return f"Late: {_some(late)}." if late and plan.feasible else None


def _about_overtime(plan: Plan, risk: Risk) -> str | None:
    if plan.model.max_overtime_chance <= _NOTABLE_LATENESS:
        return None
    routes = sorted(risk.routes, key=lambda route: -route.overtime_chance)
    over = [
        f"route {r.route} ({chance(r.overtime_chance)})"
        for r in routes
        if r.overtime_chance > _NOTABLE_LATENESS
    ]
    advice = f"Set model.max_overtime_chance={_NOTABLE_LATENESS} to prevent that."
    return f"Back after hours on over a tenth of days: {_some(over)}. {advice}" if over else None


def _about_promise(plan: Plan) -> str | None:
    bound = plan.model.max_refill_chance
    highest = max((route.refill_chance_high or 0 for route in plan.details), default=0)
    if highest <= LEEWAY * bound or not plan.feasible:
        return None
    return (
        f"model.max_refill_chance={bound:g} holds on the history's days, and solve leaves room for "
        "later ones. But they are too few to prove it: by their count alone, a route's chance may "
        f"be up to {highest:.0%}."
    )


def _about_empty_days(plan: Plan) -> str | None:
    if plan.skipping_saves is None:
        return None
    total = plan.cost.total
    return (
        "Many of the history's amounts are 0. Does the driver know that beforehand? Then set "
        f"model.skip_empty=true: this plan costs {amount(total - plan.skipping_saves)}. If every "
        f"stop is driven to, set model.skip_empty=false: it costs {amount(total)}."
    )


def _about_waiting(shown: Measures, plan: Plan) -> str | None:
    working = sum(route.duration for route in plan.details)
    waiting = sum(route.waiting for route in plan.details)
    if waiting <= _NOTABLE_WAITING * working or plan.now is not None:
        return None
    advice = "Raise model.time_cost"
    if not plan.model.time_cost:
        # Half of what the same time costs while working, to one digit.
        price = 0.5 * plan.model.distance_cost * plan.cost.distance / max(working - waiting, 1e-9)
        advice = f"Set a price on time, such as model.time_cost={float(f'{price or 1:.1g}'):g},"
    return (
        f"Vehicles wait for {shown.duration(waiting)}, which is {waiting / working:.0%} of the "
        f"working time. {advice} to plan routes and departures that wait less."
    )


def _about_refills(shown: Measures, plan: Plan) -> str | None:
    often = [
        number
        for number, route in enumerate(plan.details, 1)
        if route.refill_chance > _NOTABLE_REFILLS and not route.violations
    ]
    if not often or plan.model.max_refill_chance <= _NOTABLE_REFILLS:
        return None
    verb, rest = ("fill", "up") if shown.instance.only_collects else ("run", "short")
    which = f"Route {often[0]} {verb}s" if len(often) == 1 else f"{len(often)} routes {verb}"
    counted = "route_cost is not told of" if is_costed_by_calls(plan) else "The cost includes"
    return (
        f"{which} {rest}{' on most days' * shown.instance.has_uncertain_demands}. "
        f"{counted} the trips back to the depot; set model.max_refill_chance=0.1 to make them rare."
    )


def _about_cost(plan: Plan, risk: Risk) -> str | None:
    stated, day = plan.cost.total, risk.total
    difference = day.mean - stated
    noticeable = max(_NOTABLE_COST * stated, 4 * risk.sampling_error, 1e-9)
    if plan.model.timing == "expected" or abs(difference) <= noticeable:
        return None
    share = f"{abs(difference) / stated:.1%} " if stated else ""
    return (
        f"With traffic and refill delays a day costs {amount(day.mean)} on average, which is "
        f"{share}{'more' if difference > 0 else 'less'} than the stated total. "
        "Set model.timing=expected to plan for that day."
    )


def _about_lateness(shown: Measures, plan: Plan, risk: Risk) -> str | None:
    late = [stop for stop in risk.customers if stop.late_chance > _NOTABLE_LATENESS]
    # Under such a bound, a stop that breaks it is already named as a violation.
    if not late or plan.model.max_late_chance <= _NOTABLE_LATENESS:
        return None
    late.sort(key=lambda stop: -stop.late_chance)
    named = [f"{shown.place(stop.customer)} ({chance(stop.late_chance)})" for stop in late]
    return (
        f"Late on over a tenth of days: {_some(named)}. "
        f"Set model.max_late_chance={_NOTABLE_LATENESS} to prevent that."
    )
