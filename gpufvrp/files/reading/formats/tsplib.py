"""TSPLIB's distance functions and matrix layouts (Reinelt 1995), and LKH's additions."""

from collections.abc import Callable

import numpy as np

from gpufvrp.problem.distances.crow_flies import tabled
from gpufvrp.problem.distances.matrices import require_tabled
from gpufvrp.problem.errors import InputError
from gpufvrp.problem.wording.plural import counted

# Of a symmetric matrix: the triangle whose rows list the entries in this order, and its offset
# from the diagonal. Columns of one triangle are the rows of the other.
_TRIANGLES = {
    "UPPER_ROW": (np.triu_indices, 1),
    "LOWER_COL": (np.triu_indices, 1),
    "UPPER_DIAG_ROW": (np.triu_indices, 0),
    "LOWER_DIAG_COL": (np.triu_indices, 0),
    "LOWER_ROW": (np.tril_indices, -1),
    "UPPER_COL": (np.tril_indices, -1),
    "LOWER_DIAG_ROW": (np.tril_indices, 0),
    "UPPER_DIAG_COL": (np.tril_indices, 0),
}
LAYOUTS = ("FULL_MATRIX", *_TRIANGLES)


def expand(weights: list[float], layout: str, nodes: int) -> np.ndarray:
    needed = nodes * nodes
    if layout in _TRIANGLES:
        needed = nodes * (nodes + (-1 if _TRIANGLES[layout][1] else 1)) // 2
    if len(weights) != needed:
        raise InputError(
            f"EDGE_WEIGHT_SECTION has {counted(len(weights), 'number')}, but {layout} needs "
            f"{needed} "
            f"for {nodes} nodes"
        )
    if layout == "FULL_MATRIX":
        return np.array(weights, dtype=float).reshape(nodes, nodes)
    triangle, offset = _TRIANGLES[layout]
    rows, columns = triangle(nodes, offset)
    matrix = np.zeros((nodes, nodes))
    matrix[rows, columns] = matrix[columns, rows] = weights
    return matrix


def _nearest(values: np.ndarray) -> np.ndarray:
    return np.floor(values + 0.5)


def _straight(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.sqrt(((a - b) ** 2).sum(-1))


def _geographical(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Coordinates are degrees.minutes; the constants are TSPLIB's own."""
    a, b = (3.141592 * (np.trunc(p) + 5 * (p - np.trunc(p)) / 3) / 180 for p in (a, b))
    q1, q2 = np.cos(a[..., 1] - b[..., 1]), np.cos(a[..., 0] - b[..., 0])
    q3 = np.cos(a[..., 0] + b[..., 0])
    return np.floor(6378.388 * np.arccos((0.5 * ((1 + q1) * q2 - (1 - q1) * q3)).clip(-1, 1)) + 1)


_Metric = Callable[[np.ndarray, np.ndarray], np.ndarray]
_FAMILIES: dict[str, _Metric] = {
    "EUC": lambda a, b: _nearest(_straight(a, b)),
    "EXACT": _straight,
    "CEIL": lambda a, b: np.ceil(_straight(a, b) - 1e-9),
    "FLOOR": lambda a, b: np.floor(_straight(a, b) + 1e-9),
    "MAN": lambda a, b: _nearest(np.abs(a - b).sum(-1)),
    "MAX": lambda a, b: _nearest(np.abs(a - b).max(-1)),
}
METRICS: dict[str, _Metric] = {
    **{f"{name}_{axes}D": metric for name, metric in _FAMILIES.items() for axes in (2, 3)},
    "ATT": lambda a, b: np.ceil(np.sqrt(((a - b) ** 2).sum(-1) / 10)),
    "GEO": _geographical,
}


def distances(points: np.ndarray, kind: str, scale: float) -> np.ndarray:
    """`scale` makes the rounding that much finer, and leaves the unit as it is."""
    require_tabled(len(points) - 1, f"EDGE_WEIGHT_TYPE {kind}")
    scaled = points * scale
    return tabled(len(points), lambda rows: METRICS[kind](scaled[rows, None], scaled) / scale)
