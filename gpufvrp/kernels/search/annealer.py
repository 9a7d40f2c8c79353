"""The host's side of the search kernel."""

import math
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import torch
import warp as wp
from torch import Tensor

from gpufvrp.batch.plans import Plans, named
from gpufvrp.batch.problem import Problem
from gpufvrp.kernels.rules.recourse.rule import RECOURSE
from gpufvrp.kernels.rules.whole_plan.fewest_vehicles import FEWEST_VEHICLES
from gpufvrp.kernels.runtime import Launcher, fill, scratch, start_warp
from gpufvrp.kernels.search.anneal import anneal
from gpufvrp.kernels.search.builds import build_for
from gpufvrp.kernels.search.job import Job, Workspace
from gpufvrp.kernels.search.state import Member
from gpufvrp.kernels.search.tables.problem_tables import SearchTables
from gpufvrp.kernels.templates import Build, annotations_of, made

# A member's memory grows with the whole instance, so beyond about 100 MB members take turns in it.
_SEATED_CUSTOMERS = 400_000
_ROUNDING = 1e-6  # between the kernel's cost of a plan and the host's
FIRST_PENALTY = 30.0  # high enough for the first plans to keep the rules where they can
# Where no clock paces the steps, this keeps a launch short for a display's watchdog and for Ctrl-C.
_STEPS_A_LAUNCH = {"cpu": 20_000, "cuda": 500}


@dataclass(frozen=True)
class Mates:
    plans: Plans  # best first
    costs: Tensor  # [plan]
    niche: Tensor  # the customers by whose legs a child must differ from a cheaper plan


@dataclass(frozen=True)
class Assignment:
    """Which stretch of which plan each member works on."""

    plans: Plans
    loose: Tensor  # [plan, position] customers to be taken out and placed anew
    bounds: Tensor  # [plan, part + 1] positions at which routes begin
    vehicles: Tensor  # [plan, part, vehicle type]
    most_routes: Tensor | None = None  # [plan, part] under `fewest_vehicles`
    absences: Tensor | None = None  # [plan, node] to squeeze; changed in place
    mates: Mates | None = None  # to breed with, in place of annealing

    def repeated(self, times: int) -> "Assignment":
        """Each plan so many times in a row."""
        copies = torch.arange(len(self.plans), device=self.bounds.device).repeat_interleave(times)
        by_plan = "plans", "loose", "bounds", "vehicles", "most_routes"
        values = {name: getattr(self, name) for name in by_plan}
        return replace(self, **{k: v[copies] for k, v in values.items() if v is not None})

    @classmethod
    def whole(cls, problem: Problem, plans: Plans, loose: bool = False) -> "Assignment":
        """One member for each plan."""
        bounds = (torch.arange(2, device=problem.device) * problem.customers).expand(len(plans), 2)
        vehicles = plans.tours.new_full((len(plans), 1, 1), problem.vehicles)
        if problem.has_fleet:
            vehicles = problem.vehicle_types.counts.expand(len(plans), 1, -1)
        return cls(plans, torch.full_like(plans.starts, loose), bounds, vehicles)

    @classmethod
    def from_scratch(cls, problem: Problem, count: int, generator: torch.Generator) -> "Assignment":
        """The kernel builds each plan by inserting the customers in a random order."""
        keys = torch.rand(count, problem.customers, generator=generator, device=problem.device)
        tours = keys.argsort(1) + 1
        tags = torch.zeros_like(tours) if problem.has_fleet else None
        return cls.whole(problem, problem.searched(Plans(tours, keys >= 0, tags)), loose=True)


@dataclass(frozen=True)
class Annealed:
    current: Plans
    best: Plans
    best_violation: Tensor  # [plan, part], like the next three
    best_cost: Tensor
    best_recourse: Tensor
    current_cost: Tensor  # with penalties
    penalty: Tensor  # [plan, dimension] for the next launch


class Annealer:
    """Owns the kernel's tables, and the members' working memory."""

    def __init__(self, problem: Problem, members: int, lanes: int | None = None) -> None:
        start_warp()
        tables = SearchTables(problem, build := build_for(problem))
        self.legs, self.neighbours, self.order = tables.legs, tables.neighbours, tables.order
        self.numbers, self.build, self.problem = self.order.argsort(), build, problem
        self.data, self.set_margins = tables.problem_data(), tables.set_margins
        self.shared = tables.shared
        self.launch = Launcher(anneal.made_for(build), problem.device, lanes)
        self.make_space = partial(_workspace, problem, build)
        self.most_seats = max(4 * self.launch.width, _SEATED_CUSTOMERS // problem.customers)
        self.member_bytes = sum(
            length * wp.types.type_size_in_bytes(dtype)
            for length, dtype in _member_arrays(problem, build).values()
        )
        self.resize(members)
        self.steps_a_launch = _STEPS_A_LAUNCH[problem.device.type]
        # Thorough steps are slow, but on a small instance they are what finds the last detail.
        least = 0.003 if problem.times_days else 0.015
        self.thorough = min(max((12 / problem.customers) ** 2, least), 0.6)
        # Only they go on when a removal has left a forbidden leg, which an insertion may mend.
        self.thorough = max(self.thorough, 0.3 * self.legs.forbidden)
        # Recourse is priced for each neighbour tried, so on a small plan whole routes are quicker.
        few = RECOURSE.used(problem) and problem.customers <= 120
        self.data.scanned = min(
            max(3 if few else 32, self.launch.lanes // 2), problem.customers - 1
        )

    def resize(self, members: int, breeds: bool = True) -> None:
        self.space = None  # the old one goes first
        self.seats = min(members, self.most_seats)
        self.space = self.make_space(self.seats, breeds)

    def __call__(
        self,
        work: Assignment,
        steps: int,
        temperature: Tensor,
        penalty: Tensor,
        generator: torch.Generator,
        cooling: float = 1.0,
        paced: bool = False,
    ) -> Annealed:
        """`temperature` is `[plan]`, and `penalty` is `[plan, dimension]`.

        Steps that are `paced` by the clock take one launch, and others as many as they need.
        """
        count, parts, _ = work.vehicles.shape
        device = work.vehicles.device
        current = self._for_kernel(work.plans).mapped(lambda values: values.contiguous().clone())
        best = current.mapped(torch.zeros_like)
        penalties = penalty.float().repeat_interleave(parts, 0)
        results = torch.zeros(count * parts, 3, device=device)
        last = torch.zeros(count * parts, device=device)
        seeds = torch.randint(2**31 - 1, (count * parts,), generator=generator, device=device)

        further: dict[str, Any] = {}
        if self.problem.has_fleet:
            further["squeezing"] = work.absences is not None
            further["absences"] = results if work.absences is None else work.absences
        if FEWEST_VEHICLES.used(self.problem):
            most = work.vehicles.sum(2) if work.most_routes is None else work.most_routes
            further["most_routes"] = most.flatten()
        if work.mates is not None:
            further |= self._mate_fields(work.mates, count)
        self.run(
            steps,
            steps if paced else self.steps_a_launch,
            parts,
            cooling=math.log(cooling) / max(steps, 1),
            **_fields(current),
            **_fields(best, "best_"),
            loose=work.loose,
            bounds=work.bounds.int(),
            temperature=temperature.float(),
            vehicles=work.vehicles.flatten(0, 1).int(),
            seeds=seeds.int(),
            penalty=penalties,
            best=results,
            last=last,
            **further,
        )

        violation, cost, recourse = results.view(count, parts, 3).unbind(2)
        penalty = penalties.view(count, parts, -1).log().mean(1).exp()
        current, best = map(self._from_kernel, (current, best))
        return Annealed(current, best, violation, cost, recourse, last.view(count, parts), penalty)

    def _for_kernel(self, plans: Plans) -> Plans:
        times = None if plans.not_before is None else self.problem.clock(plans.not_before)
        return replace(plans, tours=self.numbers[plans.tours], not_before=times)

    def _from_kernel(self, plans: Plans) -> Plans:
        times = None if plans.not_before is None else self.problem.clock.true(plans.not_before)
        return replace(plans, tours=self.order[plans.tours], not_before=times)

    def _mate_fields(self, mates: Mates, members: int) -> dict[str, Any]:
        plans, depot = self._for_kernel(mates.plans), self.problem.customers + 1
        tours = plans.tours
        previous = tours.roll(1, 1).masked_fill(plans.starts, depot)
        following = tours.roll(-1, 1).masked_fill(plans.ends, depot)
        visits = torch.stack([plans.positions, previous, following], 2)
        by_node = visits.new_zeros(len(plans), depot, 3)
        return {
            "mates": len(plans),
            "replicas": members // len(plans),
            **_fields(plans, "mate_"),
            "mate_visits": by_node.scatter(1, tours[..., None].expand_as(visits), visits),
            "mate_costs": mates.costs * (1 - _ROUNDING),
            "niche": mates.niche[None],
        }

    def first_members(self, name: str) -> np.ndarray:
        """One of the arrays of `Member`, after a launch."""
        array = getattr(self.space, name)
        return array.owner_tensor[0].cpu().numpy().view(np.dtype(array.dtype.numpy_dtype()))[:, 0]

    def measured_routes(self) -> np.ndarray:
        """The first member's, in the plan's order."""
        routes = self.first_members("routes")[: self.first_members("counters")["open_slots"][0]]
        return routes[routes["stops"] > 0]

    def run(self, steps: int, steps_a_launch: int, parts: int, **fields: Any) -> None:
        """The fields are those of `Job`. Tensors that the kernel writes must be contiguous."""
        job: Any = made(Job, self.build)()
        job.steps, job.parts, job.thorough = steps, parts, self.thorough
        fill(job, **fields)
        cuts = range(1 + steps_a_launch, steps + 1, steps_a_launch)
        members = len(fields["seeds"])
        for first in range(0, members, self.seats):
            job.first = first
            for launched in pairwise([0, *cuts, steps + 1]):
                job.launched = wp.vec2i(*launched)
                self.launch(min(self.seats, members - first), self.data, job, self.space)


def _fields(plans: Plans, prefix: str = "") -> dict[str, Tensor]:
    """Of `Job`. One that the build does not use must still have the plans' rows."""
    unused = {"tags": plans.tours, "not_before": torch.zeros_like(plans.tours, dtype=torch.float64)}
    return {prefix + name: values for name, values in (unused | named(plans)).items()}


def _member_arrays(problem: Problem, build: Build) -> dict[str, tuple[int, Any]]:
    """The length of each, and what its entries are."""
    slots, customers = problem.vehicles, problem.customers
    lengths = {"routes": slots, "touched": slots, "quotes": slots, "counters": 1}
    lengths |= {"awake": (customers + 1) // 32 + 1}
    lengths |= {"idle": problem.vehicle_types.nobody} if problem.has_fleet else {}
    for rule in build.switched:
        if Member in rule.parts and not rule.used(problem):
            lengths |= dict.fromkeys(annotations_of(rule.parts[Member], build), 1)
    return {
        name: (lengths.get(name.removeprefix("kept_"), customers + 1 + slots), field.type.dtype)
        for name, field in made(Member, build).vars.items()
    }


def _workspace(problem: Problem, build: Build, members: int, breeds: bool) -> Any:
    space = made(Workspace, build)()
    for name, (length, dtype) in _member_arrays(problem, build).items():
        needed = breeds or name not in ("heads", "tails")
        setattr(space, name, scratch((members, length if needed else 1), dtype, problem.device))
    return space
