"""Sun: cluster the customers, then order each cluster by cuckoo search.

Every turn of the circle, cluster and nest is in one batch. Row k of a turn holds the k-th nest
of each of its clusters, and each cluster keeps or drops its own part of a change.
"""

import numpy as np
import torch
from torch import Tensor

from gpufvrp.batch.costs import Costs
from gpufvrp.batch.plans import Plans, from_named, named
from gpufvrp.engine.operators.construction import circle_clusters
from gpufvrp.engine.operators.random_keys import (
    decode,
    levy_steps,
    reflect,
    route_draws,
    swap_or_shift,
)
from gpufvrp.kernels.population.building import greedy_split
from gpufvrp.papers.published import PublishedSolver
from gpufvrp.problem.errors import InputError
from gpufvrp.settings.solvers import Cuckoo
from gpufvrp.solving.algorithm import Generation, Progress


class CuckooSolver(PublishedSolver):
    settings: Cuckoo

    def prepare(self) -> None:
        super().prepare()
        found = self.problem.instance.map_places()
        if found is None:
            raise InputError("solver=cuckoo clusters by place, so it needs x and y, or lat and lon")
        places, aspect = found
        settings = self.settings
        fleets = self.fleet_sizes(settings.vehicles, settings.fill)
        around_depot = self.problem.tensor((places[1:] - places[0]) * np.array([1, aspect]))
        vehicles = torch.tensor(fleets, device=self.problem.device)
        clusters = circle_clusters(
            self.problem, around_depot, vehicles, max(fleets), settings.turns
        )
        clusters, order = clusters.sort(dim=1, stable=True)
        turns = Plans(order + 1, clusters.diff(prepend=clusters[:, :1] - 1) > 0)
        if self.has_further_limits:
            bearings = torch.atan2(*around_depot.T)[order]
            swept = turns.tours.gather(1, (8 * clusters + bearings).argsort(1))
            turns = greedy_split(self.setting, swept, turns.starts)
        self._lay_out(turns)
        paper = settings.levy_lambda
        self.exponent = settings.levy_exponent if paper is None else paper - 1

    def _lay_out(self, turns: Plans) -> None:
        self.turns = turns
        self.layout = turns.mapped(lambda rows: rows.repeat_interleave(self.settings.population, 0))

    def _new_nests(self) -> dict[str, Tensor]:
        """They are priced in the next round, so that the surrogate can learn first."""
        keys = self.settings.key_range * self.random(*self.layout.tours.shape)
        best = keys[:: self.settings.population]
        return {
            "keys": keys,
            "cost": torch.full_like(keys, torch.inf).double(),
            "best": best,
            "best_cost": torch.full_like(best, torch.inf).double(),
        }

    def first_plans(self, initial: Plans | None) -> tuple[Plans, dict[str, Tensor]]:
        if self.has_further_limits:  # the order in which the clusters were cut keeps them
            nests = self._nests_around(self.turns)
            return self.turns, nests
        nests = self._new_nests() | (named(self.turns) if self.polisher else {})
        return decode(nests["best"], self.turns, self.settings.key_range), nests

    def evolve(self, generation: Generation, progress: Progress) -> Generation:
        settings = self.settings
        nests = {name: generation.memory[name] for name in ("keys", "cost", "best", "best_cost")}
        if self.polisher:
            self._lay_out(from_named(generation.memory))
        if progress.iteration == 0 or self.polisher:
            nests = self._moved(nests, nests["keys"])
        nests = self._moved(nests, self._levy_flight(nests["keys"]), only_if_better=True)
        if settings.hybrid:
            nests = self._moved(nests, self._pull_to_best(nests["keys"], nests["best"]))
            nests = self._moved(nests, swap_or_shift(nests["keys"], self.layout, self.generator))
        else:
            found = route_draws(self.layout, self.generator) < settings.discovery
            redrawn = settings.key_range * self.random(*found.shape)
            nests = self._moved(nests, torch.where(found, redrawn, nests["keys"]))
        plans = decode(nests["best"], self.turns, settings.key_range)
        if self.polisher:
            plans = self.polished(plans)
            nests = self._nests_around(plans)
        return Generation(plans, self.costs(plans), memory=nests)

    def _nests_around(self, plans: Plans) -> dict[str, Tensor]:
        """Polished routes become the clusters, and their order the first nest of each."""
        self._lay_out(plans)
        nests, rank = self._new_nests(), plans.positions - plans.first_position
        nests["best"].copy_(self.settings.key_range * (rank + 0.5) / plans.stops)
        return nests | named(plans)

    def _levy_flight(self, keys: Tensor) -> Tensor:
        sizes = torch.randn(keys.shape, generator=self.generator, device=keys.device)
        steps = levy_steps(keys.shape, self.exponent, self.generator, keys.device)
        return keys + sizes * steps

    def _pull_to_best(self, keys: Tensor, best: Tensor) -> Tensor:
        gap = best.repeat_interleave(self.settings.population, 0) - keys
        pull = self.layout.route_sums(gap.abs()) / (self.layout.stops * self.settings.key_range)
        chance, noise = self.random(2, *keys.shape)
        return torch.where(chance > self.settings.discovery, keys + pull * gap + noise, keys)

    def _moved(
        self, nests: dict[str, Tensor], keys: Tensor, only_if_better: bool = False
    ) -> dict[str, Tensor]:
        """Price each cluster's new keys, and note its best nest so far."""
        keys = reflect(keys, self.settings.key_range)
        routes = self.route_costs(decode(keys, self.layout, self.settings.key_range))
        costs = Costs.of(routes[:-1])
        cost = self.layout.at_last(costs.total.add(costs.violation, alpha=1e9))
        if only_if_better:
            keys = torch.where(cost < nests["cost"], keys, nests["keys"])
            cost = torch.minimum(cost, nests["cost"])
        least, winner = cost.unflatten(0, (-1, self.settings.population)).min(1)
        leader = keys.unflatten(0, (-1, self.settings.population)).gather(1, winner[:, None])[:, 0]
        best = torch.where(least < nests["best_cost"], leader, nests["best"])
        return {
            "keys": keys,
            "cost": cost,
            "best": best,
            "best_cost": torch.minimum(least, nests["best_cost"]),
        }
