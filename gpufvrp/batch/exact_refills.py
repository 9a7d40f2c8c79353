"""The exact expected number of refills, for crisp amounts, triangles and scenarios.

A load S has needed ceil(S / capacity) - 1 refills. Crisp and scenario loads are summed directly.
A load with triangles in it is continuous, so with X = S / capacity the sawtooth's Fourier series
gives

    E[refills] = E[X] - 1/2 + sum over k of Im E[exp(2 pi i k X)] / (pi k).

That is the convolution of the demands, done as a product of characteristic functions. A load with
only one triangle has a closed form. `law_refills.py` does the same for any other law.
"""

import math

import numpy as np
import torch
from torch import Tensor

from gpufvrp.batch.lone_triangle import lone_triangle_refills
from gpufvrp.batch.memory import chunk_elements
from gpufvrp.batch.plans import Plans
from gpufvrp.problem.demands import Demands

SLACK = 1e-9  # a load that fills the vehicle exactly needs no refill
_FEWEST_HARMONICS = 512
_SPECTRUM_ENTRIES = 2**21


class Refills:
    """`head_start` is a load that the vehicle is taken to have delivered before it sets out."""

    floors: Tensor  # [node, day] the part of its demand that the day settles

    def __init__(
        self, demands: Demands, capacity: float, device: torch.device, head_start: float = 0.0
    ) -> None:
        self.demands, self.capacity, self.head_start = demands, capacity, head_start
        self.last: tuple[Plans, Tensor] | None = None
        self.day_shares = torch.as_tensor(demands.day_shares, device=device)
        self._prepare(device)

    def __call__(self, plans: Plans) -> Tensor:
        """`[population, position]` expected refills on the route, up to and with each stop."""
        size = chunk_elements(self.floors.device) // (plans.tours.shape[1] * self.floors.shape[1])
        return plans.in_chunks(size, lambda chunk: self.by_day(chunk) @ self.day_shares)

    def by_day(self, plans: Plans) -> Tensor:
        """`[population, position, day]` the same on each day of a history."""
        # A plan's detours and its chances of a refill are asked for one after the other.
        if self.last is None or self.last[0] is not plans:
            self.last = plans, self._by_day(plans)
        return self.last[1]

    def alone(self, nodes: Tensor) -> Tensor:
        """`[node]` expected refills of a route's first stop."""
        raise NotImplementedError

    def _prepare(self, device: torch.device) -> None:
        raise NotImplementedError

    def _by_day(self, plans: Plans) -> Tensor:
        raise NotImplementedError

    def _count(self, loads: Tensor) -> Tensor:
        return ((loads / self.capacity - SLACK).ceil() - 1).clamp(min=0)


def series(
    plans: Plans, rows: Tensor, log_spectra: Tensor, turns: Tensor, weights: Tensor
) -> Tensor:
    """`[population, position, day]` the sum over k of weight k times Im E[exp(2 pi i k X)].

    Each stop adds its row of the `[row, harmonic, (log modulus, phase)]` spectra to X, and X has
    `turns` capacities besides.
    """
    total, width = torch.zeros_like(turns), max(chunk_elements(turns.device) // turns.numel(), 1)
    frequencies = 2 * math.pi * torch.arange(1, len(weights) + 1).to(weights)
    for first in range(0, len(weights), width):
        band = slice(first, first + width)
        logs = plans.running_sum(log_spectra[:, band][rows].double())
        sizes = logs[..., 0].clamp(min=-50).exp() * weights[band]
        phases = logs[:, :, None, :, 1] + turns[..., None] * frequencies[band]
        total = total + (sizes[:, :, None] * phases.sin()).sum(3)
    return total


class TriangleRefills(Refills):
    def _prepare(self, device: torch.device) -> None:
        demands = self.demands
        low, likely, high = demands.triangles.T
        self.floors = torch.as_tensor(demands.scenarios + low[:, None], device=device)
        self.rises = torch.as_tensor(likely - low, device=device)
        self.widths = torch.as_tensor(high - low, device=device)
        self.harmonics = _harmonics(demands, self.capacity)
        if self.harmonics:
            orders = torch.arange(1, self.harmonics + 1, device=device, dtype=torch.float64)
            self.frequencies = 2 * math.pi / self.capacity * orders
            self.weights = 1 / (math.pi * orders)
            distinct, shape = np.unique(
                demands.triangles - low[:, None], axis=0, return_inverse=True
            )
            self.shape = torch.as_tensor(shape, device=device)  # [node] its row of the spectrum
            self.log_spectrum = _log_spectra(
                torch.as_tensor(distinct, device=device), self.frequencies
            )

    def _by_day(self, plans: Plans) -> Tensor:
        floors = plans.running_sum(self.floors[plans.tours]) + self.head_start  # [.., day]
        if not self.harmonics:
            return self._count(floors)
        widths = plans.running_sum(self.widths[plans.tours])[..., None]
        triangles = plans.running_sum((self.widths > 0).long()[plans.tours])[..., None]
        rises = plans.running_sum(self.rises[plans.tours]).clamp(min=0)[..., None]
        turns = floors / self.capacity
        summed = series(plans, self.shape[plans.tours], self.log_spectrum, turns, self.weights)
        summed = summed + turns + (rises + widths) / (3 * self.capacity) - 0.5
        refills = torch.where(triangles == 1, self._lone(floors, rises, widths), summed)
        # The bounds meet wherever the triangles cannot change the count, so those stops are exact.
        return refills.clamp(self._count(floors), self._count(floors + widths))

    def alone(self, nodes: Tensor) -> Tensor:
        floors, widths = self.floors[nodes] + self.head_start, self.widths[nodes, None]
        refills = self._lone(floors, self.rises[nodes, None], widths)
        return refills.clamp(self._count(floors), self._count(floors + widths)) @ self.day_shares

    def _lone(self, *amounts: Tensor) -> Tensor:
        return lone_triangle_refills(*(amount / self.capacity for amount in amounts))


def _harmonics(demands: Demands, capacity: float) -> int:
    """Enough terms to resolve the narrowest load that can straddle the capacity."""
    variance = demands.cumulants[:, 1]
    fuzzy = variance > 0
    if not fuzzy.any():
        return 0
    narrowest = variance[fuzzy].min()
    if not demands.mean[~fuzzy].any():
        # Triangles alone must fill the vehicle, and their variances add up on the way.
        narrowest = max(narrowest, capacity * (variance[fuzzy] / demands.triangles[fuzzy, 2]).min())
    affordable = _SPECTRUM_ENTRIES // len(variance)
    return int(max(min(8 * capacity / np.sqrt(narrowest), affordable), _FEWEST_HARMONICS))


def _log_spectra(shapes: Tensor, frequencies: Tensor) -> Tensor:
    """A few at a time, to stay in the cache. A very large table is kept in float32."""
    large = len(shapes) * len(frequencies) > 4 * _SPECTRUM_ENTRIES
    kind = torch.float32 if large else torch.float64
    spectra = shapes.new_empty(len(shapes), len(frequencies), 2, dtype=kind)
    size = max(chunk_elements(shapes.device) // 4 // len(frequencies), 1)
    for rows, of_rows in zip(spectra.split(size), shapes.split(size), strict=True):
        rows.copy_(_log_spectrum(of_rows, frequencies))
    return spectra


def _log_spectrum(triangles: Tensor, frequencies: Tensor) -> Tensor:
    """`[node, harmonic, (log modulus, phase)]` of triangles that start at 0."""
    _, rise, width = triangles[..., None].unbind(1)
    left = rise / torch.where(width > 0, width, 1)
    left_real, left_imaginary = _slope_spectrum(-rise * frequencies)
    right_real, right_imaginary = _slope_spectrum((width - rise) * frequencies)
    real = torch.lerp(right_real, left_real, left)
    imaginary = torch.lerp(right_imaginary, left_imaginary, left)
    modulus = torch.hypot(real, imaginary).clamp(min=1e-30).log()
    phase = torch.atan2(imaginary, real) + rise * frequencies
    return torch.stack([modulus, phase.remainder(2 * math.pi)], dim=2)


def _slope_spectrum(angle: Tensor) -> tuple[Tensor, Tensor]:
    """The characteristic function of the density 2(1 - u) on [0, 1]."""
    imaginary = torch.where(angle.abs() < 1e-3, angle / 3, 2 * (angle - angle.sin()) / angle**2)
    return torch.sinc(angle / (2 * math.pi)) ** 2, imaginary
