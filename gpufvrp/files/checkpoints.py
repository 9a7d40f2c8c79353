"""Checkpoint files, and whether one belongs to a run."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from gpufvrp.files.tensors import digest, read_arrays, write_arrays
from gpufvrp.problem.errors import InputError
from gpufvrp.problem.instance import Instance

FORMAT = "gpufvrp-checkpoint/1"
FILE_NAME = "checkpoint.safetensors"


@dataclass(frozen=True)
class Checkpoint:
    instance: str  # its fingerprint
    settings: dict[str, Any]  # by command-line key
    counters: dict[str, Any]
    arrays: dict[str, np.ndarray]

    def write(self, folder: Path) -> None:
        facts = {"instance": self.instance, "settings": self.settings, "counters": self.counters}
        write_arrays(folder / FILE_NAME, FORMAT, facts, self.arrays)

    @classmethod
    def read(cls, folder: Path) -> "Checkpoint":
        facts, arrays = read_arrays(folder / FILE_NAME, FORMAT)
        kinds = {"instance": str, "settings": dict, "counters": dict}
        if not all(isinstance(facts.get(key), kind) for key, kind in kinds.items()):
            raise InputError(f"{folder / FILE_NAME}: the file is damaged: its settings are missing")
        return cls(facts["instance"], facts["settings"], facts["counters"], arrays)


def fingerprint(instance: Instance) -> str:
    """Of all that a search depends on; names and ids are left out."""
    places = (instance.coordinates, instance.lat_lon)
    limits = [instance.capacity, instance.vehicles or 0, instance.max_distance or 0, instance.speed]
    parts = {
        "limits": np.array([*limits, instance.clock, *instance.travel_factors], dtype=float),
        "triangles": instance.demands.triangles,
        "poisson": instance.demands.poisson,
        "scenarios": instance.demands.scenarios,
        "windows": np.nan_to_num(instance.windows, nan=-1),
        "service": instance.service,
        "travel_times": instance.travel_times,
        "blocked": instance.blocked,
        "rounding": np.frombuffer(instance.rounding.encode(), np.uint8),
        # Computed distances may differ in the last bit from one machine to another.
        "distances": instance.distances if instance.has_matrix else None,
        **dict(zip(("coordinates", "lat_lon"), places, strict=True)),
    }
    return digest({name: part for name, part in parts.items() if part is not None})
