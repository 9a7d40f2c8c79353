"""The rest of a day, as an instance whose vehicles go on from where they are."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from gpufvrp.problem.errors import InputError, warn
from gpufvrp.problem.events import Timetable
from gpufvrp.problem.fleet import Vehicle
from gpufvrp.problem.fuzzy import TOLERANCE
from gpufvrp.problem.instance import Instance
from gpufvrp.problem.model import Model
from gpufvrp.problem.parts import figures_of, geometry_of
from gpufvrp.problem.priorities import A_VEHICLE, dearest_errand
from gpufvrp.problem.routes import AssignedRoute
from gpufvrp.problem.rules import prizes
from gpufvrp.problem.under_way.bindings import needs_loading
from gpufvrp.problem.under_way.calls import RELOAD, UNLISTED, Call, EarlierRoute, listed
from gpufvrp.problem.under_way.past import Past, past_of
from gpufvrp.problem.under_way.reports import require_reports_fit
from gpufvrp.problem.under_way.start import Begun
from gpufvrp.problem.validation import checks, limits

# In the dearest errands, the price of leaving a stopped vehicle's order where it is.
_STRANDING = 1000


class RestOfDay:
    """`instance` is None if no stop or no vehicle is left. Or else its customers are `open`, and
    after its depots come the places from which the vehicles go on. Its fleet is today's vehicles
    that have not left, and then those of `going_on`.
    """

    def __init__(
        self, today: Instance, model: Model, earlier: Sequence[EarlierRoute], now: float
    ) -> None:
        checks.number(today.customers, "with now, the customers", most=limits.MATRIX_CUSTOMERS)
        require_reports_fit(today, earlier, now)
        self.today, self.now, self.given_model = today, now, model
        timetable = Timetable(today, model)
        found = [past_of(timetable, route, now) for route in earlier]
        self.pasts = [past for past in found if past]
        self.going_on = [past for past in self.pasts if past.start]
        done = {call.node for past in self.pasts for call in past.done}
        # By today's node, the vehicle that was to serve it and cannot.
        self.orphans = {
            call.node: route.vehicle.id
            for route in earlier
            for call in route.calls
            if call.node > 0 and call.node not in done and not route.vehicle.count
        }
        lost = {node for node in self.orphans if (today.collect_from[node] or None) in done}
        self.open = sorted(set(range(1, today.customers + 1)) - done - lost)
        self.numbers = {node: number for number, node in enumerate(self.open, 1)}
        longest = max((route.calls[-1].leave - route.departure for route in earlier), default=0)
        self.errand = dearest_errand(today, model, longest)
        self.surcharge = A_VEHICLE * self.errand * model.fewest_vehicles
        self.model = replace(
            model, fewest_vehicles=False, vehicle_cost=model.vehicle_cost + self.surcharge
        )
        at_home = self._at_home()
        can_serve = self.going_on or any(kind.count for kind in at_home)
        self.instance = self._instance(at_home) if self.open and can_serve else None
        self.initial: list[list[int]] = list(filter(None, map(self._rest_of, earlier, found)))
        if gone := [c.id for past in self.pasts for c in past.done if c.node == UNLISTED]:
            warn(
                f"{checks.shown(gone)}: served before now by the earlier plan, but no longer "
                "listed. The time there is counted, and the way there is not"
            )

    @property
    def begun(self) -> Begun:
        work, cost = sum(p.finished.work for p in self.pasts), sum(p.cost for p in self.pasts)
        return Begun(len(self.pasts), work, cost)

    def past_of(self, vehicle: int) -> Past | None:
        """Of one of `instance`'s."""
        first = len(self.today.fleet)
        return self.going_on[vehicle - first] if vehicle >= first else None

    def _at_home(self) -> list[Vehicle]:
        out, fleet = Counter(past.route.number for past in self.pasts), []
        for number, kind in enumerate(self.today.fleet):
            if 0 < kind.count < out[number]:
                raise InputError(
                    f"{out[number]} vehicles of the kind {kind.id!r} have left, but its count is "
                    f"{kind.count:g}. To report one as broken, give each a row of its own, and "
                    "mark that one as not available"
                )
            count = max(kind.count - out[number], 0) if kind.shift[1] > self.now else 0
            fleet.append(
                replace(kind, count=count, shift=(max(kind.shift[0], self.now), kind.shift[1]))
            )
        return fleet

    def _rest_of(self, route: EarlierRoute, past: Past | None) -> AssignedRoute | None:
        """As the earlier plan has it."""
        calls: list[Call] = past.ahead if past else listed(route.calls)
        if route.number is None or not route.vehicle.count or (past and not past.start):
            return None
        while calls[0].node == RELOAD:
            calls = calls[1:]
        legs = {rest.number: leg for leg, call in enumerate(calls) for rest in call.rests}
        entries = [call.node and self.numbers[call.node] for call in calls[:-1]]
        if past:
            number = len(self.today.fleet) + self.going_on.index(past)
            return AssignedRoute(entries, number, None, [legs.get(k) for k in past.pending] or None)
        if len(calls) < len(route.calls) or route.departure < self.now:
            return AssignedRoute(entries, route.number)
        breaks = [legs.get(k) for k in range(len(route.vehicle.breaks))]
        return AssignedRoute(entries, route.number, route.departure, breaks or None)

    def _instance(self, at_home: list[Vehicle]) -> Instance:
        today, count = self.today, len(self.going_on)
        checks.number(
            len(self.open) * count, "open stops x vehicles under way", most=limits.UNDER_WAY_VALUES
        )
        kept = [0, *self.open, *today.depot_nodes[1:]]
        places = np.array([*kept, *(past.start.place for past in self.going_on if past.start)])
        nodes = np.array([*kept, *[0] * count])  # like a depot, those places have no amounts yet
        numbers = np.zeros(len(today.ids), dtype=int)
        numbers[kept] = np.arange(len(kept))
        columns = figures_of(today, nodes, numbers)
        columns["releases"][columns["releases"] <= self.now] = 0
        columns["sites"] = today.sites[[*kept, *(past.place for past in self.going_on)]]
        needed = np.isinf(prizes(today, self.given_model))
        orphans = [numbers[node] for node in self.orphans if needed[node] and numbers[node]]
        columns["prizes"][orphans] = _STRANDING * self.errand
        loaded = needs_loading(today) | (today.releases > 0)
        begun = [
            self._loaded(columns, place, past, loaded)
            for place, past in enumerate(self.going_on, len(kept))
        ]
        fleet = [
            replace(v, depot=numbers[v.depot].item(), end=v.end and numbers[v.end].item())
            for v in (*at_home, *begun)
        ]
        geometry = geometry_of(today, places, len(self.open))
        return today.changed(**columns, **geometry, fleet=fleet, begun=self.begun)

    def ahead(self, routes: Sequence[list[int]]) -> list[list[int]]:
        """What is left of a whole day's routes, which need not be the earlier plan's."""
        going_on = {call.node: past for past in self.pasts for call in past.done if call.node > 0}
        bound_for = {past.coming[0]: past for past in self.going_on if past.coming}
        found: list[list[int]] = []
        for route in map(AssignedRoute.of, routes):
            done = [index for index, stop in enumerate(route) if stop in going_on]
            stops = [
                stop and self.numbers.get(stop, -1) for stop in route[max(done, default=-1) + 1 :]
            ]
            past = going_on[route[done[0]]] if done else self._not_yet_there(route, bound_for)
            if done and (
                any(
                    going_on.get(k, past) is not past or k in self.numbers
                    for k in route[: done[-1] + 1]
                )
                or (any(stops) and not (past and past.start))
            ):
                raise InputError(
                    f"the route of {self.today.called(route[done[0]])} changes what is done by "
                    f"{self.today.show_time(self.now)}"
                )
            vehicle = (
                len(self.today.fleet) + self.going_on.index(past)
                if past and past.start
                else route.vehicle
            )
            rest = AssignedRoute([], vehicle).through(stop for stop in stops if stop >= 0)
            same = (
                known
                for known in self.initial
                if known == rest and AssignedRoute.of(known).vehicle == (vehicle or 0)
            )
            found += filter(None, [next(same, rest)])
        return found

    def _not_yet_there(self, route: AssignedRoute, bound_for: dict[int, Past]) -> Past | None:
        """Of a vehicle that has left, and has done no stop."""
        pasts = (bound_for[stop] for stop in route if stop in bound_for)
        return next(
            (p for p in pasts if not p.stops and p.route.number == (route.vehicle or 0)), None
        )

    def _loaded(
        self, columns: dict[str, Any], place: int, past: Past, loaded: np.ndarray
    ) -> Vehicle:
        """The vehicle with what it has aboard. The amounts of its `place` are filled in."""
        today, kind, start, demands = self.today, past.vehicle, past.start, columns["demands"]
        assert start
        name = f"{kind.id} (under way {self.going_on.index(past) + 1})"
        vehicle = replace(kind, id=name, count=1).with_breaks(past.pending.values())
        if not start.on_trip:
            return replace(vehicle, start=replace(start, place=place))
        aboard = {self.numbers[node] for node in past.coming if loaded[node] or node == start.next}
        left = _goods_left(past)
        for source in past.on_this_trip:
            # A shipment that is aboard is a delivery from here on.
            target = self.numbers.get(int(today.deliver_to[source]), 0)
            holder = target or (0 if today.deliver_to[source] else place)
            if target:
                aboard.add(target)
                demands.triangles[target] += today.pickups[source]
                left += today.pickups[source]
            columns["pickups"][place] += today.pickups[source] * (holder == place)
            for load, amounts in today.pickup_loads.items():
                columns["loads"][load][holder] += amounts[source] * bool(holder)
                columns["pickup_loads"][load][place] += amounts[source] * (holder == place)
        used = demands.triangles[place] = max(kind.capacity - left, columns["pickups"][place])
        planned = demands.of(np.array(sorted(aboard), int)).planning_loads(self.model.credibility)
        shortfall = max(float(planned.sum()) + used - kind.capacity, 0)
        if shortfall > TOLERANCE:
            warn(
                f"vehicle {kind.id!r} has about {kind.capacity - used:g} aboard, but its stops ask "
                f"for {planned.sum():g}, so it will probably have to refill"
            )
        following = self.numbers.get(start.next, 0)
        demands.order_chances[following] = 1  # nobody drives to a stop that has not ordered
        for stop in aboard:
            columns["needs"][stop], columns["releases"][stop] = frozenset(), 0
            columns["prizes"][stop] = math.inf if stop == following else columns["prizes"][stop]
        shortfall *= shortfall > TOLERANCE
        start = replace(start, place=place, next=following, shortfall=shortfall)
        return replace(vehicle, start=replace(start, aboard=frozenset(aboard)))


def _goods_left(past: Past) -> float:
    """On a round of collections, that is its room."""
    today, done, capacity = past.today, np.array(past.on_this_trip, int), past.vehicle.capacity
    likely, actual = today.demands.of(done).planning_loads(0.5), today.actual_amounts[done]
    loaded = [*past.route.to_load[past.trips_before :], capacity][0]
    loaded = capacity if today.listed.collects else min(loaded, capacity)
    left = loaded - float(np.where(np.isnan(actual), likely, actual).sum())
    return max(left, 0) if left >= -TOLERANCE or not loaded else left % loaded  # it has refilled
