"""Screening offspring with the network, so that only the most promising are simulated."""

import math
from dataclasses import replace

import torch
from torch import Tensor

from gpufvrp.batch.costs import Costs, plan_totals, priced, route_costs
from gpufvrp.batch.fitness import Simulation
from gpufvrp.batch.plans import Plans
from gpufvrp.operators.diversity import repeats
from gpufvrp.surrogate import learner, network
from gpufvrp.surrogate.features import RouteFeatures
from gpufvrp.surrogate.learner import Examples
from gpufvrp.surrogate.targets import UncertainFunctions, cost_targets

_FIRST_STEPS, _REFIT_STEPS = 300, 8
_FIRST_RATE, _REFIT_RATE = 1e-2, 2e-3
_REMEMBERED_PLANS = 64
_BENEFIT_OF_DOUBT = 0.05  # a route that is predicted to just miss its level may yet be confirmed


class Screen:
    """All that changes is in `state`, which a solver carries from generation to generation.

    With `uncertain`, feasibility and cost come from Shen's uncertain functions.
    """

    def __init__(
        self,
        simulation: Simulation,
        share: float,
        generator: torch.Generator,
        uncertain: UncertainFunctions | None = None,
        pretrained: network.Weights | None = None,
    ) -> None:
        self.simulation, self.share, self.generator = simulation, share, generator
        self.problem, self.uncertain, self.pretrained = simulation.problem, uncertain, pretrained
        self.features = RouteFeatures(self.problem)
        model = self.problem.model
        prices = [
            model.recourse_cost,
            model.early_cost,
            model.late_cost,
            model.dissatisfaction_cost,
        ]
        watched = [0, 0, 0, 0, 1, 1, 0] if uncertain else [*prices, 0, 0, 0]
        self.prices = torch.tensor(watched, dtype=torch.float32, device=self.problem.device)
        self.levels = torch.tensor(self.problem.levels, device=self.problem.device)
        self.state: dict[str, Tensor] = {}
        self.figures: dict[str, Tensor] = {}
        self.proven: tuple[Plans, Costs] | None = None

    def start(self, plans: Plans, practice: Plans) -> Costs:
        """Simulate the first population, and learn from it and from the `practice` plans."""
        true, examples = self._simulate(plans)
        practised = None if self.pretrained else self._simulate(practice)[1]
        examples = examples.before(practised)
        self.state = self.pretrained or network.initial_weights(
            *examples[:2], examples.role > 0, self.generator
        )
        self.state = self.state | examples._asdict()
        if self.pretrained:
            self.refit()
        else:
            self._fit(_FIRST_STEPS, _FIRST_RATE)
        self.state["known"] = self._hashes(plans)
        self.state["known_costs"] = self._by_run(true).stacked()
        self.proven = (plans, true)
        self._enqueue(plans, true)
        return true

    def route_costs(self, plans: Plans) -> Costs:
        """`[population, position]` as the network predicts them."""
        problem, model = self.problem, self.problem.model
        planned, excess = route_costs(problem, plans)
        predicted = network.predict(self.state, self.features(plans, planned)).double().unbind(2)
        parts = (planned.recourse, planned.early, planned.late, planned.dissatisfaction)
        figures = [
            (part + change).clamp(min=0) for part, change in zip(parts, predicted, strict=False)
        ]
        costs = priced(model, planned.distance, *figures, planned.violation)
        if self.uncertain is None:
            return costs
        fits, on_time, critical_cost = predicted[4:]
        levels = self.levels.repeat_interleave(len(plans) // problem.runs)[:, None]
        doubt = (levels - _BENEFIT_OF_DOUBT - fits).clamp(min=0) * (levels > 0)
        punctual = max(model.travel_credibility - _BENEFIT_OF_DOUBT, _BENEFIT_OF_DOUBT)
        doubt += (punctual - on_time).clamp(min=0)
        fixed = model.distance_cost * planned.distance + model.vehicle_cost
        violation = doubt + excess["max_distance"] + excess["min_stops"] + excess.get("no_road", 0)
        return replace(costs, total=fixed + critical_cost.clamp(min=0), violation=violation)

    def plan_costs(self, plans: Plans, confirm: bool) -> Costs:
        """Predicted costs, or true ones where they are known.

        The most promising new plans wait in a queue. With `confirm` they are simulated, and
        appear in `proven`.
        """
        runs, state = self.problem.runs, self.state
        guess = plan_totals(self.problem, plans, self.route_costs(plans))
        queue = Plans.side_by_side(Plans(state["queue.tours"], state["queue.starts"]), plans, runs)
        queue_costs = Costs.side_by_side(Costs(*state["queue.costs"]), guess, runs)
        hashes = self._hashes(queue)
        stale = (hashes[..., None] == state["known"][:, None]).any(2) | repeats(hashes)
        order = self._by_run(queue_costs).fitness().masked_fill(stale, torch.inf).argsort(1)
        chosen = order[:, : math.ceil(self.share * len(plans) / runs)]
        offsets = hashes.shape[1] * torch.arange(runs, device=order.device)
        chosen = (chosen + offsets[:, None]).flatten()
        self._enqueue(queue[chosen], queue_costs[chosen])
        if confirm:
            self._confirm(queue[chosen])

        matches = self._hashes(plans)[..., None] == self.state["known"][:, None]
        known, place = matches.long().max(2)
        table = self.state["known_costs"]
        true = Costs(*table.gather(2, place.expand(len(table), -1, -1)).flatten(1))
        return true.where(known.flatten() > 0, guess)

    def _enqueue(self, plans: Plans, costs: Costs) -> None:
        queue = {
            "queue.tours": plans.tours,
            "queue.starts": plans.starts,
            "queue.costs": costs.stacked(),
        }
        self.state = self.state | queue

    def _confirm(self, plans: Plans) -> None:
        state = self.state
        true, examples = self._simulate(plans)
        self.proven = (plans, true)
        kept = max(_REMEMBERED_PLANS, len(plans) // self.problem.runs)
        known = torch.cat([self._hashes(plans), state["known"]], dim=1)[:, :kept]
        costs = torch.cat([self._by_run(true).stacked(), state["known_costs"]], dim=2)[..., :kept]
        older = Examples(*(state[name] for name in Examples._fields))
        remembered = examples.before(older)._asdict()
        self.state = state | remembered | {"known": known, "known_costs": costs}

    def refit(self) -> None:
        self._fit(_REFIT_STEPS, _REFIT_RATE)

    def _simulate(self, plans: Plans) -> tuple[Costs, Examples]:
        planned, _ = route_costs(self.problem, plans)
        true = self.simulation.route_costs(plans)
        targets = cost_targets(true, planned)
        fuzzy = self.uncertain(plans) if self.uncertain else torch.zeros_like(targets[..., :3])
        examples = Examples.of(
            plans, self.features(plans, planned), torch.cat([targets, fuzzy], dim=2)
        )
        return plan_totals(self.problem, plans, true), examples

    def _fit(self, steps: int, rate: float) -> None:
        examples = Examples(*(self.state[name] for name in Examples._fields))
        self.state, loss = learner.fit(self.state, examples, steps, rate, self.generator)
        self.figures = {"loss": loss} | learner.held_out_fit(self.state, examples, self.prices)

    def _hashes(self, plans: Plans) -> Tensor:
        return plans.leg_hashes.sum(1).view(self.problem.runs, -1)

    def _by_run(self, costs: Costs) -> Costs:
        return costs.by_run(self.problem.runs)
