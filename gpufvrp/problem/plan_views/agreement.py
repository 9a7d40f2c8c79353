"""One value for each chance, where both a plan and a simulation of it have one."""

import math
from dataclasses import replace

from gpufvrp.problem.instance import Instance
from gpufvrp.problem.plan import Plan, with_late_chances
from gpufvrp.problem.risk import Risk


def as_the_plan_states(instance: Instance, plan: Plan, risk: Risk) -> Risk:
    """A report's short simulation yields to the plan's own figures."""
    late = {s.customer: s.late_chance or 0.0 for route in plan.details for s in route.schedule}
    refills = [route.refill_chance for route in plan.details]
    independent = not instance.demand_correlation and instance.demands.days == 1
    any_refill = (
        1 - math.prod(1 - chance for chance in refills) if independent else risk.refill_chance
    )
    same = abs(risk.total.mean - plan.cost.total) <= 4 * (
        risk.sampling_error + plan.cost.standard_error
    )
    return replace(
        risk,
        total=replace(risk.total, mean=plan.cost.total) if same else risk.total,
        refill_chance=_of_any(any_refill, refills),
        late_chance=_of_any(risk.late_chance, list(late.values())),
        routes=[
            replace(r, refill_chance=chance) for r, chance in zip(risk.routes, refills, strict=True)
        ],
        customers=[
            replace(stop, late_chance=late.get(stop.customer, 0.0)) for stop in risk.customers
        ],
    )


def _of_any(estimate: float, chances: list[float]) -> float:
    """The chance of any event is at least the largest one's, and at most their sum."""
    return min(max([estimate, *chances]), sum(chances), 1.0)


def as_simulated(plan: Plan, risk: Risk) -> Plan:
    """For the report of a simulation that was asked for, whose figures are in `risk.json`."""
    late = {stop.customer: stop.late_chance for stop in risk.customers}
    plan = with_late_chances(plan, [[late[k] for k in route if k] for route in plan.routes])
    routes = zip(plan.details, risk.routes, strict=True)
    return replace(
        plan, details=[replace(details, refill_chance=r.refill_chance) for details, r in routes]
    )
