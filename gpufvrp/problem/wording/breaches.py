"""Sentences about a route that breaks a rule."""

from dataclasses import dataclass
from itertools import groupby, pairwise
from typing import TYPE_CHECKING

from gpufvrp.problem.fuzzy import TOLERANCE

if TYPE_CHECKING:
    from gpufvrp.problem.fleet import Vehicle
    from gpufvrp.problem.instance import Instance
    from gpufvrp.problem.model import Model
    from gpufvrp.problem.plan import Route


@dataclass(frozen=True)
class Breach:
    instance: "Instance"
    model: "Model"
    stops: list[int]
    route: "Route"
    over: float  # by how much
    in_fleet: bool

    @property
    def vehicle(self) -> "Vehicle":
        return self.instance.vehicle(self.route.vehicle)

    def overload(self) -> str:
        level, capacity = self.model.credibility, self.vehicle.capacity
        load = "the load with pickups" if self.instance.pickups[self.stops].any() else "the load"
        return f"{load} at credibility {level:g} is {self.over:g} above {capacity:g}"

    def parted_shipments(self) -> str:
        instance, parted = self.instance, {}
        for trip in (list(trip) for _, trip in groupby(self.stops, bool)):
            for at, stop in enumerate(trip):
                if instance.deliver_to[stop] not in (0, *trip[at + 1 :]):
                    parted[stop] = instance.deliver_to[stop]
                if instance.collect_from[stop] not in (0, *trip[:at]):
                    parted[instance.collect_from[stop]] = stop
        return ", ".join(
            f"{instance.label(source)} must come before {instance.label(target)} on one trip"
            for source, target in parted.items()
        )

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

    def missing_roads(self) -> str:
        blocked, label = self.instance.blocked, self.instance.label
        assert blocked is not None
        legs = [leg for leg in pairwise(self.vehicle.path(self.stops)) if blocked[leg]]
        return ", ".join(f"from {label(origin)} to {label(target)}" for origin, target in legs)

    def missing_skills(self) -> str:
        instance, vehicle = self.instance, self.vehicle
        unfit = [stop for stop in self.stops if not instance.needs[stop] <= vehicle.skills]
        return f"vehicle {vehicle.id!r} may not serve {', '.join(map(instance.label, unfit))}"

    def late_stops(self) -> str:
        schedule, label = self.route.schedule, self.instance.label
        return ", ".join(
            f"{stop.late:g} late at {label(stop.customer)}"
            + (f" after {label(before.customer)}" if before and self.in_fleet else "")
            for before, stop in zip([None, *schedule], schedule, strict=False)
            if stop.late > TOLERANCE / len(schedule)
        )

    def late_return(self) -> str:
        by_shift = self.route.back and self.vehicle.shift[1] < self.route.back.high
        closing = "its shift ends" if by_shift else "the depot closes"
        return f"it is back {self.over:g} after {closing}"
