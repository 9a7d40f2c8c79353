"""The host's side of the simulation kernel."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
import warp as wp
from torch import Tensor

from gpufvrp.batch.plans import Plans
from gpufvrp.batch.problem import Problem
from gpufvrp.kernels.day_structs import Counts, Itinerary, Visit, World
from gpufvrp.kernels.days import BIN_SHIFT, BINS, FIRST_BIN, play_days
from gpufvrp.kernels.runtime import Launcher, struct_view, view
from gpufvrp.problem.demands import poisson_reach

_POISSON_ENTRIES = 4096  # a wider distribution is drawn in steps of more than 1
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
        return Tally(
            *(
                own + theirs
                for own, theirs in zip(vars(self).values(), vars(other).values(), strict=True)
            )
        )


class Simulator:
    """Plays several plans against the same numbered days."""

    def __init__(
        self,
        problem: Problem,
        plans: Sequence[list[list[int]]],
        seed: int,
        lanes: int | None = None,
    ) -> None:
        self.launch = Launcher(play_days, problem.device, lanes)
        self.problem, self.seed = problem, seed
        self.world, least, step = _world(problem)
        members = [Plans.from_routes([routes], problem.device) for routes in plans]
        built = [_itinerary(problem, member, least, step) for member in members]
        self.itineraries = [itinerary for itinerary, _ in built]
        self.positions = [member.tours.shape[1] for member in members]
        # Powers of two, so that whole numbers stay whole, under which no day exceeds 2^30.
        worst = np.max([bounds for _, bounds in built], axis=0)
        self.units = [2.0 ** (30 - math.frexp(bound or 1.0)[1]) for bound in worst]
        work = 2 * sum(self.positions) - self.positions[0] if len(plans) > 1 else self.positions[0]
        self.chunk = max(
            _STOPS_A_LAUNCH[problem.device.type] // ((work + 8) * (1 + problem.timed)), 1
        )

    def play(self, first_day: int, days: int) -> list[Tally]:
        """`days` must not exceed `chunk` by much."""
        return [self._play(index, first_day, days) for index in range(len(self.itineraries))]

    def _play(self, index: int, first_day: int, days: int) -> Tally:
        device = self.problem.device
        on_gpu = device.type == "cuda"
        blocks = 2048 if on_gpu else 2 * torch.get_num_threads()
        rows = 32 if on_gpu else blocks  # on the CPU, no two threads may share a row
        shapes = {
            "histograms": (2, BINS, 2),
            "squares": (3, 2),
            "events": (self.positions[index], 4),
            "troubled": (16,),  # wider than its two counts, so that no rows share a cache line
        }
        arrays = {
            name: torch.zeros(rows, *shape, dtype=torch.long, device=device)
            for name, shape in shapes.items()
        }
        counts: Any = Counts()
        counts.rows, counts.units = rows, wp.vec2d(*self.units)
        for name, array in arrays.items():
            setattr(counts, name, view(array))
        plan, rival = self.itineraries[index], self.itineraries[0]
        self.launch(
            blocks, self.world, plan, rival, index > 0, counts, self.seed, first_day, days, blocks
        )
        sums = {name: array.cpu().numpy().sum(0) for name, array in arrays.items()}
        high, low = sums["squares"].astype(object).T
        return Tally(days, **(sums | {"squares": (high << 31) + low}))


def _world(problem: Problem) -> tuple[Any, Tensor, Tensor]:
    model, demands = problem.model, problem.instance.demands
    world: Any = World()
    world.nodes, world.capacity = problem.customers + 1, problem.instance.capacity
    means = problem.tensor(demands.poisson)
    reach = problem.tensor(np.array([poisson_reach(mean) for mean in demands.poisson]))
    least = (means - reach).floor().clamp(min=0)
    step = ((means + reach - least) / (_POISSON_ENTRIES - 1)).ceil()
    world.poisson_entries = (
        min(math.ceil(2 * float(reach.max())) + 2, _POISSON_ENTRIES) if reach.any() else 0
    )
    entries = torch.arange(max(world.poisson_entries, 1), device=problem.device)
    tops = least[:, None] + entries * step[:, None] + step[:, None] // 2
    world.poisson = view(torch.special.gammaincc(tops + 1, means[:, None]))
    world.scenarios = view(problem.tensor(demands.scenarios.T))
    world.scenario_days = demands.days if demands.scenarios.any() else 0
    world.timed, world.waits = problem.timed, model.waits
    world.departure, world.closing = problem.departure, problem.closing
    for price in ("recourse_cost", "early_cost", "late_cost", "dissatisfaction_cost"):
        setattr(world, price, getattr(model, price))
    world.overtime_cost = model.late_cost if model.depot_close == "soft" else 0.0
    return world, least, step


def _itinerary(
    problem: Problem, plan: Plans, least: Tensor, step: Tensor
) -> tuple[Any, list[float]]:
    """The plan for the kernel, and bounds on a day's recourse and on its cost."""
    instance, model, stops = problem.instance, problem.model, plan.tours[0]
    legs = [(plan.previous[0], stops), (stops, 0 * stops), (0 * stops, stops)]
    triangles = [
        problem.tensor(instance.demands.triangles)[stops],
        *(problem.leg_times(*leg) for leg in legs),
    ]
    demand, drive, home, out = (
        torch.cat([t[:, :1], t[:, 1:] - t[:, :1]], dim=1) for t in triangles
    )
    columns = [
        demand,
        torch.stack([least, step, problem.trips], dim=1)[stops],
        drive,
        home,
        out,
        torch.stack([problem.service, problem.opens, problem.closes], dim=1)[stops],
        problem.windows.nan_to_num(nan=-1)[stops],
    ]
    highs = problem.tensor(instance.demands.highest)[plan.tours]
    refills = (plan.running_sum(highs) / instance.capacity * (1 + 1e-6)).floor()
    spans = torch.stack([plan.first_position, plan.positions + 1], dim=2)
    played = plan.ends & ((refills > 0) | problem.timed)
    spans = spans[played]
    rooms = instance.capacity * (1 - 1e-4) - plan.running_sum(demand[None, :, 0])

    itinerary: Any = Itinerary()
    itinerary.visits = struct_view(torch.cat(columns, dim=1), Visit)
    itinerary.customers = view(stops.int())
    itinerary.routes, itinerary.route_count = view(spans.int(), wp.vec2i), len(spans)
    itinerary.rises, itinerary.widths = (view(demand[:, k].float().contiguous()) for k in (1, 2))
    itinerary.rooms = view(rooms[played].float())
    demands = instance.demands
    itinerary.quick = not (problem.timed or demands.poisson.any() or demands.scenarios.any())

    detour = float((refills * plan.running_max(problem.trips[plan.tours]))[plan.ends].sum())
    cost = model.recourse_cost * detour
    if problem.timed:
        _, longest_drive, longest_home, longest_out = (t[None, :, 2] for t in triangles)
        opens = problem.opens[plan.tours]
        latest = plan.running_max(opens).clamp(min=problem.departure) - problem.departure
        latest += plan.running_sum(longest_drive + problem.service[plan.tours]) + longest_home
        latest += refills * plan.running_max(longest_home + longest_out)
        cost += float(
            2
            * model.late_cost
            * (latest + problem.departure - problem.closes[plan.tours].clamp(max=problem.closing))
            .clamp(min=0)
            .sum()
        )
        cost += model.early_cost * float((opens - problem.departure).clamp(min=0).sum())
        cost += model.dissatisfaction_cost * len(stops)
    return itinerary, [detour, cost]
