"""Training the network from the routes that the search has had simulated."""

from typing import NamedTuple

import torch
from torch import Tensor

from gpufvrp.batch.plans import Plans
from gpufvrp.operators.selection import roulette
from gpufvrp.surrogate import network

_REMEMBERED_ROUTES = 4096
_BATCH = 256
_HELD_OUT = 8  # one route in so many


class Examples(NamedTuple):
    """Rows of routes, newest first. A row with role 0 is padding."""

    features: Tensor
    targets: Tensor
    role: Tensor  # 1 to train on, 2 held out

    @classmethod
    def of(cls, plans: Plans, features: Tensor, targets: Tensor) -> "Examples":
        """A route is held out by its hash, so it is never trained on however often it recurs."""
        held_out = plans.running_sum(plans.leg_hashes) // 64 % _HELD_OUT == 0
        return cls(
            features.flatten(0, 1), targets.flatten(0, 1), (plans.ends * (1 + held_out)).flatten()
        )

    def before(self, older: "Examples | None") -> "Examples":
        parts = (
            self if older is None else [torch.cat(pair) for pair in zip(self, older, strict=True)]
        )
        keep = (parts[2] == 0).long().argsort(stable=True)[:_REMEMBERED_ROUTES]
        return Examples(*(part[keep] for part in parts))


def fit(
    weights: network.Weights,
    examples: Examples,
    steps: int,
    rate: float,
    generator: torch.Generator,
) -> tuple[network.Weights, Tensor]:
    """Returns the new weights and the last loss."""
    loss = examples.features.new_zeros(())
    usable = (examples.role == 1) + 1e-6 * (examples.role > 0)
    for step, rows in enumerate(
        roulette(usable.double(), steps * _BATCH, generator).view(steps, _BATCH)
    ):
        easing = 1 - step / steps
        weights, loss = network.train_step(
            weights, examples.features[rows], examples.targets[rows], rate * easing
        )
    return weights, loss


def held_out_fit(weights: network.Weights, examples: Examples, prices: Tensor) -> dict[str, Tensor]:
    """How well the priced targets of the held-out routes are predicted."""
    share = (examples.role == 2) / (examples.role == 2).sum().clamp(min=1)
    truth = examples.targets @ prices
    error = (share * (network.predict(weights, examples.features) @ prices - truth) ** 2).sum()
    variance = (share * (truth - (share * truth).sum()) ** 2).sum()
    return {"held_out_error": error.sqrt(), "held_out_r2": 1 - error / variance.clamp(min=1e-12)}
