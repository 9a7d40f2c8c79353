"""Plans for the mean of the worst 5% of days, in place of the mean of all.

gpufvrp solve examples/towns-100.json solver._target_=examples.worst_days.Cautious
"""

from dataclasses import replace

import torch
from torch import Generator

from gpufvrp.engine import Costs, Engine, Plans, Population, Solver, inversion


class Cautious(Solver):
    """Each plan is annealed or changed a little, and stays so if its worst days are cheaper."""

    def __init__(self, engine: Engine, generator: Generator, days: int = 4000) -> None:
        super().__init__(engine, generator)
        self.days = engine.sample_days(days, generator)

    def costs(self, plans: Plans) -> Costs:
        daily = self.engine.day_costs(plans, self.days)
        worst = daily.topk(max(daily.shape[1] // 20, 1)).values
        return replace(self.engine.costs(plans, self.days), total=worst.double().mean(1))

    def start(self, initial: Plans | None) -> Population:
        plans = self.engine.split(self.engine.random_tours(8, self.generator))
        return Population(plans, self.costs(plans))

    def step(self, population: Population, fraction: float) -> Population:
        plans, costs = population.plans, population.costs
        for change in range(20):
            trials = (
                self.changed(plans)
                if change
                else self.engine.polish(plans, self.generator, 200, fraction)
            )
            tried = self.costs(trials)
            wins = tried.beats(costs)
            plans, costs = trials.where(wins, plans), tried.where(wins, costs)
        return Population(plans, costs)

    def changed(self, plans: Plans) -> Plans:
        """With a stretch reversed, and now and then a route cut or two joined."""
        plans = inversion(plans, self.generator, chance=0.8)
        draws = torch.rand(plans.starts.shape, generator=self.generator, device=self.engine.device)
        flips = draws < 0.5 / self.engine.customers
        flips[:, 0] = False
        return Plans(plans.tours, plans.starts ^ flips)
