"""A small network and its optimiser, as plain tensors.

Holding no module lets the network be part of a generation, and so of its checkpoint.
"""

from itertools import pairwise

import torch
from torch import Tensor

from gpufvrp.kernels.population.features import FEATURES

# The first four are what simulation adds to the planned figure. The last three are Shen's
# uncertain functions.
TARGETS = ("recourse", "early", "late", "dissatisfaction", "fits", "on_time", "critical_cost")

Weights = dict[str, Tensor]
_WIDTHS = (FEATURES, 64, 64, len(TARGETS))
_LAYERS = [
    *((str(index), *sizes) for index, sizes in enumerate(pairwise(_WIDTHS))),
    ("direct", FEATURES, len(TARGETS)),
]
TRAINED = [f"{kind}.{name}" for name, _, _ in _LAYERS for kind in ("weight", "bias")]
SHAPES = {
    **{f"weight.{name}": (outputs, inputs) for name, inputs, outputs in _LAYERS},
    **{f"bias.{name}": (outputs,) for name, _, outputs in _LAYERS},
    **{f"{figure}.features": (FEATURES,) for figure in ("centre", "scale")},
    **{f"{figure}.targets": (len(TARGETS),) for figure in ("centre", "scale")},
}


def initial_weights(
    features: Tensor, targets: Tensor, counted: Tensor, generator: torch.Generator
) -> Weights:
    """Random weights, and the scales of the `counted` rows of the first training data."""
    device, weights = features.device, {}
    for name, inputs, outputs in _LAYERS:
        gain = (outputs != len(TARGETS)) * (2 / inputs) ** 0.5
        weights[f"weight.{name}"] = gain * torch.randn(
            outputs, inputs, generator=generator, device=device
        )
        weights[f"bias.{name}"] = torch.zeros(outputs, device=device)
    share = (counted / counted.sum().clamp(min=1))[:, None]
    for name, values in (("features", features), ("targets", targets)):
        centre = (share * values).sum(0)
        deviation = (share * (values - centre) ** 2).sum(0).sqrt()
        weights[f"centre.{name}"] = centre
        weights[f"scale.{name}"] = torch.where(deviation > 1e-5 * (1 + centre.abs()), deviation, 0)
    return weights


def _standardised(weights: Weights, name: str, values: Tensor) -> Tensor:
    return ((values - weights[f"centre.{name}"]) / weights[f"scale.{name}"]).nan_to_num(0, 0, 0)


def _forward(weights: Weights, features: Tensor) -> Tensor:
    def layer(name: str, values: Tensor) -> Tensor:
        return torch.nn.functional.linear(
            values, weights[f"weight.{name}"], weights[f"bias.{name}"]
        )

    inputs = _standardised(weights, "features", features)
    hidden = layer("1", layer("0", inputs).relu()).relu()
    return layer("2", hidden) + layer("direct", inputs)


def predict(weights: Weights, features: Tensor) -> Tensor:
    """`[..., target]` from `[..., feature]`."""
    return weights["centre.targets"].addcmul(weights["scale.targets"], _forward(weights, features))


def train_step(
    weights: Weights, features: Tensor, targets: Tensor, rate: float
) -> tuple[Weights, Tensor]:
    """One step of Adam, whose moments travel with the weights. Returns them and the loss.

    At these decays the first steps are about their right size, so no bias is corrected.
    """
    with torch.enable_grad():
        leaves = {name: weights[name].detach().requires_grad_() for name in TRAINED}
        wanted = _standardised(weights, "targets", targets)
        loss = torch.nn.functional.mse_loss(_forward(weights | leaves, features), wanted)
        gradient = torch.cat(
            [part.flatten() for part in torch.autograd.grad(loss, list(leaves.values()))]
        )
    if "adam.mean" not in weights:
        weights = weights | dict.fromkeys(("adam.mean", "adam.square"), torch.zeros_like(gradient))
    mean = torch.lerp(weights["adam.mean"], gradient, 0.1)
    square = torch.lerp(weights["adam.square"], gradient**2, 0.01)
    flat = torch.cat([weights[name].flatten() for name in TRAINED])
    parts = flat.addcdiv(mean, square.sqrt() + 1e-8, value=-rate).split(
        [weights[name].numel() for name in TRAINED]
    )
    moved = {name: part.view(SHAPES[name]) for name, part in zip(TRAINED, parts, strict=True)}
    return weights | moved | {"adam.mean": mean, "adam.square": square}, loss.detach()
