"""What the rows of an order list hand over: by a column, by their type, or as shipments."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from gpufvrp.files.reading.draft import Draft
from gpufvrp.files.reading.labels import Labels
from gpufvrp.files.reading.tables.cells.grid import cell_text
from gpufvrp.files.reading.tables.columns.amounts import Amounts
from gpufvrp.files.reading.tables.columns.measures import measure
from gpufvrp.files.reading.tables.order_list.entries import PICKUPS, Entry
from gpufvrp.files.reading.tables.order_list.listing import Listing
from gpufvrp.files.reading.tables.order_list.stated_laws import StatedLaws
from gpufvrp.notation.vocabulary import plain, words
from gpufvrp.problem.errors import InputError
from gpufvrp.problem.laws import Law, read_amount, span_of
from gpufvrp.problem.validation import checks
from gpufvrp.problem.wording.plural import counted
from gpufvrp.settings.overrides import Overrides

_HIGH_DAY = 0.975  # the quantile that stands for the high end of a law


def attach(
    draft: Draft, listing: Listing, customers: Sequence[Entry], overrides: Overrides
) -> None:
    arguments, first = draft.arguments, draft.depots
    targets = _targets(draft, customers)
    collects = _typed_as_pickups(listing, customers)
    if all(collects) and not any(targets):  # the same problem as one of deliveries, with ranges
        draft.listed, collects = replace(draft.listed, collects=True), [False] * len(collects)
    stated, further = _amounts(draft, listing, customers, overrides)
    demands, loads = arguments["demands"], arguments.get("loads") or [None] * len(draft.ids())
    pickups = list(map(_high_end, stated))
    ranges = sum(map(_varies, stated))
    if ranges and not (any(demands) or any(targets) or any(further) or any(loads)):
        draft.listed, demands[first:] = replace(draft.listed, collects=True), stated
        return
    for index, target in enumerate(targets):
        node = first + index
        if (collects[index] or target) and not pickups[index] and demands[node] is not None:
            if target and (demands[target], loads[target]) == (demands[node], loads[node]):
                demands[target], loads[target] = 0, None  # both rows name the one shipment
            ranges += _varies(demands[node])
            pickups[index] = _high_end(demands[node])
            further[index] = (loads[node] or {}) | further[index]
            demands[node], loads[node] = 0, None
        elif target and demands[target] == pickups[index]:
            demands[target] = 0
    if not (any(pickups) or any(further) or any(targets)):
        return
    ids, nothing = draft.ids(), [None] * first
    arguments |= {"pickups": [*nothing, *pickups], "pickup_loads": [*nothing, *further]}
    arguments |= {
        "loads": loads,
        "deliver_to": [*nothing, *(ids[k] if k else None for k in targets)],
    }
    if ranges:
        draft.doubts.append(
            f"a pickup is a sure amount, so the high end is taken for {counted(ranges, 'row')}"
        )


def _varies(amount: Any) -> bool:
    low, _, high = span_of(read_amount(amount, "pickup"))
    return low < high


def _high_end(amount: Any) -> float:
    read = read_amount(amount, "pickup")
    return (
        read.planned(1 if isinstance(amount, list) else _HIGH_DAY)
        if isinstance(read, Law)
        else read[2]
    )


def _targets(draft: Draft, customers: Sequence[Entry]) -> list[int]:
    """For each customer, the place in the lists of the stop that gets its shipment, or 0."""
    if not any(entry.has("deliver_to") for entry in customers):
        return [0] * len(customers)
    columns, targets = [Labels(names) for names in (draft.ids(), *draft.aliases)], []
    for node, entry in enumerate(customers, draft.depots):
        table, row = entry.source("deliver_to")
        name = cell_text(table.cell(row, "deliver_to"))
        found = next(filter(None, (labels.every(name) for labels in columns)), []) if name else [0]
        if len(found) != 1 or found == [node]:
            cause = "is the row's own id" if found == [node] else "is the id of several rows"
            with table.at(row, "deliver_to"):
                raise InputError(
                    f"{checks.shown(name)} {cause if found else 'is the id of no row'}. The column "
                    "names the stop to which a pickup goes; if it does not, set "
                    "instance.columns.deliver_to=none"
                )
        targets.append(found[0] * (found[0] >= draft.depots))
    return targets


def _typed_as_pickups(listing: Listing, customers: Sequence[Entry]) -> list[bool]:
    for table in listing.tables:
        for column in [*table.claims.get("kind", []), *table.idle]:  # a type may mark the depot too
            rows = (entry.row_in(table) for entry in customers)
            cells = [cell_text(row.at(column)) if row else "" for row in rows]
            pickups = {value for value in set(cells) if plain(value[:30]) in words("pickup")}
            others = set(cells) - pickups
            known = all(plain(value) in words("delivery") for value in others if value)
            typed = column in table.claims.get("kind", [])
            spelt = all(len(value) > 1 for value in pickups)
            if pickups and ((spelt and (typed or not others)) or (known and any(others))):
                table.use(column, "the mark of a pickup")
                return [cell in pickups for cell in cells]
    return [False] * len(customers)


def _amounts(
    draft: Draft, listing: Listing, customers: Sequence[Entry], overrides: Overrides
) -> tuple[list[Any], list[dict[str, float]]]:
    """Of the columns of pickups, one counts against the capacity, and others against limits."""
    fleet: Any = draft.arguments.get("fleet") or []
    limited = {name for kind in fleet for name in kind.get("limits", ())}
    pickups, further = list[Any]([0.0]) * len(customers), [dict[str, float]() for _ in customers]
    for table in listing.tables:
        main = None
        for column in table.claims.get("pickup", []):
            view = table.with_columns(pickup=column)
            name = next((name for name in limited if name in measure(table.title(column))), None)
            if name is None and main is not None:
                raise InputError(
                    f"{table.title(main)!r} and {table.title(column)!r} could each be the pickup; "
                    "set instance.columns.pickup to the one that counts against the capacity"
                )
            main = main if name else column
            amount = Amounts(view, ["pickup"], overrides, "" if name else draft.amount_unit)
            draft.amount_unit = draft.amount_unit or ("" if name else amount.unit)
            table.use(column, f"pickup of {name}" if name else "pickup")
            for index, entry in enumerate(customers):
                if (row := entry.row_in(table)) and view.has(row, "pickup"):
                    if name:
                        further[index][name] = amount(row, "pickup")
                    else:
                        pickups[index] = amount(row, "pickup")
        if ends := [role for role in PICKUPS[::2] if role in table.columns]:
            amount = Amounts(table, ends, overrides, draft.amount_unit)
            laws = StatedLaws(table, PICKUPS, overrides.law)
            for role in ends:
                table.use(table.columns[role], role)
            for index, entry in enumerate(customers):
                if (row := entry.row_in(table)) and any(table.has(row, role) for role in ends):
                    middle = pickups[index] if table.has(row, "pickup") else None
                    low, high = (
                        amount(row, r) if table.has(row, r) else middle for r in PICKUPS[::2]
                    )
                    pickups[index] = laws(row, [low, middle, high])
    return pickups, further
