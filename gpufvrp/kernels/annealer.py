"""The host's side of the search kernel."""

from dataclasses import dataclass
from typing import Any

import torch
import warp as wp
from torch import Tensor

from gpufvrp.batch.plans import Plans
from gpufvrp.batch.problem import Problem
from gpufvrp.kernels.anneal import Job, Workspace, anneal
from gpufvrp.kernels.rules import build_rules, nearest_customers
from gpufvrp.kernels.runtime import Launcher, scratch, view
from gpufvrp.kernels.structs import Clock, Link, Moves, Offer, Route, Tally

MOVES = {
    "removed": 10.0,
    "longest_string": 10.0,
    "blink": 0.01,
    "thorough": 0.1,
    "tail_exchange": 0.1,
    "new_route": 0.01,
    "split_rate": 0.5,
    "split_depth": 0.5,
    "nearest": 6,
    "reach": 1.0,
    "rise": 1.05,
    "fall": 0.98,
    "floor": 1e-3,
}


@dataclass(frozen=True)
class Assignment:
    """Which stretch of which plan each member works on."""

    plans: Plans
    loose: Tensor  # [plan, position] customers to be taken out and placed anew
    bounds: Tensor  # [plan, part + 1] positions at which routes begin
    vehicles: Tensor  # [plan, part]


@dataclass(frozen=True)
class Annealed:
    current: Plans
    best: Plans
    best_cost: Tensor  # [plan] with recourse priced at the plan's caution
    best_recourse: Tensor  # [plan]
    penalty: Tensor  # [plan, rule] for the next launch


class Annealer:
    """Owns the kernel's tables, and working memory for up to `members` members."""

    def __init__(self, problem: Problem, members: int, lanes: int | None = None) -> None:
        self.launch = Launcher(anneal, problem.device, lanes)
        self.neighbours = nearest_customers(problem)
        self.rules = build_rules(problem, self.neighbours)
        self.space = _workspace(problem, members, self.launch.lanes)
        self.moves: Any = Moves()
        for name, value in MOVES.items():
            setattr(self.moves, name, value)

    def __call__(
        self,
        work: Assignment,
        steps: int,
        temperature: Tensor,
        caution: Tensor,
        penalty: Tensor,
        generator: torch.Generator,
    ) -> Annealed:
        """`temperature` and `caution` are `[plan]`, and `penalty` is `[plan, rule]`."""
        count, parts = work.vehicles.shape
        device = work.vehicles.device
        current = Plans(work.plans.tours.clone(), work.plans.starts.clone())
        best = Plans(torch.empty_like(current.tours), torch.empty_like(current.starts))
        penalties = penalty.float().repeat_interleave(parts, 0)
        results = torch.empty(count * parts, 2, device=device)
        seeds = torch.randint(2**31 - 1, (count * parts,), generator=generator, device=device)

        job: Any = Job()
        job.steps, job.parts = steps, parts
        job.tours, job.starts = view(current.tours), view(current.starts)
        job.best_tours, job.best_starts = view(best.tours), view(best.starts)
        job.loose, job.bounds = view(work.loose), view(work.bounds.int())
        job.temperature, job.caution = view(temperature.float()), view(caution.float())
        job.vehicles, job.seeds = view(work.vehicles.flatten().int()), view(seeds.int())
        job.penalty, job.best = view(penalties, wp.vec4), view(results, wp.vec2)
        self.launch(count * parts, self.rules, self.moves, job, self.space)

        cost, recourse = results.view(count, parts, 2).sum(1).unbind(1)
        penalty = penalties.view(count, parts, -1).log().mean(1).exp()
        return Annealed(current, best, cost, recourse, penalty)


def _workspace(problem: Problem, members: int, lanes: int) -> Any:
    slots = problem.vehicles
    nodes = problem.customers + 1 + slots
    layout = {
        "links": (Link, nodes),
        "clocks": (Clock, nodes if problem.timed else 1),
        "routes": (Route, slots),
        "touched": (wp.int32, slots),
        "waiting": (wp.int32, problem.customers),
        "ranks": (wp.float32, problem.customers),
        "offers": (Offer, lanes),
        "tally": (Tally, 1),
    }
    layout |= {f"kept_{name}": layout[name] for name in ("links", "clocks", "routes")}
    space = Workspace()
    for name, (dtype, length) in layout.items():
        setattr(space, name, scratch((members, length), dtype, problem.device))
    return space
