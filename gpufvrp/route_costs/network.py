"""A network that prices legs and learns from whole routes' costs.

A leg costs a + b x its length, where a and b are each linear in the leg's inputs and in the hidden
units. With no hidden units it is the linear model. A route costs its legs, and the terms of
`pooling.py`. There are only a few hundred weights, so they are fitted by Levenberg-Marquardt. The
evidence sets each input's weight decay and the noise (MacKay 1992), and the same curvature says how
unsure a prediction is.
"""

from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import pad

from gpufvrp.kernels.rules.learned_cost import MOST_TERMS, POOLS, WIDTH
from gpufvrp.kernels.runtime import NEVER
from gpufvrp.route_costs.legs import INPUTS, ONE, InputReader, LegInputs
from gpufvrp.route_costs.pooling import Nursery, Term, products, traits_of

_DECAYS = (0.05, 1e4)
_LEAST_NOISE = 2e-3  # as a share of a cost, so that an exact fit still has some doubt


@dataclass(frozen=True)
class Scales:
    """Only the inputs that vary are `used`."""

    used: Tensor
    centre: Tensor  # [input]
    spread: Tensor
    cost: Tensor  # of a usual leg

    @classmethod
    def of(cls, legs: LegInputs, costs: Tensor) -> "Scales":
        inputs = legs.inputs[legs.driven > 0]
        centre, spread = inputs.mean(0), inputs.std(0, correction=0)
        centre[ONE], spread[ONE] = 0, 1
        used = (spread > 1e-9 * centre.abs().clamp(min=1e-9)).nonzero()[:, 0]
        cost = (costs.mean() / legs.driven.sum(1).mean()).clamp(min=1e-12)
        return cls(used, centre, spread, cost)

    @property
    def length(self) -> Tensor:
        return self.centre[0].clamp(min=1e-12)

    def standardised(self, inputs: Tensor) -> Tensor:
        return (inputs[..., self.used] - self.centre[self.used]) / self.spread[self.used]


class Network:
    """`weights` has the first layer `[input, unit]`, and then (a, b) for each unit and input.

    The last are those of the `terms`, each of which counts in its `size`.
    """

    def __init__(
        self, reader: InputReader, scales: Scales, units: int, generator: torch.Generator
    ) -> None:
        self.reader = reader
        self.scales, self.units, self.inputs = scales, units, len(scales.used)
        first, device = self.inputs * units, scales.used.device
        drawn = torch.randn(first + 2 * units, generator=generator, device=device).double()
        drawn *= torch.where(torch.arange(len(drawn), device=device) < first, 0.4, 0.03)
        self.weights = torch.cat([drawn, drawn.new_zeros(2 * self.inputs)])
        self.prior = torch.zeros_like(self.weights)  # which the weights decay to
        sizes = torch.tensor([units] * self.inputs + [2 * units, 2 * self.inputs, 0], device=device)
        self.groups = torch.arange(len(sizes), device=device).repeat_interleave(sizes)
        self.decays, self.noise = torch.full_like(sizes, 5.0, dtype=torch.float64), 0.03
        self.of_legs, self.loaded, self.terms, self.sizes = (
            len(self.weights),
            0,
            list[Term](),
            drawn[:0],
        )
        self.take_terms([], drawn[:0], drawn[:0])

    def take_terms(self, terms: list[Term], sizes: Tensor, weights: Tensor) -> None:
        """Those that were `loaded` stay, since the first calls are too few to bear them out."""
        kept = slice(self.of_legs + self.loaded)
        self.terms = [*self.terms[: self.loaded], *terms]
        self.sizes = torch.cat([self.sizes[: self.loaded], sizes])
        self.weights = torch.cat([self.weights[kept], weights])
        self.prior = torch.cat([self.prior[kept], weights])
        last = self.groups.new_full([len(terms)], len(self.decays) - 1)
        self.groups, self.decays[-1] = torch.cat([self.groups[kept], last]), _DECAYS[0]
        self.covariance = torch.diag(1 / self.decays[self.groups])

    def _pooled(self, legs: LegInputs) -> Tensor:
        return products(self.reader, legs, self.terms) / self.sizes

    def _layers(self, weights: Tensor) -> tuple[Tensor, Tensor]:
        first, last, _ = weights.tensor_split([self.inputs * self.units, self.of_legs])
        return first.view(self.inputs, self.units), last.view(-1, 2)

    def _forward(
        self, weights: Tensor, legs: LegInputs, pooled: Tensor, slopes: bool
    ) -> tuple[Tensor, Tensor]:
        """`[route]` costs, and `[route, weight]` their slopes, in usual legs."""
        inputs, (first, last) = self.scales.standardised(legs.inputs), self._layers(weights)
        lengths = legs.inputs[..., 0] / self.scales.length
        shares = torch.stack([legs.driven, legs.driven * lengths], 2)  # of a and of b
        sums = inputs @ first
        roots = (sums * sums + 1).sqrt()
        features = (torch.cat([sums + roots, inputs], 2).mT @ shares).flatten(1)
        features = torch.cat([features, pooled], 1)
        costs = features @ weights[self.inputs * self.units :]
        if not slopes:
            return costs, features
        backward = (shares @ last[: self.units].T) * (1 + sums / roots)
        return costs, torch.cat([(inputs.mT @ backward).flatten(1), features], 1)

    def predict(self, legs: LegInputs) -> Tensor:
        return self._forward(self.weights, legs, self._pooled(legs), False)[0] * self.scales.cost

    def slopes(self, legs: LegInputs) -> Tensor:
        """`[route, weight]`, scaled as for a fit."""
        costs, slopes = self._forward(self.weights, legs, self._pooled(legs), True)
        return slopes / _sizes(costs)[:, None]

    def grow(self, nursery: Nursery, costs: Tensor, trust: Tensor) -> None:
        """Choose the terms anew, with the legs' weights free to move a little."""
        legs, wanted, loaded = nursery.legs, costs / self.scales.cost, self.loaded
        own = slice(self.of_legs + loaded)
        scale, decays = trust / _sizes(wanted), self.noise**2 * self.decays[self.groups[own]]
        found, slopes = self._forward(self.weights[own], legs, self._pooled(legs)[:, :loaded], True)
        wanted = wanted - found + slopes @ (self.weights - self.prior)[own]
        slopes = slopes * scale[:, None]
        root = torch.linalg.cholesky(slopes.T @ slopes + torch.diag(decays))
        explained = torch.linalg.solve_triangular(root, slopes.T, upper=False).T
        floor = len(costs) * _LEAST_NOISE**2
        terms, weights = nursery.grown(
            self.terms[:loaded], self.terms[loaded:], wanted, scale, explained, floor
        )
        sizes = products(self.reader, legs, terms).square().mean(0).sqrt()
        self.take_terms(terms, sizes, weights * sizes)

    def fit(self, legs: LegInputs, costs: Tensor, trust: Tensor, steps: int) -> None:
        """A miss counts as a share of the route's cost, times the `trust` in it."""
        wanted = costs / self.scales.cost
        scale, damping, pooled = trust / _sizes(wanted), 1e-2, self._pooled(legs)

        def loss(weights: Tensor) -> float:
            misses = (self._forward(weights, legs, pooled, False)[0] - wanted) * scale / self.noise
            decay = self.decays[self.groups] @ (weights - self.prior).square()
            return float(misses @ misses + decay)

        for step in range(steps):
            found, slopes = self._forward(self.weights, legs, pooled, True)
            slopes, misses = slopes * scale[:, None], (found - wanted) * scale
            square = slopes.T @ slopes
            if step % 3 == 2 or step == steps - 1:
                self._weigh_evidence(square, misses)
            decays, before = self.decays[self.groups], loss(self.weights)
            curvature = square / self.noise**2 + torch.diag(decays)
            downhill = -(misses @ slopes / self.noise**2 + decays * (self.weights - self.prior))
            for _ in range(8):
                damped = curvature + torch.diag(damping * (decays + 1e-3 * curvature.diagonal()))
                moved = self.weights + torch.linalg.solve(damped, downhill)
                if loss(moved) < before:
                    self.weights, damping = moved, damping / 5
                    break
                damping *= 8

    def _weigh_evidence(self, square: Tensor, misses: Tensor) -> None:
        decays = self.decays[self.groups]
        self.covariance = torch.linalg.inv(square / self.noise**2 + torch.diag(decays))
        settled = (1 - decays * self.covariance.diagonal()).clamp(min=0)  # by the data
        members = (self.groups == torch.arange(len(self.decays)).to(self.groups)[:, None]).double()
        sizes = members @ (self.weights - self.prior).square()
        self.decays = ((members @ settled + 1) / (sizes + 0.05)).clamp(*_DECAYS)
        self.decays[-1] = _DECAYS[0]  # a term has earned its place
        freedom = max(len(misses) - float(settled.sum()), 0.1 * len(misses))
        self.noise = max((float(misses @ misses) / freedom) ** 0.5, _LEAST_NOISE)

    def for_the_kernel(self, rate: float) -> dict[str, Tensor]:
        """The tables of `LearnedData`, on raw inputs: the cost over `rate`, less the length."""
        scales, (first, last), reader = self.scales, self._layers(self.weights), self.reader
        vehicles, spread = reader.vehicles, scales.spread[scales.used]
        # The standardised inputs, as a linear map of each vehicle's raw inputs of a leg.
        raw = torch.eye(WIDTH, len(scales.centre)).to(first).repeat(len(vehicles), 1, 1)
        raw[:, ONE, WIDTH:INPUTS] = vehicles
        raw[:, ONE] -= scales.centre
        into = raw[..., scales.used] / spread
        of_nodes = pad(reader.of_nodes, (INPUTS, 0))[:, scales.used] / spread
        last = last * scales.cost / rate / torch.stack([scales.length**0, scales.length])
        hidden = (0, WIDTH - self.units)
        by_unit = pad(last[: self.units].T, hidden).expand(len(vehicles), -1, -1)
        by_input = (into @ last[self.units :]).mT.clone()
        by_input[:, 0, 0] -= 1
        return self._terms_for_the_kernel(rate) | {
            "weights": torch.cat([pad(into @ first, hidden), by_unit, by_input], 1),
            "unit_shifts": pad(of_nodes @ first, hidden),
            "stop_prices": of_nodes @ last[self.units :],
        }

    def _terms_for_the_kernel(self, rate: float) -> dict[str, Tensor]:
        traits, tensor = traits_of(self.terms), self.reader.problem.tensor
        weights = self.weights[self.of_legs :] / self.sizes * self.scales.cost / rate
        rows = np.zeros((MOST_TERMS + 1, 2, 4))
        for row, term, weight in zip(rows, self.terms, weights.tolist(), strict=False):
            row[:] = [
                (POOLS.index(f.pool), traits.index(f.trait), max(f.knot, -NEVER), weight)
                for f in term
            ]
        values = pad(tensor(self.reader.traits.values(traits)), (0, WIDTH - len(traits)))
        return {"pooled_terms": tensor(rows), "traits": values}


def _sizes(costs: Tensor) -> Tensor:
    """Of routes, so that a nearly free one does not outweigh all others."""
    return costs.abs().clamp(min=0.5 * float(costs.abs().mean()) + 1e-12)
