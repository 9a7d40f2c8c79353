"""Distance and travel-time matrices, checked as given, and the shortest ways through them."""

from collections.abc import Callable
from typing import Any

import numpy as np

from gpufvrp.problem.distances.crow_flies import Distances
from gpufvrp.problem.errors import InputError
from gpufvrp.problem.validation import checks, limits


def require_tabled(customers: int, what: str = "a matrix") -> None:
    if customers > limits.MATRIX_CUSTOMERS:
        raise InputError(
            f"{what} is for at most {limits.MATRIX_CUSTOMERS:,} customers, and there are "
            f"{customers:,}; the default solver takes {limits.CUSTOMERS:,} from their coordinates"
        )


def checked(rows: Any, name: str, nodes: int, fuzzy: bool = False) -> np.ndarray:
    """A `[node, node]` matrix, or `[node, node, 3]` if it is `fuzzy` and holds any triangle.

    A leg that cannot be driven is None or infinite, and comes back infinite.
    """
    if nodes > limits.MATRIX_CUSTOMERS + limits.DEPOTS:  # however many of them are depots
        require_tabled(nodes - 1)
    if not checks.is_list(rows) or len(rows) != nodes:
        found = len(rows) if checks.is_list(rows) else checks.shown(rows)
        raise InputError(f"{name} needs {nodes} rows (the depot, then each customer), not {found}")
    clean = [_row(row, f"{name}[{origin}]", nodes, fuzzy) for origin, row in enumerate(rows)]
    if any(row.ndim == 2 for row in clean):
        clean = [np.broadcast_to(row.reshape(nodes, -1), (nodes, 3)) for row in clean]
    matrix = np.stack(clean)
    matrix[np.diag_indices(nodes)] = 0  # no route drives from a place to itself
    return matrix


def _closed(row: Any) -> np.ndarray:
    if isinstance(row, np.ndarray) and row.dtype.kind == "f":
        return np.asarray(np.isposinf(row).reshape(len(row), -1).all(1))
    return np.array([e is None or (isinstance(e, float) and e == np.inf) for e in row])


def _row(row: Any, name: str, nodes: int, fuzzy: bool) -> np.ndarray:
    if not checks.is_list(row) or len(row) != nodes:
        found = len(row) if checks.is_list(row) else checks.shown(row)
        raise InputError(f"{name} needs {nodes} entries, not {found}")
    values = checks.plain_numbers(row)
    if values is None and (closed := _closed(row)).any():
        listed = row.tolist() if isinstance(row, np.ndarray) else row
        entries = [0 if gap else entry for entry, gap in zip(listed, closed, strict=True)]
        values = _row(entries, name, nodes, fuzzy)
        values[closed] = np.inf
        return values
    if values is not None and values.ndim == 1:
        return values
    if values is not None and fuzzy and values.shape == (nodes, 3) and (np.diff(values) >= 0).all():
        return values
    # Entry by entry is slow, but it reads mixed rows and finds the place of a fault.
    read: Any = checks.triangle if fuzzy else checks.number
    return np.array([read(entry, f"{name}[{target}]") for target, entry in enumerate(row)])


def earliest_arrivals(
    matrix: Distances,
    departure: float = 0.0,
    leave: Callable[[int, float], float] = lambda node, arrival: arrival,
    origin: int = 0,
) -> np.ndarray:
    """Dijkstra: without the triangle inequality, a detour may be the quick way."""
    arrivals = departure + matrix[origin]
    if not isinstance(matrix, np.ndarray) and matrix.rounding == "none":
        return arrivals
    pending = np.arange(len(matrix)) != origin
    for _ in range(len(matrix) - 1):
        node = int(np.where(pending, arrivals, np.inf).argmin())
        if not pending[node]:
            break  # the rest cannot be reached
        pending[node] = False
        np.minimum(arrivals, leave(node, arrivals[node]) + matrix[node], out=arrivals)
    return arrivals


def lead_round(matrix: np.ndarray, blocked: np.ndarray, depots: list[int]) -> None:
    """Give each leg that cannot be driven the length of a way round, by a depot.

    No plan may use such a leg, but a vehicle that runs out must still reach the depot.
    """
    for corner in np.moveaxis(np.atleast_3d(matrix), 2, 0):
        corner[blocked] = np.inf
        longest = corner.max(where=~blocked, initial=0)
        rounds = np.full_like(corner, np.inf)
        for depot in depots:
            out, back = (earliest_arrivals(way, origin=depot) for way in (corner, corner.T))
            np.minimum(rounds, back[:, None] + out, out=rounds)
        np.copyto(corner, np.nan_to_num(rounds, posinf=longest), where=blocked)
