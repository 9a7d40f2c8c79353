"""A route that has begun: what is behind it, and the state from which it can go on."""

import math
from dataclasses import replace
from functools import cached_property
from itertools import takewhile

from gpufvrp.problem.events import Timetable
from gpufvrp.problem.fuzzy import TOLERANCE, satisfaction
from gpufvrp.problem.plan import Stop, Times
from gpufvrp.problem.under_way.calls import (
    END,
    RELOAD,
    BreakMade,
    Call,
    EarlierRoute,
    Journey,
    listed,
)
from gpufvrp.problem.under_way.reports import Reported, place_after, progress_of
from gpufvrp.problem.under_way.start import Start
from gpufvrp.problem.working_day import Break


def past_of(timetable: Timetable, route: EarlierRoute, now: float) -> "Past | None":
    """None if it has not left. A trip all of whose stops were cancelled in time has not."""
    departure, done, ahead = progress_of(timetable, route, now)
    if not any(call.node > 0 for call in takewhile(lambda call: call.node, ahead)):
        if not done:
            return None
        if done[-1].node == RELOAD:
            done, ahead = done[:-1], [done[-1], *ahead]
    if not done and (departure >= now or not route.vehicle.count):
        return None
    return Past(timetable, route, Reported(departure, done, ahead), now)


class Past:
    """If it serves nobody else, the route ends with `finish`. Or else it goes on from `start`,
    with the `pending` breaks, and `passage` is a leg that it has covered by then.
    """

    def __init__(
        self, timetable: Timetable, route: EarlierRoute, progress: Reported, now: float
    ) -> None:
        self.timetable, self.route, self.now = timetable, route, now
        self.today, self.vehicle = timetable.instance, route.vehicle
        self.departure, self.done, ahead = progress
        self.place = place_after(route, self.done)
        self.free = self.done[-1].leave if self.done else self.departure  # when it leaves that
        self.ahead = listed(ahead)
        # Where it was bound for is no longer known, so it goes on from its last place.
        if ahead[0].node < END:
            self.free = max(
                self.free, now, *(rest.end for rest in ahead[0].rests if rest.start < now)
            )
        rests = self.ahead[0].rests
        self.paused = tuple(rest for rest in rests if rest.end <= self.free and rest.start < now)
        self.resting = tuple(rest for rest in rests if rest.start < now and rest not in self.paused)
        self.coming = [call.node for call in takewhile(lambda call: call.node > 0, self.ahead)]
        self.finish = self._way_to(END, self.resting)
        is_over = self.ahead[0].node == END and self.finish.calls[0].leave <= now
        self.stopped = not self.vehicle.count and not is_over
        if self.stopped:
            self.vehicle, self.resting = replace(self.vehicle, end=None, breaks=()), ()
            self.finish = self._way_to(END, ())
        self.passage: Journey | None = None
        self.pending: dict[int, Break] = {}
        self.early = 0.0  # by which it has come to the stop at which it now waits
        self.start = self._start() if self.vehicle.count else None

    @property
    def trips_before(self) -> int:
        return sum(call.node == RELOAD for call in self.done)

    @property
    def on_this_trip(self) -> list[int]:
        """The stops that are done, and still listed."""
        since = takewhile(lambda call: call.node != RELOAD, self.done[::-1])
        return [call.node for call in since if call.node > 0]

    @cached_property
    def stops(self) -> list[Stop]:
        return [self._stop(call) for call in self.done if call.node > 0]

    def _stop(self, call: Call) -> Stop:
        today, (opens, closes) = self.today, self.timetable.window(call.node, call.arrival)
        late = call.arrival - closes if call.arrival > closes + TOLERANCE else 0.0
        return Stop(
            call.node,
            today.ids[call.node],
            Times.at(call.arrival),
            call.start,
            wait=call.start - call.arrival,
            early=max(opens - call.arrival, 0),
            late=late,
            satisfaction=satisfaction(today.windows[call.node], call.start),
            on_time=float(not late),
            late_chance=0.0,
            median_leave=self.free if call is self.done[-1] else call.leave,
            window=(opens, closes) if today.windows_of(call.node)[1:] else None,
            done=True,
            planned=call.planned,
        )

    def _breaks(self, soonest: float, taken: tuple[BreakMade, ...] = ()) -> dict[int, Break]:
        """Those that may yet fall due. One whose window has passed is taken at once."""
        had = {rest.number for call in self.done for rest in call.rests}
        had |= {rest.number for rest in (*self.paused, *taken)}
        pending = {}
        for number, rest in enumerate(self.vehicle.breaks):
            opens, closes = rest.window(self.departure)
            if number not in had and (rest.always or self.departure <= opens + 0.1 * TOLERANCE):
                window = max(opens, soonest), max(closes, soonest)
                pending[number] = Break(rest.duration, *window, always=rest.always)
        return pending

    def _leg(self, place: int, clock: float, node: int, breaks: dict[int, Break]) -> Journey:
        vehicle = replace(self.vehicle, start=Start(place, clock))
        return Journey(
            self.timetable, vehicle, [node], {k: (0, rest) for k, rest in breaks.items()}
        )

    def _way_to(self, node: int, rests: tuple[BreakMade, ...]) -> Journey:
        """To the depot or the end, with these breaks and any that fall due meanwhile."""
        taken = {rest.number: rest.pinned for rest in rests}
        way = self._leg(self.place, self.free, node, taken)
        for number, rest in self._breaks(self.free, rests).items():
            if way.calls[0].leave > rest.closes + TOLERANCE or (rest.always and node == END):
                way = self._leg(self.place, self.free, node, taken := taken | {number: rest})
        return way

    def _start(self) -> Start | None:
        vehicle, following, has_left = self.vehicle, self.ahead[0], self.free < self.now
        if self.coming and has_left:
            return self._bound_for(following)
        passes_depot = not has_left or following.node == RELOAD or vehicle.end == vehicle.depot
        if not self.coming and passes_depot and self.trips_before + 1 < vehicle.trips:
            return self._from_depot(following)
        if has_left:
            return None
        self.pending = self._breaks(self.free)
        return self._state(self.place, self.free, on_trip=True)

    def _bound_for(self, call: Call) -> Start:
        begun = {rest.number: rest.pinned for rest in self.resting}
        way = self._leg(self.place, self.free, call.node, begun)
        if way.driven_by > self.now:  # the leg is driven again, for what a slow day does to it
            self.pending = dict(sorted((self._breaks(self.now, self.resting) | begun).items()))
            return replace(self._state(self.place, self.free, on_trip=True), next=call.node)
        self.passage, arrival = way, way.calls[0].arrival
        clock = max(arrival, self.now)
        self.pending = self._breaks(clock, self.resting)
        if all(rest.start < self.now for rest in call.rests):  # or else it arrives after the break
            self.early = max(min(self.timetable.window(call.node, arrival)[0], clock) - arrival, 0)
        return replace(self._state(call.node, clock, on_trip=True), next=call.node)

    def _from_depot(self, following: Call) -> Start | None:
        vehicle, reloads = self.vehicle, following.node == RELOAD
        planned = tuple(rest for rest in following.rests if rest not in self.paused)
        way = self._way_to(RELOAD, planned if reloads else self.resting)
        loaded = way.calls[0].leave
        clock = max(loaded, self.now)
        ends = min(self.today.closing_of(vehicle), self.departure + vehicle.max_duration)
        if clock >= ends and not reloads:
            return None
        self.passage, self.pending = way, self._breaks(clock, way.calls[0].rests)
        for number, rest in self._breaks(loaded, way.calls[0].rests).items():
            if rest.opens + rest.duration <= clock:  # it has stood at the depot for as long
                del self.pending[number]
        return replace(
            self._state(vehicle.depot, clock, on_trip=False), trips=self.trips_before + 1
        )

    @cached_property
    def _so_far(self) -> Start:
        """At its last place. The way to a stop that is no longer listed is not known."""
        place, clock, distance, driving = self.vehicle.depot, self.departure, 0.0, 0.0
        for call in self.done:
            if call.node >= 0:
                rests = {rest.number: rest.pinned for rest in call.rests}
                driving += self._leg(place, clock, call.node, rests).driving
                distance += self._length(place, place := call.node or self.vehicle.depot)
            clock = call.leave
        stops = [call for call in self.done if call.node != RELOAD]
        work = driving + sum(float(self.timetable.service[max(c.node, 0)]) for c in stops)
        state = Start(place, clock, trips=self.trips_before, stops=len(stops))
        return replace(state, distance=distance, driving=driving, work=work)

    def _length(self, here: int, there: int | None) -> float:
        return 0.0 if there is None else float(self.today.distance_lookup[here, there])

    def _after(self, way: Journey | None, place: int | None, clock: float) -> Start:
        state, driving = self._so_far, way.driving if way else 0.0
        return replace(
            state,
            clock=clock,
            distance=state.distance + self._length(self.place, place),
            driving=state.driving + driving,
            work=state.work + driving,
            duration=clock - self.departure,
        )

    @cached_property
    def finished(self) -> Start:
        """Its state at the end, if it serves nobody else."""
        return self._after(self.finish, self.vehicle.end, self.finish.calls[0].leave)

    @property
    def overtime(self) -> float:
        """Likewise."""
        return max(self.finished.clock - self.today.closing_of(self.vehicle), 0)

    @cached_property
    def cost(self) -> float:
        """Likewise."""
        return self._cost(self.finished) + self.timetable.model.overtime_cost * self.overtime

    def _state(self, place: int, clock: float, on_trip: bool) -> Start:
        state = replace(self._after(self.passage, place, clock), place=place, on_trip=on_trip)
        price = self._cost(state) + self.timetable.model.early_cost * self.early - self.cost
        return replace(state, idle_work=self.finished.work, price=price)

    def _cost(self, state: Start) -> float:
        model, vehicle = self.timetable.model, self.vehicle
        return math.fsum(
            [
                model.vehicle_cost + vehicle.fixed_cost,
                model.distance_cost * vehicle.distance_cost * state.distance,
                (model.time_cost + vehicle.time_cost) * state.duration,
                vehicle.driving_cost * state.driving,
                vehicle.service_cost * (state.work - state.driving),
                *(
                    model.early_cost * stop.early + model.late_cost * stop.late
                    for stop in self.stops
                ),
                *(model.dissatisfaction_cost * (1 - stop.satisfaction) for stop in self.stops),
            ]
        )
