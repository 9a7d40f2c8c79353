"""A route's planned timetable, as events that follow one another without a gap."""

import math
from collections.abc import Iterator, Sequence
from enum import StrEnum
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from gpufvrp.problem import working_day
from gpufvrp.problem.fleet import Vehicle
from gpufvrp.problem.fuzzy import TOLERANCE
from gpufvrp.problem.instance import Instance
from gpufvrp.problem.model import Model


class Doing(StrEnum):
    DRIVE = "drive"
    WAIT = "wait"
    SET_UP = "set up"
    SERVE = "serve"
    REST = "rest"
    RELOAD = "reload"


class Event(NamedTuple):
    doing: Doing
    start: float
    end: float
    entry: int  # of the route, that it is at or leads to; the way to the end comes after the last
    late: float = 0.0  # of a break, or of the drive that reaches a stop
    share: float = 0.0  # of its leg, that a drive covers
    number: int = 0  # of a break, among the vehicle's


class Timetable:
    """Every leg ends with a drive, if only of no length. Its end is the arrival."""

    def __init__(self, instance: Instance, model: Model) -> None:
        self.instance, self.model = instance, model
        self.opens, self.closes = instance.service_windows(model.satisfaction)
        self.service = instance.service_at(model.travel_credibility)

    def events(
        self,
        vehicle: Vehicle,
        entries: Sequence[int],
        departure: float,
        breaks: Sequence[int | None] = (),
    ) -> list[Event]:
        """`entries` are customers and zeros, and `breaks` say after how many each is taken."""
        path = np.array(vehicle.path(entries))
        legs = self.instance.leg_triangles(path[:-1], path[1:]).reshape(-1, 3)
        times = (
            self.instance.planned_times(legs, self.model.travel_credibility) / vehicle.speed_factor
        ).tolist()
        events: list[Event] = []
        for entry, time in enumerate([*times, 0.0][: len(entries) + 1]):
            rests = [number for number, after in enumerate(breaks) if after == entry]
            clock = events[-1].end if events else departure
            events += self._leg(
                vehicle, departure, rests, Event(Doing.DRIVE, clock, clock, entry), time
            )
            if entry < len(entries) and entries[entry]:
                events[-1:] = self._visit(events[-1], int(path[entry]), entries[entry])
            elif entry < len(entries):
                events += self._reload(events[-1], vehicle, takewhile(bool, entries[entry + 1 :]))
        return [e for e in events if e.doing not in (Doing.WAIT, Doing.SET_UP) or e.end > e.start]

    def window(self, node: int, arrival: float) -> tuple[float, float]:
        """The first that has not closed, or else the last."""
        opens = float(self.opens[node])
        for closes, again in self.instance.gaps[node].tolist():
            if arrival <= closes + TOLERANCE and closes < math.inf:
                return opens, closes
            opens = opens if again == math.inf else again
        return opens, float(self.closes[node])

    def _leg(
        self, vehicle: Vehicle, departure: float, rests: list[int], drive: Event, time: float
    ) -> Iterator[Event]:
        """A break begins as soon as it may. Until then the vehicle drives on, or waits."""
        traffic, clock, left = self.instance.traffic, drive.start, time

        def driven(part: float) -> Event:
            end = float(working_day.arrivals(traffic, clock, part)) if part else clock
            return drive._replace(start=clock, end=end, share=part / time if time else 0.0)

        for number in rests:
            rest = vehicle.breaks[number]
            opens, closes = rest.window(departure)
            start = max(clock, opens)
            part = min(left, working_day.travel_between(traffic, clock, start))
            before = driven(part)._replace(end=start) if part < left else driven(part)
            yield before
            yield Event(Doing.WAIT, before.end, start, drive.entry)
            clock, left = start + rest.duration, left - part
            yield Event(
                Doing.REST, start, clock, drive.entry, max(start - closes, 0), number=number
            )
        yield driven(left)._replace(share=left / time if time else 1.0)

    def _visit(self, drive: Event, before: int, node: int) -> Iterator[Event]:
        sites, (opens, closes) = self.instance.sites, self.window(node, drive.end)
        start = max(drive.end, opens) if self.model.waits else drive.end
        ready = start + float(self.instance.setups[node] * (sites[before] != sites[node]))
        yield drive._replace(late=max(drive.end - closes, 0))
        yield Event(Doing.WAIT, drive.end, start, drive.entry)
        yield Event(Doing.SET_UP, start, ready, drive.entry)
        yield Event(Doing.SERVE, ready, ready + float(self.service[node]), drive.entry)

    def _reload(self, drive: Event, vehicle: Vehicle, trip: Iterator[int]) -> Iterator[Event]:
        loaded = drive.end + float(self.instance.reload_times[vehicle.depot])
        released = float(self.instance.releases[list(trip)].max(initial=0))
        yield Event(Doing.RELOAD, drive.end, loaded, drive.entry)
        yield Event(Doing.WAIT, loaded, max(loaded, released), drive.entry)


def time_spent(events: Sequence[Event], *doings: Doing) -> float:
    return sum(event.end - event.start for event in events if event.doing in doings)
