"""What a column's heading means."""

import re
import unicodedata
from functools import lru_cache

_UNIT = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
_UNIT_SUFFIX = re.compile(r"[ _](?:in )?(kg|t|lbs?|km|m|mins?|minutes|s|secs?|seconds|h|hours)$")

_AMOUNT = "demand quantity qty amount weight load volume units forecast menge gewicht bedarf"
_PLACE_ID = "id customerid customerno customernumber clientid stopid kundennummer kundennr"
_PLACE_NAME = "name customer customername client stop location site kunde"


def _with_prefixes(words: str, marks: str) -> str:
    pairs = [(word, mark) for word in words.split() for mark in marks.split()]
    return " ".join(f"{word}{mark} {mark}{word}" for word, mark in pairs)


# For each role, groups of headings. A heading of an earlier group wins over one of a later.
_NAMES = {
    "id": [_PLACE_ID, _PLACE_NAME, "orderid ordernumber orderno order label number no nr"],
    "lat": ["lat latitude breite breitengrad"],
    "lon": ["lon lng long longitude lange langengrad"],
    "x": ["x xcoord xcoordinate coordx easting"],
    "y": ["y ycoord ycoordinate coordy northing"],
    "demand": [
        "demand " + _with_prefixes(_AMOUNT, "likely mostlikely expected mode"),
        _AMOUNT + " likely mostlikely expected",
    ],
    "demand_low": [_with_prefixes(_AMOUNT, "low lower lo min minimum"), "low min minimum"],
    "demand_high": [_with_prefixes(_AMOUNT, "high upper hi max maximum"), "high max maximum"],
    "earliest": [
        "earliest earliesttime earliestarrival readytime ready opens open opening openingtime "
        "fruhestens "
        + _with_prefixes("window timewindow tw delivery", "start from open early begin"),
        "start starttime from timefrom von",
    ],
    "preferred": ["preferred preferredtime ideal idealtime wunschzeit"],
    "latest": [
        "latest latesttime latestarrival duetime duedate due deadline closes close closing "
        "closingtime spatestens "
        + _with_prefixes("window timewindow tw delivery", "end to until close late"),
        "end endtime to timeto until bis",
    ],
    "window": ["window timewindow deliverywindow timeslot slot zeitfenster"],
    "service": [
        "service servicetime serviceduration stoptime stopduration dwelltime unloadingtime "
        "servicezeit standzeit",
        "duration dauer",
    ],
    "customer": [_PLACE_ID, _PLACE_NAME],
    "day": ["day date deliverydate orderdate scenario tag datum"],
    "amount": ["amount", _AMOUNT + " delivered"],
}
_RANKS = {
    role: {
        name: rank for rank, group in reversed(list(enumerate(groups))) for name in group.split()
    }
    for role, groups in _NAMES.items()
}


def plain(heading: str) -> str:
    """Without case, accents, spacing or punctuation."""
    return "".join(c for c in unicodedata.normalize("NFKD", heading.casefold()) if c.isalnum())


def unit(heading: str) -> str:
    found = _UNIT.search(heading) or _UNIT_SUFFIX.search(heading.casefold())
    return plain(found[1]) if found else ""


def spellings(heading: str) -> list[str]:
    """The heading whole, so that `Demand (min)` is the low end, and then without its unit."""
    bare = _UNIT.sub("", heading).strip().casefold()
    return [plain(heading), plain(bare), plain(_UNIT_SUFFIX.sub("", bare))]


def meaning(heading: str, roles: tuple[str, ...]) -> tuple[str, int] | None:
    """The role that the heading names, and how far down that role's groups it stands."""
    for spelling in spellings(heading[:200]):
        for role in roles:
            if spelling in _RANKS[role]:
                return role, _RANKS[role][spelling]
    return None


@lru_cache(maxsize=1024)
def names_a_row(heading: str) -> bool:
    """Whether the column holds names or kinds, one of which may be `depot`."""
    return plain(heading) in ("type", "kind", "typ") or meaning(heading, ("id",)) is not None
