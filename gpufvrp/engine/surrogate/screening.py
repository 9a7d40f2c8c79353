"""A solver's use of the `Screen`, whose state travels in its generations."""

from dataclasses import replace
from pathlib import Path

import torch
from torch import Tensor

from gpufvrp.batch.costs import Costs
from gpufvrp.batch.plans import Plans
from gpufvrp.engine.surrogate.screen import Screen
from gpufvrp.engine.surrogate.storage import load_weights, save_weights
from gpufvrp.files.writing.folder import prepare_folder
from gpufvrp.kernels.population.building import greedy_split
from gpufvrp.kernels.population.features import describe
from gpufvrp.kernels.population.fitness import Simulation
from gpufvrp.kernels.population.genes import hash_plans
from gpufvrp.kernels.population.launch import load
from gpufvrp.kernels.population.uncertain import UncertainFunctions
from gpufvrp.settings.solvers import Surrogate
from gpufvrp.solving.algorithm import Generation, Progress

PREFIX = "surrogate."
_PRACTICE_STOPS = 2000


class Screening:
    def __init__(
        self,
        simulation: Simulation,
        settings: Surrogate,
        generator: torch.Generator,
        uncertain: UncertainFunctions | None = None,
    ) -> None:
        self.settings, self.generator, self.confirming = settings, generator, True
        if settings.save:
            prepare_folder(Path(settings.save).parent, [])  # or it would fail after the search
        load(simulation.setting, describe, hash_plans)
        device = simulation.problem.device
        pretrained = load_weights(Path(settings.load), device) if settings.load else None
        self.screen = Screen(simulation, settings.confirm, generator, uncertain, pretrained)

    def first_costs(self, plans: Plans) -> Costs:
        return self.screen.start(plans, self._practice())

    def costs(self, plans: Plans) -> Costs:
        return self.screen.plan_costs(plans, self.confirming)

    def begin(self, generation: Generation, progress: Progress, iterations: int | None) -> None:
        """Before each step, of so many `iterations` if they are counted."""
        screen, interval = self.screen, self.settings.interval
        screen.state = _state(generation)
        screen.proven = generation.plans[:0], Costs.of(generation.costs.stacked()[:, :0])
        self.confirming = progress.iteration + 1 == iterations or progress.iteration % interval == 0
        if not self.confirming or interval == 1:
            screen.learn(progress.iteration)

    def sealed(self, generation: Generation) -> Generation:
        screen = self.screen
        memory = generation.memory | {PREFIX + name: value for name, value in screen.state.items()}
        figures = generation.figures | {f"surrogate/{k}": v for k, v in screen.figures.items()}
        return replace(generation, memory=memory, figures=figures, proven=screen.proven)

    def finish(self, generation: Generation) -> None:
        if self.settings.save:
            save_weights(Path(self.settings.save), _state(generation))

    def _practice(self) -> Plans:
        """Random plans, half of them cut anywhere, so that the network also sees broken rules."""
        problem = self.screen.problem

        def random(*shape: int) -> Tensor:
            return torch.rand(shape, generator=self.generator, device=problem.device)

        count = problem.runs * max(_PRACTICE_STOPS // (problem.customers * problem.runs), 2)
        tours = random(count, problem.customers).argsort(1) + 1
        plans = greedy_split(self.screen.simulation.setting, tours)
        anywhere = random(*tours.shape) < plans.starts.float().mean()
        anywhere |= plans.positions == 0
        return plans.where(random(count) < 0.5, Plans(tours, anywhere))


def _state(generation: Generation) -> dict[str, Tensor]:
    return {k.removeprefix(PREFIX): v for k, v in generation.memory.items() if k.startswith(PREFIX)}
