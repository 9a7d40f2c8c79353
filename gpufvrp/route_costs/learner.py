"""The network and its linear rival: which of them to believe, and what to ask next."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from gpufvrp.kernels.rules.learned_cost import WIDTH
from gpufvrp.problem.errors import InputError
from gpufvrp.route_costs.calls import Calls
from gpufvrp.route_costs.legs import InputReader
from gpufvrp.route_costs.network import Network, Scales
from gpufvrp.route_costs.pooling import Nursery
from gpufvrp.route_costs.route_keys import RouteKey
from gpufvrp.route_costs.saved_weights import Saved

_UNITS = {"linear": 0, "network": WIDTH}
_FIRST_STEPS, _LATER_STEPS = 21, 6
_MOST_LEGS = 40_000  # of the latest routes, which are learnt from
_EDGE = 5e-4  # of a cost, by which the network must predict better than the simpler model
_JUDGED = 150  # the latest predictions, by which a model is chosen
_FORBIDDEN, _TRUST_IN_FORBIDDEN = 1.5, 0.1  # such a route is taught as this many times the dearest


class Learner:
    """Every route is predicted before it is learnt, which is the held-out test."""

    def __init__(self, reader: InputReader, calls: Calls, generator: torch.Generator) -> None:
        self.reader, self.calls, self.generator = reader, calls, generator
        self.names = [name for name in _UNITS if calls.costing.model in (name, "auto")]
        self.models: dict[str, Network] = {}
        self.held_out: dict[str, list[tuple[float, float]]] = {name: [] for name in self.names}
        self.chosen, self.learnt = self.names[0], 0
        self.rate = 1.0  # what a unit of distance costs at least, or about so

    @property
    def model(self) -> Network:
        return self.models[self.chosen]

    def error(self, name: str) -> float | None:
        """The mean miss, as a share of the mean cost."""
        if not (pairs := self.held_out[name][-_JUDGED:]):
            return None
        predicted, true = np.array(pairs).T
        return float(np.abs(predicted - true).mean() / (true.mean() or 1))

    def predict(self, keys: Sequence[RouteKey]) -> np.ndarray:
        parts = (keys[first : first + 2000] for first in range(0, len(keys), 2000))
        found = [self.model.predict(self.reader(part)).clamp(min=0).cpu().numpy() for part in parts]
        return np.concatenate([np.zeros(0), *found])

    def learn(self) -> None:
        calls, everything = self.calls, list(self.calls.answers)
        fresh = [key for key in everything[self.learnt :] if calls.mean(key) < math.inf]
        if len(everything) == self.learnt or not (fresh or self.models):
            return
        if fresh and self.models:
            self._test(fresh)
        keys = everything[-max(_MOST_LEGS // max(len(k.stops) + 1 for k in everything), 200) :]
        legs, costs = (
            self.reader(keys),
            self.reader.problem.tensor(np.array([*map(calls.mean, keys)])),
        )
        allowed, steps = costs.isfinite(), _LATER_STEPS if self.learnt else _FIRST_STEPS
        costs = costs.where(allowed, _FORBIDDEN * costs.nan_to_num(posinf=0).max())
        # Early calls may not show all that varies, such as a second vehicle.
        scales = Scales.of(legs, costs)
        if not self.models or not torch.isin(scales.used, self.model.scales.used).all():
            self.models = {k: self._network(scales, k) for k in self.names}
            steps = _FIRST_STEPS
        trust, nursery = torch.where(allowed, 1, _TRUST_IN_FORBIDDEN), Nursery(self.reader, legs)
        for model in self.models.values():
            model.grow(nursery, costs, trust)
            model.fit(legs, costs, trust, steps if model.units else 3)
        self.learnt, self.rate = len(everything), _least_rate(legs.lengths, costs)

    def _network(self, scales: Scales, name: str) -> Network:
        return Network(self.reader, scales, _UNITS[name], self.generator)

    def _test(self, keys: list[RouteKey]) -> None:
        legs, true = self.reader(keys), list(map(self.calls.mean, keys))
        for name, model in self.models.items():
            self.held_out[name] += zip(model.predict(legs).tolist(), true, strict=True)
        self.chosen = min(self.names, key=lambda k: (self.error(k) or 0) + _EDGE * (k == "network"))

    def most_telling(
        self, keys: Sequence[RouteKey], promise: Sequence[float], count: int
    ) -> list[RouteKey]:
        """Each has the most doubt left once those before it are known, times its promise."""
        if count >= len(keys) or not self.models:
            order = torch.randperm(
                len(keys), generator=self.generator, device=self.reader.problem.device
            )
            return [keys[k] for k in order[:count].tolist()]
        model = self.models[self.names[-1]]  # the linear one is sure even where it is wrong
        slopes = model.slopes(self.reader(keys))
        shared = slopes @ model.covariance @ slopes.T
        weights, chosen = shared.new_tensor(promise), []
        doubts, explained = shared.diagonal().clone(), shared.new_zeros(count, len(keys))
        for turn in range(count):
            chosen.append(index := int((doubts.clamp(min=1e-30) * weights).argmax()))
            row = shared[index] - explained[:turn, index] @ explained[:turn]
            explained[turn] = row / (doubts[index].clamp(min=0) + model.noise**2).sqrt()
            doubts -= explained[turn].square()
            weights[index] = -1
        return [keys[k] for k in chosen]

    def save(self, path: Path) -> None:
        networks = {name: (m.weights, m.terms, m.sizes) for name, m in self.models.items()}
        Saved(self.model.scales, self.reader.on_legs, networks, self.chosen, self.rate).write(path)

    def load(self, path: Path) -> None:
        """The weights are where learning starts, and what it leans to."""
        saved = Saved.read(path, self.reader.problem.device)
        if not any(name in saved.networks for name in self.names):
            raise InputError(f"{path}: the file has no weights for costing.model={self.names[0]}")
        self.reader.read_on_legs(saved.on_legs)
        self.models = {name: self._network(saved.scales, name) for name in self.names}
        for name in self.models.keys() & saved.networks.keys():
            model, (weights, terms, sizes) = self.models[name], saved.networks[name]
            if weights.shape != (model.of_legs + len(terms),):
                raise InputError(f"{path}: the weights are damaged")
            model.weights = model.prior = weights
            model.take_terms(terms, sizes, weights[model.of_legs :])
            model.loaded = len(terms)
        self.chosen = saved.chosen if saved.chosen in self.names else self.chosen
        self.rate = saved.rate


def _least_rate(lengths: Tensor, costs: Tensor) -> float:
    """The search passes over a place whose detour alone costs too much, so this should be low."""
    ratio, apart = float(costs.sum() / lengths.sum().clamp(min=1e-12)), lengths - lengths.mean()
    slope = float(apart @ costs / (apart @ apart).clamp(min=1e-12))
    return 0.6 * min(max(slope, 0.1 * ratio), ratio) or 1.0
