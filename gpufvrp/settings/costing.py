"""The settings for a user's own `route_cost`. They are described in docs/own-cost.md."""

import math
import os
import sys
from collections.abc import Callable
from pkgutil import resolve_name
from typing import Annotated, Any

from gpufvrp.problem.errors import InputError, warn
from gpufvrp.problem.instance import Instance
from gpufvrp.problem.model import Model
from gpufvrp.problem.rules import prizes
from gpufvrp.problem.validation import checks
from gpufvrp.problem.validation.declared import Declared, Flag, Text, between, one_of
from gpufvrp.problem.wording.plural import counted

_MOST_CUSTOMERS = 5000
FEWEST_TO_LEARN = 150


class Costing(Declared, prefix="costing."):
    noisy: Flag = False
    batched: Flag = False
    workers: Annotated[int, between(1, 1024)] = 1
    model: Annotated[str, one_of("auto", "network", "linear")] = "auto"
    load: Text | None = None
    save: Text | None = None
    journal: Text | None = None


def imported(name: str, setting: str) -> Any:
    """What a dotted path names. It is looked for in the current folder too."""
    sys.path.append(os.getcwd())
    try:
        return resolve_name(name)
    except (ImportError, AttributeError, ValueError) as error:
        raise InputError(f"{setting}={name} cannot be imported: {error}") from None
    finally:
        sys.path.remove(os.getcwd())


def cost_function(given: Any) -> Callable[[Any], Any]:
    found = imported(given, "route_cost") if isinstance(given, str) else given
    if not callable(found):
        raise InputError(f"route_cost must be a function of a route, not {checks.shown(found)}")
    return found


def name_of(given: Any) -> str | None:
    if given is None or isinstance(given, str):
        return given
    return str(getattr(given, "__qualname__", type(given).__qualname__))


def require_enough(calls: int, noisy: bool, instance: Instance, model: Model) -> None:
    """Before any call is spent."""
    checks.number(instance.customers, "with route_cost, the customers", most=_MOST_CUSTOMERS)
    needed = prizes(instance, model) == math.inf
    load = instance.demands.planning_loads(model.credibility)[needed].sum()
    carried = max(kind.capacity * min(kind.trips, instance.customers) for kind in instance.fleet)
    stops = max(kind.max_stops for kind in instance.fleet)
    served = needed.sum() - len(instance.depot_nodes)
    routes = max(
        math.ceil(load * (model.credibility > 0) / carried - 1e-9), math.ceil(served / stops), 1
    )
    advised = max(FEWEST_TO_LEARN, 5 * instance.customers) if instance.customers > 8 else 0
    if calls < routes * (1 + noisy):
        raise InputError(
            f"calls={calls} is too few: a plan has at least {counted(routes, 'route')}, and each "
            f"needs {'two calls' if noisy else 'a call'} for the stated total. "
            f"Set calls={max(advised, 10 * routes)} or more"
        )
    if calls < advised / 2:
        warn(
            f"calls={calls} is few for {counted(instance.customers, 'customer')}, so little will "
            f"be learnt of route_cost. Set calls={advised} or more if you can"
        )
