"""Preparing a problem and its plans for the simulation kernel."""

import math
from typing import Any

import numpy as np
import torch
import warp as wp
from torch import Tensor

from gpufvrp.batch.plans import Plans
from gpufvrp.batch.problem import Problem
from gpufvrp.kernels.days.structs import Itinerary, Visit, World
from gpufvrp.kernels.runtime import struct_view, view
from gpufvrp.problem.demands import poisson_reach

_POISSON_ENTRIES = 4096  # a wider distribution is drawn in steps of more than 1


def build_world(problem: Problem) -> Any:
    model, demands = problem.model, problem.instance.demands
    world: Any = World()
    world.nodes, world.capacity = problem.customers + 1, problem.instance.capacity
    reach = poisson_reach(float(demands.poisson.max()))
    world.poisson_entries = min(math.ceil(2 * reach) + 2, _POISSON_ENTRIES) if reach else 0
    least, step = _poisson_grid(problem).split(1, dim=1)
    entries = torch.arange(max(world.poisson_entries, 1), device=problem.device)
    tops = least + entries * step + step // 2
    world.poisson = view(
        torch.special.gammaincc(tops + 1, problem.tensor(demands.poisson)[:, None])
    )
    world.scenarios = view(problem.tensor(demands.scenarios.T))
    world.scenario_days = demands.days if demands.scenarios.any() else 0
    world.timed, world.waits = problem.timed, model.waits
    world.departure, world.closing = problem.departure, problem.closing
    for price in ("recourse", "early", "late", "overtime", "dissatisfaction"):
        setattr(world, f"{price}_cost", getattr(model, f"{price}_cost"))
    return world


def _poisson_grid(problem: Problem) -> Tensor:
    """`[node, (the least amount that is drawn, the step between amounts)]`."""
    means = problem.instance.demands.poisson
    reach = np.array([poisson_reach(mean) for mean in means])
    least = np.floor(means - reach).clip(min=0)
    step = np.ceil((means + reach - least) / (_POISSON_ENTRIES - 1))
    return problem.tensor(np.stack([least, step], axis=1))


def build_itinerary(problem: Problem, plan: Plans) -> Any:
    demands, stops = problem.instance.demands, plan.tours[0]
    demand = _from_low(problem.tensor(demands.triangles)[stops])
    fields_of_visit = [
        demand,
        _poisson_grid(problem)[stops],
        problem.trips[stops, None],
        *map(_from_low, _leg_times(problem, plan)),
        torch.stack([problem.service, problem.opens, problem.closes], dim=1)[stops],
        problem.windows.nan_to_num(nan=-1)[stops],
    ]
    played = plan.ends & ((_most_refills(problem, plan) > 0) | problem.timed)
    spans = torch.stack([plan.first_position, plan.positions + 1], dim=2)[played]
    rooms = problem.instance.capacity * (1 - 1e-4) - plan.running_sum(demand[None, :, 0])

    itinerary: Any = Itinerary()
    itinerary.visits = struct_view(torch.cat(fields_of_visit, dim=1), Visit)
    itinerary.customers = view(stops.int())
    itinerary.routes, itinerary.route_count = view(spans.int(), wp.vec2i), len(spans)
    itinerary.rises, itinerary.widths = (view(demand[:, k].float().contiguous()) for k in (1, 2))
    itinerary.rooms = view(rooms[played].float())
    itinerary.quick = not (problem.timed or demands.poisson.any() or demands.scenarios.any())
    return itinerary


def worst_day(problem: Problem, plan: Plans) -> tuple[float, float]:
    """Bounds on a day's recourse, and on its cost beyond the fixed part."""
    model, tours, refills = problem.model, plan.tours, _most_refills(problem, plan)
    detour = float((refills * plan.running_max(problem.trips[tours]))[plan.ends].sum())
    cost = model.recourse_cost * detour
    if problem.timed:
        drive, home, out = (times[None, :, 2] for times in _leg_times(problem, plan))
        opens = problem.opens[tours]
        latest = plan.running_max(opens).clamp(min=problem.departure)
        latest += plan.running_sum(drive + problem.service[tours]) + home
        latest += refills * plan.running_max(home + out)
        late = (latest - problem.closes[tours].clamp(max=problem.closing)).clamp(min=0)
        cost += 2 * model.late_cost * float(late.sum())  # at the stop, and again at the depot
        cost += model.early_cost * float((opens - problem.departure).clamp(min=0).sum())
        cost += model.dissatisfaction_cost * tours.numel()
    return detour, cost


def _leg_times(problem: Problem, plan: Plans) -> list[Tensor]:
    """`[position, 3]` triangles: to each stop, from it to the depot, and from the depot to it."""
    stops = plan.tours[0]
    legs = [(plan.previous[0], stops), (stops, 0 * stops), (0 * stops, stops)]
    return [problem.leg_times(*leg) for leg in legs]


def _from_low(triangles: Tensor) -> Tensor:
    return torch.cat([triangles[:, :1], triangles[:, 1:] - triangles[:, :1]], dim=1)


def _most_refills(problem: Problem, plan: Plans) -> Tensor:
    highs = problem.tensor(problem.instance.demands.highest)[plan.tours]
    return (plan.running_sum(highs) / problem.instance.capacity * (1 + 1e-6)).floor()
