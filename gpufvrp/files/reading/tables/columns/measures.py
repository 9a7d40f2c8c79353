"""What a column of amounts measures, so that a load meets its limit in another table."""

from collections.abc import Sequence

from gpufvrp.notation import units
from gpufvrp.notation.vocabulary import mentions, plain, tokens, words
from gpufvrp.problem.wording.advice import setting

_NAMED = ("weight", "volume", "pallets")
_BY_UNIT = dict.fromkeys(units.KG_IN, "weight") | {"l": "volume", "m3": "volume"}
_SAYING_NOTHING = (
    *("capacity", "vehicle", "demand", "amount", "number", "total", "order", "filler"),
    *("gross", "low", "high", "likely", "needs", "count", "per"),
)
_FEATURES = ("frozen", "cold", "lift", "hazard")
_RIVALS = ("gross", "total", "low", "high", "likely", "weekday", "actual", "finished", "label")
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


def names_amount(heading: str) -> bool:
    unit = units.of_heading(heading)
    named = mentions(heading, "demand", "amount", "weight", "volume", "packages")
    return unit in units.AMOUNTS or (
        named and unit != "money" and not mentions(heading, "cost", "key")
    )


def are_parts(titles: Sequence[str]) -> bool:
    """Like `Dairy (kg)` and `Frozen (kg)`. Gross and net, or two days, are rivals instead."""
    rivals = any(mentions(title, *_RIVALS) or not title for title in titles)
    stated = {units.of_heading(title) for title in titles}
    alike = stated <= units.KG_IN.keys() or (len(stated) == 1 and stated <= {"", *units.AMOUNTS})
    alike = alike and len({kind in _NAMED and kind for kind in map(measure, titles)}) == 1
    return alike and not rivals and len(set(titles)) == len(titles) > 1


def sum_of(titles: Sequence[str]) -> list[str]:
    """The advice to add these columns up, if that can be right."""
    return [f"{setting('columns.demand', titles)} to add them up"] * are_parts(titles)


def converted(value: float, unit: str, wanted: str) -> float:
    """Between units of one measure. If either is not known, they are taken to be the same."""
    if unit not in IN_BASE_UNIT or _BY_UNIT.get(unit) != _BY_UNIT.get(wanted):
        return value
    return round(value * IN_BASE_UNIT[unit] / IN_BASE_UNIT[wanted], 9)
