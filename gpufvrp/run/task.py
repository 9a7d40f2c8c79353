"""The one way to solve, which the API, the command line and the server all take.

Making a `Task` checks the input, and loads no torch.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from gpufvrp.files.reading.stored_plans.earlier_day import earlier_routes, states_times
from gpufvrp.files.reading.stored_plans.plan_ids import as_earlier
from gpufvrp.files.reading.stored_plans.plans import StoredPlan, as_stored
from gpufvrp.problem.diagnosis.proofs import remedies, require_possible
from gpufvrp.problem.errors import InputError, RouteCostError
from gpufvrp.problem.instance import Instance
from gpufvrp.problem.model import Model
from gpufvrp.problem.plan import Plan, Run
from gpufvrp.problem.plan_views.changes import Change, Earlier, changes_from, order_as_before
from gpufvrp.problem.risk import Risk
from gpufvrp.problem.rules import memetic_rules, require_compatible
from gpufvrp.problem.under_way.rest import RestOfDay
from gpufvrp.problem.wording.waiting import during
from gpufvrp.settings.options import Options, require_costable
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
    run: Run
    failure: RouteCostError | None = None
    problem: "Problem | None" = None  # that was searched
    day: "WholeDay | None" = None

    def risk(self) -> Risk:
        """From as many days as a report needs."""
        from gpufvrp.analysis.simulation import risk_for_a_report

        plan = self.day.ahead if self.day else self.plan
        seed = self.run.seed
        risk = risk_for_a_report(self.problem, plan, seed) if self.problem and plan else None
        risk = self.day.risk(risk, seed) if self.day else risk
        assert risk
        return risk


class Task:
    """`searched` and `searched_model` are the user's, or with `now` the rest of the day."""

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
        self.earlier: Earlier = []
        self.matched: list[list[int]] | None = None
        if initial:
            self.matched = initial.routes_for(instance, model, options.now is not None)
            self.earlier = as_earlier(initial.routes, initial.ids, instance, self.matched)
        self.start, request = self.matched, instance.request
        if request and not initial:
            self.start = request.initial
        if request and not options.budgets:
            options = replace(options, time_limit=request.time_limit)
        self.options = options
        self.rest: RestOfDay | None = None
        self.searched: Instance | None = instance
        self.searched_model = model
        if options.now is not None:
            self.replan(initial)
        if self.searched:
            settings.require_able(memetic_rules(self.searched, self.searched_model))
            require_costable(options, settings, self.searched, self.searched_model)
        if not self.rest:  # a day that has begun goes on, whatever it breaks
            require_possible(instance, model)

    def replan(self, driven: StoredPlan | None) -> None:
        """Search only what is left of this plan's day."""
        instance, model = self.instance, self.model
        if driven is None or self.matched is None:
            raise InputError("now is for changing a plan under way; name that with initial=PLAN")
        if model.windows == "none" or not instance.has_times:
            cause = (
                "model.windows=none ignores time" if instance.has_times else "the instance has none"
            )
            raise InputError(f"now needs times of day, but {cause}")
        if not states_times(driven):
            from gpufvrp.analysis.evaluation import as_planned
            from gpufvrp.batch.problem import Problem

            driven = as_stored(as_planned(Problem(instance, model), self.matched, None))
        routes = earlier_routes(driven, instance, model)
        self.rest = rest = RestOfDay(instance, model, routes, self.options.now)
        self.searched, self.searched_model, self.start = rest.instance, rest.model, rest.initial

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
            day = self.whole_day(None, run)
            return Result(day.plan, run, day=day)
        with during("Preparing the search."):
            given = self.searched, self.searched_model, self.settings, options, start
            solver = solver_on(device, *given)
        resumed = watcher.resumed(solver)
        outcome = search(solver, options, start, watcher.observers(solver), resumed)
        watcher.ended(outcome.state)
        routes, run = outcome.routes[0], outcome.run
        if not self.rest:
            routes = [routes[k] for k in order_as_before(routes, self.earlier)]
        with during("Costing the plan."):
            plan = result_of(solver, routes, run, start)
        if self.rest:
            day = self.whole_day(plan, run)
            return Result(day.plan, run, None, solver.given, day)
        return Result(plan, run, solver.failure, solver.given)

    def whole_day(self, ahead: Plan | None, run: Run) -> "WholeDay":
        from gpufvrp.analysis.under_way import WholeDay

        assert self.rest
        return WholeDay(self.rest, ahead, run, self.earlier)

    def changes(self, plan: Plan) -> list[Change] | None:
        """None if there is no earlier plan."""
        if not (self.earlier and self.matched):
            return None
        return list(changes_from(self.instance, plan, self.earlier, self.matched))

    def advice(self, plan: Plan) -> list[str]:
        """What to try, if it is not feasible."""
        found = [*remedies(self.instance, plan), *filter(None, [self.settings.remedy])]
        return [] if plan.feasible else found
