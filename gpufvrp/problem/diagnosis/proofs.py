"""Refusing a problem that has no plan, and what to try where a search has only found none."""

from collections.abc import Iterator

import numpy as np

from gpufvrp.problem.diagnosis.chances import hopeless_chances
from gpufvrp.problem.diagnosis.fleet import fleet_obstacles
from gpufvrp.problem.diagnosis.uniform import named, uniform_obstacles
from gpufvrp.problem.distances.matrices import earliest_arrivals
from gpufvrp.problem.errors import InfeasibleError, InputError
from gpufvrp.problem.instance import Instance
from gpufvrp.problem.model import Model
from gpufvrp.problem.plan import Plan
from gpufvrp.problem.rules import RULES, fleet_rules, prizes, ranked_orders


def require_possible(instance: Instance, model: Model) -> None:
    """Every reason is a proof, so a feasible problem is never turned away."""
    optional = np.isfinite(prizes(instance, model)[1 : instance.customers + 1])
    optional &= ~ranked_orders(instance, model)[1 : instance.customers + 1]
    if model.fewest_vehicles and optional.all() and not model.min_vehicles:
        raise InputError(
            "every customer may be left out, so under model.fewest_vehicles the best plan has no "
            "route at all. Set model.vehicle_cost in its place, to weigh vehicles against prizes"
        )
    obstacles = fleet_obstacles if fleet_rules(instance, model) else uniform_obstacles
    reasons = [*_cut_off(instance, model), *obstacles(instance, model)]
    if reasons := reasons or list(hopeless_chances(instance, model)):
        raise InfeasibleError(reasons)


def _cut_off(instance: Instance, model: Model) -> Iterator[str]:
    if instance.blocked is None:
        return
    legs = np.where(instance.blocked, np.inf, 0)
    needed = np.isinf(prizes(instance, model))
    needed[instance.depot_nodes] = False
    ways = [(legs, "from the depot to"), (legs.T, "back to the depot from")]
    for way, direction in ways[: 1 if any(kind.end is None for kind in instance.fleet) else 2]:
        reached = [earliest_arrivals(way, origin=depot) for depot in instance.depot_nodes]
        if (lost := np.isinf(np.min(reached, axis=0)) & needed).any():
            names = named(instance, lost, lambda node: "").replace(" ,", ",").strip()
            yield f"no road leads {direction} {names}. Check its place, or fill in the matrix"


def remedies(instance: Instance, plan: Plan) -> list[str]:
    """What to try when a search, and not a proof, has found no feasible plan."""
    broken = plan.broken_rules
    found = [rule.remedy for rule in RULES if rule.name in broken and rule.remedy]
    if instance.vehicles is not None and instance.vehicles < instance.customers:
        more = f"raise instance.vehicles above {instance.vehicles}"
        found.insert(0, more if len(instance.fleet) == 1 else "add vehicles to the fleet")
        found.append("let customers be left out with model.serve=most or model.unserved_cost")
    return [*found, "search longer with a higher time_limit"]
