"""Checkpoint files, and whether one belongs to a run."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from gpufvrp.files.tensors import digest, read_arrays, write_arrays
from gpufvrp.problem.errors import InputError
from gpufvrp.problem.instance import Instance
from gpufvrp.problem.model import Model
from gpufvrp.problem.rules import MAX_DISTANCE, MAX_DURATION, ROUTE_LIMITS, fleet_rules

FORMATS = tuple(f"gpufvrp-checkpoint/{version}" for version in (4, 3, 2, 1))
FILE_NAME = "checkpoint.safetensors"


@dataclass(frozen=True)
class Checkpoint:
    instance: str  # its fingerprint
    settings: dict[str, Any]  # by command-line key
    counters: dict[str, Any]
    arrays: dict[str, np.ndarray]
    version: int = len(FORMATS)

    def write(self, folder: Path) -> None:
        facts = {"instance": self.instance, "settings": self.settings, "counters": self.counters}
        write_arrays(folder / FILE_NAME, FORMATS[0], facts, self.arrays)

    @classmethod
    def read(cls, folder: Path) -> "Checkpoint":
        facts, arrays = read_arrays(folder / FILE_NAME, *FORMATS)
        kinds = {"instance": str, "settings": dict, "counters": dict}
        if not all(isinstance(facts.get(key), kind) for key, kind in kinds.items()):
            raise InputError(f"{folder / FILE_NAME}: the file is damaged: its settings are missing")
        version = int(facts["format"].rpartition("/")[2])
        return cls(facts["instance"], facts["settings"], facts["counters"], arrays, version)


def _further_laws(instance: Instance) -> dict[str, np.ndarray]:
    """Nothing for an instance that a released checkpoint can be of."""
    of_demands, of_service = instance.demands.laws, instance.service_laws
    laws = [*of_demands.distinct, *of_service.distinct, *filter(None, [instance.travel_law])]
    chances = instance.demands.order_chances
    if all(law.key == "poisson" for law in laws) and chances.min() == 1:
        return {}
    described = np.frombuffer(repr([law.document() for law in laws]).encode(), np.uint8)
    return {"laws": described, "by node": np.stack([of_demands.rows, of_service.rows, chances])}


def fingerprint(instance: Instance) -> str:
    """Of all that a search depends on; names and ids are left out."""
    places = (instance.coordinates, instance.lat_lon)
    limits = [instance.capacity, instance.vehicles or 0, instance.max_distance or 0, instance.speed]
    parts = {
        "limits": np.array([*limits, instance.clock, *instance.travel_factors], dtype=float),
        "triangles": instance.demands.triangles,
        "poisson": instance.demands.laws.each(lambda law: law.mean * (law.key == "poisson")),
        "scenarios": instance.demands.scenarios,
        "day_shares": instance.demands.day_shares if instance.demands.is_weighted else None,
        "windows": np.nan_to_num(instance.windows, nan=-1),
        "service": instance.service,
        "travel_times": instance.travel_times,
        "blocked": instance.blocked,
        "rounding": np.frombuffer(instance.rounding.encode(), np.uint8),
        # Computed distances may differ in the last bit from one machine to another.
        "distances": instance.distances if instance.has_matrix else None,
        **dict(zip(("coordinates", "lat_lon"), places, strict=True)),
    }
    correlations = np.array([instance.demand_correlation, instance.travel_correlation])
    if correlations.any() or instance.has_fuzzy_service:
        parts |= {"correlations": correlations, "service": instance.service_triangles}
    parts |= _further_laws(instance)
    for rule in ROUTE_LIMITS:  # these two are in `limits`, or in a vehicle's `repr`
        if rule not in (MAX_DISTANCE, MAX_DURATION) and rule.is_used(instance, Model()):
            parts[rule.name] = np.array([rule.limit(kind, Model()) for kind in instance.fleet])
    day = {
        "pickups": np.column_stack([instance.pickups, *instance.pickup_loads.values()]),
        "deliver_to": instance.deliver_to,
        "gaps": instance.gaps,
        "setups": np.stack([instance.setups, instance.sites * instance.setups]),
        "starts": np.array([(k.start.clock, k.start.next) for k in instance.fleet if k.start]),
        "traffic": instance.traffic,
        "speed_factors": np.array([kind.speed_factor - 1 for kind in instance.fleet]),
        "breaks": np.array([(k, *rest) for k, v in enumerate(instance.fleet) for rest in v.breaks]),
    }
    parts |= {name: part for name, part in day.items() if part.any()}
    if rules := fleet_rules(instance, Model()):
        set_of_needs = list(dict.fromkeys(instance.needs))
        kinds = [replace(kind, id="", skills=frozenset()) for kind in instance.fleet]
        able = [[needs <= kind.skills for needs in set_of_needs] for kind in instance.fleet]
        parts |= {f"load {name}": loads for name, loads in instance.loads.items()} | {
            "fleet": np.frombuffer(repr([rules, kinds, able]).encode(), np.uint8),
            "needs": np.array([set_of_needs.index(needs) for needs in instance.needs]),
            "prizes": np.nan_to_num(instance.prizes, nan=-1),
            "depots": np.stack([instance.releases, instance.reload_times]),
        }
    return digest({name: part for name, part in parts.items() if part is not None})
