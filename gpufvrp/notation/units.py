"""Units, as headings and cells name them."""

import re
from functools import cache, lru_cache

from gpufvrp.notation.vocabulary import half_width, plain, tokens, words

MINUTES_IN = {"min": 1.0, "m": 1.0, "s": 1 / 60, "h": 60.0, "days": 24 * 60.0}
KM_IN = {"km": 1.0, "m": 0.001, "mi": 1.609344}
KM_AN_HOUR_IN = {"km/h": 1.0, "m/s": 3.6, "mph": KM_IN["mi"]}
KG_IN = {"kg": 1.0, "g": 0.001, "t": 1000.0, "lb": 0.45359237}
AMOUNTS = (*KG_IN, "l", "m3", "packages")
BRACKETED = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
_LAYOUTS = ("hhmmss", "hhmm", "hmm", "mmss")


@cache
def _names() -> dict[str, str]:
    kinds = ["min", "s", "h", "days", *KM_IN, *AMOUNTS, "money"]
    layouts = dict.fromkeys(_LAYOUTS, "hhmm") | {"mmss": "mmss"}
    return {word: kind for kind in kinds for word in words(kind)} | layouts


def named(text: str) -> str:
    """The unit that the text is, or "" if it is none."""
    return "money" if text.strip("()[] ") in tuple("€$£¥") else _names().get(plain(text), "")


@lru_cache(maxsize=1024)
def of_heading(heading: str) -> str:
    """The unit in brackets or at the end, or a spelt-out one anywhere; else ""."""
    text = half_width(heading[:200])
    if any(sign in text for sign in "€$£¥"):
        return "money"
    layout = re.search(r"h?h[:.]?mm|mm:ss", text, re.IGNORECASE)
    inside = [word for bracket in BRACKETED.findall(text) for word in tokens(bracket)]
    parts = tokens(BRACKETED.sub(" ", text))
    # "Hora de inicio" and "Opening hours" speak of a time of day, and name no unit.
    spelt_out = [w for w in parts if len(w) > 3 and named(w) in ("min", "s", *KM_IN, *KG_IN)]
    # A lone `S` or `D` is a name, and no unit.
    parts = parts if len(text) > 1 or not text.isascii() else []
    candidates = [*([layout[0]] if layout else []), *inside, *parts[-1:], *spelt_out]
    return next(filter(None, map(named, candidates)), "")


def without_unit(heading: str) -> str:
    """The plain heading less a last word that is a unit: `Servicezeit in Sekunden`."""
    parts = tokens(heading)
    if len(parts) > 1 and named(parts[-1]):
        parts.pop()
        if len(parts) > 1 and parts[-1] in ("in", "en", "em", "w"):
            parts.pop()
    return "".join(parts)
