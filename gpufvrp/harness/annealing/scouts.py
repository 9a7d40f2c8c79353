"""Plans that search under other terms for a while, to reach what no small step leads to.

A big vehicle pays only when nearly full, a vehicle is saved only once it is quite empty, and some
prizes pay only together. So a scout starts from the best plan with another fleet, or with a bonus
on every prize. It cannot be replaced until its time is up, and then competes like any plan.
"""

from typing import NamedTuple

import torch
from torch import Tensor

from gpufvrp.batch.plans import Plans, from_named
from gpufvrp.batch.problem import Problem
from gpufvrp.harness.loop.algorithm import Generation
from gpufvrp.problem.rules import PRIZES

UNTIL = 0.6  # of the run
_FLEET_TIME, _BONUS_TIME = 0.12, 0.04  # of the run
_BONUSES = (0.03, 30.0)  # the least and the most, in typical trips
_PREFIX = "scouts."


class Missions(NamedTuple):
    """For each plan. One that is no scout has the whole fleet, and no bonus."""

    vehicles: Tensor  # [plan, type]
    bonus: Tensor
    ends: Tensor  # the fraction of the run

    def named(self) -> dict[str, Tensor]:
        return {_PREFIX + name: values for name, values in self._asdict().items()}

    def where(self, keep: Tensor, other: "Missions") -> "Missions":
        pairs = zip(self, other, strict=True)
        return Missions(*(a.where(keep.view(-1, *[1] * (a.ndim - 1)), b) for a, b in pairs))


class Scouts:
    def __init__(self, problem: Problem, trip_cost: float, generator: torch.Generator) -> None:
        self.problem, self.trip_cost, self.generator = problem, trip_cost, generator
        types = problem.vehicle_types
        self.counts, self.capacity = types.counts, types.terms.capacity[:-1]
        self.fixed_cost = types.terms.fixed_cost[:-1]
        self.load = float(problem.instance.demands.planning_loads(problem.model.credibility).sum())
        rates = {terms.rate for terms in types.listed}
        self.for_fleets = any(terms.fixed_cost for terms in types.listed) or len(rates) > 1
        self.for_prizes = PRIZES in problem.rules

    def number(self, plans: int, fraction: float) -> int:
        """They are the last of the plans."""
        wanted = (self.for_fleets or self.for_prizes) and plans > 1 and fraction < UNTIL
        return (plans + 2) // 3 * wanted

    def at_rest(self, plans: int) -> Missions:
        nothing = self.capacity.new_zeros(plans)
        return Missions(self.counts.repeat(plans, 1), nothing, nothing)

    def _under_way(self, memory: dict[str, Tensor], plans: int) -> Missions:
        stored = [memory.get(_PREFIX + name) for name in Missions._fields]
        usual = self.at_rest(plans)
        if any(a is None or a.shape != b.shape for a, b in zip(stored, usual, strict=True)):
            return usual
        missions = Missions._make(stored)
        return missions._replace(vehicles=missions.vehicles.clamp(min=0).minimum(self.counts))

    def among(
        self,
        generation: Generation,
        fraction: float,
        bred: Plans,
        left_over: Tensor,
        penalty: Tensor,
    ) -> tuple[Plans, Tensor, Tensor, Missions]:
        """The bred plans with the scouts in their places, which go on or set out anew.

        One that leads is copied over the worst plan. A bonus is lifted a generation before that.
        """
        count, memory = len(bred), generation.memory
        place = torch.arange(count, device=bred.tours.device)
        is_scout = place >= count - self.number(count, fraction)
        fitness, missions = generation.costs.fitness(), self._under_way(memory, count)
        leader = fitness.argmin()[None]
        best, over = generation.plans[leader], missions.ends <= fraction
        copied = is_scout[leader] & (place == fitness.masked_fill(is_scout, -1).argmax())
        arrived = (generation.costs.violation == 0) & (place == leader)
        anew = is_scout & (over | arrived) & (missions.bonus == 0)
        fresh, sent = self._sent_from(best, count, fraction)
        missions = sent.where(anew, missions.where(is_scout & ~over, self.at_rest(count)))
        plans = fresh.where(anew, from_named(memory)).where(is_scout, bred)
        plans = best[0 * place].where(copied, plans)
        replaced = (is_scout | copied)[:, None]
        left_over = left_over & ~replaced
        if plans.tags is not None:
            lured = (plans.vehicle_types == len(self.counts)) & (anew & (missions.bonus > 0))[
                :, None
            ]
            left_over = left_over | torch.zeros_like(left_over).scatter(1, plans.tours, lured)
        own = memory["penalty"][leader].where((anew | copied)[:, None], memory["penalty"])
        return plans, left_over, own.where(replaced, penalty), missions

    def _sent_from(self, leader: Plans, count: int, fraction: float) -> tuple[Plans, Missions]:
        """Each start has the routes around some customer last, where a smaller fleet ends."""
        problem, plans = self.problem, leader[leader.tours.new_zeros(count)]
        place, size, choice = self._random(3, count)
        centre = plans.tours.gather(1, (place * problem.customers).long()[:, None])
        away = plans.route_sums(problem.distances[centre, plans.tours]) / plans.stops
        order = (-away).argsort(dim=1, stable=True)
        plans = plans.mapped(lambda values: values.gather(1, order))
        usual, (least, most) = self.at_rest(count), _BONUSES
        bonus = self.trip_cost * least * (most / least) ** size
        lured = usual._replace(bonus=bonus, ends=usual.ends + fraction + _BONUS_TIME)
        refitted = usual._replace(
            vehicles=self._other_fleets(plans), ends=usual.ends + fraction + _FLEET_TIME
        )
        share = self.for_prizes / (self.for_prizes + self.for_fleets)
        return plans, lured.where(choice < share, refitted)

    def _other_fleets(self, plans: Plans) -> Tensor:
        """`[plan, type]`: one vehicle fewer, or an idle one for as many as it can stand in for."""
        types, nothing = len(self.counts), plans.tours.new_zeros(len(plans), 1)
        used = (
            plans.routes_by_type(types)
            if plans.tags is not None
            else nothing + plans.starts.sum(1, keepdim=True)
        )
        chance, order, fewer = self._random(3, len(plans), types)
        idle = used < self.counts
        newcomer = (chance * idle).argmax(1, keepdim=True)
        swaps = (fewer[:, :1] < 0.7) & (used.scatter(1, newcomer, 0) > 0).any(1, keepdim=True)
        added = torch.zeros_like(used).scatter(1, newcomer, 1) * (idle & swaps)
        # The dearer a type is for what it holds, the likelier it is to go.
        dear = (self.fixed_cost + 0.05 * self.trip_cost) / self.capacity
        ranking = (-order * dear * ((used > 0) & (added == 0))).argsort(1)
        may_go, size = (used * (added == 0)).gather(1, ranking), self.capacity[ranking]
        slack = ((used * self.capacity).sum(1, keepdim=True) - self.load).clamp(min=0)
        room = (added * self.capacity).sum(1, keepdim=True)
        room = room + torch.minimum(slack, self.capacity.max()) * added.any(1, keepdim=True)
        before = (may_go * size).cumsum(1) - may_go * size
        gone = ((room - before) / size + 1e-9).long().clamp(min=0)
        gone[:, 0].clamp_(min=1)
        fleets = used + added - torch.zeros_like(used).scatter(1, ranking, gone.minimum(may_go))
        return fleets.where(fleets.any(1, keepdim=True), self.counts)

    def _random(self, *shape: int) -> Tensor:
        device = self.problem.device
        return torch.rand(shape, generator=self.generator, device=device, dtype=torch.float64)
