"""Settings as messages suggest them: ready to paste into a shell."""

import json
import re
import shlex
from collections.abc import Sequence

_SUGGESTED = re.compile(
    r"""(?<![\w.'/])(?:instance|model)\.(?:'[^']*'|"'"|\[[^\]\s'"\\]*\]|[^\s'",;\\])+"""
)
_LISTS = ("ignore", "sheet_columns", "places", "columns.demand", "fleet_columns.limits")


def setting(key: str, value: str | Sequence[str]) -> str:
    """`instance.KEY=VALUE`. Headings and cells are users' text, so both parts are quoted."""
    if not isinstance(value, str) and len(value) == 1:
        value = value[0]
    if not isinstance(value, str) or re.match(r"[\[\"'~]|null$", value):
        items = [value] if isinstance(value, str) else value
        listed = key.startswith("where.") or key in _LISTS
        value = f"[{','.join(map(_item, items))}]" if listed else f'"{value}"'
    return f"instance.{_quoted(key)}={_quoted(value)}"


def _item(text: str) -> str:
    simple = re.fullmatch(r"\w[\w ()/.%-]*", text) and text == text.strip()
    return text if simple else json.dumps(text, ensure_ascii=False)


def _quoted(text: str) -> str:
    return text if re.fullmatch(r"[\w.+/-]+", text) else shlex.quote(text)


def offered_in(message: str) -> list[list[tuple[str, str | None]]]:
    """The settings that a message suggests, as a shell would read them. Those that go together
    make one choice, and a value that the user must supply is None.
    """
    choices, end = list[list[tuple[str, str | None]]](), -99
    for found in _SUGGESTED.finditer(message):
        key, equals, value = "".join(shlex.split(found[0].rstrip(".):"))).partition("=")
        open_ = not equals or re.fullmatch(r"HEADING|ID|PRICE|FILE|PAGE|\[(lat,lon|x,y)\]", value)
        together = message[end : found.start()] in (" ", " with ") and end > 0
        choices += [] if together else [[]]
        choices[-1].append((key, None if open_ else value))
        end = found.end()
    return [choice for k, choice in enumerate(choices) if choice not in choices[:k]]


def as_lat_lon(lat: str, lon: str) -> str:
    """The settings that take these two headings for the places."""
    return f"{setting('columns.lat', lat)} {setting('columns.lon', lon)}"
