"""Which rows of an order list, beside its depots, are stops."""

from collections.abc import Callable

from gpufvrp.files.reading.tables.cells.grid import Row
from gpufvrp.files.reading.tables.order_list.entries import DEMANDS, Entry
from gpufvrp.files.reading.tables.order_list.listing import Listing
from gpufvrp.files.reading.tables.rows.hidden import without_hidden
from gpufvrp.notation.numbers import readings, split_unit
from gpufvrp.problem.errors import InputError
from gpufvrp.settings.overrides import Overrides


def stops_among(
    entries: list[Entry], listing: Listing, is_load: Callable[[str], bool], overrides: Overrides
) -> list[Entry]:
    """`is_load` tells the headings of further loads."""
    table = listing.tables[0]

    def rows(some: list[Entry]) -> list[Row]:
        return [entry.rows[0][1] for entry in some]

    def without(some: list[Entry], why: str) -> list[Entry]:
        table.leave_out(rows(some), why)
        gone = set(map(id, some))
        return [entry for entry in entries if id(entry) not in gone]

    read = set(map(id, without_hidden(table, rows(entries), overrides)))
    entries = [entry for entry in entries if id(entry.rows[0][1]) in read]

    if overrides.gaps == "skip":
        collects = any(
            {"pickup", "pickup_high", "deliver_to"} & {*table.columns} for table in listing.tables
        )
        ordered = not (overrides.history or overrides.columns.demand == "none" or collects)
        gaps = [
            entry
            for entry in entries
            if (ordered and not entry.has(*DEMANDS))
            or (listing.axes and not listing.is_placed(entry))
        ]
        if gaps:
            entries = without(
                gaps, "for an empty cell" + " or an unknown address" * bool(listing.locator.map)
            )
            table.account.doubts.append(table.account.row_fates[-1])

    zeros = _with_nothing_to_do(entries, listing, is_load)
    if overrides.zero_amounts == "skip":
        entries = without(zeros, "for an amount of 0")
    elif zeros:
        told = f"{len(zeros):,} of {len(entries):,} amounts {'are' if zeros[1:] else 'is'} 0"
        table.account.row_fates.append(f"{told}, and such a stop is driven to")
        if not (overrides.zero_amounts or overrides.history or len(zeros) == len(entries)):
            table.account.doubts.append(
                f"{told}, from {zeros[0].place()}, but such a stop is driven to; set "
                "instance.zero_amounts=skip or instance.zero_amounts=visit"
            )
    if not entries:
        raise InputError("; ".join(["the table lists no customers", *table.account.row_fates]))
    return entries


def _with_nothing_to_do(
    entries: list[Entry], listing: Listing, is_load: Callable[[str], bool]
) -> list[Entry]:
    """An amount of 0, no other load, no pickup and no part in a shipment."""
    shipped = {name for entry in entries for name in entry.labels("deliver_to")}
    others = {
        table: [
            *table.claims.get("pickup", []),
            *table.claims.get("pickup_high", []),
            *(k for k in table.idle if is_load(table.title(k))),
        ]
        for table in listing.tables
    }

    def is_busy(entry: Entry) -> bool:
        cells = (split_unit(row.at(k))[0] for table, row in entry.rows for k in others[table])
        loaded = any(any(readings(cell).values()) for cell in cells)
        return loaded or entry.has("deliver_to") or not shipped.isdisjoint(entry.labels("id"))

    return [e for e in entries if e.orders_nothing and e.has("demand") and not is_busy(e)]
