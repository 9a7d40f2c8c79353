"""Stateless functions on whole populations, which check what they are given."""

import torch
from torch import Generator, Tensor

from gpufvrp.batch import fuzzy
from gpufvrp.batch.plans import Plans, inverse
from gpufvrp.engine import validation as valid
from gpufvrp.engine.operators import permutations, random_keys, reversal, route_crossover, selection
from gpufvrp.problem.errors import InputError
from gpufvrp.problem.validation import checks
from gpufvrp.solving import diversity


def _triangles(values: Tensor) -> Tensor:
    leading = ("...",) * (getattr(values, "ndim", 1) - 1)
    if (valid.tensor(values, "triangles", (*leading, 3), None).diff() < 0).any():
        raise InputError("triangles must each be (low, likely, high), in that order")
    return values


def credibility(triangles: Tensor, limit: Tensor | float) -> Tensor:
    """`[...]` Cr{X <= limit}, for `[..., 3]` triangular fuzzy numbers."""
    return fuzzy.credibility(_triangles(triangles), limit)


def critical_value(triangles: Tensor, level: float) -> Tensor:
    """`[...]` the least x with Cr{X <= x} >= level."""
    return fuzzy.critical_value(_triangles(triangles), checks.number(level, "level", most=1))


def ranked(keys: Tensor) -> Tensor:
    """Permutations from `[population, customers]` keys: the smallest becomes 1, and so on."""
    keys = valid.tensor(keys, "keys", ("population", "customers"), None)
    return inverse(keys.argsort(dim=1, stable=True) + 1)


def levy_step(
    keys: Tensor, generator: Generator, exponent: float = 1.5, scale: float = 1
) -> Tensor:
    """`[population, customers]` keys, each after a step whose tail falls like x^-exponent."""
    keys = valid.tensor(keys, "keys", ("population", "customers"), None)
    exponent = checks.number(exponent, "exponent", least=0.01, most=2)
    steps = random_keys.levy_steps(keys.shape, exponent, generator, keys.device)
    return keys + checks.number(scale, "scale") * steps


def differential_mutation(keys: Tensor, generator: Generator, scale: float = 0.5) -> Tensor:
    """For each member, c + scale x (a - b) of three others, which differ from each other."""
    keys = valid.tensor(keys, "keys", ("population", "customers"), None)
    if len(keys) < 4:
        raise InputError(f"keys must have at least 4 members, not {len(keys)}")
    others = selection.distinct_others(1, len(keys), 3, generator, keys.device)
    partners, scale = [other.flatten() for other in others], checks.number(scale, "scale")
    keys = keys if keys.is_floating_point() else keys.float()
    return random_keys.differential_mutation(keys, partners, scale)


def roulette(weights: Tensor, count: int, generator: Generator) -> Tensor:
    """`[count]` indices, drawn in proportion to the `[population]` weights."""
    if (valid.tensor(weights, "weights", ("population",), None) < 0).any():
        raise InputError("weights must not be negative")
    return selection.roulette(weights.to(torch.float64), checks.whole(count, "count"), generator)


def segment_crossover(first: Tensor, second: Tensor, generator: Generator) -> tuple[Tensor, Tensor]:
    """Each pair of tours exchanges a segment, and is repaired."""
    first = valid.tours(first, "first")
    return permutations.segment_crossover(first, valid.tours(second, "second", first), generator)


def point_mutation(tours: Tensor, generator: Generator) -> Tensor:
    """Each tour gets a random customer at a random place, and is repaired."""
    return permutations.point_mutation(valid.tours(tours), generator)


def inversion(
    plans: Plans, generator: Generator, chance: float = 1.0, within_route: bool = False
) -> Plans:
    """With this chance, a random stretch of each plan is reversed. Its routes stay as many."""
    chance = checks.number(chance, "chance", most=1)
    return reversal.inversion(valid.plans(plans), generator, chance, bool(within_route))


def _couples(plans: Plans, mates: Plans) -> tuple[Plans, Plans]:
    plans = valid.plans(plans)
    return plans, valid.plans(mates, "mates", plans.tours)


def route_order_crossover(plans: Plans, mates: Plans, generator: Generator) -> Plans:
    """Some whole routes stay in place, and the other stops follow the mate's order."""
    return route_crossover.route_order_crossover(*_couples(plans, mates), generator)


def route_pmx(plans: Plans, mates: Plans, generator: Generator) -> Plans:
    """One route of each plan, then its mate's routes without that route's customers."""
    return route_crossover.route_pmx(*_couples(plans, mates), generator)


def route_similarity(plans: Plans, mates: Plans) -> Tensor:
    """`[population]` the routes that a pair shares, over the smaller number of routes."""
    return diversity.route_similarity(*_couples(plans, mates))
