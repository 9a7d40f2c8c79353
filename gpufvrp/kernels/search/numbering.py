"""Who is near whom, and a numbering of the customers that follows it."""

import numpy as np
import torch
from torch import Tensor

_NEIGHBOURS = 64


def nearest_customers(distances: Tensor, customers: int, either_way: bool) -> Tensor:
    """`[node, rank]` customers, nearest first; each customer is its own nearest."""
    count = min(_NEIGHBOURS, customers)
    rows = []
    for first in range(0, len(distances), 256):
        block = distances[first : first + 256].clone()
        if either_way:
            torch.minimum(block, distances[:, first : first + 256].T, out=block)
        block.diagonal(first).fill_(-1)
        rows.append(block[:, 1 : customers + 1].topk(count, largest=False).indices + 1)
    return torch.cat(rows)


def local_order(distances: np.ndarray, customers: int) -> np.ndarray:
    """The depot, then the customers with neighbours close together, then any further depots.

    The search looks up distances between neighbours, which then share cache lines.
    """

    def ordered(group: np.ndarray) -> list[np.ndarray]:
        if len(group) <= 4:
            return [group]
        west = group[distances[group[-1], group].argmax()]
        east = group[distances[west, group].argmax()]
        group = group[np.argsort(distances[west, group] ** 2 - distances[east, group] ** 2)]
        return ordered(group[: len(group) // 2]) + ordered(group[len(group) // 2 :])

    nodes = np.arange(len(distances))
    return np.concatenate([nodes[:1], *ordered(nodes[1 : customers + 1]), nodes[customers + 1 :]])
