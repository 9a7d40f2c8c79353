"""The plan that a search hands back, which is never worse than what the user had without it."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from gpufvrp.analysis.departures import with_latest_departures
from gpufvrp.analysis.evaluation import evaluate_routes
from gpufvrp.batch.fallback import at_all_events
from gpufvrp.batch.problem import Problem
from gpufvrp.problem.plan import Plan, Run, assigned_routes
from gpufvrp.problem.priorities import search_prizes
from gpufvrp.problem.routes import AssignedRoute
from gpufvrp.solving.algorithm import Algorithm

_MOST_TRIMS = 6  # rounds in which a broken route loses a stop, before it is given up whole


def result_of(
    solver: Algorithm, routes: list[list[int]], run: Run, initial: Sequence[list[int]] | None
) -> Plan | None:
    """None where the search ended before a user's own cost of any plan was known."""
    if solver.has_own_cost:
        plan = at_all_events(solver.given, lambda problem: evaluate_routes(problem, routes, run))
    else:
        plan = final_plan(solver.given, routes, run, initial)
    return solver.stated(plan if run.interrupted else with_latest_departures(solver.given, plan))


def stated_plan(problem: Problem, routes: list[list[int]], run: Run | None = None) -> Plan:
    """The routes as they are, with all that a driver is told."""
    plan = evaluate_routes(problem, routes, run, rough=bool(run and run.interrupted))
    return plan if run and run.interrupted else with_latest_departures(problem, plan)


def final_plan(
    problem: Problem, routes: list[list[int]], run: Run, initial: Sequence[list[int]] | None = None
) -> Plan:
    return at_all_events(problem, partial(_final_plan, routes, run, initial))


def _final_plan(
    routes: list[list[int]], run: Run, initial: Sequence[list[int]] | None, problem: Problem
) -> Plan:
    plan = evaluate_routes(problem, routes, run)
    if problem.needs_days and any(any(route.refill_below) for route in plan.details):
        # Thresholds are worked out for independent demands, and with no thought of time.
        plain = [AssignedRoute.of(route).but(refill_below=[None] * len(route)) for route in routes]
        plan = min(plan, evaluate_routes(problem, list(plain), run), key=lambda plan: plan.rank)
    plan = _with_rules_kept(problem, plan)
    if initial is None:
        return plan
    # The search ranks by estimates, and on sampled days by other days than the stated ones.
    given = evaluate_routes(problem, list(initial), run)
    return given if given.feasible and given.rank < plan.rank else plan


def _with_rules_kept(problem: Problem, attempt: Plan) -> Plan:
    """A feasible plan, if leaving optional customers out of the broken routes gives one."""
    prize, plan = search_prizes(problem.instance, problem.model), attempt
    partners = problem.instance.deliver_to + problem.instance.collect_from
    for trim in range(_MOST_TRIMS + 2):
        routes = assigned_routes(plan, problem.instance)
        kept = [
            _trimmed(AssignedRoute.of(route), prize, partners, trim >= _MOST_TRIMS)
            if details.violations
            else route
            for route, details in zip(routes, plan.details, strict=True)
        ]
        if kept == routes:
            break
        plan = evaluate_routes(problem, list(filter(None, kept)), attempt.run)
    return plan if plan.feasible else attempt


def _trimmed(
    route: AssignedRoute, prize: np.ndarray, partners: np.ndarray, wholly: bool
) -> AssignedRoute:
    optional = sorted((k for k in route if k and np.isfinite(prize[k])), key=prize.__getitem__)
    dropped = optional if wholly else [*optional[:1], *filter(None, partners[optional[:1]])]
    if not dropped:
        return route
    return AssignedRoute(route, route.vehicle).through(k for k in route if k not in dropped)
