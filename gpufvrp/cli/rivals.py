"""The settings under which `simulate` judges each further plan."""

from dataclasses import asdict, replace
from typing import Any

from gpufvrp.cli.config import Config
from gpufvrp.files.reading.stored_plans.plans import StoredPlan
from gpufvrp.problem.errors import warn
from gpufvrp.problem.model import Model
from gpufvrp.problem.rules import ROUTE_LIMITS
from gpufvrp.settings.overrides import Overrides
from gpufvrp.settings.recorded import flattened

# What a planner chooses. The other keys say what the days are like, and hold for all plans.
_MEANS = (
    *("capacity", "vehicles", "fleet", "fleet_columns", "fleet_rows", "trips", "reload_time"),
    *("breaks", "open_routes", "split_orders", "depot", "depots", "depot_columns", "depot_hours"),
    *(rule.name for rule in ROUTE_LIMITS),
)


def own_settings(config: Config, rival: StoredPlan, first: StoredPlan) -> tuple[Overrides, Model]:
    """Its own fleet and prices, but for the keys that hold for all `alike`."""
    if not rival.states_settings:
        return config.instance, config.model
    alike = {".".join(key.split(".")[:2]) for key in config.alike}

    def own(group: str, values: Any, keys: Any) -> dict[str, Any]:
        free = (key for key in keys if not {group, f"{group}.{key}"} & alike)
        return {key: getattr(values, key) for key in free}

    stated, usual = (dict(flattened(plan.overrides.given())) for plan in (rival, first))
    replaced = [
        f"instance.{key}={stated.get(key, 'null')}"
        for key in stated | usual
        if stated.get(key) != usual.get(key)
        and (group := key.split(".")[0]) not in _MEANS
        and f"instance.{group}" not in alike
    ]
    if replaced:
        warn(f"{rival.path} meets the first plan's days, and not those of {' '.join(replaced)}")
    return (
        replace(config.instance, **own("instance", rival.overrides, _MEANS)),
        replace(config.model, **own("model", rival.model, asdict(rival.model))),
    )
