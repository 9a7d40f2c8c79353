"""Rows at one place: orders of their own, or lines of one order."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from gpufvrp.files.reading.draft import Draft
from gpufvrp.files.reading.tables.columns.headings import meaning
from gpufvrp.files.reading.tables.columns.measures import names_amount
from gpufvrp.notation.numbers import is_number
from gpufvrp.problem.fitting import summed
from gpufvrp.problem.laws import read_amount, span_of
from gpufvrp.problem.validation import checks
from gpufvrp.problem.wording.plural import counted
from gpufvrp.settings.overrides import Overrides


def _added(values: list[Any]) -> Any:
    if isinstance(values[0], dict):
        return {
            key: sum(amounts.get(key, 0) for amounts in values) for one in values for key in one
        }
    return np.round(sum(map(np.array, values)), 9).tolist()  # a number adds to each corner


def _longest(stays: list[Any]) -> Any:
    if all(isinstance(stay, list) and len(stay) == 3 for stay in stays):
        return np.max(stays, 0).tolist()
    return max(stays, key=lambda stay: span_of(read_amount(stay, "service"))[1])


# What the lines that give a value make together. Of anything else, the first is taken.
_TOGETHER: dict[str, Callable[[list[Any]], Any]] = {
    "demands": summed,
    "order_chances": max,
    "priorities": max,
    **dict.fromkeys(("loads", "pickups", "pickup_loads", "prizes"), _added),
    "actual_amounts": _added,
    "needs": lambda values: [need for needs in values for need in needs],
    "service": _longest,
    "releases": max,
    "actual_times": min,
    "windows": lambda values: values[0],
}


def settle_lines(draft: Draft, overrides: Overrides) -> None:
    """It comes after the matrices, by whose labels a list may give its places."""
    account, rows = draft.tables[0].account, len(draft.ids()) - draft.depots
    stops = _stops(draft)
    if len(stops) == len(draft.ids()):
        return
    count = len(stops) - draft.depots
    if overrides.rows == "lines":
        account.row_fates.append(f"{rows:,} rows are the lines of {counted(count, 'order')}")
        _join(draft, stops)
        return
    listed, told = draft.listed, f"{rows:,} rows are at {counted(count, 'place')}"
    account.row_fates.append(f"{told}, and each is a stop of its own (instance.rows=orders)")
    # Rows with their own names or order numbers are orders.
    numbers = [c.cells for c in listed.columns if meaning(c.heading, ("order_number",))]
    unclear = [
        stop
        for stop in stops
        if not any(
            len({labels[k] for k in stop}) == len(stop) for labels in (listed.names, *numbers)
        )
    ]
    if unclear and overrides.rows is None:
        first = unclear[0][0]
        name = listed.names[first] or listed.address(first) or draft.ids()[first]
        account.doubts.append(
            f"{told} ({len(unclear[0])} at {checks.shown(name)}), but each is a stop with its own "
            "service time, and perhaps its own vehicle; set instance.rows=lines if rows at one "
            "place make one stop, or else instance.rows=orders"
        )


def _stops(draft: Draft) -> list[list[int]]:
    """The nodes of each. Rows with other windows stay apart, and so do the ends of a shipment."""
    arguments, ids = draft.arguments, draft.ids()
    places = next(
        (p for key in ("lat_lon", "coordinates") if (p := arguments.get(key)) is not None), None
    )
    places = draft.matrix_places if places is None else list(map(tuple, places))
    targets = arguments.get("deliver_to") or [None] * len(ids)
    shipped, stops, found = set(targets), list[list[int]](), dict[Any, dict[str, list[int]]]()
    for node, window in enumerate(arguments["windows"]):
        if node < draft.depots or not places or targets[node] or ids[node] in shipped:
            stops.append([node])
            continue
        there, hours = found.setdefault(places[node], {}), repr(window)
        if window is None and there:
            hours = next(iter(there))
        elif hours not in there and "None" in there:
            there[hours] = there.pop("None")
        elif hours not in there:
            stops.append(there.setdefault(hours, []))
        there[hours].append(node)
    return stops


def _join(draft: Draft, stops: list[list[int]]) -> None:
    def together(values: Sequence[Any], join: Callable[[list[Any]], Any], none: Any) -> list[Any]:
        given = ([values[node] for node in stop if values[node] != none] for stop in stops)
        return [join(values) if values[1:] else values[0] if values else none for values in given]

    def texts(cells: Sequence[Any], repeats: bool = False) -> list[Any]:
        """With `repeats`, two lines of 5 crates do not read as one."""

        def join(values: list[Any]) -> Any:
            kept = (
                values if repeats and all(map(is_number, values)) else list(dict.fromkeys(values))
            )
            return "; ".join(map(str, kept)) if kept[1:] else kept[0]

        return together(cells, join, "")

    arguments, listed = draft.arguments, draft.listed
    joined = {
        k: together(arguments[k], join, None) for k, join in _TOGETHER.items() if k in arguments
    }
    # An order must be served, and is there every day, if that holds for any of its lines.
    for key in {"prizes", "order_chances"} & arguments.keys():
        for index, stop in enumerate(stops):
            if any(arguments[key][node] is None for node in stop):
                joined[key][index] = None
    draft.pick([stop[0] for stop in stops])
    arguments |= joined
    columns = [replace(c, cells=texts(c.cells, names_amount(c.heading))) for c in listed.columns]
    draft.listed = replace(
        listed, columns=columns, names=texts(listed.names), addresses=texts(listed.addresses)
    )
