"""A population's exact costs, and the cuts that make them least."""

import math
from dataclasses import replace
from typing import Any

import torch
from torch import Tensor
from torch.nn.functional import pad

from gpufvrp.batch.costs import Costs
from gpufvrp.batch.exact_refills import TriangleRefills
from gpufvrp.batch.law_refills import LawRefills
from gpufvrp.batch.memory import chunk_elements
from gpufvrp.batch.plans import Plans
from gpufvrp.batch.problem import Problem
from gpufvrp.kernels.population import segment_refills as kinds
from gpufvrp.kernels.population.fitness import planned
from gpufvrp.kernels.population.launch import Packed, launch
from gpufvrp.kernels.population.optimal_cuts import cut_optimally
from gpufvrp.kernels.population.segment_refills import BAND

_MOST_SPECTRUM_ENTRIES = 2**23  # a table for each node, and not for each shape, would be too large


class ExactPricing:
    def __init__(self, problem: Problem, setting: Packed) -> None:
        self.problem, self.setting = problem, setting
        self.kernel, self.tables, self.bands = _kernel_for(problem)

    def costs(self, plans: Plans) -> Costs:
        problem = self.problem
        ends = (plans.at_last(plans.positions.expand_as(plans.tours)) + 1) * plans.starts
        if self.kernel:
            refills = self._refills(plans.tours, ends, 1)[..., 0]
        else:
            refills = problem.refills_for(problem.instance.capacity)(plans)
        recourse = (plans.increments(refills).clamp(min=0) * problem.trips[plans.tours]).sum(1)
        costs = planned(self.setting, plans).costs
        total = costs.total + problem.model.recourse_cost * recourse
        return replace(costs, total=total, recourse=recourse)

    def split(self, tours: Tensor) -> Plans:
        """Within the fleet. If no cuts are feasible, they break the rules as little as can be."""
        problem, customers = self.problem, self.problem.customers
        longest = min(max(problem.most_stops, -(-customers // problem.vehicles)), customers)
        columns = problem.vehicles + 1 if problem.vehicles < customers else 1
        size = 8 * chunk_elements(problem.device) // (customers * (longest + 3 * columns))
        uncut = Plans(tours, torch.zeros_like(tours, dtype=torch.bool))
        return Plans(tours, uncut.in_chunks(size, lambda p: self._cuts(p.tours, longest, columns)))

    def _cuts(self, tours: Tensor, longest: int, columns: int) -> Tensor:
        members, customers = tours.shape
        positions = torch.arange(customers, device=tours.device)
        if not self.problem.model.recourse_cost:
            refills = tours.new_zeros((members, customers, longest), dtype=torch.float64)
        elif self.kernel:
            ends = (positions + longest).clamp(max=customers).expand_as(tours)
            refills = self._refills(tours, ends, longest)
        else:
            refills = _mixed_refills(self.problem, tours, longest)
        cheapest = refills.new_full((members, customers + 1, columns, 2), math.inf)
        cheapest[:, customers] = 0
        lengths = tours.new_ones((members, customers, columns), dtype=torch.int32)
        starts = torch.zeros_like(tours, dtype=torch.bool)
        arguments = tours, refills, cheapest, lengths, starts
        work = refills.numel() * (30 + 2 * columns)
        launch(cut_optimally, members, self.setting, *arguments, work=work)
        return starts

    def _refills(self, tours: Tensor, ends: Tensor, slots: int) -> Tensor:
        refills = tours.new_zeros((*tours.shape, slots), dtype=torch.float64)
        arguments = tours, ends, refills, int(slots > 1), *self.tables
        launch(self.kernel, tours.numel(), *arguments, work=5 * self.bands * refills.numel())
        return refills


def _kernel_for(problem: Problem) -> tuple[Any, tuple[Any, ...], int]:
    """With its tables, and its work for a stop. There is none for a history beside other kinds."""
    demands, capacity = problem.instance.demands, problem.instance.capacity
    fuzzy = demands.cumulants[:, 1].any()
    if fuzzy and demands.days > 1:
        return None, (), 0
    definition = problem.refills_for(capacity)
    floors = definition.floors
    if isinstance(definition, LawRefills):
        large = len(floors) * definition.weights.numel() > _MOST_SPECTRUM_ENTRIES
        if large or (products := definition.as_products()) is None:
            return None, (), 0
        means, *terms = products
        factors, weights = (_in_bands(torch.stack([t.real, t.imag], -2)) for t in terms)
        return kinds.refills_of_laws, (means, factors, weights), len(weights)
    assert isinstance(definition, TriangleRefills)
    if not fuzzy:
        loads = _in_bands(floors / capacity)
        return kinds.refills_of_history, (loads, _in_bands(definition.day_shares)), len(loads)
    if len(floors) * definition.harmonics > _MOST_SPECTRUM_ENTRIES:
        return None, (), 0
    modulus, phase = definition.log_spectrum[definition.shape].double().unbind(2)
    phase = phase + floors * definition.frequencies
    spectra = _in_bands(modulus.exp()[:, None] * torch.stack([phase.cos(), phase.sin()], 1))
    shapes = torch.column_stack([floors[:, 0], definition.rises, definition.widths]) / capacity
    weights = _in_bands(definition.weights)
    return kinds.refills_of_triangles, (shapes, spectra, weights), len(weights)


def _in_bands(values: Tensor) -> Tensor:
    """`[band, ..., BAND]` from the last axis, filled up with zeros."""
    banded = pad(values, (0, -values.shape[-1] % BAND)).unflatten(-1, (-1, BAND))
    return banded.movedim(-2, 0).contiguous()


def _mixed_refills(problem: Problem, tours: Tensor, longest: int) -> Tensor:
    """`[member, last position, stops - 1]` by the definition."""
    customers, lags = tours.shape[1], torch.arange(longest, device=tours.device)
    stops = torch.cat([tours, tours], dim=1).unfold(1, longest, 1)[:, :customers]
    segments = Plans(stops.flatten(0, 1), (lags == 0).expand(tours.numel(), -1))
    by_first = problem.refills_for(problem.instance.capacity)(segments).view(stops.shape)
    firsts = torch.arange(customers, device=tours.device)[:, None] - lags
    return by_first[:, firsts, lags]
