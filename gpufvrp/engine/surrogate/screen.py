"""Screening offspring with the network, so that only the most promising are simulated."""

import math

import torch
from torch import Tensor

from gpufvrp.batch.costs import Costs
from gpufvrp.batch.plans import Plans
from gpufvrp.engine.surrogate import learner, network
from gpufvrp.engine.surrogate.learner import Examples
from gpufvrp.engine.surrogate.scores import Scores
from gpufvrp.kernels.population.features import route_features
from gpufvrp.kernels.population.fitness import Priced, Simulation, planned
from gpufvrp.kernels.population.uncertain import UncertainFunctions
from gpufvrp.solving.diversity import plan_hashes, repeats

_FIRST_STEPS, _FIRST_RATE = 300, 7e-3
_ADAPTING_STEPS, _LATER_RATE = 8, 1e-3
_TEST_EVERY = 8  # generations; the others take a step of training
_REMEMBERED_PLANS = 64


class Screen:
    """All that changes is in `state`, which a solver carries from generation to generation.

    With `uncertain`, plans are ranked by Shen's critical cost, whether predicted or confirmed.
    `proven` always has mean costs.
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
        self.scores, zeros = Scores(self.problem), torch.zeros(7, device=self.problem.device)
        # The test watches what the ranking rests on.
        self.watched = {"": torch.cat([self.scores.prices.float(), zeros[4:]])}
        if uncertain:
            one_hot = torch.eye(7, device=self.problem.device)
            self.watched = {"": one_hot[6], "_credibility": one_hot[4] + one_hot[5]}
        self.state: dict[str, Tensor] = {}
        self.figures: dict[str, Tensor] = {}
        self.proven: tuple[Plans, Costs] | None = None

    def start(self, plans: Plans, practice: Plans) -> Costs:
        """Simulate the first population, and learn from it and from the `practice` plans."""
        practised = None if self.pretrained else self._simulate(practice)[1]
        scored, examples = self._simulate(plans)
        examples = examples.before(practised)
        self.state = self.pretrained or network.initial_weights(
            *examples[:2], examples.role > 0, self.generator
        )
        self.state = self.state | examples._asdict()
        self._fit(
            *((_ADAPTING_STEPS, _LATER_RATE) if self.pretrained else (_FIRST_STEPS, _FIRST_RATE))
        )
        self._test()
        self.state["known"] = plan_hashes(plans).view(self.problem.runs, -1)
        self.state["known_costs"] = scored.by_run(self.problem.runs).stacked()
        self._enqueue(plans, scored)
        return scored

    def learn(self, iteration: int) -> None:
        if iteration % _TEST_EVERY == _TEST_EVERY - 1:
            self._test()
        else:
            self._fit(1, _LATER_RATE)

    def _predicted(self, plans: Plans) -> tuple[Priced, Tensor]:
        setting = self.simulation.setting
        known = planned(setting, plans, by_route=True)
        return known, network.predict(self.state, route_features(setting, plans, known.routes)[0])

    def route_costs(self, plans: Plans) -> Tensor:
        """As `Priced.routes`, with the parts that the network predicts."""
        known, predicted = self._predicted(plans)
        return self.scores.mean(plans, known, predicted[..., :4])

    def _guess(self, plans: Plans) -> Costs:
        known, predicted = self._predicted(plans)
        if self.uncertain:
            return Costs.of(self.scores.critical(plans, known, predicted[..., 4:], sure=False))
        parts = self.scores.mean(plans, known, predicted[..., :4])[:6].sum(2)
        return Costs.of(torch.cat([parts, known.totals[6:7]]))

    def plan_costs(self, plans: Plans, confirm: bool) -> Costs:
        """Predicted costs, or true ones where they are known.

        The most promising new plans wait in a queue. With `confirm` they are simulated, and
        appear in `proven`.
        """
        runs, state, guess = self.problem.runs, self.state, self._guess(plans)
        queue = Plans.side_by_side(Plans(state["queue.tours"], state["queue.starts"]), plans, runs)
        queue_costs = Costs.side_by_side(Costs.of(state["queue.costs"]), guess, runs)
        hashes = plan_hashes(queue).view(runs, -1)
        stale = (hashes[..., None] == state["known"][:, None]).any(2) | repeats(hashes)
        order = queue_costs.by_run(runs).fitness().masked_fill(stale, torch.inf).argsort(1)
        chosen = order[:, : math.ceil(self.share * len(plans) / runs)]
        offsets = torch.arange(0, len(queue), hashes.shape[1], device=order.device)
        members = (chosen + offsets[:, None]).flatten()
        promising = queue[members]
        self._enqueue(promising, queue_costs[members])
        if confirm:
            self._confirm(promising, hashes.gather(1, chosen))

        of_run = hashes[:, -len(plans) // runs :, None]
        known, place = (of_run == self.state["known"][:, None]).max(2)
        table = self.state["known_costs"]
        true = Costs.of(table.gather(2, place.expand(len(table), -1, -1)).flatten(1))
        return true.where(known.flatten(), guess)

    def _enqueue(self, plans: Plans, costs: Costs) -> None:
        queue = {"tours": plans.tours, "starts": plans.starts, "costs": costs.stacked()}
        self.state = self.state | {f"queue.{name}": values for name, values in queue.items()}

    def _confirm(self, plans: Plans, hashes: Tensor) -> None:
        state, runs = self.state, self.problem.runs
        scored, examples = self._simulate(plans)
        kept = max(_REMEMBERED_PLANS, len(plans) // runs)
        known = torch.cat([hashes, state["known"]], dim=1)[:, :kept]
        costs = torch.cat([scored.by_run(runs).stacked(), state["known_costs"]], dim=2)[..., :kept]
        remembered = examples.before(self._examples())._asdict()
        self.state = state | remembered | {"known": known, "known_costs": costs}

    def _simulate(self, plans: Plans) -> tuple[Costs, Examples]:
        setting, true = self.simulation.setting, self.simulation(plans, by_route=True)
        known = planned(setting, plans, by_route=True).routes
        features, roles = route_features(setting, plans, known)
        changes = (true.routes[2:6] - known[2:6]).permute(1, 2, 0).float()
        self.proven, scored = (plans, true.costs), true.costs
        if self.uncertain:
            functions = self.uncertain(plans)
            scored = Costs.of(self.scores.critical(plans, true, functions, sure=True))
        else:
            functions = torch.zeros_like(changes[..., :3])
        targets = torch.cat([changes, functions], dim=2)
        return scored, Examples(features.flatten(0, 1), targets.flatten(0, 1), roles.flatten())

    def _examples(self) -> Examples:
        return Examples(*(self.state[name] for name in Examples._fields))

    def _fit(self, steps: int, rate: float) -> None:
        self.state, loss = learner.fit(self.state, self._examples(), steps, rate, self.generator)
        self.figures = self.figures | {"loss": loss}

    def _test(self) -> None:
        fit = learner.held_out_fit(
            self.state, self._examples(), torch.stack([*self.watched.values()], 1)
        )
        self.figures = self.figures | {
            name + suffix: value
            for name, values in fit.items()
            for suffix, value in zip(self.watched, values, strict=True)
        }
