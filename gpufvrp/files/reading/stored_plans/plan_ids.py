"""Finding a stored plan's customers in today's instance, by their ids."""

import math
from collections import Counter
from collections.abc import Mapping
from functools import partial
from itertools import zip_longest
from typing import Any

from gpufvrp.files.reading.labels import Labels
from gpufvrp.problem.errors import InputError, located, warn
from gpufvrp.problem.instance import Instance
from gpufvrp.problem.model import Model
from gpufvrp.problem.plan_views.changes import Earlier
from gpufvrp.problem.routes import AssignedRoute, checked_routes
from gpufvrp.problem.rules import CLOCK_RULES, PRIZES, fleet_rules
from gpufvrp.problem.validation import checks


def stored_ids(document: Any) -> tuple[dict[int, str], bool]:
    """The id that each position had when the plan was written, and whether that rests on its
    routes, which may have been edited since.
    """
    if isinstance(document.get("ids"), list):
        return dict(enumerate(map(str, document["ids"]), 1)), False
    try:
        details = document["details"]
        if stops := [stop for route in details for stop in route.get("schedule", [])]:
            return {int(stop["customer"]): str(stop["id"]) for stop in stops}, False
        pairs = zip(document["routes"], (route["ids"] for route in details), strict=True)
        return {
            int(k): str(id_)
            for pair in pairs
            for k, id_ in zip(filter(None, pair[0]), pair[1], strict=True)
        }, True
    except (TypeError, KeyError, ValueError, AttributeError, OverflowError):
        return {}, False


def require_agreement(document: Mapping[str, Any], ids: Mapping[int, str]) -> None:
    """A plan names its stops twice, and an edit of only one leaves open which is meant."""
    routes, details = document["routes"], document.get("details")
    try:
        named = [list(map(str, route["ids"])) for route in details or ()]
        numbered = [[ids.get(stop, str(stop)) for stop in route if stop] for route in routes]
    except (TypeError, KeyError):
        return  # it names them once, or its routes get their own message
    for index, (stops, stated) in enumerate(zip_longest(numbered, named, fillvalue=list[str]())):
        if stops != stated and named and ids:
            raise InputError(
                f"route {index + 1} is {checks.shown(stops)} by routes, but {checks.shown(stated)} "
                f"by details[{index}].ids; edit both alike, or delete details to go by routes alone"
            )


def matched_routes(
    routes: Any,
    ids: Mapping[int, str],
    instance: Instance,
    model: Model,
    origin: str,
    edited: bool = False,
) -> list[list[int]]:
    """`edited`: the ids may be from before somebody changed the routes."""
    reloads, optional = bool(fleet_rules(instance, model)), PRIZES.is_used(instance, model)
    check = partial(checked_routes, reloads=reloads, optional=optional)
    clean = check(routes, max([instance.customers, *ids]))
    used = sorted({stop for route in clean for stop in route if stop})
    if not used or not all(stop in ids for stop in used):
        if any(instance.ids[stop : stop + 1] != [ids[stop]] for stop in used if stop in ids):
            warn(f"{origin}: its ids differ from the instance's, and are too few to match by")
        return check(routes, instance.customers)
    moved = todays_positions(ids, instance)
    if not moved:
        if len(ids) != instance.customers:
            raise InputError(
                f"none of its customers, such as {ids[used[0]]!r}, is in the instance; "
                "a plan's customers are matched by id"
            )
        warn(
            f"{origin}: its ids differ from the instance's ({ids[used[0]]!r} and "
            f"{instance.ids[used[0]]!r}), so customers are taken by their position in the list"
        )
        return check(routes, instance.customers)
    gone = [ids[stop] for stop in used if stop not in moved]
    taken = set(moved.values())
    new = [
        id_
        for node, id_ in enumerate(instance.ids[1 : instance.customers + 1], 1)
        if node not in taken
    ]
    changes = [
        f"{len(gone)} of its customers {'is' if len(gone) == 1 else 'are'} not in the instance "
        f"({checks.shown(gone)})"
    ]
    changes = changes * bool(gone) + [f"it lacks {len(new)} ({checks.shown(new)})"] * bool(new)
    if changes:
        warn(f"{origin}: the ids differ: {', and '.join(changes)}; the others are matched by id")
    if any(stop != node for stop, node in moved.items()):
        repeated = [id_ for id_, count in Counter(ids.values()).items() if count > 1]
        if repeated:
            warn(f"{origin}: the ids {checks.shown(repeated)} repeat, and are matched in order")
        elif edited and not changes:
            warn(
                f"{origin}: its positions and ids disagree with the instance; the ids are followed"
            )
    moved[0] = 0
    kept = [
        AssignedRoute.of(route).through(moved[k] for k in route if k in moved) for route in clean
    ]
    return check(kept, instance.customers)


def todays_positions(ids: Mapping[int, str], instance: Instance) -> dict[int, int]:
    """By whichever of the list's columns of names matches most."""
    columns = [names[: instance.customers + 1] for names in [instance.ids, *instance.aliases]]
    return max((_positions(ids, names) for names in columns), key=len)


def as_earlier(
    routes: Any, ids: Mapping[int, str], instance: Instance, matched: list[list[int]]
) -> Earlier:
    """`matched` is what `matched_routes` made of the same routes."""
    moved = todays_positions(ids, instance)
    if not moved or not all(stop in ids for route in routes for stop in route if stop):
        return [[(instance.ids[stop], stop) for stop in route if stop] for route in matched]
    return [[(ids[stop], moved.get(stop)) for stop in route if stop] for route in routes]


def _positions(ids: Mapping[int, str], names: list[str]) -> dict[int, int]:
    """Today's position for each stored one. Repeated ids keep their order."""
    labels, seen = Labels(["", *names[1:]]), Counter[int]()
    moved = {}
    for stop in sorted(ids):
        found = labels.every(ids[stop])
        if found and seen[found[0]] < len(found):
            moved[stop] = found[seen[found[0]]]
            seen[found[0]] += 1
    return moved


def vehicle_numbers(instance: Instance) -> dict[str, int]:
    """A table's vehicles went by their row in a plan, if no column was known as the id."""
    by_row = {str(row): row - 1 for row in range(1, len(instance.fleet) + 1)}
    numbered = not any(name.isdecimal() for name in instance.vehicle_numbers)
    return instance.vehicle_numbers | (by_row if numbered else {})


def with_details(
    routes: Any, details: Any, instance: Instance, origin: str, under_way: bool = False
) -> Any:
    """The routes with the vehicle and the departure that their details state. A route that is
    `under_way` gets no other vehicle.
    """
    if not (
        checks.is_list(routes) and all(map(checks.is_list, routes)) and checks.is_list(details)
    ):
        return routes
    stated = [route if isinstance(route, Mapping) else {} for route in details]
    if len(stated) != len(routes):
        if len(instance.fleet) > 1 and stated:
            warn(f"{origin}: its routes and details differ in number, so vehicles are chosen anew")
        return routes
    numbers = vehicle_numbers(instance)
    assigned = []
    for number, (route, told) in enumerate(zip(routes, stated, strict=True), 1):
        name, departure = told.get("vehicle"), told.get("departure")
        vehicle = numbers.get(str(name))
        if (
            vehicle is None
            and len(instance.fleet) > 1
            and name not in (None, "vehicle")
            and not under_way
        ):
            warn(
                f"{origin}: route {number}'s vehicle {name!r} is not in the fleet; it gets another"
            )
        with located(f"route {number}"):
            departure = None if departure is None else checks.number(departure, "departure")
            breaks = _stated_breaks(told.get("breaks"), len(route), instance, vehicle)
            thresholds = _stated_thresholds(told.get("refill_below"), len(route))
        # A route that left when it could should do so under other opening hours too.
        if not told.get("departure_chosen", True):
            # Where the time of day matters, the earliest departure may have been the choice.
            keeps = vehicle is not None and _minds_the_clock(instance)
            departure = -math.inf if keeps else None
        assigned.append(AssignedRoute(route, vehicle, departure, breaks, thresholds))
    return assigned


def _stated_thresholds(stated: Any, entries: int) -> list[float | None] | None:
    if stated is None:
        return None
    if not checks.is_list(stated) or len(stated) != entries:
        raise InputError(
            f"refill_below needs a number or null for each of the route's {entries} entries; "
            "delete it to have the thresholds worked out anew"
        )
    return [None if least is None else checks.number(least, "refill_below") for least in stated]


def _minds_the_clock(instance: Instance) -> bool:
    return any(rule.is_used(instance, Model()) for rule in CLOCK_RULES)


def _stated_breaks(
    breaks: Any, entries: int, instance: Instance, vehicle: int | None
) -> list[int | None] | None:
    """None if the plan states none for the breaks that its vehicle has today."""
    if not breaks or (vehicle is None and len(instance.fleet) > 1):
        return None
    if not checks.is_list(breaks):
        raise InputError(f'breaks must be like [{{"after": 3}}, null], not {checks.shown(breaks)}')
    if len(breaks) != len(instance.fleet[vehicle or 0].breaks):
        return None
    if not all(isinstance(rest, Mapping | None) for rest in breaks):
        raise InputError(f'breaks must be like [{{"after": 3}}, null], not {checks.shown(breaks)}')
    return [
        None if rest is None else checks.whole(rest.get("after"), "a break's after", 0, entries)
        for rest in breaks
    ]
