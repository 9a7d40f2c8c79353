"""Where the day will be worse than a plan's total suggests."""

from gpufvrp.problem.plan import Plan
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
    found = [_about_cost(plan, risk), _about_lateness(shown, plan, risk)] if risk else []
    if is_costed_by_calls(plan):  # so the model's prices are of no help
        return [*filter(None, [*found[1:], _about_refills(plan)])]
    return [*filter(None, [*found, _about_refills(plan), _about_waiting(shown, plan)])]


def _about_waiting(shown: Measures, plan: Plan) -> str | None:
    working = sum(route.duration for route in plan.details)
    waiting = sum(route.waiting for route in plan.details)
    if waiting <= _NOTABLE_WAITING * working:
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


def _about_refills(plan: Plan) -> str | None:
    often = [k for k, route in enumerate(plan.details, 1) if route.refill_chance > _NOTABLE_REFILLS]
    if not often or plan.model.max_refill_chance <= _NOTABLE_REFILLS:
        return None
    which = f"Route {often[0]} runs" if len(often) == 1 else f"{len(often)} routes run"
    counted = "route_cost is not told of" if is_costed_by_calls(plan) else "The cost includes"
    return (
        f"{which} short on most days. {counted} the trips back to the depot; set "
        "model.max_refill_chance=0.1 to make them rare."
    )


def _about_cost(plan: Plan, risk: Risk) -> str | None:
    stated, day = plan.cost.total, risk.total
    difference = day.mean - stated
    noticeable = max(_NOTABLE_COST * stated, 4 * day.standard_error, 1e-9)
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
    named = ", ".join(
        f"{shown.place(stop.customer)} ({chance(stop.late_chance)})" for stop in late[:_MOST_NAMED]
    )
    more = f" and {len(late) - _MOST_NAMED} more" if len(late) > _MOST_NAMED else ""
    return (
        f"Late on over a tenth of days: {named}{more}. "
        f"Set model.max_late_chance={_NOTABLE_LATENESS} to prevent that."
    )
