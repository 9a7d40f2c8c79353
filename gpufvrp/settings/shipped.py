"""The files that come with the package."""

from pathlib import Path
from typing import Any

import yaml

from gpufvrp.problem.validation import checks


def shipped(folder: str) -> Path:
    """`conf` or `examples`: inside the installed package, or beside it in a clone."""
    package = Path(__file__).resolve().parents[1]
    return package / folder if (package / folder).is_dir() else package.parent / folder


def ready_made_model(name: Any) -> dict[str, Any]:
    """The keys of `model=NAME`."""
    files = {path.stem: path for path in sorted((shipped("conf") / "model").glob("*.yaml"))}
    keys = yaml.safe_load(files[checks.choice(name, "model", files)].read_text("utf-8"))
    for base in keys.pop("defaults", ()):
        keys = keys if base == "_self_" else ready_made_model(base) | keys
    return dict(keys)
