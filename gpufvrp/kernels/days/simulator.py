"""The host's side of the simulation kernel."""

import math
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import torch
import warp as wp

from gpufvrp.batch.assignment import completed
from gpufvrp.batch.problem import Problem
from gpufvrp.kernels.days.outline import Outline
from gpufvrp.kernels.days.play import BIN_SHIFT, BINS, FIRST_BIN, days_build, simulation
from gpufvrp.kernels.days.structs import DAYS_LATE, DAYS_REFILLED, EVENTS, FIGURES, MOMENTS, Counts
from gpufvrp.kernels.days.tables import Itinerary, build_world, history_ends
from gpufvrp.kernels.runtime import NEVER, Launcher, fill
from gpufvrp.kernels.templates import made

# A launch is kept to a fraction of a second, for Ctrl-C and for a display's watchdog.
_STOPS_A_LAUNCH = {"cpu": 10**8, "cuda": 2 * 10**8}

BIN_FLOORS = (
    ((np.arange(BINS, dtype=np.int32) + FIRST_BIN) << BIN_SHIFT).view(np.float32).astype(np.int64)
)


@dataclass(frozen=True)
class DayCounts:
    """What one plan met on some days. Those of different days add up exactly."""

    days: int
    histograms: np.ndarray  # [(recourse, cost), bin, (count, sum above the floor)] in units
    sums: np.ndarray  # Python integers: of recourse and cost; in a `Comparison`, then a difference
    squares: np.ndarray  # likewise
    events: np.ndarray  # [position, event]
    troubled: np.ndarray  # days with (a refill, lateness)

    def __add__(self, other: "DayCounts") -> "DayCounts":
        return DayCounts(
            **{name: counts + getattr(other, name) for name, counts in vars(self).items()}
        )

    def mean_and_error(self, quantity: int, units: float) -> tuple[float, float]:
        """The variance is exact, so nothing cancels."""
        days, total = self.days, self.sums[quantity]
        variance = (days * self.squares[quantity] - total * total) / (days * max(days - 1, 1))
        return total / days / units, math.sqrt(variance / days) / units


class Simulator:
    """Plays a plan against numbered days. Another with the same seed meets the same days."""

    def __init__(
        self, problem: Problem, routes: list[list[int]], seed: int, by_route: bool = False
    ) -> None:
        """`by_route` also sums each route's parts, and costs a day under the model's own timing."""
        prices_times = not by_route or problem.model.timing == "expected"
        self.problem, self.routes, self.seed, self.by_route = problem, routes, seed, by_route
        self.outline = Outline(problem, completed(problem, routes), prices_times)
        diverts = problem.skips or bool(self.outline.refill_below.any())
        lanes = Launcher.usual_lanes(problem.device)
        self.build = days_build(problem.timed, lanes, problem.stepwise, diverts)
        self.launch = Launcher(simulation.made_for(self.build), problem.device)
        self.itinerary = Itinerary(self.outline)
        self.world = build_world(problem, self.itinerary, self.build)
        self.positions = len(self.itinerary.played)
        # Powers of two, so that whole numbers stay whole, under which no day exceeds 2^30.
        worst = self.outline.worst_day()
        self.units = [2.0 ** (30 - math.frexp(bound or 1.0)[1]) for bound in worst]
        length, time, unhappiness = self.units[0], self.units[2], 2.0**13
        self.part_units = np.array([length, time, time, unhappiness, time])
        a_day = (self.positions + 8) * (1 + problem.timed)
        # However long a day is, a launch has a day for every lane that the device runs at once.
        wave = self.launch.width * self.launch.lanes * self.build.tile
        self.chunk = max(_STOPS_A_LAUNCH[problem.device.type] // a_day // wave, 1) * wave

    @cached_property
    def fixed_cost(self) -> float:
        return self.outline.fixed_cost()

    def depart_at(self, times: np.ndarray) -> None:
        """Let the routes leave then. Only the counts of events hold afterwards."""
        outline = copy(self.outline)
        index = outline.plan.route_index.clamp(max=len(times) - 1)
        outline.departure = self.problem.tensor(times)[index]
        self.itinerary = Itinerary(outline)
        self.world = build_world(self.problem, self.itinerary, self.build)

    def times(self, days: int, shares: np.ndarray) -> np.ndarray:
        """`[position, moment, share]` quantiles of a timed plan's clock."""
        clocks = torch.zeros(self.positions, MOMENTS, days, device=self.problem.device)
        self.play(0, days, traced=True, times=clocks)
        ranked = np.sort(clocks.cpu().numpy(), axis=2)
        visits = (ranked < NEVER / 2).sum(2, keepdims=True)  # on the other days it is passed over
        ranked = np.take_along_axis(ranked, (shares * visits).astype(int), 2) * (visits > 0)
        return ranked + self.itinerary.zeros.cpu().numpy()[..., None]

    @cached_property
    def _world_of_some_days(self) -> Any:
        return fill(build_world(self.problem, self.itinerary, self.build), weighted=True)

    def play_on(self, history_days: np.ndarray, days: int) -> DayCounts:
        """As if the history had only these days."""
        shares = np.zeros_like(whole := self.problem.instance.demands.day_shares)
        shares[history_days] = whole[history_days] / whole[history_days].sum()
        world = self._world_of_some_days
        fill(world, history_ends=history_ends(shares, self.problem.device))
        return self.play(0, days, world)

    def play(self, first_day: int, days: int, world: Any = None, **trace: Any) -> DayCounts:
        """`days` must not exceed `chunk` by much."""
        lanes = self.launch.lanes
        blocks = min(self.launch.width, -(-days // (lanes * self.build.tile)))
        rows = blocks if lanes == 1 else min(blocks, 32)  # no two CPU threads may share a row
        shapes = {
            "histograms": (2, 1 if self.by_route else BINS, 2),
            "sums": (FIGURES,),
            "events": (self.positions, EVENTS),
        }
        arrays = {
            name: torch.zeros(rows, *shape, dtype=torch.long, device=self.problem.device)
            for name, shape in shapes.items()
        }
        counts = fill(
            made(Counts, self.build)(), rows=rows, by_route=self.by_route, **arrays, **trace
        )
        counts.units, counts.part_units = (
            wp.vec2d(*self.units[:2]),
            wp.vec3(*self.part_units[[0, 1, 3]]),
        )
        world = self.world if world is None else world
        self.launch(blocks, world, counts, self.seed, first_day, days, blocks, pieces=blocks)
        histograms, figures, events = (array.sum(0).cpu().numpy() for array in arrays.values())
        sums, high, low = figures[:DAYS_REFILLED].astype(object).reshape(2, 3).T
        troubled = figures[[DAYS_REFILLED, DAYS_LATE]]
        return DayCounts(days, histograms, sums, (high << 31) + low, events, troubled)
