"""The `.sol` formats: `Route #1: 3 1 2`, and Cordeau's rows."""

import re
from bisect import bisect_right
from typing import NamedTuple

from gpufvrp.files.reading.formats.rows import Line, content_lines, numbers_in
from gpufvrp.problem.errors import InputError, located
from gpufvrp.problem.instance import Instance
from gpufvrp.problem.plan import numbering_of
from gpufvrp.problem.routes import AssignedRoute
from gpufvrp.problem.validation import checks

_ROUTE = re.compile(r"route\s*#?\s*(\d{0,9})\s*:(.*)", re.IGNORECASE)


class SolRoute(NamedTuple):
    line: int
    number: int  # of its vehicle
    stops: list[float]
    depot: int | None = None  # Cordeau counts vehicles at each depot, and customers from 1


def sol_routes(text: str) -> list[SolRoute]:
    lines = content_lines(text)
    if len(lines) > 1 and re.fullmatch(r"[\d.]+", lines[0].text) and len(lines[1].text.split()) > 4:
        return [_cordeau_route(line) for line in lines[1:]]
    routes: list[SolRoute] = []
    for line in lines:
        if route := _ROUTE.fullmatch(line.text):
            stops = numbers_in(Line(line.number, route[2]))
            routes.append(SolRoute(line.number, int(route[1] or len(routes) + 1), stops))
        elif not line.text[0].isalpha() or re.match(r"route\b", line.text, re.IGNORECASE):
            raise InputError(
                f"line {line.number}: expected 'Route #1: 3 1 2', not {checks.shown(line.text)}"
            )
    if not routes:
        raise InputError("no line such as 'Route #1: 3 1 2' was found; is this a plan?")
    return routes


def _cordeau_route(line: Line) -> SolRoute:
    """Depot, vehicle, duration, load, then the stops, perhaps with their times in brackets."""
    values = numbers_in(Line(line.number, re.sub(r"\([^()]*\)", " ", line.text)))
    with located(f"line {line.number}"):
        if len(values) < 5:
            raise InputError("expected depot, vehicle, duration, load and stops")
        depot, vehicle = (checks.whole(value, "a depot or vehicle") for value in values[:2])
    return SolRoute(line.number, vehicle, values[4:], depot)


def sol_assigned(routes: list[SolRoute], instance: Instance) -> list[AssignedRoute]:
    """Route k is vehicle k's, and nodes count from 0 with the depots first."""
    depots, firsts = len(instance.depot_nodes), list(numbering_of(instance).first_routes.values())
    assigned = []
    for route in routes:
        with located(f"line {route.line}"):
            stops = [checks.whole(stop, "a customer", least=0) for stop in route.stops]
            if route.depot is not None:
                customers = [stop for stop in stops if 0 < stop <= instance.customers]
                assigned.append(
                    AssignedRoute(customers, _at_depot(instance, route.depot, route.number))
                )
                continue
            vehicle = max(bisect_right(firsts, route.number) - 1, 0)
            home = instance.depot_nodes.index(instance.fleet[vehicle].depot)
            if foreign := [stop for stop in stops if stop < depots and stop != home]:
                raise InputError(f"node {foreign[0]} is a depot, but not that of its vehicle")
            assigned.append(AssignedRoute([max(stop - depots + 1, 0) for stop in stops], vehicle))
    return assigned


def _at_depot(instance: Instance, depot: int, number: int) -> int:
    nodes = instance.depot_nodes[depot - 1 : depot]
    based = [k for k, vehicle in enumerate(instance.fleet) if vehicle.depot in nodes]
    if not based:
        raise InputError(f"the instance has no vehicle at depot {depot}")
    return based[min(number, len(based)) - 1]
