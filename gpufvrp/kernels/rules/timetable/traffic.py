"""Travel takes longer at some times of day. The pace changes in mid-leg."""

from __future__ import annotations

from typing import Any

import numpy as np
import warp as wp

from gpufvrp.batch.clock import RouteClock
from gpufvrp.batch.problem import Problem
from gpufvrp.kernels.runtime import NEVER, fill
from gpufvrp.kernels.search.problem_data import ProblemData
from gpufvrp.kernels.search.tables.problem_tables import SearchTables
from gpufvrp.kernels.templates import USES, KernelRule, Real, Record, in_float32, inlined
from gpufvrp.problem import rules

TRAFFIC = KernelRule("traffic", lambda problem: rules.TRAFFIC in problem.rules)


class Period(Record):
    ends: Real
    factor: Real  # on travel times
    speed: Real  # its inverse


class Way(Record):
    """A vehicle somewhere on a leg."""

    clock: Real
    left: Real  # of the leg, in free-flowing time


Period32: Any = in_float32(Period)
Way32: Any = in_float32(Way)


def period_table(problem: Problem, clock: RouteClock) -> np.ndarray:
    """`[period, field]`. The last one never ends."""
    times, factors = problem.instance.traffic.T
    factors = np.r_[1.0, factors]
    return np.column_stack([np.r_[clock(times), NEVER], factors, 1 / factors])


@TRAFFIC.adds_to(ProblemData)
class TrafficData:
    periods: wp.array[Period32]
    strict_periods: wp.array[Period]


@TRAFFIC.prepares
def _prepare(data: Any, tables: SearchTables) -> None:
    table = tables.problem.tensor(period_table(tables.problem, tables.problem.clock))
    fill(data, periods=table, strict_periods=table)


@inlined
def within(period: Period, way: Way, until: Real) -> Way:
    """Drive on, but not beyond the period, or `until`."""
    span = wp.max(wp.min(period.ends, until) - way.clock, Real(0.0))
    done = wp.min(way.left, span * period.speed)
    return Way(way.clock + done * period.factor, way.left - done)


@inlined
def _through(periods: wp.array[Period], start: Way, until: Real) -> Way:
    way = start
    index = int(0)
    while periods[index].ends <= way.clock:
        index += 1
    way = within(periods[index], way, until)
    while way.left > Real(0.0) and periods[index].ends < until:
        index += 1
        way = within(periods[index], way, until)
    return way


@inlined
def _freely(way: Way, until: Real) -> Way:
    return within(Period(Real(NEVER), Real(1.0), Real(1.0)), way, until)


_through32: Any = in_float32(_through)
_freely32: Any = in_float32(_freely)


@inlined
def strictly_driven(data: ProblemData, way: Way, until: Real) -> Way:
    """To the end of the leg, or `until` then."""
    return _through(data.strict_periods, way, until) if USES.traffic else _freely(way, until)


@inlined
def driven(data: ProblemData, way: Way32, until: float) -> Way32:
    return _through32(data.periods, way, until) if USES.traffic else _freely32(way, until)


@inlined
def in_traffic(data: ProblemData, clock: float, time: float) -> float:
    """How long a leg takes that begins then."""
    if USES.traffic:
        return driven(data, Way32(clock, time), NEVER).clock - clock
    return time
