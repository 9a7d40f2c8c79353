"""Shen's uncertain functions of each route, by fuzzy simulation.

A point gives each input a level from 0 to 1, and so its critical value at that level. The point's
membership is that of its least likely input. An event's possibility is then the highest
membership among the points where it holds.
"""

import torch
import warp as wp
from torch import Tensor

from gpufvrp.batch.fuzzy import critical_value
from gpufvrp.batch.plans import Plans
from gpufvrp.batch.problem import Problem
from gpufvrp.batch.sampling import sample_levels
from gpufvrp.kernels.flat import always_inlined, inlined
from gpufvrp.kernels.lanes import greatest, lane_count
from gpufvrp.kernels.population.days import FULL, LEGS_A_NODE, Days, leg_row
from gpufvrp.kernels.population.launch import Packed, kernel, launch
from gpufvrp.kernels.population.setting import (
    NEVER,
    ZERO,
    Setting,
    Starts,
    Tours,
    ends_route,
    flatten_setting,
    leg_times,
    visit,
)

_POINTS = 256


@inlined
def _time(setting: Setting, points: Days, point: int, here: int, there: int) -> wp.float64:
    times = leg_times(setting, here, there)
    lean = wp.float64(2.0 * points.traffic[leg_row(points, here, there), point] - 1.0)
    return times[1] + lean * wp.where(lean > ZERO, times[2] - times[1], times[1] - times[0])


@always_inlined
def _at_point(
    setting: Setting, points: Days, point: int, tours: Tours, member: int, begin: int, end: int
) -> wp.vec3:
    """(The load in capacities, the time by which hard limits are missed, the cost that varies)."""
    scale = FULL / float(setting.capacity)
    load = float(0.0)
    here = int(0)
    clock = setting.departure
    parts = wp.vec4d()
    for position in range(begin, end):
        stop = int(tours[member, position])
        node = setting.nodes[stop]
        before = int(load)
        load += points.demands[stop, point] * scale
        parts[0] += wp.float64(int(load) - before) * node.trip
        if setting.timed:
            met = visit(setting, node, clock + _time(setting, points, point, here, stop))
            parts += wp.vec4d(ZERO, met[1], met[2], met[3])
            clock = met[0] + node.service
        here = stop
    missed = wp.where(setting.hard_windows, parts[2], ZERO)
    if setting.timed:
        overtime = wp.max(clock + _time(setting, points, point, here, 0) - setting.closing, ZERO)
        missed += wp.where(setting.hard_close, overtime, ZERO)
        parts[2] += wp.where(setting.hard_close, ZERO, overtime)
    return wp.vec3(load, float(missed), float(wp.dot(setting.prices, parts)))


@kernel
def measure(
    given: Setting,
    given_points: Days,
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
    for position in range(setting.customers):
        if ends_route(setting, starts, member, position):
            possible = wp.vec4()  # that it fits, does not, is on time, is not
            extreme = float(-NEVER)
            for point in range(lane, points.count, lane_count()):
                met = _at_point(setting, points, point, tours, member, begin, position + 1)
                membership = memberships[point]
                fits = float(int(met[0] <= 1.0))
                on_time = float(int(met[1] <= 1.0e-4))
                events = wp.vec4(fits, 1.0 - fits, on_time, 1.0 - on_time)
                possible = wp.max(possible, membership * events)
                extreme = wp.max(extreme, wp.where(membership >= cut, side * met[2], -NEVER))
            for event in range(4):
                possible[event] = greatest(possible[event], lane)
            extreme = greatest(extreme, lane)
            if lane == 0:
                measures[member, position, 0] = 0.5 * (possible[0] + 1.0 - possible[1])
                measures[member, position, 1] = 0.5 * (possible[2] + 1.0 - possible[3])
                measures[member, position, 2] = side * extreme
            begin = position + 1


class UncertainFunctions:
    def __init__(
        self, problem: Problem, setting: Packed, level: float, generator: torch.Generator
    ) -> None:
        self.setting, self.level, nodes = setting, level, problem.customers + 1
        levels, self.memberships = sample_levels(
            (1 + LEGS_A_NODE) * nodes, _POINTS, generator, problem.device
        )
        triangles = problem.tensor(problem.instance.demands.planning_triangles).float()
        demands = critical_value(triangles[:, None], levels[:nodes])
        fields = {"count": _POINTS, "demands": demands, "traffic": levels[nodes:].clone()}
        self.points = Packed(Days, fields | {"traffic_varies": 1})

    def __call__(self, plans: Plans) -> Tensor:
        """`[population, position, 3]` at each route's end: the credibility that the load fits and
        that the schedule holds, and the critical value of the cost beyond distance and vehicle.
        """
        measures = self.memberships.new_zeros(*plans.tours.shape, 3)
        given = self.setting, self.points, self.memberships, self.level
        work = 10 * _POINTS * plans.tours.numel()
        launch(measure, len(plans), *given, *plans.tensors, measures, work=work, by_lane=False)
        return measures
