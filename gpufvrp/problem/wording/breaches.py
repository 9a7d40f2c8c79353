"""Sentences about a route that breaks a rule."""

from dataclasses import dataclass
from itertools import pairwise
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
        return f"the load at credibility {level:g} is {self.over:g} above {capacity:g}"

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
