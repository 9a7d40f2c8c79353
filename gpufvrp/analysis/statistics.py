"""From a simulation's integer counts to a plan's risk."""

from dataclasses import dataclass

import numpy as np

from gpufvrp.kernels.days.simulator import BIN_FLOORS, DayCounts
from gpufvrp.kernels.days.structs import LATE, REFILL, ROUTE_OVERTIME, ROUTE_REFILL
from gpufvrp.problem.instance import Instance
from gpufvrp.problem.risk import CustomerRisk, Difference, Distribution, Risk, RouteRisk

Z95 = 1.959964


@dataclass(frozen=True)
class Observed:
    """One quantity of some days: `offset` plus so many parts in `units`."""

    counted: DayCounts
    quantity: int
    units: float
    offset: float = 0.0

    def bins(self) -> tuple[np.ndarray, np.ndarray]:
        """The mean value and the count of each bin that is not empty."""
        counts, above = self.counted.histograms[self.quantity].T
        used = counts > 0
        means = BIN_FLOORS[used] + above[used] / counts[used]
        return self.offset + means / self.units, counts[used]

    def distribution(self) -> Distribution:
        days = self.counted.days
        mean, error = self.counted.mean_and_error(self.quantity, self.units)
        values, counts = self.bins()
        reached = counts.cumsum()
        ranks = [-(-days * percent // 100) for percent in (50, 95, 99)]
        p50, p95, p99 = values[reached.searchsorted(ranks)].tolist()
        worst = (reached - 0.95 * days).clip(0, counts)
        cvar95 = float(worst @ values / worst.sum())
        return Distribution(self.offset + mean, error, p50, p95, p99, cvar95)


def difference(cost: Observed, first: Observed) -> Difference:
    mean, error = cost.counted.mean_and_error(2, cost.units)
    mean += cost.offset - first.offset
    return Difference(mean, error, mean - Z95 * error, mean + Z95 * error)


def risk_of(
    instance: Instance,
    routes: list[list[int]],
    seed: int,
    recourse: Observed,
    cost: Observed,
    first: Observed,
) -> Risk:
    days = cost.counted.days
    chances = (cost.counted.events / days).tolist()
    firsts = np.cumsum([0, *(len(route) - route.count(0) for route in routes)])[:-1]
    stops = [stop for route in routes for stop in route if stop]
    values, counts = cost.bins()
    any_refill, any_lateness = (cost.counted.troubled / days).tolist()
    total = cost.distribution()
    return Risk(
        samples=days,
        seed=seed,
        recourse=recourse.distribution(),
        total=total,
        refill_chance=any_refill,
        late_chance=any_lateness,
        routes=[
            RouteRisk(number, chances[position][ROUTE_REFILL], chances[position][ROUTE_OVERTIME])
            for number, position in enumerate(firsts, 1)
        ],
        customers=[
            CustomerRisk(stop, instance.ids[stop], events[REFILL], events[LATE])
            for stop, events in sorted(zip(stops, chances, strict=False))
        ],
        histogram=list(zip(values.tolist(), (counts / days).tolist(), strict=True)),
        difference=None if cost is first else difference(cost, first),
        sampling_error=total.standard_error,
    )
