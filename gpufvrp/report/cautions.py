"""Where simulated days tell another story than the plan does."""

from gpufvrp.problem.plan import Plan
from gpufvrp.problem.risk import Risk
from gpufvrp.report.wording import amount, chance

_NOTABLE_COST = 0.01  # of the stated total
_NOTABLE_LATENESS = 0.1  # of days
_MOST_NAMED = 3


def cautions(plan: Plan, risk: Risk) -> list[str]:
    """Each with the setting that would help."""
    return [*filter(None, [_about_cost(plan, risk), _about_lateness(plan, risk)])]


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


def _about_lateness(plan: Plan, risk: Risk) -> str | None:
    late = [stop for stop in risk.customers if stop.late_chance > _NOTABLE_LATENESS]
    # Under such a bound, a stop that breaks it is already named as a violation.
    if not late or plan.model.max_late_chance <= _NOTABLE_LATENESS:
        return None
    late.sort(key=lambda stop: -stop.late_chance)
    named = ", ".join(f"{stop.id} ({chance(stop.late_chance)})" for stop in late[:_MOST_NAMED])
    more = f" and {len(late) - _MOST_NAMED} more" if len(late) > _MOST_NAMED else ""
    return (
        f"Late on over a tenth of days: {named}{more}. "
        f"Set model.max_late_chance={_NOTABLE_LATENESS} to prevent that."
    )
