"""How much work a task is: how long a search deserves, and what is too small for a GPU.

Starting CUDA and loading a kernel take about a second, and a launch only pays when it is wide.
"""

from gpufvrp.problem.instance import Instance
from gpufvrp.problem.model import Model
from gpufvrp.problem.real_day import needs_days
from gpufvrp.problem.rules import fleet_rules
from gpufvrp.problem.wording.plural import counted
from gpufvrp.settings.options import Options
from gpufvrp.settings.solvers import Memetic, SolverSettings

ONE_PLAN = "one plan is too little work for a GPU"
MOST_USUAL_SECONDS = 10.0
_SECONDS_FOR_100, _BRIEFEST = 1.8, 0.5
_FEWEST_CUSTOMERS = 40  # below this, a few cores reach the best plan within a second
_FEWEST_SECONDS = 1
_FEWEST_STOPS = 2 * 10**8  # customers x days; a second on a few cores
_FEWEST_STOPS_A_GENERATION = 10**6
_USUAL_POPULATION = _USUAL_SAMPLES = 100


def deserved_seconds(instance: Instance, model: Model) -> float:
    """After which `memetic` gains about a thousandth at most. A fleet and the real day slow it."""
    seconds = _SECONDS_FOR_100 * (instance.customers / 100) ** 1.5
    seconds *= 3 ** bool(fleet_rules(instance, model)) * 2 ** needs_days(instance, model)
    return max(round(seconds, 1), _BRIEFEST)


def usual_seconds(instance: Instance, model: Model) -> float:
    return min(deserved_seconds(instance, model), MOST_USUAL_SECONDS)


def search_seconds(
    instance: Instance, model: Model, solver: SolverSettings, options: Options
) -> float | None:
    """None where generations or evaluations are counted."""
    if options.iterations is not None or options.evaluations is not None:
        return None
    if options.time_limit is not None:
        return options.time_limit
    if isinstance(solver, Memetic) and options.route_cost is None:
        return usual_seconds(instance, model)
    return MOST_USUAL_SECONDS if solver.paper_generations is None else None


def small_search(
    instance: Instance, model: Model, solver: SolverSettings, options: Options, runs: int = 1
) -> str | None:
    """Why it is too small, or None."""
    if isinstance(solver, Memetic) and instance.customers < _FEWEST_CUSTOMERS:
        return f"{counted(instance.customers, 'customer is', 'customers are')} too few for a GPU"
    seconds = search_seconds(instance, model, solver, options)
    if seconds is not None and seconds < _FEWEST_SECONDS:
        return f"a search of {seconds:g} s is over before a GPU is under way"
    if isinstance(solver, Memetic):
        return None
    plans = getattr(solver, "population", None) or _USUAL_POPULATION
    stops = runs * plans * (options.samples or _USUAL_SAMPLES) * instance.customers
    if stops < _FEWEST_STOPS_A_GENERATION:
        return f"a generation of about {stops:,} simulated stops is too small for a GPU"
    return None


def small_simulation(instance: Instance, plans: int, days: int) -> str | None:
    stops = instance.customers * plans * days
    return f"{stops:,} simulated stops are too few for a GPU" if stops < _FEWEST_STOPS else None
