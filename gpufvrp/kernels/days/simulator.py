"""The host's side of the simulation kernel."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
import warp as wp

from gpufvrp.batch.assignment import with_vehicles
from gpufvrp.batch.problem import Problem
from gpufvrp.kernels.days.play import BIN_SHIFT, BINS, FIRST_BIN, play_days
from gpufvrp.kernels.days.structs import EVENTS, MOMENTS, Counts, Shift
from gpufvrp.kernels.days.tables import Outline, build_world
from gpufvrp.kernels.runtime import Launcher, view

# A launch is kept to a fraction of a second, for Ctrl-C and for a display's watchdog.
_STOPS_A_LAUNCH = {"cpu": 2 * 10**7, "cuda": 10**8}

BIN_FLOORS = (
    ((np.arange(BINS, dtype=np.int32) + FIRST_BIN) << BIN_SHIFT).view(np.float32).astype(np.int64)
)


@dataclass(frozen=True)
class Tally:
    """What one plan met on some days. Tallies of different days add up exactly."""

    days: int
    histograms: np.ndarray  # [(recourse, cost), bin, (count, sum above the floor)] in units
    squares: np.ndarray  # Python integers: of recourse, cost, and cost less the first plan's
    events: np.ndarray  # [position, event]
    troubled: np.ndarray  # days with (a refill, lateness)

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(**{name: own + getattr(other, name) for name, own in vars(self).items()})


def sum_of(tally: Tally, quantity: int) -> int:
    counts, above = tally.histograms[quantity].T
    used = counts > 0
    return int((BIN_FLOORS[used].astype(object) * counts[used] + above[used]).sum())


def moments(total: int, squares: int, days: int, units: float) -> tuple[float, float]:
    """The mean and its standard error. The variance is exact, so nothing cancels."""
    variance = (days * squares - total * total) / (days * max(days - 1, 1))
    return total / days / units, math.sqrt(variance / days) / units


def mean_and_error(tally: Tally, quantity: int, units: float) -> tuple[float, float]:
    return moments(sum_of(tally, quantity), tally.squares[quantity], tally.days, units)


class Simulator:
    """Plays several plans against the same numbered days."""

    def __init__(
        self,
        problem: Problem,
        plans: Sequence[list[list[int]]],
        seed: int,
        by_route: bool = False,
    ) -> None:
        """`by_route` also sums each route's parts, and costs a day under the model's own timing."""
        prices_times = not by_route or problem.model.timing == "expected"
        self.launch = Launcher(play_days, problem.device)
        self.problem, self.seed = problem, seed
        self.world = build_world(problem, prices_times)
        outlines = [
            Outline(problem, with_vehicles(problem, routes), prices_times) for routes in plans
        ]
        self.itineraries = [outline.itinerary() for outline in outlines]
        self.positions = [outline.plan.tours.shape[1] for outline in outlines]
        self.fixed_costs = [outline.fixed_cost() for outline in outlines]
        # Powers of two, so that whole numbers stay whole, under which no day exceeds 2^30.
        worst = np.max([outline.worst_day() for outline in outlines], axis=0)
        self.units = [2.0 ** (30 - math.frexp(bound or 1.0)[1]) for bound in worst]
        length, time, unhappiness = self.units[0], self.units[2], 2.0**16
        self.part_units = np.array([length, time, time, unhappiness, time])
        for itinerary in self.itineraries if by_route else ():
            itinerary.part_units = wp.vec3d(length, time, unhappiness)
        # Each later plan is played beside the first, to tally their difference.
        work = 2 * sum(self.positions) - self.positions[0]
        a_day = (work + 8) * (1 + problem.timed)
        # However long a day is, a launch has a day for every lane that the device runs at once.
        wave = self.launch.width * self.launch.lanes
        self.chunk = max(_STOPS_A_LAUNCH[problem.device.type] // a_day // wave, 1) * wave

    def depart_at(self, times: np.ndarray) -> None:
        """Let the first plan's routes leave then. Only the counts of events hold afterwards."""
        shifts = self.itineraries[0].shifts.owner_tensor
        shifts[:, list(Shift.vars).index("departure")] = self.problem.tensor(times)  # type: ignore[attr-defined]

    def play(self, first_day: int, days: int) -> list[Tally]:
        """`days` must not exceed `chunk` by much."""
        return [self._play(index, first_day, days) for index in range(len(self.itineraries))]

    def times(self, days: int) -> np.ndarray:
        """`[day, position, moment]` of the first plan, each since its route's departure."""
        times = torch.zeros(days, self.positions[0], MOMENTS, device=self.problem.device)
        self._play(0, 0, days, times)
        return times.cpu().numpy()

    def _play(
        self, index: int, first_day: int, days: int, times: torch.Tensor | None = None
    ) -> Tally:
        device = self.problem.device
        lanes = self.launch.lanes
        blocks = min(self.launch.width * (2 if lanes == 1 else 1), -(-days // lanes))
        rows = blocks if lanes == 1 else min(blocks, 32)  # no two CPU threads may share a row
        shapes = {
            "histograms": (2, BINS, 2),
            "squares": (3, 2),
            "events": (self.positions[index], EVENTS),
            "troubled": (16,),  # wider than its two counts, so that no rows share a cache line
        }
        arrays = {
            name: torch.zeros(rows, *shape, dtype=torch.long, device=device)
            for name, shape in shapes.items()
        }
        counts: Any = Counts()
        counts.rows, counts.units = rows, wp.vec2d(*self.units[:2])
        for name, array in arrays.items():
            setattr(counts, name, view(array))
        if times is not None:
            counts.times, counts.traced = view(times), True
        plan, rival = self.itineraries[index], self.itineraries[0]
        self.launch(
            blocks, self.world, plan, rival, index > 0, counts, self.seed, first_day, days, blocks
        )
        sums = {name: array.sum(0).cpu().numpy() for name, array in arrays.items()}
        high, low = sums["squares"].astype(object).T
        return Tally(days, **(sums | {"squares": (high << 31) + low}))
