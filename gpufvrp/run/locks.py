"""`keep`: routes that are set aside while the rest is searched, and stops that stay with theirs."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from gpufvrp.files.reading.amendments import instance_nodes
from gpufvrp.problem.errors import InputError
from gpufvrp.problem.instance import Instance
from gpufvrp.problem.model import Model
from gpufvrp.problem.parts import figures_of, geometry_of, renumbered
from gpufvrp.problem.plan_views.changes import Earlier
from gpufvrp.problem.routes import AssignedRoute
from gpufvrp.problem.validation import checks
from gpufvrp.problem.wording.plural import counted
from gpufvrp.settings.options import Keep


def kept_nodes(keep: Keep, instance: Instance, earlier: Earlier) -> tuple[set[int], set[int]]:
    """The customers of the routes that are kept, and those that are kept by themselves."""
    on_routes = set[int]()
    for number in keep.routes or ():
        if number > len(earlier):
            raise InputError(
                f"keep.routes names {number}, but the plan has {counted(len(earlier), 'route')}"
            )
        on_routes.update(node for _, node in earlier[number - 1] if node)
    planned = {node for stops in earlier for _, node in stops}
    return on_routes, set(_stops(keep.stops or (), instance, planned))


def _stops(names: Sequence[str], instance: Instance, planned: set[int | None]) -> Iterator[int]:
    for name in names:
        nodes = instance_nodes(instance, name, "keep.stops")
        if planned.isdisjoint(nodes):
            raise InputError(
                f"keep.stops names {checks.shown(name)}, which is on no route of the plan"
            )
        yield from (node for node in nodes if node in planned)


class Locks:
    """`instance` is what is left to search, or None, and `initial` its part of the plan."""

    def __init__(
        self,
        whole: Instance,
        model: Model,
        routes: Sequence[list[int]],
        on_routes: set[int],
        stops: set[int],
    ) -> None:
        """The `routes` must say which vehicle drives each."""
        self.whole, self.whole_model, self.routes = whole, model, list(routes)
        self.locked = [AssignedRoute.of(r) for r in routes if on_routes.intersection(r)]
        aside = {stop for route in self.locked for stop in route} - {0}
        self.nodes = np.array([node for node in range(len(whole.ids)) if node not in aside])
        numbers = np.zeros(len(whole.ids), int)
        numbers[self.nodes] = np.arange(len(self.nodes))
        listed = numbers.tolist()
        free = (AssignedRoute.of(route) for route in routes if not on_routes.intersection(route))
        left = (route.through(listed[k] for k in route if k not in aside) for route in free)
        self.initial: list[list[int]] = list(filter(None, left))
        used = Counter(route.vehicle or 0 for route in self.locked)
        fleet = [
            replace(renumbered(kind, listed), count=max(kind.count - used[number], 0))
            for number, kind in enumerate(whole.fleet)
        ]
        fresh = sum(not whole.fleet[number].start for number in used.elements())
        self.model = replace(model, min_vehicles=max(model.min_vehicles - fresh, 0))
        self.instance: Instance | None = None
        customers = whole.customers - len(aside)
        if customers and any(kind.count for kind in fleet):
            figures, kept = (
                figures_of(whole, self.nodes, numbers),
                [listed[k] for k in stops - aside],
            )
            figures["prizes"][kept] = np.inf
            figures |= geometry_of(whole, self.nodes, customers) | {
                "sites": whole.sites[self.nodes]
            }
            self.instance = whole.changed(**figures, fleet=fleet, kept=frozenset(kept))

    def joined(self, searched: Sequence[list[int]]) -> list[list[int]]:
        """With the locked routes, and in the nodes of the whole."""
        routes = map(AssignedRoute.of, searched)
        return [*self.locked, *(route.through(self.nodes[route].tolist()) for route in routes)]
