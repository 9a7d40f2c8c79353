"""The settings in `conf/experiment` for use without Hydra, and generated instances."""

import json
from pathlib import Path

import numpy as np
import yaml

import gpufvrp
from gpufvrp.files import formats
from gpufvrp.files.text import format_json
from gpufvrp.problem.generate import Recipe, generate
from gpufvrp.settings.shipped import shipped


def experiment(
    name: str, path: Path | None = None, **overrides: object
) -> tuple[gpufvrp.Instance, gpufvrp.Model, str]:
    """The instance (by default the paper's own example), the model and the solver's name."""
    config = yaml.safe_load((shipped("conf") / "experiment" / f"{name}.yaml").read_text())
    instance = gpufvrp.read(path or shipped("examples") / f"{name}.json", **overrides)
    return instance, gpufvrp.Model(**config["model"]), config["defaults"][0]["override /solver"]


def write_generated(path: Path, recipe: str | Recipe, customers: int) -> Path:
    recipe = Recipe(recipe) if isinstance(recipe, str) else recipe
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(
        format_json({"format": formats.INSTANCE[0]} | generate(recipe, customers, None, seed=2026))
    )
    return path


def write_like_x(path: Path, customers: int, stops: int) -> Path:
    """Half of the customers are in clusters, and a route holds about so many `stops`."""
    rng = np.random.default_rng(customers)
    centres, demands = rng.uniform(0, 1000, (6, 2)), rng.integers(1, 101, customers).tolist()
    places = rng.uniform(0, 1000, (customers + 1, 2))
    places[1::2] = rng.normal(rng.choice(centres, len(places[1::2])), 40)
    depot, *others = ({"x": x, "y": y} for x, y in places.round().tolist())
    document = {
        "format": "gpufvrp-instance/1",
        "rounding": "nearest",
        "capacity": round(stops * 50.5),
        "depot": depot,
        "customers": [place | {"demand": own} for place, own in zip(others, demands, strict=True)],
    }
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(json.dumps(document))
    return path
