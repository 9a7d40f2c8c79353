"""The settings `instance.breaks`, `instance.traffic` and `now`, whose times may be clock times."""

import datetime
import re
from collections.abc import Mapping
from typing import Any

from gpufvrp.notation.clocks import Clock, read_time, split_break
from gpufvrp.problem.errors import InputError, located
from gpufvrp.problem.validation import checks
from gpufvrp.problem.working_day import read_breaks, read_traffic
from gpufvrp.settings.listed_values import parsed


def minutes(value: Any, name: str) -> float:
    """A number stays as it is, and a clock time counts from midnight."""
    if isinstance(value, datetime.time):
        value = value.isoformat("seconds")
    if not isinstance(value, str):
        return checks.number(value, name)
    if re.fullmatch(r"\d{1,15}(\.\d+)?", value.strip()):
        return float(value)
    with located(name):
        time = read_time(value)
    if not isinstance(time, Clock):
        raise InputError(f"{name} must be a time like 10:30 or a number, not {checks.shown(value)}")
    return time.minutes


def breaks(value: Any, name: str) -> list[dict[str, Any]]:
    """In the form of the instance file."""
    if isinstance(value, str) and value.lstrip()[:1] in "[{":
        value = parsed(re.sub(r"(?<=[a-z]):", ": ", value), name)  # YAML wants the space
    listed = value if checks.is_list(value) else [value]
    with located(name):
        clean = list(map(_break, listed))
        read_breaks(clean)
    return clean


def _break(value: Any) -> dict[str, Any]:
    if isinstance(value, str) and all(parts := split_break(value)):
        window = re.split(r"[-\u2013]|to|and", parts[1])
        value = {"duration": parts[0].removesuffix("min").strip(), "window": window}
    if not isinstance(value, Mapping) or not checks.is_list(value.get("window")):
        example = "[{duration:30,window:[11:30,13:30]}]"
        raise InputError(f"expected breaks like {example}, not {checks.shown(value)}")
    flags = {
        key: {"true": True, "false": False}.get(str(given), given) for key, given in value.items()
    }
    window = [minutes(time, "window") for time in value["window"]]
    return flags | {"duration": minutes(value.get("duration"), "duration"), "window": window}


def traffic(value: Any, name: str) -> str | list[list[float]]:
    """The name of a table, or the form of the instance file."""
    if isinstance(value, str) and value.lstrip().startswith("["):
        value = parsed(value, name)
    if not checks.is_list(value):
        return str(value)
    with located(name):
        if not all(checks.is_list(pair) and len(pair) == 2 for pair in value):
            example = "[[7:30,1.6],[9:30,1]]"
            raise InputError(
                f"expected a table or a list like {example}, not {checks.shown(value)}"
            )
        clean = [[minutes(time, "a time"), minutes(factor, "a factor")] for time, factor in value]
        read_traffic(clean)
    return clean
