"""What a column of amounts measures, so that a load meets its limit in another table."""

from gpufvrp.files.reading.tables.cells import units
from gpufvrp.files.reading.tables.cells.vocabulary import mentions, plain, tokens, words

_NAMED = ("weight", "volume", "pallets")
_BY_UNIT = dict.fromkeys(units.KG_IN, "weight") | {"l": "volume", "m3": "volume"}
_SAYING_NOTHING = (
    *("capacity", "vehicle", "demand", "amount", "number", "total", "order", "filler"),
    *("gross", "low", "high", "likely", "needs", "count", "per"),
)
_FEATURES = ("frozen", "cold", "lift", "hazard")
IN_BASE_UNIT = units.KG_IN | {"l": 0.001, "m3": 1.0}


def measure(heading: str) -> str:
    """`weight` for `Max payload (kg)`, `crate` for `Crates`, and "" for a mere `Quantity`."""
    text = plain(heading[:200])
    for name in _NAMED:
        if any(word in text for word in words(name)):
            return name
    telling = [word for word in tokens(heading) if word not in words(*_SAYING_NOTHING)]
    return _BY_UNIT.get(units.of_heading(heading)) or "".join(telling).removesuffix("s")


def feature(heading: str) -> str:
    """What a column of yes and no is about: `cold` for both `Chilled` and `Fridge`."""
    return next((kind for kind in _FEATURES if mentions(heading, kind)), measure(heading))


def converted(value: float, unit: str, wanted: str) -> float:
    """Between units of one measure. If either is not known, they are taken to be the same."""
    if unit not in IN_BASE_UNIT or _BY_UNIT.get(unit) != _BY_UNIT.get(wanted):
        return value
    return round(value * IN_BASE_UNIT[unit] / IN_BASE_UNIT[wanted], 9)
