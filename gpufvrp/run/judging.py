"""The one way to cost and check a stored plan, which every way in takes."""

from typing import TYPE_CHECKING, Any

from gpufvrp.files.reading.stored_plans.earlier_day import own_now
from gpufvrp.files.reading.stored_plans.plans import StoredPlan
from gpufvrp.problem.errors import InputError
from gpufvrp.problem.instance import Instance
from gpufvrp.problem.model import Model
from gpufvrp.problem.plan import Plan
from gpufvrp.problem.plan_views.changes import Change
from gpufvrp.run.earlier import EarlierPlan
from gpufvrp.run.task import Result

if TYPE_CHECKING:
    import torch


class Judging:
    """With `now`, the day has gone by the `initial` plan until then, or else by this one.

    Making one checks the input, and loads no torch.
    """

    def __init__(
        self,
        instance: Instance,
        model: Model,
        stored: StoredPlan,
        initial: StoredPlan | None = None,
        now: float | None = None,
        broken: Any = None,
    ) -> None:
        if now is None and initial is None:
            now = own_now(stored, instance, model)
        self.instance, self.model, under_way = instance, model, now is not None
        self.earlier = EarlierPlan(initial, instance, model, under_way) if initial else None
        judged = EarlierPlan(stored, instance, model, under_way)
        self.routes, self.driven = judged.routes, self.earlier or judged
        self.rest = None if now is None else self.driven.rest_of_day(now, broken)
        if self.rest:
            self.routes = self.rest.ahead(self.routes) if self.earlier else self.rest.initial
            if self.routes and not self.rest.instance:
                raise InputError("no vehicle is left to drive the rest of the plan")

    def result(self, device: "torch.device | str" = "cpu", for_drivers: bool = True) -> Result:
        """`for_drivers` adds the latest departures, which take a simulation."""
        from gpufvrp.analysis.evaluation import evaluate_routes
        from gpufvrp.analysis.under_way import WholeDay
        from gpufvrp.batch.problem import Problem
        from gpufvrp.run.finishing.final_plan import stated_plan

        rest, problem, plan = self.rest, None, None
        if self.routes or not rest:
            instance, model = (rest.instance, rest.model) if rest else (self.instance, self.model)
            assert instance
            problem = Problem(instance, model, device)
            plan = (stated_plan if for_drivers else evaluate_routes)(problem, self.routes)
        day = WholeDay(rest, plan, None, self.driven.stops) if rest else None
        return Result(day.plan if day else plan, None, None, problem, day)

    def changes(self, plan: Plan) -> list[Change] | None:
        return self.earlier.changes(plan) if self.earlier else None
