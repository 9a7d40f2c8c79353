"""Plan delivery routes when demand and travel time are only roughly known.

The names below and those of `gpufvrp.engine` are the whole public API. The rest is internal.
"""

from gpufvrp.api import Interrupted, compare, evaluate, read, simulate, solve, sweep, write
from gpufvrp.problem.errors import InfeasibleError, InputError, InputWarning
from gpufvrp.problem.instance import Instance
from gpufvrp.problem.model import Model
from gpufvrp.problem.plan import Plan
from gpufvrp.problem.risk import Risk
from gpufvrp.problem.sweep import Sweep

__all__ = [
    "InfeasibleError",
    "InputError",
    "InputWarning",
    "Instance",
    "Interrupted",
    "Model",
    "Plan",
    "Risk",
    "Sweep",
    "compare",
    "evaluate",
    "read",
    "simulate",
    "solve",
    "sweep",
    "write",
]
