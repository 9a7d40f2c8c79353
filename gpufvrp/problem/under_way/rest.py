"""The rest of a day, as an instance of its own.

A vehicle that has left becomes a kind of its own, with what remains of its limits. All that it has
done becomes its first stop, which lies at its last place and is no way from its depot. That stop
takes as long as the work so far, and hands over whatever room is not filled with goods to deliver.
"""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from gpufvrp.problem.demands import Demands
from gpufvrp.problem.distances.matrices import require_tabled
from gpufvrp.problem.errors import warn
from gpufvrp.problem.fleet import Vehicle
from gpufvrp.problem.fuzzy import TOLERANCE
from gpufvrp.problem.instance import Instance
from gpufvrp.problem.model import Model
from gpufvrp.problem.plan import AssignedRoute
from gpufvrp.problem.source.listed import Listed
from gpufvrp.problem.under_way.past import EarlierRoute, Past, past_of, require_reports_fit
from gpufvrp.problem.under_way.roles import Role, Stage
from gpufvrp.problem.validation import checks
from gpufvrp.problem.working_day import Break


@dataclass(frozen=True, eq=False)
class _EasedDemands(Demands):
    """What is aboard must be delivered even if it no longer fits. That then takes a refill."""

    shares: np.ndarray  # [node] of the planning load that counts

    def planning_loads(self, credibility: float) -> np.ndarray:
        return super().planning_loads(credibility) * self.shares


class RestOfDay:
    """Its customers are today's that are not done, and then one for each of `pasts`. Its first
    kinds of vehicle are those of `pasts`, and today's follow.
    """

    def __init__(
        self, today: Instance, model: Model, earlier: Sequence[EarlierRoute], now: float
    ) -> None:
        require_tabled(today.customers, "now")
        require_reports_fit(today, earlier, now)
        self.today, self.now, self.given_model = today, now, model
        self.model = replace(model, min_stops=1)
        found = [past_of(today, route, now) for route in earlier]
        self.pasts = [past for past in found if past]
        done = {node for past in self.pasts for node in past.entries}
        self.open = [node for node in range(1, today.customers + 1) if node not in done]
        self.numbers = {node: number for number, node in enumerate(self.open, 1)}
        self.first_past = len(self.open) + 1
        self.instance = self._instance()
        self.initial = [
            self._rest_of(route, past) for route, past in zip(earlier, found, strict=True)
        ]
        self.initial = [route for route in self.initial if route]
        gone = [call.id for past in self.pasts for call in past.done if call.node is None]
        if gone:
            warn(
                f"{checks.shown(gone)}: served before now by the earlier plan, but no longer "
                "listed. The time there is counted, and the way there is not"
            )

    def vehicle_today(self, number: int) -> int:
        started = len(self.pasts)
        return self.pasts[number].route.vehicle if number < started else number - started

    def _rest_of(self, route: EarlierRoute, past: Past | None) -> list[int]:
        calls = route.calls[len(past.done) if past else 0 :]
        stops = [self.numbers.get(call.node, 0) for call in calls if call.node is not None]
        if past is None:
            return AssignedRoute([], len(self.pasts) + route.vehicle).through(stops)
        number = next(k for k, own in enumerate(self.pasts) if own is past)
        return AssignedRoute([], number).through([self.first_past + number, *stops])

    def _place(self, past: Past) -> int:
        return (past.on_this_trip or [self.today.fleet[past.route.vehicle].depot])[-1]

    def work_of(self, past: Past) -> float:
        return past.driving + sum(call.leave - call.start for call in past.done if call.node != 0)

    def _instance(self) -> Instance:
        today, count = self.today, len(self.pasts)
        depots, places = today.depot_nodes, list(map(self._place, self.pasts))
        listed = np.array([*depots, *self.open, *places])
        distances, times = self._legs(listed)
        own = [*depots, *self.open]
        instance = Instance(
            name=today.name,
            depots=len(depots),
            ids=[*(today.ids[k] for k in own), *(f"under way {k + 1}" for k in range(count))],
            demands=[0] * len(listed),
            capacity=1,
            distances=distances,
            travel_times=times,
            clock=today.clock,
            traffic=today.traffic,
            demand_correlation=today.demand_correlation,
            travel_correlation=today.travel_correlation,
        )
        # A first stop begins as a copy of the depot, which has no amounts.
        nodes = np.array([0, *self.open, *[0] * count, *depots[1:]])
        for name in _BY_NODE:
            setattr(instance, name, getattr(today, name)[nodes])
        for name in ("loads", "pickup_loads"):
            setattr(instance, name, {k: v[nodes] for k, v in getattr(today, name).items()})
        numbers = np.zeros(len(today.ids), dtype=int)
        numbers[self.open] = np.arange(1, self.first_past)
        instance.deliver_to, instance.collect_from = (
            numbers[partners[nodes]] for partners in (today.deliver_to, today.collect_from)
        )
        instance.listed = Listed(collects=today.listed.collects)
        instance.needs = [today.needs[node] for node in nodes]
        instance.demands = _EasedDemands(
            **vars(today.demands.of(nodes)), shares=np.ones(len(nodes))
        )
        carried = np.column_stack([instance.demands.highest, *instance.loads.values()]).any(1)
        instance.roles = np.where(carried, Role.AT_DEPOT, Role.FREE)
        instance.releases = np.where(instance.releases > self.now, instance.releases, 0)
        instance.fleet = self._fleet(instance)
        vehicles = sum(kind.count for kind in instance.fleet)
        instance.capacity = max(kind.capacity for kind in instance.fleet)
        instance.vehicles = None if math.isinf(vehicles) else int(vehicles)
        instance.service = instance.service_triangles[:, 1]
        instance.labels = {number: today.label(node) for node, number in self.numbers.items()}
        vars(instance).pop("aboard_changes", None)
        vars(instance.demands).pop("highest", None)
        return instance

    def _legs(self, listed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        today, pairs = self.today, np.ix_(listed, listed)
        distances, times = today.distance_lookup[pairs], today.leg_triangles(*pairs)
        if today.blocked is not None:
            distances[today.blocked[pairs]] = times[today.blocked[pairs]] = math.inf
        for column, past in enumerate(self.pasts, len(listed) - len(self.pasts)):
            home = today.depot_nodes.index(today.fleet[past.route.vehicle].depot)
            distances[home, column] = times[home, column] = 0
        return distances, times if today.has_fuzzy_travel else times[..., 1]

    def _fleet(self, instance: Instance) -> list[Vehicle]:
        today, out = self.today, Counter(past.route.vehicle for past in self.pasts)
        depots = dict(zip(today.depot_nodes, instance.depot_nodes, strict=True))
        started = [self._started(instance, k, past) for k, past in enumerate(self.pasts)]
        at_home = [
            replace(
                kind,
                count=max(kind.count - out[k], 0) if kind.shift[1] > self.now else 0,
                shift=(max(kind.shift[0], self.now), max(kind.shift[1], self.now)),
            )
            for k, kind in enumerate(today.fleet)
        ]
        return [
            replace(
                kind, depot=depots[kind.depot], end=None if kind.end is None else depots[kind.end]
            )
            for kind in [*started, *at_home]
        ]

    def idle_of(self, past: Past) -> float | None:
        """How long it has stood at its depot, ready to leave again. None if it cannot leave."""
        kind = self.today.fleet[past.route.vehicle]
        if past.stage is Stage.ON_TRIP:
            return 0.0
        finishing = len(past.done) == len(past.route.calls)
        closing = min(kind.shift[1], self.today.windows[kind.depot, 2])
        over = min(closing, past.route.departure + kind.max_duration) <= self.now
        if over or kind.trips <= past.trips_before + 1 or (finishing and kind.end != kind.depot):
            return None
        return max(self.now - past.home - float(self.today.reload_times[kind.depot]), 0.0)

    def _started(self, instance: Instance, number: int, past: Past) -> Vehicle:
        today, node = self.today, self.first_past + number
        kind, work, idle = today.fleet[past.route.vehicle], self.work_of(past), self.idle_of(past)
        free, mark = past.free + (idle or 0), f"aboard {number + 1}"
        begins = max(free - work, float(today.windows[kind.depot, 0]))
        instance.windows[node], instance.gaps[node] = (begins, math.nan, begins), math.inf
        instance.service_triangles[node], instance.reload_times[node] = max(free - begins, 0), 0
        bound = self._load(instance, node, past, kind)
        assert instance.roles is not None
        instance.roles[bound], instance.roles[node] = Role.ABOARD, Role.PAST
        if past.heading_for and past.heading_for.node:
            bound.append(self.numbers[past.heading_for.node])
            instance.roles[bound[-1]], instance.prizes[bound[-1]] = Role.NEXT, math.inf
        for stop in (node, *bound):
            instance.needs[stop], instance.releases[stop] = frozenset([mark]), 0
        instance.prizes[node] = math.inf
        path = [kind.depot, *(stop or kind.depot for stop in past.entries)]
        length = float(today.distance_lookup[path[:-1], path[1:]].sum()) if past.entries else 0.0
        stops = sum(call.node != 0 for call in past.done)
        return replace(
            kind,
            id=f"{kind.id} (under way {number + 1})",
            count=1,
            stage=past.stage,
            skills=kind.skills | {mark},
            fixed_cost=0.0,
            shift=(begins, kind.shift[1]),
            trips=1 if idle is None else max(kind.trips - past.trips_before, 1),
            max_stops=max(kind.max_stops - stops, 0) + 1,
            max_distance=max(kind.max_distance - length, TOLERANCE),
            max_driving=max(kind.max_driving - past.driving, TOLERANCE),
            max_duration=max(kind.max_duration - (begins - past.route.departure), TOLERANCE),
            breaks=tuple(self.pending_breaks(past).values()),
        )

    def pending_breaks(self, past: Past) -> dict[int, Break]:
        """By their numbers, with windows that begin no sooner than now."""
        kind, pending = self.today.fleet[past.route.vehicle], {}
        soonest = max(self.now, past.free + (self.idle_of(past) or 0))
        for index, rest in enumerate(
            kind.breaks if past.home > self.now or self.idle_of(past) is not None else ()
        ):
            opens, closes = rest.window(past.route.departure)
            taken = index < len(past.breaks) and past.breaks[index]
            if not taken and closes >= soonest and (rest.always or past.route.departure <= opens):
                pending[index] = Break(
                    rest.duration, max(opens, soonest), closes, False, rest.always
                )
        return pending

    def _load(self, instance: Instance, node: int, past: Past, kind: Vehicle) -> list[int]:
        """Give the first stop its amounts. Returns the stops whose goods are aboard."""
        today, done, demands = self.today, past.on_this_trip, instance.demands
        assert isinstance(demands, _EasedDemands)
        assert instance.roles is not None
        coming = [self.numbers[call.node] for call in past.coming if call.node]
        aboard = [stop for stop in coming if instance.roles[stop] == Role.AT_DEPOT]
        likely, actual = today.demands.planning_loads(0.5)[done], today.actual_amounts[done]
        loaded = [*past.route.to_load[past.trips_before :], kind.capacity][0]
        loaded = kind.capacity if today.listed.collects else loaded  # its room is what it uses up
        left = loaded - float(np.where(np.isnan(actual), likely, actual).sum())
        left = left if left >= -TOLERANCE else left % max(loaded, TOLERANCE)  # it has refilled
        for source in done:
            target = self.numbers.get(int(today.deliver_to[source]))
            if target:  # from here on it is a delivery
                demands.triangles[target] += today.pickups[source]
                left += today.pickups[source]
                aboard += [target] * (target not in aboard)
            elif not today.deliver_to[source]:
                instance.pickups[node] += today.pickups[source]
            for name, loads in today.pickup_loads.items():
                if target:
                    instance.loads[name][target] += loads[source]
                elif not today.deliver_to[source]:
                    instance.pickup_loads[name][node] += loads[source]
        demands.triangles[node] = max(kind.capacity - left, instance.pickups[node])
        needed = float(demands.planning_loads(self.model.credibility)[aboard].sum())
        if needed > left + TOLERANCE:
            demands.shares[aboard] = max(left, 0) / needed
            warn(
                f"vehicle {kind.id!r} has about {max(left, 0):g} aboard, but its stops ask for "
                f"{needed:g}, so it will probably have to refill"
            )
        return aboard


_BY_NODE = ("windows", "gaps", "service_triangles", "releases", "prizes", "reload_times", "pickups")
