"""The file of `costing.save` and `costing.load`. Version 1 has no traits and no terms."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor

from gpufvrp.files.tensors import read_arrays, write_arrays
from gpufvrp.kernels.rules.learned_cost import MOST_TERMS, POOLS, WIDTH
from gpufvrp.problem.errors import InputError
from gpufvrp.route_costs.legs import INPUTS
from gpufvrp.route_costs.network import Scales
from gpufvrp.route_costs.pooling import Factor, Term, traits_of
from gpufvrp.route_costs.traits import Trait

FORMATS = ("gpufvrp-route-cost/2", "gpufvrp-route-cost/1")


@dataclass(frozen=True)
class Saved:
    scales: Scales
    on_legs: list[Trait]
    networks: dict[str, tuple[Tensor, list[Term], Tensor]]  # the weights, the terms and their sizes
    chosen: Any
    rate: float

    def write(self, path: Path) -> None:
        arrays, terms = dict(vars(self.scales)), {}
        for name, (weights, own, sizes) in self.networks.items():
            arrays |= {name: weights, f"{name}.sizes": sizes}
            terms[name] = [
                [(*f[:2], f.knot if f.knot > -math.inf else None) for f in t] for t in own
            ]
        facts = {"chosen": self.chosen, "rate": self.rate, "on_legs": self.on_legs, "terms": terms}
        write_arrays(path, FORMATS[0], facts, {k: v.cpu().numpy() for k, v in arrays.items()})

    @classmethod
    def read(cls, path: Path, device: torch.device) -> "Saved":
        facts, arrays = read_arrays(path, *FORMATS)
        try:
            return cls._of(facts, arrays, device)
        except (KeyError, TypeError, ValueError, IndexError, AttributeError):
            raise InputError(f"{path}: the weights are damaged") from None

    @classmethod
    def _of(cls, facts: Any, arrays: dict[str, np.ndarray], device: torch.device) -> "Saved":
        on_legs, used = list(map(_trait, facts.get("on_legs", ()))), arrays["used"]
        inputs = INPUTS + len(on_legs)
        shapes = {"centre": (inputs,), "spread": (inputs,), "cost": ()}
        _require(all(np.isfinite(array).all() for array in arrays.values()))
        _require(all(arrays[name].shape == shape for name, shape in shapes.items()))
        _require(used.dtype == np.int64 and used.ndim == 1 and set(used) <= {*range(inputs)})
        _require(arrays["spread"][used].all() and 0 < facts["rate"] < math.inf)
        tensors = {k: torch.tensor(array, device=device).double() for k, array in arrays.items()}
        networks = {}
        for name in tensors.keys() & {"linear", "network"}:
            terms = [(_factor(*a), _factor(*b)) for a, b in facts.get("terms", {}).get(name, ())]
            sizes = tensors.get(f"{name}.sizes", tensors["cost"].new_zeros(0))
            _require(sizes.shape == (len(terms),) and sizes.all())
            _require(len(terms) <= MOST_TERMS and len(traits_of(terms)) <= WIDTH)
            networks[name] = tensors[name], terms, sizes
        scales = Scales(tensors["used"].long(), *(tensors[name] for name in shapes))
        return cls(scales, on_legs, networks, facts.get("chosen"), float(facts["rate"]))


def _require(sound: Any) -> None:
    if not sound:
        raise ValueError


def _trait(stored: Any) -> Trait:
    heading, among = stored
    return Trait(str(heading), tuple(map(str, among)))


def _factor(pool: str, trait: Any, knot: float | None) -> Factor:
    _require(pool in POOLS and (knot is None or math.isfinite(knot)))
    return Factor(pool, _trait(trait), -math.inf if knot is None else knot)
