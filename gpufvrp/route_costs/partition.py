"""Set partitioning with HiGHS: the cheapest choice of routes that serves each customer once."""

import time
from dataclasses import dataclass
from threading import Thread
from typing import Any

import highspy
import numpy as np
import torch

_ROUTES_A_SECOND = 2500  # that the integer programme is given, since more only slow it down


@dataclass(frozen=True)
class RouteColumns:
    """Routes, one after another."""

    costs: np.ndarray  # [route]
    kinds: np.ndarray  # [route] of vehicle
    sizes: np.ndarray  # [route]
    stops: np.ndarray  # [the sum of the sizes]

    def only(self, kept: np.ndarray) -> "RouteColumns":
        stops = self.stops[kept.repeat(self.sizes)]
        return RouteColumns(self.costs[kept], self.kinds[kept], self.sizes[kept], stops)


def cheaper_choice(
    columns: RouteColumns, known: np.ndarray, counts: np.ndarray, seconds: float
) -> np.ndarray | None:
    """`[route]` marks, if some are found in time that cost less than the `known` ones.

    `counts` has the vehicles of each kind.
    """
    deadline, bound = time.perf_counter() + seconds, columns.costs[known].sum()
    relaxed = _programme(columns, counts, seconds / 2, solver="ipm", run_crossover="off")
    _run(relaxed)
    if relaxed.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        return None
    # A route whose reduced cost exceeds the gap is in no cheaper plan.
    reduced = np.array(relaxed.getSolution().col_dual)
    gap = bound - relaxed.getInfo().objective_function_value
    if gap < 1e-6 * bound:
        return None
    kept = known | (
        (reduced < gap) & (reduced.argsort().argsort() < _ROUTES_A_SECOND * seconds**0.5)
    )
    size = int(kept.sum())
    left = max(deadline - time.perf_counter(), 0)
    whole = _programme(columns.only(kept), counts, left, mip_rel_gap=1e-6)
    indexes = np.arange(size, dtype=np.int32)
    whole.changeColsIntegrality(size, indexes, np.ones(size, dtype=np.uint8))
    whole.setSolution(size, indexes, known[kept].astype(float))
    _run(whole)
    if not whole.getInfo().objective_function_value < bound * (1 - 1e-9):
        return None
    chosen = np.zeros_like(known)
    chosen[kept] = np.array(whole.getSolution().col_value) > 0.5
    return chosen


def _run(highs: Any) -> None:
    """In a thread of its own, so that Ctrl-C is heard at once. HiGHS also fixes its number of
    threads for each thread that calls it, at the first call.
    """

    def solve() -> None:
        highs.run()
        highspy.Highs.resetGlobalScheduler(False)

    highs.HandleUserInterrupt = True
    solver = Thread(target=solve)
    try:
        solver.start()
        while solver.is_alive():
            solver.join(0.05)
    finally:
        highs.cancelSolve()


def _programme(columns: RouteColumns, counts: np.ndarray, seconds: float, **options: Any) -> Any:
    """A row for each customer, and then one for each kind."""
    highs, customers, size = highspy.Highs(), int(columns.stops.max()), len(columns.costs)
    for name, value in {
        "output_flag": False,
        "time_limit": seconds,
        "presolve": "off",
        "threads": torch.get_num_threads(),
        **options,
    }.items():
        highs.setOptionValue(name, value)
    once, none = np.ones(customers), np.zeros(0, dtype=np.int32)
    highs.addRows(
        customers + len(counts),
        np.r_[once, 0 * counts],
        np.r_[once, counts],
        0,
        none,
        none,
        once[:0],
    )
    ends = columns.sizes.cumsum()
    rows = np.insert(columns.stops - 1, ends, customers + columns.kinds)
    starts = ends - columns.sizes + np.arange(size)
    bounds = np.zeros(size), np.full(size, np.inf)
    highs.addCols(size, columns.costs, *bounds, len(rows), starts, rows, np.ones(len(rows)))
    return highs
