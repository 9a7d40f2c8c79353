"""The exact expected number of refills, for any mix of demands.

A load S has needed ceil(S / capacity) - 1 refills. Crisp, scenario and Poisson loads are summed
directly. A load with triangles in it is continuous, so with X = S / capacity the sawtooth's
Fourier series gives

    E[refills] = E[X] - 1/2 + sum over k of Im E[exp(2 pi i k X)] / (pi k).

That is the convolution of the demands, done as a product of characteristic functions. A load with
only one triangle has a closed form.
"""

import math

import numpy as np
import torch
from torch import Tensor

from gpufvrp.batch.lone_triangle import lone_triangle_refills
from gpufvrp.batch.memory import chunk_elements
from gpufvrp.batch.plans import Plans
from gpufvrp.problem.demands import Demands, poisson_reach

SLACK = 1e-9  # a load that fills the vehicle exactly needs no refill
_FEWEST_HARMONICS = 512
_SPECTRUM_ENTRIES = 2**21
_SUMMED_POISSON = 500.0  # beyond this mean, no one count is likely enough to upset the series


class ExactRefills:
    """`head_start` is a load that the vehicle is taken to have delivered before it sets out."""

    def __init__(
        self, demands: Demands, capacity: float, device: torch.device, head_start: float = 0.0
    ) -> None:
        self.capacity, self.head_start = capacity, head_start
        self.last: tuple[Plans, Tensor] | None = None
        low, likely, high = demands.triangles.T
        self.floors = torch.as_tensor(demands.scenarios + low[:, None], device=device)
        self.day_shares = torch.as_tensor(demands.day_shares, device=device)
        self.rises = torch.as_tensor(likely - low, device=device)
        self.widths = torch.as_tensor(high - low, device=device)
        self.poisson = torch.as_tensor(demands.poisson, device=device)
        self.summable = demands.poisson.max() <= _SUMMED_POISSON
        self.reach = poisson_reach(float(demands.poisson.sum()))
        self.harmonics = _harmonics(demands, capacity)
        if self.harmonics:
            triangles = torch.as_tensor(demands.triangles - low[:, None], device=device)
            self.orders = torch.arange(1, self.harmonics + 1, device=device, dtype=torch.float64)
            self.frequencies = 2 * math.pi / capacity * self.orders
            self.means = triangles.mean(1) + self.poisson
            shapes = np.column_stack([demands.triangles - low[:, None], demands.poisson])
            distinct, shape = np.unique(shapes, axis=0, return_inverse=True)
            self.shape = torch.as_tensor(shape, device=device)  # [node] its row of the spectrum
            self.log_spectrum = _log_spectra(
                torch.as_tensor(distinct, device=device), self.frequencies
            )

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

    def _by_day(self, plans: Plans) -> Tensor:
        floors = plans.running_sum(self.floors[plans.tours]) + self.head_start  # [.., day]
        poisson = plans.running_sum(self.poisson[plans.tours]).clamp(min=0)[..., None]
        least = self._with_poisson(floors, poisson)
        if not self.harmonics:
            return least
        widths = plans.running_sum(self.widths[plans.tours])[..., None]
        most = self._with_poisson(floors + widths, poisson)
        triangles = plans.running_sum((self.widths > 0).long()[plans.tours])[..., None]
        rises = plans.running_sum(self.rises[plans.tours]).clamp(min=0)[..., None]
        refills = torch.where(
            (triangles == 1) & (poisson <= _SUMMED_POISSON),
            self._closed_form(floors, poisson, rises, widths),
            self._series(plans, floors),
        )
        # The bounds meet wherever the triangles cannot change the count, so those stops are exact.
        return refills.clamp(least, most)

    def alone(self, nodes: Tensor) -> Tensor:
        """`[node]` expected refills of a route's first stop, which seldom needs the series."""
        if not self.summable:
            return self(Plans(nodes[None], torch.ones_like(nodes[None], dtype=torch.bool)))[0]
        floors = (self.floors[nodes] + self.head_start)[None]
        means, rises, widths = (
            v[nodes][None, :, None] for v in (self.poisson, self.rises, self.widths)
        )
        least, most = (self._with_poisson(loads, means) for loads in (floors, floors + widths))
        if not self.harmonics:
            return least[0] @ self.day_shares
        return (
            self._closed_form(floors, means, rises, widths).clamp(least, most)[0] @ self.day_shares
        )

    def _count(self, loads: Tensor) -> Tensor:
        return ((loads / self.capacity - SLACK).ceil() - 1).clamp(min=0)

    def _with_poisson(self, loads: Tensor, means: Tensor) -> Tensor:
        """Expected refills of known loads plus Poisson amounts."""
        if not self.reach:
            return self._count(loads)
        sure = self._count(loads + (means - self.reach).clamp(min=0))
        refills = sure
        for further in range(1, math.ceil(2 * self.reach / self.capacity) + 2):
            room = ((sure + further + SLACK) * self.capacity - loads).floor()
            refills = refills + torch.special.gammainc(room.clamp(min=0) + 1, means)
        return refills

    def _closed_form(self, floors: Tensor, means: Tensor, rises: Tensor, widths: Tensor) -> Tensor:
        """Expected refills of known loads plus Poisson amounts plus one triangle."""
        shape = rises / self.capacity, widths / self.capacity
        if not self.reach:
            return lone_triangle_refills(floors / self.capacity, *shape)
        reach = math.ceil(min(self.reach, poisson_reach(_SUMMED_POISSON)))
        fewest = (means.floor() - reach).clamp(min=0)
        offsets = torch.arange(2 * reach + 2, device=floors.device).view(-1, 1, 1, 1)
        refills = torch.zeros_like(floors)
        for band in offsets.split(max(chunk_elements(floors.device) // floors.numel(), 1)):
            counts = fewest + band
            chances = (counts.xlogy(means) - means - (counts + 1).lgamma()).exp()
            each = lone_triangle_refills((floors + counts) / self.capacity, *shape)
            refills = refills + (chances * each).sum(0)
        return refills

    def _series(self, plans: Plans, floors: Tensor) -> Tensor:
        means = floors + plans.running_sum(self.means[plans.tours])[..., None]
        refills = means / self.capacity - 0.5
        width = max(chunk_elements(floors.device) // floors.numel(), 1)
        for first in range(0, self.harmonics, width):
            band = slice(first, first + width)
            logs = plans.running_sum(self.log_spectrum[:, band][self.shape[plans.tours]].double())
            weights = logs[..., 0].clamp(min=-50).exp() / (math.pi * self.orders[band])
            phases = logs[:, :, None, :, 1] + floors[..., None] * self.frequencies[band]
            refills = refills + (weights[:, :, None] * phases.sin()).sum(3)
        return refills


def _harmonics(demands: Demands, capacity: float) -> int:
    """Enough terms to resolve the narrowest load that can straddle the capacity."""
    variance = demands.triangle_variance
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
        rows.copy_(_log_spectrum(of_rows[:, :3], of_rows[:, 3], frequencies))
    return spectra


def _log_spectrum(triangles: Tensor, poisson: Tensor, frequencies: Tensor) -> Tensor:
    """`[node, harmonic, (log modulus, phase)]` of triangles that start at 0, plus Poisson."""
    _, rise, width = triangles[..., None].unbind(1)
    left = rise / torch.where(width > 0, width, 1)
    left_real, left_imaginary = _slope_spectrum(-rise * frequencies)
    right_real, right_imaginary = _slope_spectrum((width - rise) * frequencies)
    real = torch.lerp(right_real, left_real, left)
    imaginary = torch.lerp(right_imaginary, left_imaginary, left)
    modulus = torch.hypot(real, imaginary).clamp(min=1e-30).log()
    phase = torch.atan2(imaginary, real) + rise * frequencies
    modulus += poisson[:, None] * (frequencies.cos() - 1)
    phase += poisson[:, None] * frequencies.sin()
    return torch.stack([modulus, phase.remainder(2 * math.pi)], dim=2)


def _slope_spectrum(angle: Tensor) -> tuple[Tensor, Tensor]:
    """The characteristic function of the density 2(1 - u) on [0, 1]."""
    imaginary = torch.where(angle.abs() < 1e-3, angle / 3, 2 * (angle - angle.sin()) / angle**2)
    return torch.sinc(angle / (2 * math.pi)) ** 2, imaginary
