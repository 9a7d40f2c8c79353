"""The plan that a run sets out from, matched to today's instance."""

import math
from dataclasses import replace
from typing import Any

from gpufvrp.files.reading.stored_plans.earlier_day import (
    earlier_routes,
    planned_starts,
    states_times,
)
from gpufvrp.files.reading.stored_plans.plan_ids import as_earlier
from gpufvrp.files.reading.stored_plans.plans import StoredPlan, as_stored
from gpufvrp.problem.errors import InputError, warn
from gpufvrp.problem.instance import Instance
from gpufvrp.problem.model import Model
from gpufvrp.problem.plan import Plan
from gpufvrp.problem.plan_views.changes import Change, changes_from
from gpufvrp.problem.under_way.calls import BROKEN
from gpufvrp.problem.under_way.rest import RestOfDay
from gpufvrp.problem.wording.advice import setting
from gpufvrp.problem.wording.plural import counted


class EarlierPlan:
    """`routes` have today's nodes, and `stops` those that are no longer listed too."""

    def __init__(
        self, stored: StoredPlan, instance: Instance, model: Model, under_way: bool
    ) -> None:
        self.stored, self.instance, self.model = stored, instance, model
        self.routes = stored.routes_for(instance, model, under_way)
        self.stops = as_earlier(stored.routes, stored.ids, instance, self.routes)

    def rest_of_day(self, now: float, broken: Any = None) -> RestOfDay:
        """`broken` are the numbers of routes whose vehicles stop."""
        instance, model, driven = self.instance, self.model, self.stored
        if model.windows == "none" or not instance.has_times:
            cause = (
                "model.windows=none ignores time" if instance.has_times else "the instance has none"
            )
            raise InputError(f"now needs times of day, but {cause}")
        if not states_times(driven):
            from gpufvrp.analysis.evaluation import as_planned
            from gpufvrp.batch.problem import Problem

            driven = as_stored(as_planned(Problem(instance, model), self.routes, None))
        routes = earlier_routes(driven, instance, model)
        if max(broken or [0]) > len(routes):
            raise InputError(
                f"broken names {max(broken)}, but the plan has {counted(len(routes), 'route')}"
            )
        for number in broken or ():
            routes[number - 1] = routes[number - 1].broken_down()
        names = [route.vehicle.id for route in routes]
        stopped = [names.count(kind.id + BROKEN) for kind in instance.fleet]
        fleet = [
            replace(v, count=max(v.count - n, 0))
            for v, n in zip(instance.fleet, stopped, strict=True)
        ]
        rest = RestOfDay(
            instance.changed(fleet=fleet) if any(stopped) else instance, model, routes, now
        )
        served = {past.route.vehicle.id for past in rest.pasts if past.done}
        for kind, count in zip(instance.fleet, stopped, strict=True):
            if count and kind.count < math.inf and kind.id + BROKEN not in served:
                warn(
                    "the broken vehicle had served nobody, so the plan has no route for it; to "
                    f"keep it away when you replan again, set {setting('unavailable', [kind.id])}"
                )
        return rest

    def changes(self, plan: Plan) -> list[Change]:
        starts = planned_starts(self.stored, self.instance)
        return list(changes_from(self.instance, plan, self.stops, self.routes, starts))
