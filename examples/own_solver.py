"""A solver of one's own: `gpufvrp solve FILE solver._target_=examples.own_solver.HillClimbers`."""

from torch import Generator

from gpufvrp.engine import Engine, Plans, Population, Solver, inversion, point_mutation


class HillClimbers(Solver):
    """Each climber tries a changed plan, and keeps it if it is better on the sampled days."""

    def __init__(self, engine: Engine, generator: Generator, climbers: int = 64) -> None:
        super().__init__(engine, generator)
        self.climbers, self.days = climbers, engine.sample_days(200, generator)

    def start(self, initial: Plans | None) -> Population:
        plans = self.engine.split(self.engine.random_tours(self.climbers, self.generator))
        return Population(plans, self.engine.costs(plans, self.days))

    def step(self, population: Population, fraction: float) -> Population:
        plans, costs = population.plans, population.costs
        moved = self.engine.split(point_mutation(plans.tours, self.generator))
        for trials in (moved, inversion(plans, self.generator)):
            tried = self.engine.costs(trials, self.days)
            wins = tried.beats(costs)
            plans, costs = trials.where(wins, plans), tried.where(wins, costs)
        return Population(plans, costs)
