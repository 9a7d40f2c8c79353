"""Improving a published solver's offspring with the search kernel."""

import torch

from gpufvrp.batch.plans import Plans
from gpufvrp.batch.problem import Problem
from gpufvrp.kernels.search.annealer import FIRST_PENALTY, Annealer, Assignment
from gpufvrp.memetic.margins import first_margins
from gpufvrp.memetic.temperature import TemperatureScale
from gpufvrp.settings.solvers import Published

_STEPS_A_CUSTOMER, _MOST_STEPS = 40, 8000
_HOT, _COLD = 0.3, 0.03


class Polisher:
    def __init__(self, problem: Problem, settings: Published) -> None:
        self.problem, self.annealer, self.count = problem, Annealer(problem, 1), 1
        self.adjust(settings)
        self.temperature_scale = TemperatureScale(problem, self.annealer)
        if problem.needs_days:
            self.annealer.set_margins(first_margins(problem))

    def adjust(self, settings: Published) -> None:
        usual = min(_STEPS_A_CUSTOMER * self.problem.customers, _MOST_STEPS)
        self.steps = settings.polish_steps or usual
        if self.count != settings.polish_count:
            self.count = settings.polish_count
            self.annealer.resize(self.count)

    def __call__(self, plans: Plans, fraction: float, generator: torch.Generator) -> Plans:
        """The best state of a short annealing, which cools as the whole search goes on."""
        temperature = self.temperature_scale.of_legs(plans) * _HOT * (_COLD / _HOT) ** fraction
        penalty = torch.full((len(plans), 4), FIRST_PENALTY, device=self.problem.device)
        work = Assignment.whole(self.problem, plans)
        return self.annealer(
            work, self.steps, temperature.expand(len(plans)), penalty, generator
        ).best
