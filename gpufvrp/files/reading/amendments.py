"""Orders that are cancelled or done, and vehicles that are not available, by their ids."""

from collections.abc import Sequence
from dataclasses import replace

from gpufvrp.files.reading.draft import Draft
from gpufvrp.files.reading.labels import Labels
from gpufvrp.problem.errors import InputError
from gpufvrp.problem.instance import Instance
from gpufvrp.problem.validation import checks
from gpufvrp.problem.wording.plural import counted
from gpufvrp.settings.overrides import Overrides


def _found(columns: Sequence[Sequence[str]], name: str, setting: str, what: str) -> list[int]:
    """By the first column of names that has it."""
    for names in columns:
        if found := Labels(names).every(name):
            return found
    near = Labels(columns[0]).near_miss(name)
    raise InputError(f"{setting} names {checks.shown(name)}, but there is no such {what}{near}")


def instance_nodes(instance: Instance, name: str, setting: str) -> list[int]:
    columns = [
        ["", *names[1 : instance.customers + 1]] for names in (instance.ids, *instance.aliases)
    ]
    return _found(columns, name, setting, "order")


def cancel(draft: Draft, names: Sequence[str]) -> None:
    """A shipment goes with either of its ends."""
    ids, depots = draft.ids(), draft.depots
    columns = [[*[""] * depots, *column[depots:]] for column in (ids, *draft.aliases)]
    gone = {node for name in names for node in _found(columns, name, "instance.cancelled", "order")}
    labels = Labels(columns[0])
    for node, target in enumerate(draft.arguments.get("deliver_to") or ()):
        if target is not None and gone.intersection(ends := [node, *labels.every(str(target))]):
            gone.update(ends)
    if len(gone) == len(ids) - depots:
        raise InputError("instance.cancelled leaves no order")
    draft.arguments["ids"] = ids
    draft.pick([node for node in range(len(ids)) if node not in gone])
    cancelled = checks.shown([ids[node] for node in sorted(gone)])
    draft.notes.append(f"{counted(len(gone), 'order is', 'orders are')} cancelled: {cancelled}")


def reported(instance: Instance, overrides: Overrides) -> Instance:
    times, fleet = instance.actual_times.copy(), list(instance.fleet)
    for name, time in overrides.done or ():
        times[instance_nodes(instance, name, "instance.done")] = time
    ids = [kind.id for kind in fleet]
    columns = [ids, [instance.listed.drivers.get(id_, "") for id_ in ids]]
    for name in overrides.unavailable or ():
        number = _found(columns, name, "instance.unavailable", "vehicle")[0]
        fleet[number] = replace(fleet[number], count=max(fleet[number].count - 1, 0))
        instance.ledger.notes.append(f"one vehicle {ids[number]!r} is not available")
    return instance.changed(actual_times=times, fleet=fleet)
