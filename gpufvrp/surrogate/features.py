"""What the network is told about a route. None of it takes a simulation."""

import torch
from torch import Tensor

from gpufvrp.batch.costs import Costs
from gpufvrp.batch.legs import Legs
from gpufvrp.batch.plans import Plans
from gpufvrp.batch.problem import Problem
from gpufvrp.batch.schedule import schedule

FEATURES = 24


class RouteFeatures:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        demands, capacity = problem.instance.demands, problem.instance.capacity
        variance = demands.triangle_variance + demands.poisson + demands.scenarios.var(1)
        shares = [
            demands.mean / capacity,
            variance / capacity**2,
            *demands.planning_triangles.T / capacity,
        ]
        self.loads = torch.stack([problem.tensor(share) for share in shares], dim=1)

    def __call__(self, plans: Plans, planned: Costs) -> Tensor:
        """`[population, position, feature]` of each route, were it to end at each position."""
        mean, variance, low, likely, high = plans.running_sum(self.loads[plans.tours]).unbind(2)
        spread = variance.clamp(min=1e-8).sqrt()
        nearest = mean.round().clamp(min=1)
        refills = nearest - 1 + torch.special.ndtr((mean - nearest) / spread)
        chances = plans.increments(refills)
        stops = (plans.positions - plans.first_position + 1).double()
        columns = [
            stops,
            planned.distance,
            mean,
            spread,
            *((corner - 1).clamp(-0.5, 0.5) for corner in (low, likely, high)),
            (
                (1 - likely) / torch.where(likely > 1, likely - low, high - likely).clamp(min=1e-6)
            ).clamp(-1.5, 1.5),
            refills,
            plans.running_sum(chances * self.problem.trips[plans.tours]),
            plans.running_max(self.problem.trips[plans.tours] * (high > 1)),
            planned.early,
            planned.late,
            planned.dissatisfaction,
        ]
        columns += self._timing(plans, refills, chances) if self.problem.timed else [0 * mean] * 10
        return torch.stack(columns, dim=2).float()

    def _timing(self, plans: Plans, refills: Tensor, chances: Tensor) -> list[Tensor]:
        """How the schedule answers to fast and slow roads, and to a typical refill."""
        problem, tours = self.problem, plans.tours
        drives = problem.leg_times(plans.previous, tours)
        returns = problem.leg_times(tours, 0 * tours)
        fast, usual, slow = (
            schedule(problem, plans, Legs(0, drives[..., k], returns[..., k])) for k in range(3)
        )
        closes = problem.closes[tours]
        spare = [
            torch.minimum(closes - s.arrival, problem.closing - s.back) for s in (fast, usual, slow)
        ]
        reach = torch.where(spare[1] > 0, spare[1] - spare[2], spare[0] - spare[1]).nan_to_num(
            0, 0, 0
        )
        margin = (spare[1] / reach.clamp(min=1e-6)).clamp(-1.5, 1.5)

        risk = refills - chances  # of a refill before this stop
        away = 2 * returns.mean(2) * chances
        delay = (plans.running_sum(away) - away) / risk.clamp(min=1e-6)
        risk = risk.clamp(0, 1)
        total = plans.running_sum
        return [
            -plans.running_max(-margin),
            total(slow.late) - total(usual.late),
            total(usual.late) - total(fast.late),
            total(fast.early) - total(slow.early),
            total(slow.satisfaction - fast.satisfaction),
            total(
                risk * ((usual.arrival + delay * risk.sign() - closes).clamp(min=0) - usual.late)
            ),
            total(risk * torch.minimum(usual.early, delay.clamp(min=0))),
            total(risk * usual.satisfaction),
            slow.overtime - usual.overtime,
            refills.clamp(max=1)
            * (
                (usual.back + total(away) / refills.clamp(min=1e-6) - problem.closing).clamp(min=0)
                - usual.overtime
            ),
        ]
