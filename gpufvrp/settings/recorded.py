"""A search's settings as they are stored and logged."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, fields
from typing import Any

from gpufvrp.problem.model import Model
from gpufvrp.settings.costing import name_of
from gpufvrp.settings.options import Options
from gpufvrp.settings.solvers import SolverSettings


def flattened(values: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in values.items():
        if isinstance(value, Mapping) and key != "travel_factors":  # a law is one value
            yield from flattened(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def search_settings(options: Options, solver: SolverSettings, model: Model) -> dict[str, Any]:
    """By command-line key, all that decides which plan a search finds for an instance."""
    given = {key.name: getattr(options, key.name) for key in fields(Options)}
    for key in ("device", "threads", "route_cost", "calls", "costing", "keep"):
        del given[key]
    given |= dict(flattened(asdict(options.keep), "keep."))
    if options.route_cost is not None:
        given |= {"route_cost": name_of(options.route_cost), "calls": options.calls}
        given |= dict(flattened(asdict(options.costing), "costing."))
    groups = {"solver": solver.values(), "model": asdict(model)}
    return {"solver": solver.name} | given | dict(flattened(groups))
