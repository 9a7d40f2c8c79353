"""Settings that only some of a multirun's solvers have."""

import inspect
from collections.abc import Sequence
from dataclasses import fields
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser

from gpufvrp.cli.arguments import Arguments
from gpufvrp.cli.config import known_keys
from gpufvrp.settings.costing import imported
from gpufvrp.settings.solvers import SOLVERS, Published


def _values(word: str) -> list[str]:
    override = OverridesParser.create().parse_override(word)
    if override.is_sweep_override():
        return list(override.sweep_string_iterator())
    return [override.get_value_element_as_str()]


def optional_settings(arguments: Arguments) -> dict[str, str]:
    """Let Hydra pass them to every solver. Returns each key with the first of its values."""
    words = {word.lstrip("+").partition("=")[0]: word for word in arguments.overrides}
    swept = {
        key: _values(words[key])
        for key in ("solver", "experiment", "solver._target_")
        if key in words
    }
    if not arguments.multirun or all(len(values) == 1 for values in swept.values()):
        return {}
    solvers, known = set(swept.get("solver", [])), known_keys()
    of_files = "experiment" in swept or solvers - {*SOLVERS, "own"}
    optional = {
        key: _values(word)[0]
        for key, word in words.items()
        if key.startswith("solver.")
        and ("own" in solvers or solvers & set(known.get(key, ())) or (of_files and key in known))
    }
    arguments.overrides[:] = [
        f"++{word.lstrip('+')}" if word.lstrip("+").partition("=")[0] in optional else word
        for word in arguments.overrides
    ]
    return optional


def without_foreign(solver: dict[str, Any], file: str, keys: Sequence[str]) -> list[str]:
    """Drops those of the `keys` that this solver lacks, and returns them."""
    name, foreign = solver.get("name", file), []
    if name not in SOLVERS and "_target_" in solver:
        kind = imported(str(solver["_target_"]), "solver._target_")
        taken = {"_target_", *inspect.signature(kind).parameters}
        taken |= {key.name for key in fields(Published)} - {"population"}
        foreign = [key for key in keys if key.split(".")[1] not in taken]
    elif name in SOLVERS:
        foreign = [key for key in keys if name not in known_keys().get(key, ())]
    for key in foreign:
        solver.pop(key.split(".")[1], None)
    return foreign
