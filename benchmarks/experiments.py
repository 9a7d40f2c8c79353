"""The settings in `conf/experiment` for use without Hydra, and generated instances."""

from pathlib import Path

import yaml

import gpufvrp
from gpufvrp.cli.config import shipped
from gpufvrp.files import formats
from gpufvrp.files.text import format_json
from gpufvrp.problem.generate import Recipe, generate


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
