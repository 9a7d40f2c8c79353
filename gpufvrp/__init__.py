"""Plan delivery routes when demand and travel time are only roughly known.

The names below and those of `gpufvrp.engine` are the whole public API. The rest is internal.
"""

from gpufvrp.api import Interrupted, compare, evaluate, read, simulate, solve, sweep, write
from gpufvrp.problem.errors import InfeasibleError, InputError, InputWarning, RouteCostError
from gpufvrp.problem.instance import Instance
from gpufvrp.problem.model import Model
from gpufvrp.problem.plan import Plan
from gpufvrp.problem.risk import Risk
from gpufvrp.problem.sweep import Sweep
from gpufvrp.route_costs.calls import CostedRoute

__all__ = [
    "CostedRoute",
    "InfeasibleError",
    "InputError",
    "InputWarning",
    "Instance",
    "Interrupted",
    "Model",
    "Plan",
    "Risk",
    "RouteCostError",
    "Sweep",
    "compare",
    "evaluate",
    "read",
    "simulate",
    "solve",
    "sweep",
    "write",
]
