"""`instance.split_orders`: an order too large for any vehicle becomes several stops."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from gpufvrp.files.reading.draft import Draft
from gpufvrp.problem.fuzzy import TOLERANCE
from gpufvrp.problem.instance import Instance
from gpufvrp.problem.validation import checks, limits
from gpufvrp.problem.wording.plural import counted

_SHARED_OUT = ("demands", "loads", "pickups", "pickup_loads", "prizes")
_POISSON_DEVIATIONS = 2


def split_orders(draft: Draft, instance: Instance) -> bool:
    """Changes the draft that the instance was made of. Returns whether any order was split."""
    shares = np.ones(len(instance.ids))
    shares[instance.listed_at] = _full_loads(instance)
    counts = np.ceil(1 / shares - 1e-9)
    if counts.max() == 1:
        return False
    checks.number(counts.sum(), "the stops that split_orders makes", most=limits.CUSTOMERS)
    rows = np.repeat(np.arange(len(counts)), counts.astype(int))
    pieces = np.arange(len(rows)) - np.searchsorted(rows, rows)
    parts = np.minimum(shares[rows], 1 - pieces * shares[rows])
    arguments, ids = draft.arguments, draft.ids()

    def named(names: list[Any]) -> list[Any]:
        return [
            f"{name} ({piece + 1}/{counts[row]:g})" if name and counts[row] > 1 else name
            for name, row, piece in zip(names, rows, pieces, strict=True)
        ]

    draft.pick(rows.tolist())
    arguments["ids"] = [ids[row] for row in rows]
    arguments |= {key: named(arguments[key]) for key in ("ids", "deliver_to") if key in arguments}
    for key in (key for key in _SHARED_OUT if arguments.get(key) is not None):
        arguments[key] = list(map(_share, arguments[key], parts))
    draft.aliases = list(map(named, draft.aliases))
    split = counts > 1
    draft.notes.append(
        f"{counted(split.sum(), 'order is', 'orders are')} split into {counts[split].sum():g} "
        "stops, each with the whole service time"
    )
    return True


def _full_loads(instance: Instance) -> np.ndarray:
    """`[node]` the share of the order that the best of its vehicles holds on the worst day, or 1 if
    one holds the likely amount.
    """
    demands = instance.demands
    most = demands.triangles[:, 2] + demands.scenarios.max(1) + demands.poisson
    most = most + _POISSON_DEVIATIONS * np.sqrt(demands.poisson)
    further = [np.maximum(own, instance.pickup_loads[k]) for k, own in instance.loads.items()]
    likely, most = (
        np.column_stack([np.maximum(own, own - demands.least + instance.pickups), *further])
        for own in (demands.planning_loads(0.5), most)
    )
    partners = instance.deliver_to + instance.collect_from
    needs = [own | instance.needs[k] for own, k in zip(instance.needs, partners, strict=True)]
    best = np.zeros(len(most))
    for kind in {vehicle.nameless() for vehicle in instance.fleet if vehicle.count}:
        holds = np.array(
            [kind.capacity, *(dict(kind.limits).get(k, math.inf) for k in instance.loads)]
        )
        share = (holds / most.clip(min=1e-300)).min(1, where=most > 0, initial=1)
        share[(likely <= holds + TOLERANCE).all(1)] = 1
        best = np.maximum(best, share * [own <= kind.skills for own in needs])
    best[best == 0] = 1  # no vehicle may come, which the diagnosis tells
    return np.where(partners > 0, np.minimum(best, best[partners]), best)


def _share(value: Any, part: float) -> Any:
    if value is None or part == 1:
        return value
    if isinstance(value, Mapping):
        return {key: _share(own, part) for key, own in value.items()}
    return [_share(own, part) for own in value] if checks.is_list(value) else round(value * part, 9)
