"""Finishing on the CPU what a device has no memory left for."""

from collections.abc import Callable
from typing import TypeVar

from gpufvrp.batch.memory import OutOfMemory, Shrinking
from gpufvrp.batch.problem import Problem
from gpufvrp.problem.errors import warn

Result = TypeVar("Result")


def at_all_events(problem: Problem, compute: Callable[[Problem], Result]) -> Result:
    """`compute` is given the problem, or in the end its like on the CPU."""
    try:
        return Shrinking()(lambda: compute(problem))
    except OutOfMemory:
        if problem.device.type == "cpu":
            raise
    warn("the device is out of memory, so the CPU finishes the work")
    return compute(Problem(problem.instance, problem.model, "cpu", problem.levels))
