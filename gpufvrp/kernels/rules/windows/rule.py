"""The clock. A vehicle waits for a window to open, and must keep hard windows and closing times.

`time_warp.py` has the bound that guides insertion.
"""

from __future__ import annotations

from typing import Any

import torch
import warp as wp
from torch import Tensor

from gpufvrp.batch.clock import RouteClock
from gpufvrp.batch.problem import Problem
from gpufvrp.kernels.runtime import NEVER
from gpufvrp.kernels.templates import KernelRule, Real, Record, inlined
from gpufvrp.kernels.walk import (
    TIME,
    Leg,
    VehicleTerms,
    Verdict,
    Visit,
    Walk,
    arrive,
    close,
    depart,
    drive,
    excess,
    judge,
    restock,
    serve,
)
from gpufvrp.problem.fuzzy import TOLERANCE

WINDOWS = KernelRule("windows", lambda problem: problem.timed)


class Window(Record):
    """One node's times."""

    ready: Real  # an early vehicle waits until then
    deadline: Real  # the search sets a late vehicle back to it; the time so gained is time warp
    opens: Real  # earliness and lateness count outside these two
    closes: Real
    preferred: Real  # the fuzzy due time
    early_slope: Real  # of dissatisfaction, on either side of it; 0 where there is none
    late_slope: Real
    service: Real


def window_table(
    problem: Problem, nodes: Any, clock: RouteClock, time_warp: bool = False
) -> Tensor:
    """`[node, field]` of `Window`. The clock's origin may be `[node, 1]`."""
    opens, closes, (earliest, preferred, latest) = (
        problem.opens[nodes],
        problem.closes[nodes],
        problem.windows[nodes].T,
    )
    never, warps = torch.full_like(opens, NEVER), time_warp and problem.model.windows == "hard"
    ready, deadline = opens if problem.model.waits else -never, closes if warps else never
    times = clock(torch.stack([ready, deadline, opens, closes, preferred], 1))
    slopes = 1 / torch.stack([preferred - earliest, latest - preferred], 1).clamp(min=1e-20)
    table = torch.column_stack([times, slopes, problem.service[nodes]])
    return table.nan_to_num(0).clamp(-NEVER, NEVER)


@WINDOWS.adds_to(VehicleTerms)
class WindowsTerms:
    departure: Real  # the earliest
    closing: Real
    reload_time: Real
    hard_windows: bool
    hard_close: bool


@WINDOWS.adds_to(Visit)
class WindowsVisit:
    window: Window


@WINDOWS.adds_to(Walk)
class WindowsWalk:
    departure: Real
    clock: Real
    late: Real
    late_stops: int
    overtime: Real


@inlined
def start_of_service(window: Window, arrival: Real) -> Real:
    return wp.min(wp.max(arrival, window.ready), window.deadline)


@WINDOWS.on(depart)
def _depart(walk: Walk, terms: VehicleTerms, release: Real) -> None:
    walk.departure = wp.max(terms.departure, release)
    walk.clock = walk.departure


@WINDOWS.on(drive)
def _drive(walk: Walk, terms: VehicleTerms, leg: Leg) -> None:
    walk.clock += leg.time


@WINDOWS.on(arrive)
def _arrive(walk: Walk, terms: VehicleTerms, visit: Visit) -> None:
    late = walk.clock - visit.window.closes
    walk.late += wp.max(late, Real(0.0))
    walk.late_stops += int(late > Real(TOLERANCE))


@WINDOWS.on(serve)
def _serve(walk: Walk, terms: VehicleTerms, visit: Visit) -> None:
    walk.clock = start_of_service(visit.window, walk.clock) + visit.window.service


@WINDOWS.on(restock)
def _restock(walk: Walk, terms: VehicleTerms, release: Real) -> None:
    walk.clock = wp.max(walk.clock + terms.reload_time, release)


@WINDOWS.on(close)
def _close(walk: Walk, terms: VehicleTerms) -> None:
    walk.overtime = wp.max(walk.clock - terms.closing, Real(0.0))


@WINDOWS.on(judge)
def _judge(walk: Walk, terms: VehicleTerms, verdict: Verdict) -> None:
    verdict.violation[TIME] += wp.where(terms.hard_windows, excess(walk.late), Real(0.0))
    verdict.violation[TIME] += wp.where(terms.hard_close, excess(walk.overtime), Real(0.0))


@inlined
def lateness(walk: Walk, terms: VehicleTerms) -> Real:
    """As a plan's costs state it: where closing is soft, with the overtime."""
    return walk.late + wp.where(terms.hard_close, Real(0.0), walk.overtime)
