"""The tensor engine, for building solvers. The names below are public; see docs/engine.md."""

from gpufvrp.batch.costs import Costs
from gpufvrp.batch.plans import Plans
from gpufvrp.engine.checked_operators import (
    credibility,
    critical_value,
    differential_mutation,
    inversion,
    levy_step,
    point_mutation,
    ranked,
    roulette,
    route_order_crossover,
    route_pmx,
    route_similarity,
    segment_crossover,
)
from gpufvrp.engine.core import Days, Engine
from gpufvrp.engine.solver import Population, Solver

__all__ = [
    "Costs",
    "Days",
    "Engine",
    "Plans",
    "Population",
    "Solver",
    "credibility",
    "critical_value",
    "differential_mutation",
    "inversion",
    "levy_step",
    "point_mutation",
    "ranked",
    "roulette",
    "route_order_crossover",
    "route_pmx",
    "route_similarity",
    "segment_crossover",
]
