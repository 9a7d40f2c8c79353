"""Formats that are known, but cannot be solved. Naming one beats a puzzling message."""

import re
from typing import Any

from gpufvrp.problem.errors import InputError

_WAY_ON = "; give the stops as an order list or in gpufvrp's JSON format"
_TEXTS = {
    r"\s*<(\?xml|!doctype|html|problem|instance|gpx|kml)": "XML or HTML, which is not read",
}
_DOCUMENTS = (
    ({"vehicles", "services"}, "a GraphHopper or jsprit problem"),
    ({"plan", "fleet"}, "a problem in the HERE or 'pragmatic' format"),
    ({"type", "features"}, "GeoJSON"),
)


def refuse_bytes(data: bytes) -> None:
    if data.startswith(b"%PDF"):
        raise InputError(f"this is a PDF{_WAY_ON}")
    if data.startswith(b"\x1f\x8b"):
        raise InputError("this is a gzip archive; unpack it first")


def refuse_text(text: str) -> None:
    for pattern, name in _TEXTS.items():
        if re.match(pattern, text[:1000], re.IGNORECASE):
            raise InputError(f"this is {name}{_WAY_ON}")


def refuse_document(document: Any) -> None:
    keys = set(document) if isinstance(document, dict) and "format" not in document else set()
    for needed, name in _DOCUMENTS:
        if needed <= keys:
            raise InputError(f"this is {name}, which is not read{_WAY_ON}")
    if keys & {"durations", "distances"} and not keys & {"customers", "depot"}:
        raise InputError(
            "this is a road matrix; give it as instance.distances beside an order list"
        )
