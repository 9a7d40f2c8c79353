"""The column of priorities."""

from collections.abc import Sequence

from gpufvrp.files.reading.draft import Draft
from gpufvrp.files.reading.tables.order_list.entries import Entry
from gpufvrp.notation.priorities import NORMAL, priority_in
from gpufvrp.problem.validation import checks
from gpufvrp.settings.overrides import Overrides


def attach(draft: Draft, customers: Sequence[Entry], overrides: Overrides) -> None:
    """An empty cell is Normal among words, and otherwise below all others."""
    scales, ranks = set[str](), list[float | None]()
    for entry in customers:
        table, row = entry.source("priority")
        found = priority_in(table.cell(row, "priority")) if entry.has("priority") else None
        scales.update(found[:1] if found else ())
        if entry.has("priority") and (found is None or len(scales) > 1):
            draft.priority_fault = (
                f"{table.cell_place(row, table.columns['priority'])}: "
                f"{checks.shown(table.cell(row, 'priority'))} is no priority like the others; "
                "write all as numbers, or all as words such as High and Low, or set "
                "instance.columns.priority=none"
            )
            return
        ranks.append(found[1] if found else None)
    if not scales:
        return
    if "number" in scales:
        sign = -1 if overrides.top_priority == "lowest" else 1
        ranks = [None if rank is None else sign * rank for rank in ranks]
        draft.notes.append(f"the {overrides.top_priority or 'highest'} number is the top priority")
        draft.doubts_priority = not overrides.top_priority
    lowest = min(rank for rank in ranks if rank is not None) - 1
    usual, shift = NORMAL if "word" in scales else lowest, max(-lowest, 0)
    priorities = (shift + (usual if rank is None else rank) for rank in ranks)
    draft.arguments["priorities"] = [*[None] * draft.depots, *priorities]
