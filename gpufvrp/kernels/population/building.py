"""Building plans stop by stop, for as long as every limit holds."""

import torch
import warp as wp
from torch import Tensor

from gpufvrp.batch.plans import Plans
from gpufvrp.kernels.flat import always_inlined, inlined
from gpufvrp.kernels.population.launch import Packed, kernel, launch, own_member
from gpufvrp.kernels.population.setting import (
    ONE,
    SLACK,
    ZERO,
    Setting,
    Starts,
    Tours,
    flatten_setting,
    leg_times,
    planned_time,
)


@wp.struct
class Underway:
    """On leaving a stop. The normal margins only guide a cut; sampled days judge the plan."""

    here: int
    allowed: bool  # every limit holds if the route ends here
    load: wp.float64
    length: wp.float64
    clock: wp.float64
    day_load: wp.vec3d  # the mean, the sum of variances, and the sum of deviations
    day_clock: wp.vec2d  # the mean and the deviation


@inlined
def _at_depot(setting: Setting) -> Underway:
    vehicle = Underway()
    vehicle.clock = setting.departure
    vehicle.day_clock = wp.vec2d(setting.departure, ZERO)
    return vehicle


@inlined
def _moments(triangle: wp.vec3d) -> wp.vec2d:
    rise = triangle[1] - triangle[0]
    fall = triangle[2] - triangle[1]
    variance = (rise * rise + rise * fall + fall * fall) / wp.float64(18.0)
    return wp.vec2d(triangle[1] + (fall - rise) / wp.float64(3.0), wp.sqrt(variance))


@always_inlined
def _drive_on(setting: Setting, before: Underway, run: int, stop: int) -> Underway:
    node = setting.nodes[stop]
    after = before
    after.here = stop
    after.load = before.load + setting.loads[run, stop]
    allowed = after.load <= setting.capacity + SLACK
    if setting.max_distance < wp.float64(1.0e29):
        after.length = before.length + setting.distance[before.here, stop]
        allowed = (
            allowed and after.length + setting.distance[stop, 0] <= setting.max_distance + SLACK
        )
    # The way home is left to the costs, since a later stop may have one.
    if setting.has_blocked:
        allowed = allowed and not setting.blocked[before.here, stop]
    if setting.timed:
        arrival = before.clock + planned_time(setting, before.here, stop)
        after.clock = wp.where(setting.waits, wp.max(arrival, node.opens), arrival) + node.service
        back = after.clock + planned_time(setting, stop, 0)
        allowed = allowed and not (setting.hard_windows and arrival > node.closes + SLACK)
        allowed = allowed and not (setting.hard_close and back > setting.closing + SLACK)
    if setting.bounds[0] < ONE:
        load = before.day_load + wp.vec3d(
            node.mean, node.deviation * node.deviation, node.deviation
        )
        spread = wp.sqrt(wp.lerp(load[1], load[2] * load[2], setting.correlations[0]))
        allowed = allowed and load[0] + setting.margins[0] * spread <= setting.capacity + SLACK
        after.day_load = load
    if setting.bounds[1] < ONE:
        drive = _moments(leg_times(setting, before.here, stop))
        stay = _moments(node.stay)
        so_far = before.day_clock[1]
        linked = wp.float64(2.0) * setting.correlations[1] * so_far * drive[1]
        variance = so_far * so_far + drive[1] * drive[1] + linked
        mean = before.day_clock[0] + drive[0]
        allowed = allowed and mean + setting.margins[1] * wp.sqrt(variance) <= node.closes + SLACK
        mean = wp.where(setting.waits, wp.max(mean, node.opens), mean)
        after.day_clock = wp.vec2d(mean + stay[0], wp.sqrt(variance + stay[1] * stay[1]))
    after.allowed = allowed
    return after


@kernel
def split(given: Setting, tours: Tours, starts: Starts, members: int, first: int) -> None:
    block, lane = wp.tid()
    member = own_member(first, block, lane)
    if member >= members:
        return
    setting = given
    flatten_setting(setting)
    run = member // (members // setting.runs)
    vehicle = _at_depot(setting)
    for position in range(setting.customers):
        stop = int(tours[member, position])
        vehicle = _drive_on(setting, vehicle, run, stop)
        anew = position == 0 or not vehicle.allowed
        starts[member, position] = anew
        if anew:
            vehicle = _drive_on(setting, _at_depot(setting), run, stop)


def greedy_split(setting: Packed, tours: Tensor) -> Plans:
    """The papers' rule: a vehicle takes the next customer for as long as every limit holds."""
    starts = tours.new_empty(tours.shape, dtype=torch.bool)
    launch(split, len(tours), setting, tours, starts, work=15 * tours.numel())
    return Plans(tours, starts)


@kernel
def spin(
    given: Setting,
    chances: wp.array2d[wp.float64],
    tours: Tours,
    starts: Starts,
    members: int,
    first: int,
) -> None:
    """The customers that are still to be drawn lie in `tours`, behind those that have been."""
    block, lane = wp.tid()
    member = own_member(first, block, lane)
    if member >= members:
        return
    setting = given
    flatten_setting(setting)
    run = member // (members // setting.runs)
    vehicle = _at_depot(setting)
    for position in range(setting.customers):
        chosen = int(-1)
        # Go on with this vehicle, or else with a new one, or else with anybody.
        attempt = wp.where(position == 0, 1, 0)
        while chosen < 0:
            if attempt > 0:
                vehicle = _at_depot(setting)
            starts[member, position] = attempt > 0
            chance = chances[member, position]
            seen = wp.float64(0.0)
            for place in range(position, setting.customers):
                stop = int(tours[member, place])
                if attempt == 2 or _drive_on(setting, vehicle, run, stop).allowed:
                    away = setting.distance[vehicle.here, stop] + setting.nodes[
                        stop
                    ].trip * wp.float64(1.0e-3)
                    weight = ONE / (away + wp.float64(1.0e-9))
                    seen += weight
                    # One pass suffices: what is left of the chance is again uniform.
                    share = weight / seen
                    if chosen < 0 or chance < share:
                        chosen = place
                        chance /= share
                    else:
                        chance = (chance - share) / (ONE - share)
            attempt += 1
        drawn = tours[member, chosen]
        tours[member, chosen] = tours[member, position]
        tours[member, position] = drawn
        vehicle = _drive_on(setting, vehicle, run, int(drawn))


def roulette_heuristic(setting: Packed, population: int, generator: torch.Generator) -> Plans:
    """Draw each next stop among the feasible ones, the nearer the likelier (Shen)."""
    customers, device = setting.fields["customers"], setting.fields["loads"].device
    tours = torch.arange(1, customers + 1, device=device).repeat(population, 1)
    chances = torch.rand(tours.shape, generator=generator, device=device, dtype=torch.float64)
    starts = torch.empty_like(tours, dtype=torch.bool)
    launch(
        spin,
        population,
        setting,
        chances,
        tours,
        starts,
        work=20 * tours.numel() * customers,
    )
    return Plans(tours, starts)
