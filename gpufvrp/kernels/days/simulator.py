"""The host's side of the simulation kernel."""

import math
from collections.abc import Sequence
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
    sums: np.ndarray  # Python integers: of recourse, cost, and cost less the first plan's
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
        self.problem, self.seed, self.by_route = problem, seed, by_route
        self.outlines = [
            Outline(problem, completed(problem, routes), prices_times) for routes in plans
        ]
        diverts = problem.skips or any(outline.refill_below.any() for outline in self.outlines)
        lanes = Launcher.usual_lanes(problem.device)
        self.build = days_build(problem.timed, lanes, problem.stepwise, diverts)
        self.launch = Launcher(simulation.made_for(self.build), problem.device)
        self.itineraries = [Itinerary(outline) for outline in self.outlines]
        self.world = build_world(problem, self.itineraries, self.build)
        self.firsts = np.cumsum([0, *(len(itinerary.played) for itinerary in self.itineraries)])
        # Powers of two, so that whole numbers stay whole, under which no day exceeds 2^30.
        worst = np.max([outline.worst_day() for outline in self.outlines], axis=0)
        self.units = [2.0 ** (30 - math.frexp(bound or 1.0)[1]) for bound in worst]
        length, time, unhappiness = self.units[0], self.units[2], 2.0**13
        self.part_units = np.array([length, time, time, unhappiness, time])
        a_day = (int(self.firsts[-1]) + 8 * len(plans)) * (1 + problem.timed)
        # However long a day is, a launch has a day for every lane that the device runs at once.
        wave = self.launch.width * self.launch.lanes * self.build.tile
        self.chunk = max(_STOPS_A_LAUNCH[problem.device.type] // a_day // wave, 1) * wave

    @cached_property
    def fixed_costs(self) -> list[float]:
        return [outline.fixed_cost() for outline in self.outlines]

    def depart_at(self, times: np.ndarray) -> None:
        """Let the first plan's routes leave then. Only the counts of events hold afterwards."""
        outline = copy(self.outlines[0])
        index = outline.plan.route_index.clamp(max=len(times) - 1)
        outline.departure = self.problem.tensor(times)[index]
        self.itineraries[0] = Itinerary(outline)
        self.world = build_world(self.problem, self.itineraries, self.build)

    def times(self, days: int, shares: np.ndarray) -> np.ndarray:
        """`[position, moment, share]` quantiles of a timed plan's clock."""
        clocks = torch.zeros(self.firsts[-1], MOMENTS, days, device=self.problem.device)
        self.play(0, days, traced=True, times=clocks)
        ranked = np.sort(clocks.cpu().numpy(), axis=2)
        visits = (ranked < NEVER / 2).sum(2, keepdims=True)  # on the other days it is passed over
        ranked = np.take_along_axis(ranked, (shares * visits).astype(int), 2) * (visits > 0)
        return ranked + self.itineraries[0].zeros.cpu().numpy()[..., None]

    @cached_property
    def _world_of_some_days(self) -> Any:
        return fill(build_world(self.problem, self.itineraries, self.build), weighted=True)

    def means_on(self, history_days: np.ndarray, days: int) -> np.ndarray:
        """`[plan, (recourse, cost, cost less the first plan's)]` without the fixed costs, if the
        history had only these days.
        """
        shares = np.zeros_like(whole := self.problem.instance.demands.day_shares)
        shares[history_days] = whole[history_days] / whole[history_days].sum()
        world = self._world_of_some_days
        fill(world, history_ends=history_ends(shares, self.problem.device))
        sums = np.array([counts.sums for counts in self.play(0, days, world)], float)
        return sums / days / [self.units[0], self.units[1], self.units[1]]

    def play(self, first_day: int, days: int, world: Any = None, **trace: Any) -> list[DayCounts]:
        """`days` must not exceed `chunk` by much."""
        lanes, plans = self.launch.lanes, len(self.itineraries)
        blocks = min(self.launch.width, -(-days // (lanes * self.build.tile)))
        rows = blocks if lanes == 1 else min(blocks, 32)  # no two CPU threads may share a row
        shapes = {
            "histograms": (2 * plans, 1 if self.by_route else BINS, 2),
            "sums": (plans, FIGURES),
            "events": (self.firsts[-1], EVENTS),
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
        sums, high, low = figures[:, :DAYS_REFILLED].astype(object).reshape(plans, 3, 3).T
        return [
            DayCounts(
                days,
                histograms[2 * plan : 2 * plan + 2],
                sums[:, plan],
                (high[:, plan] << 31) + low[:, plan],
                events[self.firsts[plan] : self.firsts[plan + 1]],
                figures[plan, [DAYS_REFILLED, DAYS_LATE]],
            )
            for plan in range(plans)
        ]
