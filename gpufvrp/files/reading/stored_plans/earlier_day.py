"""The routes of a plan that is being driven, with the times that it states."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import takewhile
from typing import Any

from gpufvrp.files.reading.stored_plans.plan_ids import todays_positions, vehicle_numbers
from gpufvrp.files.reading.stored_plans.plans import StoredPlan, figure
from gpufvrp.problem.errors import InputError, located
from gpufvrp.problem.events import Timetable
from gpufvrp.problem.fleet import Vehicle
from gpufvrp.problem.instance import Instance
from gpufvrp.problem.model import Model
from gpufvrp.problem.under_way.calls import (
    BROKEN,
    END,
    RELOAD,
    UNLISTED,
    BreakMade,
    Call,
    EarlierRoute,
)
from gpufvrp.problem.validation import checks

_UNNAMED = "vehicle"


def states_times(stored: StoredPlan) -> bool:
    details = stored.details
    whole = isinstance(details, list) and len(details) == len(stored.routes) and stored.ids
    return bool(whole) and all(
        isinstance(route, Mapping) and route.get("schedule") for route in details
    )


def own_now(stored: StoredPlan, today: Instance, model: Model) -> float | None:
    """The time at which it was replanned, unless its past no longer fits it or the day."""
    if stored.now is None or model.windows == "none" or not today.has_times:
        return None
    with suppress(InputError):
        return stored.now if states_times(stored) and earlier_routes(stored, today, model) else None
    return None


def planned_starts(stored: StoredPlan, today: Instance) -> dict[int, float]:
    """By today's node, when the plan has its service begin."""
    moved = todays_positions(stored.ids, today)
    routes = stored.details if states_times(stored) else ()
    stops = (stop for r in routes if isinstance(r["schedule"], list) for stop in r["schedule"])
    starts = (
        (figure(s.get("customer")), figure(s.get("start"))) for s in stops if isinstance(s, Mapping)
    )
    return {moved[stop]: start for stop, start in starts if stop in moved and start is not None}


def earlier_routes(stored: StoredPlan, today: Instance, model: Model) -> list[EarlierRoute]:
    """The plan `states_times`. They hold, since today's list may lack some of its stops."""
    moved = todays_positions(stored.ids, today) or {k: k for k in stored.ids}
    timetable, numbers = Timetable(today, model), vehicle_numbers(today)
    earlier, seen = [], set[int]()
    for number, (route, details) in enumerate(zip(stored.routes, stored.details, strict=True), 1):
        with located(f"the earlier plan, route {number}"):
            stops = [stop for stop in route if stop]
            try:
                if [stop["customer"] for stop in details["schedule"]] != stops or seen & {*stops}:
                    raise KeyError
                nodes = [stop and moved.get(stop, UNLISTED) for stop in route]
                vehicle, index = _vehicle(today, numbers, details)
                calls = _calls(timetable, vehicle, nodes, details)
                to_load = [checks.number(load, "to_load") for load in details.get("to_load", ())]
                earlier.append(
                    EarlierRoute(vehicle, index, _time(details["departure"]), calls, to_load)
                )
            except (KeyError, TypeError, IndexError, AttributeError):
                raise InputError(
                    "its details do not fit its stops; if it was edited, run evaluate on it first"
                ) from None
            seen.update(stops)
    return earlier


def _vehicle(
    today: Instance, numbers: Mapping[str, int], details: Mapping[str, Any]
) -> tuple[Vehicle, int | None]:
    """One that the fleet no longer has is not available."""
    name = str(details.get("vehicle", _UNNAMED))
    number = numbers.get(name)
    alone = len(today.fleet) == 1 and not name.endswith(BROKEN)
    if number is None and alone and _UNNAMED in (name, today.fleet[0].id):
        number = 0
    if number is not None:
        return today.fleet[number], number
    if name == _UNNAMED:
        raise InputError("it names none of today's vehicles; run evaluate on the plan first")
    depots = {today.ids[node]: node for node in today.depot_nodes}
    depot, end = depots.get(details.get("depot", ""), 0), details.get("end", "")
    ends = None if end is None else depots.get(end, depot)
    return Vehicle(today.capacity, name, count=0, depot=depot, end=ends), None


def _calls(
    timetable: Timetable, vehicle: Vehicle, nodes: Sequence[int], details: Mapping[str, Any]
) -> list[Call]:
    today, stops = timetable.instance, iter(details["schedule"])
    reloads, trips = iter(details.get("reloads", ())), iter(details.get("trip_departures", ()))
    calls: list[Call] = []
    for index, node in enumerate(nodes):
        if node == RELOAD:
            arrival = max(calls[-1].leave, _time(next(reloads, {"likely": 0})["likely"]))
            trip = [max(stop, 0) for stop in takewhile(bool, nodes[index + 1 :])]
            usual = max(arrival + today.reload_times[vehicle.depot], *today.releases[trip])
            leave = _time(next(trips, usual))
            calls.append(Call(RELOAD, min(arrival, leave), min(arrival, leave), leave))
            continue
        stop = next(stops)
        start, done = _time(stop["start"]), bool(stop.get("done"))
        leave = _time(stop.get("median_leave") or start)
        if node > 0 and not done:
            before = max(calls[-1].node if calls else 0, 0) or vehicle.depot
            setup = today.setups[node] * (today.sites[before] != today.sites[node])
            leave = start + float(setup + timetable.service[node])
        planned = stop.get("planned") and _time(stop["planned"])
        times = start - _time(stop["wait"]), start, max(leave, start)
        calls.append(Call(node, *times, (), str(stop["id"]), done, planned))
    back = _time(details["back"]["likely"])
    if "duration" in details:
        back = _time(details["departure"]) + _time(details["duration"])
    calls.append(Call(END, back, back, back))
    for number, taken in enumerate(details.get("breaks", ())):
        if taken:
            leg = checks.whole(taken["after"], "a break's after", 0, len(nodes))
            rest = BreakMade(number, _time(taken["start"]), _time(taken["end"]))
            calls[leg] = calls[leg]._replace(rests=(*calls[leg].rests, rest))
    return calls


def _time(value: Any) -> float:
    return checks.number(value, "a time of the plan")
