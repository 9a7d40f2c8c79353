"""Bounds on chances that no plan can keep."""

from collections.abc import Iterator

import numpy as np

from gpufvrp.problem.diagnosis.obstacles import Obstacles
from gpufvrp.problem.fleet import Vehicle
from gpufvrp.problem.fuzzy import TOLERANCE, chance_above, quantile
from gpufvrp.problem.instance import Instance
from gpufvrp.problem.laws import as_law
from gpufvrp.problem.model import Model
from gpufvrp.problem.real_day import LEEWAY, bounds_lateness
from gpufvrp.problem.rules import prizes, visit_chances

_MOST_NAMED = 8
_DAYS = 20_000
_MOST_DETOURS = 10


def hopeless_chances(instance: Instance, model: Model) -> Iterator[str]:
    """Of the customers that must be served, each with the vehicle and the way that suit it best."""
    bounded = {"late": bounds_lateness(instance, model), "refill": model.max_refill_chance < 1}
    if not any(bounded.values()):
        return
    obstacles = Obstacles(instance, model)
    needed = np.isinf(prizes(instance, model)) & obstacles.able.any(0)
    needed[instance.depot_nodes] = False
    for rule, chances_with, what in (
        ("late", _late_alone, "cannot be reached that surely, even by a vehicle of their own"),
        ("refill", _refill_alone, "need a refill too often, even in a vehicle of their own"),
    ):
        if not bounded[rule]:
            continue
        bound = getattr(model, f"max_{rule}_chance")
        by_kind = [chances_with(obstacles, kind, bound) for kind in obstacles.kinds]
        best = np.where(obstacles.able, by_kind, 1).min(0) * needed
        nodes = [node for node in np.argsort(-best) if best[node] > LEEWAY * bound + 1e-12]
        if nodes:
            names = [f"{instance.label(k)} at best {best[k]:.1%}" for k in nodes[:_MOST_NAMED]]
            more = f", and {len(nodes) - _MOST_NAMED} more" * (len(nodes) > _MOST_NAMED)
            yield (
                f"model.max_{rule}_chance is {bound:g}, but some customers {what}: "
                f"{', '.join(names)}{more}. Set model.max_{rule}_chance="
                f"{np.ceil(best.max() * 100 - 1e-9) / 100:g}, or let them be left out with "
                "model.unserved_cost"
            )


def _late_alone(obstacles: Obstacles, kind: Vehicle, bound: float) -> np.ndarray:
    instance = obstacles.instance
    leaves = np.maximum(instance.releases, instance.opening_of(kind))
    spare = obstacles.closes - leaves + TOLERANCE
    nodes = np.arange(len(spare))
    direct = instance.leg_triangles(kind.depot, nodes) * obstacles.pace(kind)
    chances = chance_above(direct, spare)
    if law := instance.travel_law:
        chances = 1 - law.below(spare * law.span[2] / direct[:, 2].clip(min=1e-30))
    for node in np.flatnonzero(chances > LEEWAY * bound).tolist():
        chances[node] = min(chances[node], _late_by_way_of_another(obstacles, kind, node, direct))
    return chances * visit_chances(instance, obstacles.model).min(1)


def _late_by_way_of_another(
    obstacles: Obstacles, kind: Vehicle, node: int, first_legs: np.ndarray
) -> float:
    """Two short legs vary less than one long one, and in a matrix they may be quicker."""
    instance = obstacles.instance
    others = np.arange(1, instance.customers + 1)
    others = others[others != node]
    leaves = max(instance.releases[node], instance.opening_of(kind))
    legs = np.stack(
        [first_legs[others], instance.leg_triangles(others, node) * obstacles.pace(kind)]
    )
    stays, ready = (
        instance.service_triangles[others],
        obstacles.opens[others] * obstacles.model.waits,
    )

    def arrivals(
        ways: np.ndarray, first: np.ndarray, stay: np.ndarray, second: np.ndarray
    ) -> np.ndarray:
        return np.maximum(leaves + first, ready[ways, None]) + stay + second

    ways = np.arange(len(others))
    first, second = instance.time_moments(legs)[0][..., None]
    usual = arrivals(ways, first, instance.service_moments[others, :1], second)
    ways = np.argsort(usual[:, 0])[:_MOST_DETOURS]
    normals = np.random.default_rng(0).standard_normal((4, _DAYS))
    shared = instance.travel_correlation
    normals[:2] = shared**0.5 * normals[3] + (1 - shared) ** 0.5 * normals[:2]
    chances = (normals[:3].argsort(1).argsort(1) + 0.5) / _DAYS
    law = instance.travel_law
    first, second = (
        leg[ways, 2:] * law.quantile(drawn) / law.span[2]
        if law
        else quantile(leg[ways, None], drawn)
        for leg, drawn in zip(legs, chances, strict=False)
    )
    of_stays = (instance.service_laws.at(others[way]) or as_law(stays[way]) for way in ways)
    stay = np.array([law.quantile(chances[2]) for law in of_stays]).reshape(first.shape)
    times = arrivals(ways, first, stay, second)
    return float((times > obstacles.closes[node] + TOLERANCE).mean(1).min(initial=1))


def _refill_alone(obstacles: Obstacles, kind: Vehicle, bound: float) -> np.ndarray:
    demands, room = obstacles.instance.demands, kind.capacity * (1 + 1e-9)
    chances = chance_above(demands.triangles, room) + demands.over_days(demands.scenarios > room)
    return (
        demands.laws.each(lambda law: 1 - law.below(np.array(room)), chances)
        * demands.order_chances
    )
