"""Preparing a problem for the search kernel."""

import math
from statistics import fmean
from typing import Any

import numpy as np
import torch
import warp as wp
from torch import Tensor

from gpufvrp.batch.problem import Problem
from gpufvrp.batch.vehicle_types import Terms
from gpufvrp.kernels.composition import switches, used_by
from gpufvrp.kernels.runtime import fill, struct_array, struct_table
from gpufvrp.kernels.search.hooks import sum_up
from gpufvrp.kernels.search.problem_data import ProblemData, VehicleType
from gpufvrp.kernels.search.tables.distance_tables import distance_fields
from gpufvrp.kernels.search.tables.leg_scales import LegScales
from gpufvrp.kernels.search.tables.numbering import neighbourhoods
from gpufvrp.kernels.search.tables.prize_tiers import within_reach
from gpufvrp.kernels.templates import Build, made
from gpufvrp.kernels.walk import Walk, terms_fields
from gpufvrp.problem.fuzzy import TOLERANCE
from gpufvrp.problem.rules import PICKUPS, ROUTE_LIMITS, prizes

# The factors on a penalty while its rule is broken, and while it is not. Full vehicles gain from
# being overloaded two thirds of the time; schedules and fleets are hard to mend, and get 4%.
# With pickups it is a third.
_LENIENT, _WITH_PICKUPS, _STRICT = (1.01, 0.98), (1.02, 0.99), (1.08, 0.997)
_DEAREST_STOP = 3.0  # in typical trips
_REACH = 3.0  # a neighbour is tried if it is within this many times the best cost
_LENIENCE = 4e-6  # more than float32 loses over a route


def lenient(limit: Any) -> Any:
    return limit * (1 + _LENIENCE) + TOLERANCE


class SearchTables:
    """What each rule is given to prepare its part. The kernel's node k is the instance's
    `order[k]`.
    """

    def __init__(self, problem: Problem, build: Build) -> None:
        self.problem, self.build = problem, build
        self.on = switches(build, used_by(problem))
        self.legs = LegScales.of(problem)
        self.neighbours, self.order = neighbourhoods(problem, self.legs.distances)
        # `[node]` standard deviations that each arrival must have to spare, and at 0, each load;
        # the same as chances; and the most that any plan could keep. One more is for the finish.
        self.margins, self.allowed = torch.zeros(2, len(self.order) + 1, device=problem.device)
        self.widest_margins = torch.full_like(problem.closes, math.inf)
        self.shared: dict[str, Tensor] = {}  # that the kernel reads, and the host may change
        self.trip_cost = _trip_cost(problem, self.legs)
        given = prizes(problem.instance, problem.model)
        self.prizes = problem.tensor(within_reach(given, _DEAREST_STOP * self.trip_cost))
        self.vehicle_columns = self._vehicle_columns()  # the fields of `VehicleType`, by type

    def set_margins(self, margins: Tensor) -> None:
        """`[node]`, as `margins.first_margins` gives them. The kernel sees the change."""
        nodes = len(self.order)
        self.margins[:nodes] = torch.minimum(margins[:nodes], self.widest_margins)[self.order]
        self.margins[nodes] = margins[-1]
        self.allowed.copy_(torch.special.ndtr(-self.margins))

    def renumbered(self, nodes: Tensor) -> Tensor:
        """A `[node, ...]` table of nodes, as the kernel numbers them."""
        return self.order.argsort().int()[nodes[self.order]]

    def problem_data(self) -> Any:
        problem, legs, order, instance = self.problem, self.legs, self.order, self.problem.instance
        distances = distance_fields(problem, legs, order)
        one_way = distances.get("distance") is not distances.get("distance_to")
        elsewhere = any(kind.end != kind.origin or kind.trips > 1 for kind in instance.fleet)
        rate = problem.model.distance_cost * min(kind.distance_cost for kind in instance.fleet)
        steps = _WITH_PICKUPS if problem.only_pickups else _LENIENT
        fleet = problem.has_fleet and not problem.only_pickups
        strict = problem.timed or fleet or problem.bounds_chances or legs.forbidden
        rules = [rule for rule in self.build.rules if self.on[rule.name]]
        neighbours = self.renumbered(self.neighbours)
        data = fill(
            made(ProblemData, self.build)(),
            **distances,
            on=self.on,
            nodes=problem.customers + 1,
            neighbours=neighbours,
            partners=neighbours,
            neighbour_count=self.neighbours.shape[1],
            reach=self._gaps().mul_(rate / _REACH),
            load=problem.loads[order],
            strict_load=problem.loads[order],
            remoteness=problem.distances[instance.depot_nodes].amin(0)[order],
            directed=problem.timed or one_way or elsewhere,
            always_walks=any(Walk in rule.parts and sum_up not in rule.steps for rule in rules),
            penalty_steps=wp.vec2(*(_STRICT if strict else steps)),
        )
        data.unit_penalty, data.least_violation = self._penalty_units()
        for rule in rules:
            rule.prepare(data, self)
        if not problem.has_fleet:
            return fill(data, only_type=self.vehicle_columns)
        struct = made(VehicleType, self.build)
        table = struct_table(self.vehicle_columns, problem.vehicle_types.nobody, struct)
        return fill(data, vehicle_types=struct_array(table, struct, problem.device))

    def _vehicle_columns(self) -> dict[str, Any]:
        problem, terms = self.problem, self.problem.terms
        if problem.has_fleet:
            terms = Terms(*(column[:-1].cpu().numpy() for column in problem.vehicle_types.terms))
        strict = terms_fields(problem, terms, problem.clock)
        strict["on"] = self.on
        strict["departure"] = np.maximum(strict["departure"], 0)
        strict["capacity"] = terms.capacity if problem.model.credibility > 0 else math.inf
        strict["max_distance"] = np.minimum(strict["max_distance"], self.legs.length_limit)
        limits = ("capacity", *(rule.name for rule in ROUTE_LIMITS))
        open_end = len(problem.instance.ids)
        ends = {"end": terms.end + (1 - terms.returns) * open_end, "strict": strict}
        return strict | {name: lenient(strict[name]) for name in limits} | ends

    def _gaps(self) -> Tensor:
        """`[node, rank]` the shorter way between a node and each neighbour."""
        distances = self.legs.distances
        blocks = ((nodes[:, None], self.neighbours[nodes]) for nodes in self.order.split(4096))
        return torch.cat(
            [torch.minimum(distances[a, b], distances[b, a]).float() for a, b in blocks]
        )

    def _penalty_units(self) -> tuple[Any, Any]:
        """A typical customer's worth of each violation is first priced like a typical trip.

        It must also outweigh a prize, or breaking a rule would seem better than losing one.
        """
        problem, legs = self.problem, self.legs
        worth = max(self.trip_cost, float(self.prizes.nan_to_num(posinf=0).max()) / 10)
        loads = problem.loads.maximum(
            problem.aboard_changes[:, 0].abs() * (PICKUPS in problem.rules)
        )
        load = float(loads[1 : problem.customers + 1].mean())
        sizes = np.array([load or 1.0, legs.trip, legs.trip_time, 1.0])
        return wp.vec4(*((worth or 1.0) / sizes)), wp.vec4(*(sizes * 1e-3))


def _trip_cost(problem: Problem, legs: LegScales) -> float:
    """Of a typical route to one customer."""
    model = problem.model
    kinds = problem.vehicle_types.listed if problem.has_fleet else [problem.terms]
    worth = fmean(
        k.rate * legs.trip + max(k.fixed_cost, 0) + (k.time_cost + k.driving_cost) * legs.trip_time
        for k in kinds
    )
    worth += model.dissatisfaction_cost
    return worth + (model.early_cost + model.late_cost) * legs.trip_time * problem.timed
