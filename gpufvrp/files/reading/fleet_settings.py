"""The settings that describe vehicles, applied to whichever fleet an instance has."""

from typing import Any

from gpufvrp.files.reading.draft import Draft
from gpufvrp.problem.errors import InputError, warn
from gpufvrp.problem.validation import checks
from gpufvrp.settings.overrides import Overrides

_MISSING = "capacity is missing; set instance.capacity to what a vehicle holds"


class NoCapacity(InputError):
    """All else could be read."""


def apply(draft: Draft, overrides: Overrides) -> None:
    """They fill what a table of vehicles leaves empty, and replace what any other file says."""
    arguments, given = draft.arguments, overrides.given()
    common: dict[str, Any] = overrides.route_limits()
    common |= {"trips": overrides.trips} if overrides.trips else {}
    common |= {"end": None} if overrides.open_routes else {}
    common |= {} if overrides.breaks is None else {"breaks": overrides.breaks}
    _set_reload_time(draft, overrides)
    amounts = [*arguments["demands"], *arguments.get("pickups", ())]
    if overrides.capacity is None and all(amount is None or amount == 0 for amount in amounts):
        _give_any_capacity(arguments)
    if arguments.get("fleet") is None:
        arguments |= {key: given[key] for key in ("capacity", "vehicles") if key in given}
        if arguments.get("capacity") is None:
            raise NoCapacity(
                _MISSING + ", or name a table of vehicles as instance.fleet" * draft.from_table
            )
        if common.keys() - {"max_distance"}:
            size = {"capacity": arguments.pop("capacity"), "count": arguments.pop("vehicles", None)}
            arguments["fleet"] = [size | common]
        return
    fleet = arguments["fleet"]
    if not checks.is_list(fleet) or not all(isinstance(kind, dict) for kind in fleet):
        return  # `Instance` says what is wrong
    sizes = {"capacity": overrides.capacity, "count": overrides.vehicles}
    common |= {key: value for key, value in sizes.items() if value is not None}
    made_up = draft.from_table and overrides.fleet is None  # a kind for each depot
    if overrides.vehicles is not None and len(fleet) > 1 and not made_up:
        counts = "; give their table a column 'Count', or set instance.fleet_rows=types instead"
        raise InputError(
            "instance.vehicles is for one kind of vehicle, but the fleet has several"
            + counts * draft.from_table
        )
    if overrides.open_routes is False:
        fleet = [{k: v for k, v in kind.items() if (k, v) != ("end", None)} for kind in fleet]
    if not draft.from_table:
        arguments["fleet"] = [kind | common for kind in fleet]
        return
    for key in common:
        if all(key in kind for kind in fleet) and not made_up:
            warn(f"the fleet's table gives every vehicle's {key}, so the setting has no effect")
    arguments["fleet"] = [common | kind for kind in fleet]
    for kind in arguments["fleet"]:
        if "capacity" not in kind:
            raise NoCapacity(_MISSING)


def _give_any_capacity(arguments: dict[str, Any]) -> None:
    """Where nothing is carried."""
    fleet = arguments.get("fleet")
    for kind in [arguments] if fleet is None else fleet if checks.is_list(fleet) else []:
        if isinstance(kind, dict) and kind.get("capacity") is None:
            kind["capacity"] = 1


def _set_reload_time(draft: Draft, overrides: Overrides) -> None:
    arguments = draft.arguments
    if overrides.reload_time is not None:
        stated = arguments.get("reload_times") or [None] * len(arguments["demands"])
        for depot in range(draft.depots):
            if stated[depot] is None or not draft.from_table:
                stated[depot] = overrides.reload_time
        arguments["reload_times"] = stated
