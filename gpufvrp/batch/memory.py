"""How much is computed at once."""

import torch


def chunk_elements(device: torch.device) -> int:
    """The size of one temporary tensor: about a cache on the CPU, far more on a GPU."""
    return 2**18 if device.type == "cpu" else 2**24
