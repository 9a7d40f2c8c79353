"""The part of a cost that is no sum over legs.

A *factor* pools one trait over a route's customers, and is either that figure or whether it is
above a knot. A *term* is the product of two. Terms are grown one at a time where they explain what
the legs cannot, and pruned again, as in Friedman's adaptive regression splines (1991).
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import torch
from torch import Tensor

from gpufvrp.kernels.rules.learned_cost import MOST_TERMS, POOLS, WIDTH
from gpufvrp.route_costs.legs import InputReader, LegInputs
from gpufvrp.route_costs.traits import Trait

_LEAST_GAIN, _EVIDENCE = 0.05, 25  # a term must explain this share of the rest, and so many routes'
_FEWEST_ROUTES = 3  # on each side of a knot
_SHORTLIST = 100
_MOST_GROWN = 6  # at a time


class Factor(NamedTuple):
    pool: str  # one of `POOLS`
    trait: Trait = Trait("\none")
    knot: float = -math.inf  # none


Term = tuple[Factor, Factor]
ONE = Factor("max")
_USUAL = (ONE, Factor("length"), Factor("sum"), Factor("sum", Trait("\ndemand")))


def pooled(reader: InputReader, legs: LegInputs, factors: Sequence[Factor]) -> Tensor:
    """`[route, factor]`"""
    traits = {trait: k for k, trait in enumerate(dict.fromkeys(f.trait for f in factors))}
    table = reader.problem.tensor(reader.traits.values(list(traits)))
    stops = legs.stops.where(legs.stops > 0, legs.stops[:, :1])  # a repeat changes no extreme
    values = table[stops]
    high, low = values.amax(1), values.amin(1)
    pools = {"max": high, "min": low, "spread": high - low}
    pools |= {"sum": (values * (legs.stops > 0)[..., None]).sum(1)}
    pools |= {"length": legs.lengths[:, None], "vehicle": legs.vehicles[:, None].double()}
    every = torch.stack([pools[name].expand_as(high) for name in POOLS], 1)
    figures = every[:, [POOLS.index(f.pool) for f in factors], [traits[f.trait] for f in factors]]
    knots = figures.new_tensor([factor.knot for factor in factors])
    return figures.where(knots == -math.inf, (figures > knots).double())


def products(reader: InputReader, legs: LegInputs, terms: Sequence[Term]) -> Tensor:
    """`[route, term]`"""
    if not terms:
        return legs.driven[:, :0]
    return pooled(reader, legs, [f for term in terms for f in term]).unflatten(1, (-1, 2)).prod(2)


def traits_of(terms: Sequence[Term]) -> list[Trait]:
    return list(dict.fromkeys(factor.trait for term in terms for factor in term))


class Nursery:
    """The factors from which terms may grow, on the routes that are learnt from."""

    def __init__(self, reader: InputReader, legs: LegInputs) -> None:
        self.reader, self.legs, traits = reader, legs, reader.traits
        factors = [Factor("length"), Factor("vehicle")]
        for trait in (*traits.of_model, *traits.of_list):
            if trait.among:
                pools: Sequence[str] = ("max",) if trait.among[1:] else ("max", "sum")
            else:
                pools = POOLS[:4] if trait.heading in traits.numbers else ("spread",)
            factors += [Factor(pool, trait) for pool in pools]
        figures = pooled(reader, legs, factors)
        varied = (figures.amax(0) - figures.amin(0) > 1e-6 * figures.abs().amax(0)).tolist()
        self.factors = [factor for factor, varies in zip(factors, varied, strict=True) if varies]
        self.figures = figures[:, varied]
        self.graded = ((self.figures != 0) & (self.figures != 1)).any(0).nonzero()[:, 0]
        self.ranked, self.order = self.figures[:, self.graded].T.contiguous().sort(descending=True)
        # Knots lie between figures that float32 tells apart.
        self.gaps = self.ranked[:, :-1] - self.ranked[:, 1:] > 1e-5 * self.ranked.abs().amax(
            1, True
        )
        self.gaps[:, : _FEWEST_ROUTES - 1] = self.gaps[:, 1 - _FEWEST_ROUTES :] = False

    def grown(
        self,
        fixed: list[Term],
        terms: list[Term],
        wanted: Tensor,
        scale: Tensor,
        explained: Tensor,
        floor: float,
    ) -> tuple[list[Term], Tensor]:
        """Beside the `fixed` ones, with their weights. A route's miss counts by its `scale`.

        The legs take up what lies along the `[route, direction]` that they have `explained`. A sum
        of squared misses below the `floor` is as good as none.
        """
        share = max(_LEAST_GAIN, _EVIDENCE / (len(wanted) + _EVIDENCE))
        terms, wanted = list(terms), wanted * scale
        columns, room = products(self.reader, self.legs, terms) * scale[:, None], _MOST_GROWN
        while True:
            free = columns - explained @ (explained.T @ columns)
            square = columns.T @ free
            inverse = torch.linalg.inv(square + torch.diag(1e-9 * square.diagonal() + 1e-30))
            weights = inverse @ (free.T @ wanted)
            rest = wanted - explained @ (explained.T @ wanted) - free @ weights
            least = share * max(float(wanted @ rest), floor)
            worth = weights**2 / inverse.diagonal()
            if terms and worth.min() < least / 2:
                del terms[(idle := int(worth.argmin()))]
                columns = torch.cat([columns[:, :idle], columns[:, idle + 1 :]], 1)
                continue
            if not (room and self.factors and len(fixed + terms) < MOST_TERMS):
                return terms, weights
            offered, added = self._shortlist(terms, rest, scale)
            shared, sizes = added.T @ free, added.square().sum(0)
            left = (
                sizes - (explained.T @ added).square().sum(0) - (shared @ inverse * shared).sum(1)
            )
            gains = (rest @ added) ** 2 / left.maximum(1e-7 * sizes + 1e-30)
            fits = [len(traits_of([*fixed, *terms, term])) <= WIDTH for term in offered]
            gains *= gains.new_tensor(fits)
            if gains.max() < least:
                return terms, weights
            terms.append(offered[best := int(gains.argmax())])
            columns, room = torch.cat([columns, added[:, best, None]], 1), room - 1

    def _shortlist(
        self, terms: list[Term], rest: Tensor, scale: Tensor
    ) -> tuple[list[Term], Tensor]:
        """Those that are most like the `rest`, before the legs have taken their part."""
        parents = list(dict.fromkeys([*_USUAL, *(factor for term in terms for factor in term)]))
        bases = (pooled(self.reader, self.legs, parents) * scale[:, None]).T  # [parent, route]
        pulls, masses = bases * rest, bases.square()
        total, figures = masses.sum(1, True) + 1e-30, self.figures - self.figures.mean(0)
        spreads = masses @ figures.square() - (masses @ figures) ** 2 / total
        plain = (pulls @ figures - pulls.sum(1, True) * (masses @ figures) / total) ** 2
        above, mass = (values[:, self.order[:, :-1]].cumsum(2) for values in (pulls, masses))
        part = mass / total[..., None]
        steps = (above - pulls.sum(1)[:, None, None] * part) ** 2 / (
            mass * (1 - part) + 1e-9 * total[..., None]
        )
        stepped, ranks = (steps * self.gaps).max(2)
        offered, columns = list[Term](), list[Tensor]()
        for scores in (plain / (spreads + 1e-30), stepped):
            best = scores.flatten().topk(min(_SHORTLIST, scores.numel())).indices
            parent, factor = best // max(scores.shape[1], 1), best % max(scores.shape[1], 1)
            values, knots = (
                self.figures[:, factor],
                torch.full_like(best, -math.inf, dtype=rest.dtype),
            )
            if scores is stepped:
                rank = ranks[parent, factor]
                knots = (self.ranked[factor, rank] + self.ranked[factor, rank + 1]) / 2
                usable, factor = self.gaps[factor, rank], self.graded[factor]
                values = (self.figures[:, factor] > knots) & usable
            columns.append(bases[parent].T * values)
            found = zip(parent.tolist(), factor.tolist(), knots.tolist(), strict=True)
            offered += [(parents[p], self.factors[f]._replace(knot=knot)) for p, f, knot in found]
        return offered, torch.cat(columns, 1)
