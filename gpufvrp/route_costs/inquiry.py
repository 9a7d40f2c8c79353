"""Spending the calls: on what teaches most, on what promises most, and on the stated total."""

import math
from collections.abc import Sequence
from itertools import compress
from statistics import fmean, variance

import numpy as np

from gpufvrp.problem.errors import InputError
from gpufvrp.problem.wording.plural import counted
from gpufvrp.route_costs.calls import Calls
from gpufvrp.route_costs.catalogue import Catalogue
from gpufvrp.route_costs.learner import Learner
from gpufvrp.route_costs.route_keys import RouteKey

_FIRST_SHARE, _TEACHING_SHARE = 0.12, 0.88  # of the calls, spent by the first and last rounds
_STATING_SHARE = 0.08  # of the calls, for the fresh ones on a noisy cost
_MOST_CANDIDATES = 1200
_VARIANT_PROMISE = 0.1
_SORTED_SHARE = 0.5  # of the variants
_OWN_ANSWER = 0.1  # the weight of a noisy answer beside the prediction


class Inquiry:
    """`best` is the best plan whose cost is known. Of a noisy cost, it is only estimated."""

    def __init__(self, calls: Calls, learner: Learner, catalogue: Catalogue, seed: int) -> None:
        self.calls, self.learner, self.catalogue = calls, learner, catalogue
        self.noisy, self.random = calls.costing.noisy, np.random.default_rng(seed)
        self.best: list[RouteKey] | None = None
        self.candidates: dict[RouteKey, float] = {}  # met since the last round, with their promise
        self.by_distance: list[RouteKey] | None = None  # the best plan before anything was learnt
        traits = learner.reader.traits
        self.kinds = traits.values([trait for trait in traits.of_list if not trait.among[1:]])

    def values(self, keys: Sequence[RouteKey]) -> np.ndarray:
        calls = self.calls
        known = np.array([calls.mean(key) if key in calls.answers else math.nan for key in keys])
        if not self.learner.models or not (self.noisy or np.isnan(known).any()):
            return np.nan_to_num(known, nan=math.inf, posinf=math.inf)
        predicted = self.learner.predict(keys)
        blended = predicted + _OWN_ANSWER * (known - predicted) if self.noisy else known
        return np.where(np.isnan(known), predicted, blended)

    def total(self, plan: Sequence[RouteKey]) -> float:
        return math.fsum(self.values(plan)) + self.catalogue.forgone(plan)

    def _spare(self, routes: int) -> int:
        """The calls that the stated total of a plan of so many routes does not need."""
        if self.noisy:
            return self.calls.left - max(2 * routes + 4, round(_STATING_SHARE * self.calls.most))
        return self.calls.left - (routes + 2) * (self.best is None)

    def meet(self, plans: Sequence[list[RouteKey]]) -> None:
        """The better plans come first."""
        for rank, plan in enumerate(plans):
            for key in plan:
                self.candidates[key] = max(self.candidates.get(key, 0), (1 + rank) ** -0.5)

    def explore(self, progress: float, routes: int) -> None:
        """`progress` is through the rounds of teaching."""
        calls, met, self.candidates = self.calls, self.candidates, {}
        share = _FIRST_SHARE + (_TEACHING_SHARE - _FIRST_SHARE) * progress
        count = min(round(share * calls.most) - calls.spent, self._spare(routes))
        if count > 0:
            keys = sorted(calls.unknown(met), key=met.__getitem__)[-_MOST_CANDIDATES // 2 :]
            offered = dict.fromkeys(map(self._variant, keys or met), _VARIANT_PROMISE) | met
            keys = calls.unknown(self.catalogue.lawful([*keys, *offered]))[:_MOST_CANDIDATES]
            asked = self.learner.most_telling(keys, [offered[key] for key in keys], count)
            if self.noisy and met:  # a small problem runs out of new routes
                asked += ([*self.catalogue.lawful(met)] * count)[: count - len(asked)]
            calls.ask(asked)
        self.learner.learn()

    def _variant(self, key: RouteKey) -> RouteKey:
        """Turned round, cut short, or with only the customers that are alike in some column.

        The search alone would show only what it already likes.
        """
        stops = key.stops[:: self.random.choice([1, -1])]
        if self.kinds.size and 0 not in stops and self.random.random() < _SORTED_SHARE:
            values = self.kinds[list(stops), self.random.integers(self.kinds.shape[1])]
            side = self.random.choice([1, -1]) * (values - self.random.choice(values)) >= 0
            if not side.all():
                return RouteKey(key.vehicle, tuple(compress(stops, side)))
        if len(stops) > 1 and (stops == key.stops or self.random.random() < 0.3):
            cut = self.random.integers(1, len(stops))
            stops = stops[:cut] if self.random.random() < 0.5 else stops[cut:]
        return RouteKey(key.vehicle, stops[not stops[0] : len(stops) - (not stops[-1])])

    def confirm(self, plan: list[RouteKey], last: bool = False) -> None:
        """A feasible plan becomes the best if it proves so.

        The `last` ones of a noisy cost need no calls, since the best is about to get fresh ones.
        """
        unknown = [] if self.noisy and last else self.calls.unknown(plan)
        if len(unknown) > (max(self._spare(len(plan)), 0) if self.noisy else self.calls.left):
            return
        self.calls.ask(unknown)
        if self.total(plan) < (math.inf if self.best is None else self.total(self.best)):
            self.best = plan

    def recombine(self, leader: list[RouteKey], rounds: int, seconds: float) -> None:
        """Choose among all routes by what is known or predicted, and confirm the choice.

        `leader` is a feasible plan. The last choice is among the known routes alone.
        """
        catalogue, calls = self.catalogue, self.calls
        for _ in range(rounds):
            start = min([leader, *filter(None, [self.best])], key=self.total)
            chosen = catalogue.cheapest(start, catalogue.eligible, self.values, seconds)
            settled = self.noisy or not 0 < len(calls.unknown(chosen)) <= calls.left
            self.confirm(chosen, last=True)
            if settled:
                break
        if self.best is not None and not self.noisy:
            known = (key for key in catalogue.eligible if key in calls.answers)
            self.confirm(catalogue.cheapest(self.best, known, self.values, seconds))

    def gain_over_distance(self) -> float | None:
        """The share by which the best plan is cheaper than the one by distance alone.

        That had little time, so it is credited with any distance that has been saved since.
        """
        if not (self.best and self.by_distance and self.learner.models):
            return None
        early, late = (
            float(self.learner.reader(plan).lengths.sum()) for plan in (self.by_distance, self.best)
        )
        usual = self.total(self.by_distance) * (min(late / early, 1) if early else 1)
        return max(1 - self.total(self.best) / usual, 0.0) if 0 < usual < math.inf else None

    def stated(self, plan: list[RouteKey], may_call: bool) -> tuple[list[float], float] | None:
        """Each route's cost from real calls, and the standard error of their sum.

        A noisy cost gets fresh calls, since the plan was chosen partly for its lucky ones.
        """
        calls, unknown = self.calls, self.calls.unknown(plan)
        repeats = min(calls.left, max(round(0.2 * calls.most), 2 * len(plan))) // max(len(plan), 1)
        fresh = self.noisy and may_call and repeats >= 2
        if not fresh and unknown and may_call and len(unknown) > calls.left:
            raise InputError(
                f"calls={calls.most} is too few: the plan has {counted(len(plan), 'route')}. "
                f"Set calls={calls.most + 10 * len(plan)} or more"
            )
        if unknown and not may_call:
            return None
        calls.ask(plan * repeats if fresh else unknown)
        answers = [calls.answers[key][-repeats * fresh :] for key in plan]
        means = list(map(fmean, answers))
        if not self.noisy or math.inf in means:
            return means, 0.0
        usual = self.learner.model.noise if self.learner.models else 0.0
        spreads = [
            (variance(heard) if len(heard) > 1 else (usual * heard[0]) ** 2) / len(heard)
            for heard in answers
        ]
        return means, math.sqrt(sum(spreads))
