"""What has really happened at the stops that are done: when service began, and what was left."""

from collections.abc import Sequence

from gpufvrp.files.reading.draft import Draft
from gpufvrp.files.reading.tables.columns.amounts import Amounts
from gpufvrp.files.reading.tables.order_list.entries import Entry
from gpufvrp.files.reading.tables.order_list.windows import ListedTimes
from gpufvrp.notation.vocabulary import mentions
from gpufvrp.settings.overrides import Overrides


def attach(
    draft: Draft, customers: Sequence[Entry], times: ListedTimes, overrides: Overrides
) -> None:
    if not any(entry.has("actual_time", "actual_amount") for entry in customers):
        return
    starts, amounts, readers = [], [], {}
    for index, (entry, time) in enumerate(zip(customers, times.actual_times, strict=True)):
        table, row = entry.source("actual_time")
        if time is not None and mentions(table.heading("actual_time"), "finished"):
            service = draft.arguments["service"][draft.depots + index]
            time = max(time - (service[1] if service else overrides.service or 0), 0)
        starts.append(time)
        table, row = entry.source("actual_amount")
        if table not in readers:
            readers[table] = Amounts(table, ["actual_amount"], overrides, draft.amount_unit)
        known = table.has(row, "actual_amount")
        amounts.append(readers[table](row, "actual_amount") if known else None)
    nothing = [None] * draft.depots
    if any(value is not None for value in (*starts, *amounts)):
        draft.notes.append("actual times and amounts count only in replanning with now=TIME")
    for key, values in (("actual_times", starts), ("actual_amounts", amounts)):
        draft.arguments[key] = [*nothing, *values]
