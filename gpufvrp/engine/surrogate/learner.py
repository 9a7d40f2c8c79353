"""Training the network from the routes that the search has had simulated."""

from typing import NamedTuple

import torch
from torch import Tensor

from gpufvrp.engine.surrogate import network

_REMEMBERED_ROUTES = 4096
_BATCH = 256


class Examples(NamedTuple):
    """Rows of routes, newest first. A row with role 0 is padding."""

    features: Tensor
    targets: Tensor
    role: Tensor  # 1 to train on, 2 held out

    def before(self, older: "Examples | None") -> "Examples":
        parts = (
            self if older is None else [torch.cat(pair) for pair in zip(self, older, strict=True)]
        )
        keep = (parts[2] == 0).argsort(stable=True)[:_REMEMBERED_ROUTES]
        return Examples(*(part[keep] for part in parts))


def fit(
    weights: network.Weights,
    examples: Examples,
    steps: int,
    rate: float,
    generator: torch.Generator,
) -> tuple[network.Weights, Tensor]:
    """Returns the new weights and the last loss."""
    taught = (examples.role == 1).cumsum(0)
    draws = torch.randint(2**62, (steps, _BATCH), generator=generator, device=taught.device)
    # If all are held out, each draw is the first row.
    batches = torch.searchsorted(taught, draws % taught[-1].clamp(min=1), right=True) % len(taught)
    for step, rows in enumerate(batches):
        easing = 1 - step / steps
        weights, loss = network.train_step(
            weights, examples.features[rows], examples.targets[rows], rate * easing
        )
    return weights, loss


def held_out_fit(weights: network.Weights, examples: Examples, prices: Tensor) -> dict[str, Tensor]:
    """How well the held-out routes' targets are predicted, weighed by each column of `prices`."""
    held_out = examples.role == 2
    share = held_out / held_out.sum().clamp(min=1)
    truth = examples.targets @ prices
    error = share @ (network.predict(weights, examples.features) @ prices - truth) ** 2
    variance = share @ (truth - share @ truth) ** 2
    return {"held_out_error": error.sqrt(), "held_out_r2": 1 - error / variance.clamp(min=1e-12)}
