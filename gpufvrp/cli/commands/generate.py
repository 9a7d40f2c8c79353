"""`gpufvrp generate`."""

import glob
from pathlib import Path

from gpufvrp.cli.config import Config
from gpufvrp.files import formats
from gpufvrp.files.text import format_json, write_text
from gpufvrp.files.writing.folder import prepare_folder
from gpufvrp.problem.errors import InputError
from gpufvrp.problem.generate import generate
from gpufvrp.report.terminal import say

_COPIED = ("vehicles", "max_distance", "rounding", "speed", "travel_factors")


def run(config: Config, plan_files: list[str]) -> int:
    given = config.instance.given()
    if unused := set(given) - {"customers", "capacity", *_COPIED}:
        raise InputError(f"generate has no use for instance.{min(unused)}")
    document = generate(
        config.generate, given.get("customers", 100), given.get("capacity"), config.seed
    )
    nodes = {key: document.pop(key) for key in ("depot", "customers")}
    document |= {key: given[key] for key in _COPIED if key in given}
    path = Path(config.output or ".")
    if path.suffix != ".json":
        path /= f"{document['name']}.json"
    prepare_folder(path.parent, [glob.escape(path.name)])
    write_text(path, format_json({"format": formats.INSTANCE} | document | nodes))
    say(f"Wrote {path}")
    return 0
