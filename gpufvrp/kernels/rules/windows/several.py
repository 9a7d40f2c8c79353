"""A stop may have several windows. On arrival, the first that has not closed applies.

Its `Window` spans them all, and a table has the gaps within that.
"""

from __future__ import annotations

from typing import Any

import torch
import warp as wp

from gpufvrp.kernels.rules.windows.rule import WINDOWS, Window
from gpufvrp.kernels.runtime import NEVER, fill
from gpufvrp.kernels.search.hooks import time_visit
from gpufvrp.kernels.search.problem_data import ProblemData
from gpufvrp.kernels.search.tables.problem_tables import SearchTables, lenient
from gpufvrp.kernels.templates import USES, KernelRule, Real, Record, in_float32, inlined
from gpufvrp.kernels.walk import Leg, Visit, Walk
from gpufvrp.problem import rules
from gpufvrp.problem.fuzzy import TOLERANCE

SEVERAL_WINDOWS = KernelRule(
    "several_windows", lambda problem: rules.SEVERAL_WINDOWS in problem.rules, needs=[WINDOWS]
)


class Gap(Record):
    closes: Real  # with the tolerance
    opens: Real


Window32: Any = in_float32(Window)
Gap32: Any = in_float32(Gap)


@SEVERAL_WINDOWS.adds_to(ProblemData)
class GapsData:
    gaps: wp.array2d[Gap32]  # [node, gap]; each row ends in one that never begins
    strict_gaps: wp.array2d[Gap]


@SEVERAL_WINDOWS.prepares
def _prepare(data: Any, tables: SearchTables) -> None:
    gaps = tables.problem.clock(tables.problem.gaps[tables.order])
    gaps = torch.nn.functional.pad(gaps, (0, 0, 0, 1), value=NEVER).clamp(max=NEVER)
    rough, strict = gaps.clone(), gaps.clone()
    rough[..., 0], strict[..., 0] = lenient(gaps[..., 0]), gaps[..., 0] + TOLERANCE
    fill(data, gaps=rough, strict_gaps=strict)


@inlined
def _applying(whole: Window, gaps: wp.array2d[Gap], node: int, arrival: Real) -> Window:
    window = whole
    index = int(0)
    while arrival > gaps[node, index].closes:
        window.opens = gaps[node, index].opens
        index += 1
    window.closes = wp.min(whole.closes, gaps[node, index].closes)
    window.ready = wp.where(whole.ready > Real(-0.5 * NEVER), window.opens, whole.ready)
    return window


_applying32: Any = in_float32(_applying)


@SEVERAL_WINDOWS.on(time_visit)
def _time_visit(data: ProblemData, customer: int, walk: Walk, leg: Leg, visit: Visit) -> None:
    window = _applying(visit.window, data.strict_gaps, customer, walk.clock + leg.time)
    if window.closes < visit.window.closes:  # a departure must not be put off into the tolerance
        window.closes = wp.max(window.closes - Real(TOLERANCE), walk.clock + leg.time)
    visit.window = window


@inlined
def window_at(data: ProblemData, node: int, arrival: float) -> Window32:
    if USES.several_windows:
        return _applying32(data.windows[node], data.gaps, node, arrival)
    return data.windows[node]


@inlined
def before_any_gap(data: ProblemData, node: int, start: float) -> float:
    """The last arrival with which service begins by `start`."""
    if USES.several_windows:
        index = int(0)
        while wp.min(start, 0.5 * NEVER) >= data.gaps[node, index].opens:
            index += 1
        if data.windows[node].ready > -0.5 * NEVER:
            return wp.min(start, data.gaps[node, index].closes)
    return start
