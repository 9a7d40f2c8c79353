"""Who is near whom, and a numbering of the customers that follows it."""

import numpy as np
import torch
from torch import Tensor

from gpufvrp.batch.legs import Matrix
from gpufvrp.batch.problem import Problem
from gpufvrp.problem.distances.crow_flies import CrowFlies

_NEIGHBOURS = 64


def neighbourhoods(problem: Problem, distances: Matrix) -> tuple[Tensor, Tensor]:
    """`[node, rank]` customers, nearest first, where each is its own nearest; and the numbering.

    That has the depot, then the customers with neighbours close together, then any further depots.
    The search reads the figures of neighbours, which then share cache lines.
    """
    instance, customers = problem.instance, problem.customers
    if isinstance(instance.distance_lookup, CrowFlies):
        nearest, order = _from_a_tree(instance.distance_lookup.points(), customers)
    else:
        assert isinstance(distances, Tensor)
        nearest = _nearest(distances, customers, instance.has_matrix)
        order = _local_order(instance.distance_lookup, np.arange(1, customers + 1))
    order = np.r_[0, order, customers + 1 : len(distances)]
    return nearest.to(problem.device), torch.as_tensor(order, device=problem.device)


def _from_a_tree(points: np.ndarray, customers: int) -> tuple[Tensor, np.ndarray]:
    from scipy.spatial import KDTree

    tree = KDTree(points[1 : customers + 1], leafsize=4)
    ranks = range(1, min(_NEIGHBOURS, customers) + 1)
    nearest = tree.query(points, list(ranks), workers=torch.get_num_threads())[1]
    nearest += 1
    # Among several at one place, the tree may put another customer first.
    rows, nodes = nearest[1 : customers + 1], np.arange(1, customers + 1)
    rows[nodes - 1, (rows == nodes[:, None]).argmax(1)] = rows[:, 0]
    rows[:, 0] = nodes
    return torch.from_numpy(nearest), tree.indices + 1


def _nearest(distances: Tensor, customers: int, either_way: bool) -> Tensor:
    count = min(_NEIGHBOURS, customers)
    rows = []
    for first in range(0, len(distances), 256):
        block = distances[first : first + 256].clone()
        if either_way:
            torch.minimum(block, distances[:, first : first + 256].T, out=block)
        block.diagonal(first).fill_(-1)
        rows.append(block[:, 1 : customers + 1].topk(count, largest=False).indices + 1)
    return torch.cat(rows)


def _local_order(distances: np.ndarray, group: np.ndarray) -> np.ndarray:
    if len(group) <= 4:
        return group
    west = group[distances[group[-1], group].argmax()]
    east = group[distances[west, group].argmax()]
    group = group[np.argsort(distances[west, group] ** 2 - distances[east, group] ** 2)]
    halves = np.split(group, [len(group) // 2])
    return np.concatenate([_local_order(distances, half) for half in halves])
