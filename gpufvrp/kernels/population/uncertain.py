"""Shen's uncertain functions of each route, by fuzzy simulation.

A point gives each input a level from 0 to 1, and so its critical value at that level. The point's
membership is that of its least likely input. An event's possibility is then the highest
membership among the points where it holds.
"""

from __future__ import annotations

import numpy as np
import torch
import warp as wp
from torch import Tensor

from gpufvrp.batch.fuzzy import critical_value
from gpufvrp.batch.plans import Plans
from gpufvrp.batch.problem import Problem
from gpufvrp.batch.sampling import sample_levels
from gpufvrp.kernels.lanes import greatest, lane_count
from gpufvrp.kernels.population.days import LEGS_A_NODE, SampledDays, leg_row
from gpufvrp.kernels.population.launch import Packed, launch, walk_kernel
from gpufvrp.kernels.population.setting import (
    SCHEDULE,
    Setting,
    Starts,
    Tours,
    flatten_setting,
    leg_times,
    route_end,
    visit_to,
)
from gpufvrp.kernels.rules.refills import refill
from gpufvrp.kernels.runtime import NEVER
from gpufvrp.kernels.templates import USES, Real, always_inlined, inlined
from gpufvrp.kernels.walk import TIME, Leg, advance, finish, start, verdict_on

_POINTS = 256
_LEVELS = 1000  # at which a law of travel is taken


@inlined
def _leg(setting: Setting, points: SampledDays, point: int, here: int, there: int) -> Leg:
    leg = Leg()
    if USES.windows:
        times = leg_times(setting, here, there)
        level = Real(points.traffic[leg_row(points, here, there), point])
        lean = Real(2.0) * level - Real(1.0)
        side = wp.where(lean > Real(0.0), times[2] - times[1], times[1] - times[0])
        leg.time = wp.where(setting.has_travel_law, times[2] * level, times[1] + lean * side)
    return leg


@always_inlined
def _at_point(
    setting: Setting,
    points: SampledDays,
    point: int,
    tours: Tours,
    member: int,
    begin: int,
    end: int,
) -> wp.vec3:
    """(Refills, the time by which hard limits are missed, the cost that varies).

    As in the paper, a refill takes no time.
    """
    terms = setting.terms
    terms.fixed_cost = Real(0.0)
    walk = start(terms, Real(-NEVER))
    here = int(0)
    for position in range(begin, end):
        stop = int(tours[member, position])
        leg = _leg(setting, points, point, here, stop)
        visit = visit_to(setting, stop, Real(points.demands[stop, point]))
        advance(walk, terms, leg, visit)
        round_trip = Leg()
        round_trip.length = setting.nodes[stop].trip
        refill(walk, terms, round_trip)
        here = stop
    homeward = _leg(setting, points, point, here, 0)
    finish(walk, terms, homeward)
    verdict = verdict_on(walk, terms)
    return wp.vec3(float(walk.refills), float(verdict.violation[TIME]), float(verdict.cost))


@walk_kernel({"refills"}, SCHEDULE)
def fuzzy_measures(
    given: Setting,
    given_points: SampledDays,
    memberships: wp.array[float],
    level: float,
    tours: Tours,
    starts: Starts,
    measures: wp.array3d[float],
    members: int,
    first: int,
) -> None:
    block, lane = wp.tid()
    member = first + block
    setting = given
    flatten_setting(setting)
    points = given_points
    # A critical value is the lowest, or above a half the highest, value on one cut.
    side = wp.where(level > 0.5, 1.0, -1.0)
    cut = wp.min(2.0 * wp.min(level, 1.0 - level) + side * 2.0e-6, 1.0)
    begin = int(0)
    while begin < setting.customers:
        end = route_end(setting, starts, member, begin)
        possible = wp.vec4()  # that it fits, does not, is on time, is not
        extreme = float(-NEVER)
        for point in range(lane, points.count, lane_count()):
            met = _at_point(setting, points, point, tours, member, begin, end)
            membership = memberships[point]
            fits = float(int(met[0] == 0.0))
            on_time = float(int(met[1] <= 1.0e-4))
            events = wp.vec4(fits, 1.0 - fits, on_time, 1.0 - on_time)
            possible = wp.max(possible, membership * events)
            extreme = wp.max(extreme, wp.where(membership >= cut, side * met[2], -NEVER))
        for event in range(4):
            possible[event] = greatest(possible[event], lane)
        extreme = greatest(extreme, lane)
        if lane == 0:
            measures[member, end - 1, 0] = 0.5 * (possible[0] + 1.0 - possible[1])
            measures[member, end - 1, 1] = 0.5 * (possible[2] + 1.0 - possible[3])
            measures[member, end - 1, 2] = side * extreme
        begin = end


class UncertainFunctions:
    def __init__(
        self, problem: Problem, setting: Packed, level: float, generator: torch.Generator
    ) -> None:
        self.setting, self.level, nodes = setting, level, problem.customers + 1
        levels, self.memberships = sample_levels(
            (1 + LEGS_A_NODE) * nodes, _POINTS, generator, problem.device
        )
        demands = critical_value(problem.demand_corners.float()[:, None], levels[:nodes])
        traffic = levels[nodes:].clone()
        if law := problem.instance.travel_law:
            shares = np.vectorize(law.planned)(np.linspace(0, 1, _LEVELS + 1)) / law.span[2]
            traffic = problem.tensor(shares).float()[(traffic * _LEVELS).round().long()]
        fields = {"count": _POINTS, "demands": demands, "traffic": traffic}
        self.points = Packed(SampledDays, fields | {"traffic_varies": 1})

    def __call__(self, plans: Plans) -> Tensor:
        """`[population, position, 3]` at each route's end: the credibility that the load fits and
        that the schedule holds, and the critical value of the cost beyond distance and vehicle.
        """
        measures = self.memberships.new_zeros(*plans.tours.shape, 3)
        given = self.setting, self.points, self.memberships, self.level
        work = 10 * _POINTS * plans.tours.numel()
        launch(
            fuzzy_measures, len(plans), *given, *plans.tensors, measures, work=work, by_lane=False
        )
        return measures
