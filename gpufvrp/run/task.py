"""The one way to solve, which the API, the command line and the server all take.

Making a `Task` checks the input, and loads no torch.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from gpufvrp.files.reading.stored_plans.plans import StoredPlan
from gpufvrp.problem.diagnosis.proofs import remedies, require_possible
from gpufvrp.problem.errors import InputError, RouteCostError
from gpufvrp.problem.instance import Instance
from gpufvrp.problem.model import Model
from gpufvrp.problem.plan import Plan, Run, assigned_routes
from gpufvrp.problem.plan_views.changes import Change, order_as_before
from gpufvrp.problem.risk import Risk
from gpufvrp.problem.routes import AssignedRoute
from gpufvrp.problem.rules import memetic_rules, require_compatible
from gpufvrp.problem.under_way.rest import RestOfDay
from gpufvrp.problem.wording.waiting import during
from gpufvrp.run.earlier import EarlierPlan
from gpufvrp.run.locks import Locks, kept_nodes
from gpufvrp.settings.options import Keep, Options, require_costable
from gpufvrp.settings.solvers import SolverSettings
from gpufvrp.settings.workload import small_search

if TYPE_CHECKING:
    import torch

    from gpufvrp.analysis.under_way import WholeDay
    from gpufvrp.batch.problem import Problem
    from gpufvrp.run.generations import Observer, State
    from gpufvrp.solving.algorithm import Algorithm


class Watcher:
    """What a way in does beside the search. If nothing is left to search, it is never called."""

    def resumed(self, solver: "Algorithm") -> "State | None":
        return None

    def observers(self, solver: "Algorithm") -> Sequence["Observer"]:
        return ()

    def ended(self, state: "State") -> None:
        """Before the plan is costed."""


@dataclass(frozen=True)
class Result:
    plan: Plan | None  # None where the search ended before a user's own cost of any plan was known
    run: Run | None  # None where a plan was only judged
    failure: RouteCostError | None = None
    problem: "Problem | None" = None  # that was searched
    day: "WholeDay | None" = None

    @property
    def interrupted(self) -> bool:
        return bool(self.run and self.run.interrupted)

    def risk(self) -> Risk:
        """From as many days as a report needs."""
        from gpufvrp.analysis.simulation import risk_for_a_report

        plan = self.day.ahead if self.day else self.plan
        seed = self.run.seed if self.run else 1
        risk = risk_for_a_report(self.problem, plan, seed) if self.problem and plan else None
        risk = self.day.risk(risk, seed) if self.day else risk
        assert risk
        return risk


class Task:
    """`searched` and `searched_model` are the user's, less what is locked or in the past."""

    def __init__(
        self,
        instance: Instance,
        model: Model,
        settings: SolverSettings,
        options: Options,
        initial: StoredPlan | None = None,
    ) -> None:
        self.instance, self.model, self.settings = instance, model, settings
        require_compatible(instance, model)
        under_way = options.now is not None
        self.earlier = EarlierPlan(initial, instance, model, under_way) if initial else None
        self.start, request = self.earlier.routes if self.earlier else None, instance.request
        if request and not initial:
            self.start = request.initial
        if request and not options.budgets:
            options = replace(options, time_limit=request.time_limit)
        self.options = options
        self.rest: RestOfDay | None = None
        self.searched: Instance | None = instance
        self.searched_model = model
        self.locks: Locks | None = None
        if options.now is not None:
            self.replan(self.earlier)
        if options.keep != Keep():
            self._lock(options.keep)
        if self.searched:
            settings.require_able(memetic_rules(self.searched, self.searched_model))
            require_costable(options, settings, self.searched, self.searched_model)
        if not self.rest:  # a day that has begun goes on, whatever it breaks
            require_possible(instance, model)

    def replan(self, driven: EarlierPlan | None) -> None:
        """Search only what is left of this plan's day."""
        if driven is None:
            raise InputError("now is for changing a plan under way; name that with initial=PLAN")
        self.rest = rest = driven.rest_of_day(self.options.now, self.options.broken)
        self.searched, self.searched_model, self.start = rest.instance, rest.model, rest.initial

    def _lock(self, keep: Keep) -> None:
        if self.earlier is None or self.start is None:
            raise InputError("keep is for changing a plan; name that with initial=PLAN")
        kept, routes = kept_nodes(keep, self.instance, self.earlier.stops), self.start
        if not self.searched:
            return
        if self.searched.fleet[1:] and any(AssignedRoute.of(r).vehicle is None for r in routes):
            from gpufvrp.batch.assignment import with_vehicles
            from gpufvrp.batch.problem import Problem

            routes = with_vehicles(Problem(self.searched, self.searched_model), routes)
        if rest := self.rest:
            on_routes, stops = (
                {rest.numbers[k] for k in nodes if k in rest.numbers} for nodes in kept
            )
            kept = on_routes, stops & {stop for route in routes for stop in route}
        self.locks = locks = Locks(self.searched, self.searched_model, routes, *kept)
        self.searched, self.searched_model, self.start = locks.instance, locks.model, locks.initial

    @property
    def too_small(self) -> str | None:
        """For a GPU, and why."""
        if not self.searched:
            return "nothing is left to search"
        return small_search(self.searched, self.searched_model, self.settings, self.options)

    def solve(self, device: "torch.device", watcher: Watcher) -> Result:
        from gpufvrp.run.finishing.final_plan import result_of
        from gpufvrp.run.search import search, solver_on

        options, start = self.options, self.start
        if not self.searched:
            run = Run(self.settings.name, options.seed, str(device), 0.0, 0)
            return self.whole(None, run, None)
        with during("Preparing the search."):
            given = self.searched, self.searched_model, self.settings, options, start
            solver = solver_on(device, *given)
        resumed = watcher.resumed(solver)
        outcome = search(solver, options, start, watcher.observers(solver), resumed)
        watcher.ended(outcome.state)
        routes, run = outcome.routes[0], outcome.run
        if not (self.rest or self.locks):
            routes = self._as_before(routes)
        with during("Costing the plan."):
            plan = result_of(solver, routes, run, start)
        return replace(self.whole(plan, run, solver.given), failure=solver.failure)

    def _as_before(self, routes: list[list[int]]) -> list[list[int]]:
        return [
            routes[k] for k in order_as_before(routes, self.earlier.stops if self.earlier else [])
        ]

    def whole(self, plan: Plan | None, run: Run, problem: "Problem | None") -> Result:
        """From a plan for what is searched: with the locked routes, and with the past."""
        from gpufvrp.analysis.under_way import WholeDay
        from gpufvrp.batch.problem import Problem
        from gpufvrp.run.finishing.final_plan import stated_plan

        if locks := self.locks:
            routes = locks.joined(
                assigned_routes(plan, problem.instance) if plan and problem else []
            )
            problem = Problem(locks.whole, locks.whole_model)
            plan = stated_plan(problem, routes if self.rest else self._as_before(routes), run)
        if self.rest and self.earlier:
            day = WholeDay(self.rest, plan, run, self.earlier.stops)
            return Result(day.plan, run, None, problem, day)
        return Result(plan, run, None, problem)

    def so_far(self, solver: "Algorithm", state: "State") -> Plan | None:
        """The best plan of a search that is still going on, roughly costed."""
        from gpufvrp.analysis.evaluation import evaluate_routes
        from gpufvrp.run.regulars import handed_back
        from gpufvrp.run.search import run_record
        from gpufvrp.solving.timetables import timed_routes
        from gpufvrp.solving.trials import with_departures

        run, problem, given = (
            run_record(solver, self.options, state, True),
            solver.problem,
            solver.given,
        )
        routes = with_departures(problem, timed_routes(problem, state.elite.plans[:1]))
        plan = evaluate_routes(given, handed_back(routes, problem, given), run, rough=True)
        return solver.stated(self.whole(plan, run, given).plan or plan)

    def changes(self, plan: Plan) -> list[Change] | None:
        """None if there is no earlier plan."""
        return self.earlier.changes(plan) if self.earlier and self.earlier.routes else None

    def advice(self, plan: Plan) -> list[str]:
        """What to try, if it is not feasible."""
        found = [*remedies(self.instance, plan), *filter(None, [self.settings.remedy])]
        return [] if plan.feasible else found
