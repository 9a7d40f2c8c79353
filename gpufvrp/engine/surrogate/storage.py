"""The file of a surrogate's weights."""

from pathlib import Path

import numpy as np
import torch

from gpufvrp.engine.surrogate.network import SHAPES, Weights
from gpufvrp.files.tensors import read_arrays, write_arrays
from gpufvrp.problem.errors import InputError

FORMAT = "gpufvrp-surrogate/1"


def save_weights(path: Path, weights: Weights) -> None:
    write_arrays(path, FORMAT, {}, {name: weights[name].cpu().numpy() for name in SHAPES})


def load_weights(path: Path, device: torch.device) -> Weights:
    _, arrays = read_arrays(path, FORMAT)
    for name, shape in SHAPES.items():
        if name not in arrays or arrays[name].shape != shape or not np.isfinite(arrays[name]).all():
            raise InputError(f"{path}: {name} must be finite numbers of shape {shape}")
    return {name: torch.tensor(arrays[name], dtype=torch.float32, device=device) for name in SHAPES}
