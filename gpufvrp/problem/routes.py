"""Routes as they are handed in and searched, before they have figures."""

from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import Any

from gpufvrp.problem.errors import InputError, located
from gpufvrp.problem.validation import checks


class AssignedRoute(list[int]):
    """A route that may also say which of the fleet's kinds drives it, when it leaves, and for
    each break after how many of its entries that is taken. A departure of minus infinity is the
    earliest. `refill_below` has a threshold for restocking after each entry. `loaded` is what each
    trip leaves with, if it need not leave full.
    """

    def __init__(
        self,
        stops: Iterable[int] = (),
        vehicle: int | None = None,
        departure: float | None = None,
        breaks: Sequence[int | None] | None = None,
        refill_below: Sequence[float | None] | None = None,
        loaded: Sequence[float] | None = None,
    ) -> None:
        super().__init__(stops)
        self.vehicle, self.departure, self.breaks = vehicle, departure, breaks
        self.refill_below, self.loaded = refill_below, loaded

    def but(self, **changes: Any) -> "AssignedRoute":
        return AssignedRoute(self, **vars(self) | changes)

    @classmethod
    def of(cls, route: Iterable[int]) -> "AssignedRoute":
        return route if isinstance(route, cls) else cls(route)

    def through(self, stops: Iterable[int]) -> "AssignedRoute":
        """The same vehicle's route with other stops, and without the trips that are then empty."""
        trips = [list(trip) for is_trip, trip in groupby(stops, bool) if is_trip]
        entries = [stop for trip in trips for stop in (0, *trip)][1:]
        by_entry = (self.breaks, self.refill_below) if len(entries) == len(self) else (None, None)
        loaded = self.loaded if len(trips) == len(self.loaded or ()) else None
        return AssignedRoute(entries, self.vehicle, self.departure, *by_entry, loaded=loaded)


def checked_routes(
    routes: Any, customers: int, reloads: bool = False, optional: bool = False
) -> list[list[int]]:
    """The routes that are not empty, each holding only positions that exist.

    They may hold `reloads` as 0, and if all customers are `optional`, there may be no route.
    """
    if not checks.is_list(routes):
        raise InputError(f"routes must be lists of customer positions, not {checks.shown(routes)}")
    clean: list[list[int]] = []
    for number, route in enumerate(routes, 1):
        with located(f"route {number}"):
            if not checks.is_list(route):
                raise InputError(f"expected a list of customers, not {checks.shown(route)}")
            stops = [checks.whole(stop, "a customer", least=0) for stop in route]
            for stop in stops:
                if stop > customers or not (stop or reloads):
                    raise InputError(
                        f"there is no customer {stop}; customers are numbered 1 to {customers}, "
                        "and routes leave the depot out"
                    )
        if any(stops):
            clean.append(
                (route if isinstance(route, AssignedRoute) else AssignedRoute()).through(stops)
            )
    if not (clean or optional):
        raise InputError("the plan has no routes")
    return clean
