"""Why a fleet cannot serve all who must be served, and why others were left out."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from gpufvrp.problem.diagnosis.obstacles import Obstacles
from gpufvrp.problem.fleet import Vehicle
from gpufvrp.problem.fuzzy import TOLERANCE
from gpufvrp.problem.instance import Instance
from gpufvrp.problem.model import Model
from gpufvrp.problem.plan import LeftOut
from gpufvrp.problem.rules import prizes, ranked_orders
from gpufvrp.problem.under_way.bindings import barred
from gpufvrp.problem.wording.plural import counted

_MOST_NAMED = 8
_MOST_COMPARED = 300  # customers, among whom clashes are looked for
_WAY_ON = "model.serve=most, or model.unserved_cost=PRICE, lets a plan leave customers out"


def fleet_obstacles(instance: Instance, model: Model) -> Iterator[str]:
    obstacles = Obstacles(instance, model)
    needed = _needed(instance, model)
    lost = [node for node in needed if not obstacles.able[:, node].any()]
    # Of a shipment's two stops, only the one that is to blame is named.
    partners = instance.deliver_to + instance.collect_from
    alone = np.asarray((~obstacles.broken[:, :-1].any(1)).any(0))
    lost = [k for k in lost if not (alone[k] and (not alone[partners[k]] or k > partners[k]))]
    for node in lost[:_MOST_NAMED]:
        large = bool(obstacles.broken[:, 1:3, node].any(1).all())
        way_on = "instance.split_orders=true splits it into several stops; " * large + _WAY_ON
        yield f"{instance.label(node)}: {obstacles.reason(node)}. {way_on}"
    routes = instance.customers - int(np.count_nonzero(instance.deliver_to))
    if model.min_vehicles > (most := min(instance.vehicles or routes, routes)):
        few = counted(most, "vehicle" if most < routes else "order")
        yield f"model.min_vehicles is {model.min_vehicles}, but the instance has only {few}"
    if len(lost) > _MOST_NAMED:
        yield f"{counted(len(lost) - _MOST_NAMED, 'more customer')} cannot be served by any vehicle"
    if not lost:
        yield from shortages(obstacles)


def _needed(instance: Instance, model: Model) -> np.ndarray:
    needed = np.isinf(prizes(instance, model))
    return np.flatnonzero(needed[1 : instance.customers + 1]) + 1


def shortages(obstacles: Obstacles, loads: bool = True) -> Iterator[str]:
    """Of each group of vehicles, against the customers whom only they can serve."""
    instance = obstacles.instance
    needed = _needed(instance, obstacles.model)
    able = obstacles.able[:, needed]
    groups = np.unique(np.vstack([able.T, np.ones(len(able), dtype=bool)]), axis=0)
    for group in groups[np.argsort(groups.sum(1), kind="stable")][:50]:
        kinds = [kind for kind, member in zip(obstacles.kinds, group, strict=True) if member]
        nodes = needed[~able[~group].any(0)]
        count = sum(kind.count for kind in kinds)
        if math.isinf(count) or not kinds or len(nodes) <= count:
            continue
        whose = "" if group.all() else f" that can serve them ({', '.join(k.id for k in kinds)})"
        if len(nodes) > (most := sum(kind.count * kind.max_stops for kind in kinds)):
            yield (
                f"{counted(len(nodes), 'customer')} must be served, but with their max_stops the "
                f"vehicles{whose} make only {most:g} stops. Add vehicles; {_WAY_ON}"
            )
            return
        clash = _clash(obstacles, kinds, nodes)
        if len(clash) > count:
            names = [instance.label(node) for node in clash[: int(count) + 1]]
            listed = f"{', '.join(names[:-1][:_MOST_NAMED])} and {names[-1]}"
            yield (
                f"{listed} clash: no vehicle can serve two of these {len(names)}, for their "
                f"windows or their size, and the vehicles{whose} number {count:g}. Add a vehicle, "
                f"or price lateness with model.windows=soft; {_WAY_ON}"
            )
            return
        if loads and (excess := next(_excesses(obstacles, kinds, nodes), None)):
            yield (
                f"{counted(len(nodes), 'customer needs', 'customers need')} {excess} the "
                f"vehicles{whose} can carry. "
                f"Add vehicles or trips; {_WAY_ON}"
            )
            return


def _sizes(
    obstacles: Obstacles, kinds: Sequence[Vehicle]
) -> Iterator[tuple[str, np.ndarray, list[float]]]:
    yield "", obstacles.loads, [kind.capacity for kind in kinds]
    instance = obstacles.instance
    if instance.pickups.any():
        collected = instance.pickups * (instance.deliver_to == 0)
        yield " collected", collected, [kind.capacity for kind in kinds]
    for name, loads in instance.loads.items():
        yield f" {name}", loads, [dict(kind.limits).get(name, math.inf) for kind in kinds]


def _excesses(obstacles: Obstacles, kinds: Sequence[Vehicle], nodes: np.ndarray) -> Iterator[str]:
    for name, loads, holds in _sizes(obstacles, kinds):
        room = sum(k.count * k.trips * most for k, most in zip(kinds, holds, strict=True) if most)
        if loads[nodes].sum() > room + TOLERANCE * len(nodes):
            yield f"{loads[nodes].sum():g}{name}, more than the {room:g} that"


def _clash(obstacles: Obstacles, kinds: Sequence[Vehicle], nodes: np.ndarray) -> list[int]:
    """Some customers of whom no two can share a vehicle."""
    instance, model = obstacles.instance, obstacles.model
    nodes = nodes[np.argsort((obstacles.closes - obstacles.opens)[nodes])][:_MOST_COMPARED]
    clashes = np.zeros((len(nodes), len(nodes)), dtype=bool)
    if model.windows == "hard" and instance.has_times:
        legs = obstacles.travel[np.ix_(nodes, nodes)]
        if instance.has_matrix or instance.travel_times is not None or instance.rounding != "none":
            # A way by other places has at least two legs, and may be the quicker one.
            out, back = (
                np.array([np.delete(way[node], node).min() for node in nodes])
                for way in (obstacles.travel, obstacles.travel.T)
            )
            legs = np.minimum(legs, out[:, None] + back)
        legs = legs * min(map(obstacles.pace, kinds))
        leaves = (obstacles.opens + obstacles.service)[nodes]
        too_late = leaves[:, None] + legs > obstacles.closes[nodes] + TOLERANCE
        clashes |= too_late & too_late.T
    if all(kind.trips == 1 for kind in kinds):
        for _, loads, holds in _sizes(obstacles, kinds):
            clashes |= loads[nodes, None] + loads[nodes] > max(holds) + TOLERANCE
    np.fill_diagonal(clashes, False)
    chosen, open_to = [], np.ones(len(nodes), dtype=bool)
    while open_to.any():
        chosen.append(int(np.where(open_to, (clashes & open_to).sum(1), -1).argmax()))
        open_to &= clashes[chosen[-1]]
    return sorted(nodes[chosen].tolist())


def left_out(instance: Instance, model: Model, customers: Sequence[int]) -> list[LeftOut]:
    if not customers:
        return []
    prize, reasons = prizes(instance, model), _reasons(instance, model, customers)
    usual = "not worth its prize: fitting it in would cost more, or displace a better one"
    if model.fewest_vehicles:
        usual = "not worth its prize, or with no room on the fewest vehicles"
    crowded = "there is no room or time for it, beside orders that are at least as important"
    ranked = ranked_orders(instance, model)
    return [
        LeftOut(
            node,
            instance.ids[node],
            float(prize[node]),
            reason or crowded,
            float(instance.priorities[node]),
        )
        if ranked[node]
        else LeftOut(node, instance.ids[node], float(prize[node]), reason or usual)
        for node, reason in zip(customers, reasons, strict=True)
    ]


def _reasons(instance: Instance, model: Model, customers: Sequence[int]) -> list[str | None]:
    """Nothing is proved of a vehicle that has left."""
    begun = [kind for kind in instance.fleet if kind.start]
    at_home = [kind for kind in instance.fleet if kind.count and not kind.start]
    possible = np.asarray(~barred(instance, begun).all(0))
    reason = Obstacles(instance.changed(fleet=at_home), model).reason if at_home else _none_at_home
    return [None if possible[node] else reason(node) for node in customers]


def _none_at_home(node: int) -> str:
    return "no vehicle is left at the depot to bring it"
