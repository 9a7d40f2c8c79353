"""The schedule where the time of day matters: with traffic, breaks or several windows.

It has no closed form, so all routes are driven side by side, one stop at a time. This reads the
length of the longest route from the device.
"""

from typing import NamedTuple

import torch
from torch import Tensor

from gpufvrp.batch.legs import Legs
from gpufvrp.batch.plans import Plans
from gpufvrp.batch.problem import Problem
from gpufvrp.problem.fuzzy import TOLERANCE


class Driven(NamedTuple):
    """All `[population, position]`. The last four hold only at a route's last stop."""

    at_depot: Tensor  # where a further trip begins: on coming to the depot, and on leaving it
    reloaded: Tensor
    arrival: Tensor
    opens: Tensor  # the window that applies
    closes: Tensor
    back: Tensor
    driving: Tensor
    resting: Tensor
    break_starts: Tensor  # with a last axis by break; NaN for one that is not taken


class Traffic:
    """Turns clock times into free-flowing travel done by then, and back."""

    def __init__(self, changes: Tensor) -> None:
        self.times, factors = changes.T
        factors = torch.cat([factors.new_ones(1), factors])
        self.slowing, self.quickening = factors.diff(), (1 / factors).diff()
        self.flows = self.flow(self.times)

    def flow(self, clock: Tensor) -> Tensor:
        if not len(self.times):
            return clock
        return clock + (clock[:, None] - self.times).clamp(min=0) @ self.quickening

    def arrival(self, clock: Tensor, travel: Tensor) -> Tensor:
        done = self.flow(clock) + travel
        if not len(self.times):
            return done
        return done + (done[:, None] - self.flows).clamp(min=0) @ self.slowing


def break_windows(problem: Problem, plans: Plans, departure: Tensor) -> Tensor:
    """`[population, position, break, (opens, closes)]`."""
    breaks = problem.vehicle_types.breaks[plans.vehicle_types]
    return breaks[..., 1:3] + breaks[..., 3:4] * departure[..., None, None]


class _Drivers:
    """One for each route, the longest routes first. Those still under way are the first few."""

    def __init__(self, problem: Problem, plans: Plans, departure: Tensor, firsts: Tensor) -> None:
        self.traffic = Traffic(problem.traffic)
        self.clock = departure.flatten()[firsts]
        self.driving, self.resting = torch.zeros_like(self.clock), torch.zeros_like(self.clock)
        breaks = problem.vehicle_types.breaks[plans.vehicle_types.flatten()[firsts]]
        self.durations = breaks[..., 0]
        self.opens = breaks[..., 1] + breaks[..., 3] * self.clock[:, None]
        self.starts = torch.full_like(self.durations, torch.nan)
        self.after = None if plans.breaks is None else plans.breaks.flatten(0, 1)[firsts]

    def drive(self, left: Tensor, entries: Tensor) -> Tensor:
        """A break begins as soon as it may, and until then the vehicle drives on."""
        count, traffic = len(left), self.traffic
        clock = self.clock[:count]
        for index in range(0 if self.after is None else self.after.shape[1]):
            assert self.after is not None
            taken = self.after[:count, index] == entries
            start = torch.where(taken, clock.maximum(self.opens[:count, index]), clock)
            done = left.minimum(traffic.flow(start) - traffic.flow(clock))
            rest = self.durations[:count, index] * taken
            self.driving[:count] += traffic.arrival(clock, done) - clock
            self.resting[:count] += rest
            self.starts[:count, index] = start.where(taken, self.starts[:count, index])
            clock, left = start + rest, left - done
        reached = traffic.arrival(clock, left)
        self.driving[:count] += reached - clock
        self.clock[:count] = reached
        return reached


def drive(
    problem: Problem, plans: Plans, legs: Legs, stays: Tensor, departure: Tensor, released: Tensor
) -> Driven:
    """The last three are `[population, position]`: service, and when route and trip leave."""
    firsts = plans.starts.flatten().nonzero()[:, 0]
    sizes, order = plans.stops.flatten()[firsts].sort(descending=True, stable=True)
    firsts, lasts = firsts[order], firsts[order] + sizes - 1
    drivers = _Drivers(problem, plans, departure, firsts)
    reload_times = problem.terms_at(plans).reload_time
    given = plans.tours, plans.entries_before, plans.reloads, reload_times, released, stays, *legs
    tours, entries, reloads, reload_times, released, stays, to_reload, to_stop, to_end = (
        values.flatten() for values in given
    )
    times = to_stop.new_zeros(5, len(tours))
    at_depot, reloaded, arrival, opens, closes = times
    has_trips, gaps = bool(reloads.any()), problem.gaps.shape[1]
    openings = torch.column_stack([problem.opens, problem.gaps[..., 1]])
    closings = torch.column_stack([problem.gaps[..., 0], problem.closes])
    closings = closings.minimum(problem.closes[:, None])
    last_windows = problem.gaps[..., 0].isfinite().sum(1)
    under_way = len(sizes) - sizes.bincount().cumsum(0)[:-1]
    for rank, count in enumerate(under_way.tolist()):
        here = firsts[:count] + rank
        nodes = tours[here]
        if has_trips:
            back = drivers.drive(to_reload[here], torch.where(reloads[here], entries[here] - 1, -2))
            ready = (back + reload_times[here]).maximum(released[here]).where(reloads[here], back)
            at_depot[here], reloaded[here], drivers.clock[:count] = back, ready, ready
        arrival[here] = reached = drivers.drive(to_stop[here], entries[here])
        window = 0 * nodes
        if gaps:
            window = (reached[:, None] > closings[nodes] + TOLERANCE).sum(1)
            window = window.minimum(last_windows[nodes])
        opens[here], closes[here] = openings[nodes, window], closings[nodes, window]
        start = reached.maximum(opens[here]) if problem.model.waits else reached
        drivers.clock[:count] = start + stays[here]
    back = drivers.drive(to_end[lasts], entries[lasts] + 1)

    def at_ends(values: Tensor) -> Tensor:
        spread = values.new_zeros(len(tours), *values.shape[1:]).index_copy(0, lasts, values)
        return spread.unflatten(0, plans.tours.shape)

    ends = map(at_ends, (back, drivers.driving, drivers.resting, drivers.starts))
    return Driven(*times.unflatten(1, plans.tours.shape), *ends)
