"""`memetic` with a user's own `route_cost`: the kernel prices moves by a network that learns it."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import torch

from gpufvrp.batch.costs import Costs, plan_costs
from gpufvrp.batch.fallback import unless_the_device_fails
from gpufvrp.batch.plans import Plans, from_named
from gpufvrp.batch.problem import Problem
from gpufvrp.batch.route_lists import to_plans, to_routes
from gpufvrp.files.checkpoints import fingerprint
from gpufvrp.files.writing.folder import prepare_folder
from gpufvrp.kernels.rules.learned_cost import BY_NODE
from gpufvrp.memetic.solver import MemeticSolver
from gpufvrp.problem.errors import InputError, RouteCostError, located, warn
from gpufvrp.problem.plan import OwnCost, Plan, assigned_routes
from gpufvrp.route_costs.calls import Calls
from gpufvrp.route_costs.catalogue import Catalogue, keys_of, routes_of
from gpufvrp.route_costs.inquiry import Inquiry
from gpufvrp.route_costs.journal import Journal, read_journal
from gpufvrp.route_costs.learner import Learner
from gpufvrp.route_costs.legs import InputReader
from gpufvrp.route_costs.route_keys import RouteKey, packed, unpacked
from gpufvrp.settings.costing import cost_function, name_of
from gpufvrp.settings.options import Options
from gpufvrp.settings.solvers import Memetic
from gpufvrp.solving.algorithm import Budget, Generation, Progress
from gpufvrp.solving.elite import Elite

_ROUNDS, _FIRST_ROUND, _LAST_ROUND = 20, 0.02, 0.9  # of calls, and their fractions of the run
_CONFIRMING = 0.5  # of the run, from when each round's best plan is called
_READ_STOPS = 3000  # of a generation's best plans
_CHOOSING = 0.01  # of the run, for each choice among the routes
_LEAST_GAIN, _WELL_LEARNT, _ILL_LEARNT = 1e-3, 0.01, 0.05  # as shares of the cost
_UNCONFIRMED = 1e-9  # as a violation, so that a prediction never passes for the best


def _unpriced(given: Problem) -> Problem:
    """With its rules, and with no price but 1 on the distance."""
    fleet = [
        replace(kind, fixed_cost=0, distance_cost=1, time_cost=0, identity=number)
        for number, kind in enumerate(given.instance.fleet)
    ]
    instance = given.instance.changed(fleet=fleet)
    free = ("vehicle", "time", "early", "late", "dissatisfaction")
    prices: dict[str, Any] = {f"{name}_cost": 0.0 for name in free}
    prices |= {"distance_cost": 1.0, "recourse_weight": 0.0}
    problem = Problem(instance, replace(given.model, timing="planned", **prices), given.device)
    problem.learns_costs = True
    return problem


class LearningSolver(MemeticSolver):
    """Unlike other solvers it reads each generation, and keeps its calls outside them."""

    has_own_cost = True

    def __init__(
        self,
        given: Problem,
        settings: Memetic,
        budget: Budget,
        generator: torch.Generator,
        options: Options,
    ) -> None:
        function, self.costing = cost_function(options.route_cost), options.costing
        super().__init__(_unpriced(given), settings, budget, generator, options.samples)
        self.name, self.given = name_of(options.route_cost) or "", given
        self.calls = Calls(function, options.calls or 0, self.costing, given.instance)
        reader = InputReader(self.problem, given.instance, self.annealer.legs.trip_time)
        self.learner = Learner(reader, self.calls, generator)
        self.catalogue = Catalogue(self.problem)
        self.inquiry = Inquiry(self.calls, self.learner, self.catalogue, options.seed)
        self.next_round, self.routes = _FIRST_ROUND, 0
        self.initial: Plans | None = None  # until it has been called
        self.leader: list[RouteKey] | None = None  # the search's latest feasible plan
        self.stating: tuple[list[float], float] | None = None  # the final plan's calls
        self.gain: float | None = None
        self.unscaled = {name: values.clone() for name, values in self.annealer.shared.items()}
        for path in filter(None, [self.costing.save, self.costing.journal]):
            prepare_folder(Path(path).parent, [])
        if self.costing.load:
            self.learner.load(Path(self.costing.load))
            self._teach_kernel()
        self.subject = {"instance": fingerprint(given.instance), "route_cost": self.name}
        if self.costing.journal:
            self.recall_journal(Path(self.costing.journal))
            self.keep_journal(Path(self.costing.journal))

    @property
    def waited(self) -> float:
        return self.calls.seconds

    def recall_journal(self, path: Path) -> None:
        if path.exists():
            subject, arrays = read_journal(path)
            if subject != self.subject:
                raise InputError(f"{path}: the journal is of another instance or route_cost")
            with located(path), _as_damage():
                self.calls.recall(arrays)

    def keep_journal(self, path: Path) -> None:
        if all(journal.path.resolve() != path.resolve() for journal in self.calls.journals):
            self.calls.journals.append(Journal(path, self.subject))

    def kept(self) -> dict[str, np.ndarray]:
        best = self.inquiry.best
        return self.calls.arrays() | ({} if best is None else packed(best, "calls.best."))

    def recall(self, arrays: dict[str, np.ndarray]) -> None:
        with located("the checkpoint is damaged"), _as_damage():
            self.calls.recall(arrays)
            if "calls.best.stops" in arrays:
                self.inquiry.best = unpacked(arrays, "calls.best.", self.given.instance)
        if not self.problem.bounds_chances:
            self.catalogue.admit(self.calls.answers)
        self.learner.learn()
        self._teach_kernel()

    def start(self, initial: Plans | None) -> Generation:
        self.initial = initial
        return self._sealed(super().start(initial))

    def rehearse(self) -> None:
        """Its steps make calls, which are paid for."""

    def appraise(self, plan: Plans) -> tuple[Plans, Costs]:
        costs = plan_costs(self.problem, plan)
        return plan, replace(costs, violation=costs.violation + _UNCONFIRMED)

    def step(self, generation: Generation, progress: Progress) -> Generation:
        generation = super().step(generation, progress)
        self._read(generation)
        if progress.fraction >= self.next_round and self.next_round <= 1:
            try:
                self._round(progress.fraction)
            except RouteCostError as error:
                self.failure = error
                raise KeyboardInterrupt from None  # which ends the search, and keeps its state
        return self._sealed(generation)

    def _read(self, generation: Generation) -> None:
        problem, ranking = self.problem, generation.costs.fitness().argsort(stable=True)
        ranked = ranking[: max(_READ_STOPS // problem.customers, 1)].tolist()
        plans = [
            keys_of(to_routes(problem, plans, member))
            for plans in (generation.plans, from_named(generation.memory))
            for member in ranked
        ]
        self.inquiry.meet(plans)
        # A chance is kept only by a plan that has been tried.
        leaders, costs = generation.candidates
        first = int(costs.fitness().argmin())
        if costs.violation[first] == 0:
            self.leader = keys_of(to_routes(problem, leaders, first))
        plans = [self.leader or []] if problem.bounds_chances else plans
        self.catalogue.admit(key for plan in plans[::-1] for key in plan)
        self.routes = len(plans[0])

    def _round(self, fraction: float) -> None:
        span, inquiry = _LAST_ROUND - _FIRST_ROUND, self.inquiry
        self.next_round = fraction + span / _ROUNDS if fraction < _LAST_ROUND else math.inf
        self._confirm_initial()
        if not self.learner.models:
            inquiry.by_distance = self.leader
        if self.leader is not None and (inquiry.best is None or fraction >= _CONFIRMING):
            inquiry.confirm(self.leader)
        inquiry.explore(min((fraction - _FIRST_ROUND) / span, 1), self.routes)
        self._teach_kernel()

    def _confirm_initial(self) -> None:
        initial, self.initial = self.initial, None
        if initial is not None and super().appraise(initial)[1].violation == 0:
            keys = keys_of(to_routes(self.problem, initial, 0))
            self.catalogue.admit(keys)
            self.inquiry.confirm(keys)

    def _teach_kernel(self) -> None:
        """It counts in units of distance, so prizes are converted too."""
        learner, shared = self.learner, self.annealer.shared
        if not learner.models:
            return
        for name, table in learner.model.for_the_kernel(learner.rate).items():
            shared[name].copy_(table[self.annealer.order] if name in BY_NODE else table)
        if self.problem.has_fleet:
            prizes, forfeit = self.unscaled["prizes"], self.annealer.data.forfeit
            scaled = (prizes / learner.rate).clamp(max=0.5 * forfeit)
            shared["prizes"].copy_(scaled.where(prizes < forfeit, prizes))
            solos = shared["solos"][1:, :, 0]
            nodes = self.annealer.order[1 : len(solos) + 1].tolist()
            alone = [
                RouteKey(vehicle, (node,)) for node in nodes for vehicle in range(solos.shape[1])
            ]
            solos.copy_(self.problem.tensor(learner.predict(alone) / learner.rate).view_as(solos))

    def _sealed(self, generation: Generation) -> Generation:
        """With the best plan by real calls, and the figures for TensorBoard."""
        plan, costs = self.appraise(generation.plans[generation.costs.fitness().argmin()[None]])
        if (best := self.inquiry.best) is not None:
            plan = to_plans(self.problem, routes_of(best))
            costs = plan_costs(self.problem, plan)
            costs = replace(costs, total=torch.full_like(costs.total, self.inquiry.total(best)))
        figures: dict[str, float | None] = {
            "calls": self.calls.spent,
            "uses_network": self.learner.chosen == "network",
        }
        figures |= {f"held_out_error/{k}": self.learner.error(k) for k in self.learner.names}
        logged = {
            f"route_cost/{name}": costs.total.new_tensor(value)
            for name, value in figures.items()
            if value is not None
        }
        totals = generation.costs.total * self.learner.rate
        learnt = replace(generation.costs, total=totals)
        return replace(generation, costs=learnt, proven=(plan, costs), figures=logged)

    def own_choice(self, elite: Elite, interrupted: bool) -> list[list[int]]:
        inquiry, attempt = self.inquiry, keys_of(to_routes(self.problem, elite.plans, 0))
        try:
            if not interrupted:
                with unless_the_device_fails("the best plan that was called stands"):
                    self._settle(attempt)
                self.stating = inquiry.stated(self._choice(attempt), may_call=True)
        except RouteCostError as error:
            self.failure = error
        except KeyboardInterrupt:
            pass
        if self.costing.save and self.learner.models:
            with unless_the_device_fails("the network is not saved"):
                self.learner.save(Path(self.costing.save))
        if not interrupted and (doubt := self._doubt()):
            warn(doubt)
        return routes_of(self._choice(attempt))

    def _doubt(self) -> str:
        gain, error = self.gain, self.learner.error(self.learner.chosen) or 0
        futile = gain is not None and gain < _LEAST_GAIN
        missed = error > (_WELL_LEARNT if futile else _ILL_LEARNT) and not self.costing.noisy
        told = f"{self.name} was not learnt well"
        if futile:
            told = f"learning {self.name} gained nothing over a plan by distance alone"
        elif gain is not None:
            told += f", though it gained {gain:.1%} over a plan by distance alone"
        advice = (
            f". New routes were missed by {error:.1%}, so the cost may hang on something that the "
            "network cannot see. Put that into a column of the list, or into "
            "Instance(columns=...); or raise calls"
        )
        return told + advice if missed else told * futile

    def _choice(self, attempt: list[RouteKey]) -> list[RouteKey]:
        found = (self.inquiry.best, self.leader, attempt)
        return sorted(next(plan for plan in found if plan is not None))

    def _settle(self, attempt: list[RouteKey]) -> None:
        self._confirm_initial()
        if self.leader is None and not self.problem.bounds_chances:
            self.leader = attempt if self.catalogue.is_feasible(attempt) else None
        if (leader := self.inquiry.best if self.leader is None else self.leader) is not None:
            if self.next_round <= 1:  # too short a run for its rounds
                self.inquiry.explore(1, len(leader))
            self.inquiry.confirm(leader)
            self.inquiry.recombine(leader, 5, max(_CHOOSING * (self.budget.seconds or 500), 0.1))
            self.gain = self.inquiry.gain_over_distance()

    def stated(self, plan: Plan) -> Plan | None:
        keys = keys_of(assigned_routes(plan, self.given.instance))
        found = self.inquiry.stated(keys, may_call=False)
        if self.stating is not None:
            by_key = dict(zip(sorted(keys), self.stating[0], strict=True))
            found = [by_key[key] for key in keys], self.stating[1]
        if found is None:
            return None
        routes, error = found
        if math.inf in routes:
            forbidden = list(keys[routes.index(math.inf)].stops)
            self.failure = self.failure or RouteCostError(
                f"route_cost forbids some route of every plan that was found, such as {forbidden}. "
                "Raise calls, or return a cost that grows with the fault in place of infinity"
            )
            return None
        total, learner = math.fsum(routes) + plan.cost.prizes, self.learner
        own_cost = OwnCost(
            *(self.name, total, plan.cost.total, routes, self.calls.spent, self.calls.most),
            learner.chosen if learner.models else None,
            learner.error(learner.chosen),
            learner.held_out[learner.chosen][-2000:],
            self.gain,
        )
        return replace(
            plan, cost=replace(plan.cost, total=total, standard_error=error), own_cost=own_cost
        )


@contextmanager
def _as_damage() -> Iterator[None]:
    try:
        yield
    except (KeyError, TypeError) as error:
        raise InputError(f"its calls are damaged ({error})") from None
