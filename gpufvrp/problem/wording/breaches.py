"""Sentences about a route that breaks a rule."""

import math
from dataclasses import dataclass
from itertools import groupby, pairwise

import numpy as np

from gpufvrp.problem.fleet import Vehicle
from gpufvrp.problem.fuzzy import TOLERANCE
from gpufvrp.problem.instance import Instance
from gpufvrp.problem.model import Model
from gpufvrp.problem.plan import Route


@dataclass(frozen=True)
class Breach:
    instance: Instance
    model: Model
    stops: list[int]
    route: Route
    over: float  # by how much
    in_fleet: bool

    @property
    def vehicle(self) -> Vehicle:
        return self.instance.vehicle(self.route.vehicle)

    def span(self, time: float) -> str:
        return self.instance.show_span(time)

    def too_many(self, things: str, most: float) -> str:
        return f"it has {most + self.over:g} {things}, but may have {most:g}"

    def overload(self) -> str:
        level, capacity = self.model.credibility, self.vehicle.capacity
        load = "the load with pickups" if self.instance.pickups[self.stops].any() else "the load"
        load += f" at credibility {level:g}" * self.instance.has_uncertain_demands
        return f"{load} is {self.over:g} above {capacity:g}"

    def at_overload(self, further: str | None = None) -> dict[int, str]:
        """The stop of each trip from which the load, or that `further` one, no longer fits."""
        instance, found = self.instance, {}
        loads, most, kind = (
            instance.demands.planning_loads(self.model.credibility),
            self.vehicle.capacity,
            0,
        )
        if further is not None:
            loads, most = instance.loads[further], dict(self.vehicle.limits).get(further, math.inf)
            kind = 1 + list(instance.loads).index(further)
        for trip in self._trips():
            collected = np.maximum.accumulate(instance.aboard_changes[trip, kind].cumsum().clip(0))
            delivered = loads[trip].cumsum() if loads[trip].sum() > most else loads[trip].sum()
            for stop in np.array(trip)[delivered + collected > most + TOLERANCE][:1].tolist():
                found[stop] = f"the {further or 'load'} no longer fits from here"
        return found

    def _trips(self) -> list[list[int]]:
        return [list(trip) for is_trip, trip in groupby(self.stops, bool) if is_trip]

    def _parted(self) -> dict[int, int]:
        instance, parted = self.instance, {}
        for trip in self._trips():
            for at, stop in enumerate(trip):
                if instance.deliver_to[stop] not in (0, *trip[at + 1 :]):
                    parted[stop] = int(instance.deliver_to[stop])
                if instance.collect_from[stop] not in (0, *trip[:at]):
                    parted[int(instance.collect_from[stop])] = stop
        return parted

    def parted_shipments(self) -> str:
        label = self.instance.called
        return ", ".join(
            f"{label(source)} must come before {label(target)} on one trip"
            for source, target in self._parted().items()
        )

    def at_parted_shipments(self) -> dict[int, str]:
        ends = {stop for pair in self._parted().items() for stop in pair} & {*self.stops}
        return dict.fromkeys(ends, "its shipment is not collected first, on the same trip")

    def wrong_breaks(self) -> str:
        route, show, faults = self.route, self.instance.show_time, []
        departure = route.departure or 0.0
        for number, (rest, taken) in enumerate(zip(self.vehicle.breaks, route.breaks, strict=True)):
            opens, closes = rest.window(departure)
            spanned = departure <= opens and departure + route.duration > closes + TOLERANCE
            if taken is None and (spanned or rest.always):
                faults.append(f"break {number + 1} is due, but is not taken")
            elif taken and taken.start > closes + TOLERANCE:
                faults.append(
                    f"break {number + 1} begins at {show(taken.start)}, not by {show(closes)}"
                )
        return ", ".join(faults) or "the breaks are not taken in their order"

    def _blocked(self) -> list[tuple[int, int]]:
        blocked = self.instance.blocked
        assert blocked is not None
        return [leg for leg in pairwise(self.vehicle.path(self.stops)) if blocked[leg]]

    def missing_roads(self) -> str:
        label = self.instance.called
        return ", ".join(f"from {label(one)} to {label(other)}" for one, other in self._blocked())

    def at_missing_roads(self) -> dict[int, str]:
        return {
            stop: "no road leads here" for _, stop in self._blocked() if stop and stop in self.stops
        }

    def missing_skills(self) -> str:
        unfit = map(self.instance.called, self.at_missing_skills())
        return f"vehicle {self.vehicle.id!r} may not serve {', '.join(unfit)}"

    def at_missing_skills(self) -> dict[int, str]:
        lacking = {stop: self.instance.needs[stop] - self.vehicle.skills for stop in self.stops}
        return {
            k: f"this vehicle lacks {', '.join(sorted(skills))}"
            for k, skills in lacking.items()
            if skills
        }

    def at_late_stops(self) -> dict[int, str]:
        schedule = self.route.schedule
        late = (stop for stop in schedule if stop.late > TOLERANCE / len(schedule))
        return {stop.customer: "its window has closed" for stop in late}

    def late_stops(self) -> str:
        schedule, called, vehicle = self.route.schedule, self.instance.called, self.vehicle
        befores = [vehicle.origin * vehicle.on_trip, *(stop.customer for stop in schedule)]
        return ", ".join(
            f"{self.span(stop.late)} late at {called(stop.customer)}"
            + (f" after {called(before)}" if before and self.in_fleet else "")
            for before, stop in zip(befores, schedule, strict=False)
            if stop.late > TOLERANCE / len(schedule)
        )

    def late_return(self) -> str:
        by_shift = self.vehicle.shift[1] == self.instance.closing_of(self.vehicle)
        closing = "its shift ends" if by_shift else "the depot closes"
        back = self.instance.show_time(self.instance.closing_of(self.vehicle) + self.over)
        return f"it is back at {back}, {self.span(self.over)} after {closing}"
