"""A route as a record: when the vehicle comes to each place, and when it leaves."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

from gpufvrp.problem.events import Doing, Event, Timetable, time_spent
from gpufvrp.problem.fleet import Vehicle
from gpufvrp.problem.working_day import Break

RELOAD, END, UNLISTED = 0, -1, -2  # in place of a customer; the last is one that the list has lost


BROKEN = " (broken)"


class BreakMade(NamedTuple):
    number: int  # among the vehicle's breaks
    start: float
    end: float

    @property
    def pinned(self) -> Break:
        return Break(self.end - self.start, self.start, self.start, always=True)


class Call(NamedTuple):
    node: int
    arrival: float
    start: float
    leave: float
    rests: tuple[BreakMade, ...] = ()  # on the leg to it
    id: str = ""
    done: bool = False  # by a report, or by the plan that it is taken from
    planned: float | None = None  # its start, where a report has replaced that


class EarlierRoute(NamedTuple):
    vehicle: Vehicle  # as today's fleet has it, or as far as it is known if that has not
    number: int | None  # in today's fleet
    departure: float
    calls: list[Call]  # the last is the `END`
    to_load: list[float]

    def broken_down(self) -> "EarlierRoute":
        """Its vehicle gets a name by which later plans know that it stays where it is."""
        name = self.vehicle.id.removesuffix(BROKEN) + BROKEN
        return self._replace(vehicle=replace(self.vehicle, id=name, count=0), number=None)


def listed(calls: Sequence[Call]) -> list[Call]:
    """Without the unlisted stops, and the trips that are then empty. Their breaks go on."""
    kept: list[Call] = []
    rests: tuple[BreakMade, ...] = ()
    for call in calls:
        rests += call.rests
        if kept and kept[-1].node == RELOAD and call.node in (RELOAD, END):
            rests = kept.pop().rests + rests
        if call.node != UNLISTED:
            kept.append(call._replace(rests=rests))
            rests = ()
    return kept


class Journey:
    """Calls as they are driven from a place and a time. Each break is taken before one of them."""

    def __init__(
        self,
        timetable: Timetable,
        vehicle: Vehicle,
        nodes: Sequence[int],
        breaks: Mapping[int, tuple[int, Break]],
    ) -> None:
        """The vehicle has a `start`. `breaks` has each one's leg, by its number."""
        assert vehicle.start
        self.numbers = sorted(breaks)
        taken = vehicle.with_breaks(breaks[number][1] for number in self.numbers)
        entries = [node for node in nodes if node != END]
        legs = [breaks[number][0] for number in self.numbers]
        events = timetable.events(taken, entries, vehicle.start.clock, legs)
        self.legs = [list(group) for _, group in groupby(events, lambda event: event.entry)]
        self.calls = list(map(self._call, nodes, self.legs))

    def _call(self, node: int, events: list[Event]) -> Call:
        arrival = max(event.end for event in events if event.doing is Doing.DRIVE)
        working = (event.start for event in events if event.doing in (Doing.SET_UP, Doing.SERVE))
        rests = (
            BreakMade(self.numbers[e.number], e.start, e.end)
            for e in events
            if e.doing is Doing.REST
        )
        return Call(node, arrival, next(working, arrival), events[-1].end, tuple(rests))

    @property
    def driving(self) -> float:
        """On the first leg."""
        return time_spent(self.legs[0], Doing.DRIVE)

    @property
    def driven_by(self) -> float:
        """When the first leg is covered."""
        drives = [event for event in self.legs[0] if event.doing is Doing.DRIVE]
        return max(
            (drive.end for drive in drives if drive.end > drive.start), default=drives[0].start
        )
