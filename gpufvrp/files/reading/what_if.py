"""The settings that change what any file says of its demands."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import compress

from gpufvrp.files.reading.draft import Draft
from gpufvrp.files.reading.tables.histories.chosen_days import chosen_days
from gpufvrp.problem.errors import InputError, warn
from gpufvrp.problem.laws import scaled
from gpufvrp.problem.validation import checks
from gpufvrp.problem.wording.plural import counted
from gpufvrp.settings.overrides import Overrides


def apply(draft: Draft, overrides: Overrides) -> None:
    """A demand that is no demand stays as it is, for `Instance` to name."""
    if overrides.history_days and overrides.history is None:
        _keep_scenarios(draft, overrides.history_days)
    if overrides.demand_scale is not None:
        _scale(draft, overrides.demand_scale)
    if overrides.spread is not None:
        _spread(draft, *overrides.spread)


def _keep_scenarios(draft: Draft, wanted: list[str]) -> None:
    """Those of an instance file, which go by their numbers."""
    demands = draft.arguments["demands"]
    histories = {
        node: value["scenarios"]
        for node, value in enumerate(demands)
        if isinstance(value, Mapping) and checks.is_list(value.get("scenarios"))
    }
    if not histories:
        raise InputError("instance.history_days needs a history; name one with instance.history")
    if len(lengths := set(map(len, histories.values()))) == 1 and (count := lengths.pop()):
        names = [str(day + 1) for day in range(count)]
        kept = chosen_days(names, range(count), wanted)
        for node, days in histories.items():
            demands[node] = demands[node] | {"scenarios": list(compress(days, kept))}
        draft.listed = replace(draft.listed, days=list(compress(names, kept)))
        draft.notes.append(f"instance.history_days keeps {kept.sum():,} of {counted(count, 'day')}")


def _scale(draft: Draft, factor: float) -> None:
    arguments, demands = draft.arguments, draft.arguments["demands"]
    for node, demand in enumerate(demands):
        with suppress(InputError):
            demands[node] = demand if demand is None else scaled(demand, factor)
    others = [key for key in ("pickups", "loads") if any(arguments.get(key) or ())]
    note = f"every demand is {factor:g} times what the file says"
    draft.notes.append(note + f"; the {' and '.join(others)} are as it says" * bool(others))


def _spread(draft: Draft, down: float, up: float) -> None:
    """Make a triangle of each crisp demand. Uncertain ones stay."""
    demands = draft.arguments["demands"]
    crisp = [
        k
        for k, value in enumerate(demands)
        if k >= draft.depots and type(value) in (int, float) and 0 <= value <= checks.LARGEST
    ]
    for node in crisp:
        demands[node] = [demands[node] * (1 - down), demands[node], demands[node] * (1 + up)]
    draft.notes.append(
        f"{counted(len(crisp), 'demand ranges', 'demands range')} from {down:.0%} below to "
        f"{up:.0%} above"
    )
    if others := len(demands) - draft.depots - len(crisp):
        warn(
            "instance.spread leaves "
            f"{counted(others, 'uncertain demand as it is', 'uncertain demands as they are')}"
        )
