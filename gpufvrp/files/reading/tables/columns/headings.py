"""What a column's heading means."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from gpufvrp.notation import units, vocabulary
from gpufvrp.notation.vocabulary import half_width, plain, tokens, words
from gpufvrp.problem.rules import ROUTE_LIMITS

_LONGEST = 60
_SHARE = re.compile(r"(?i)(?<![a-z])[pq][ _]?0[.,](\d+)|(?<![\d.,])(\d\d?) ?%")
LOOSE = 50  # the rank of a heading that fits only once some of its words are left out
BY_CELLS = 99  # the rank of a heading that counts only above clock times


# For each kind of table, the roles that may be found so, and the words that say nothing there.
_PLACE = ("lat", "lon", "x", "y")
_HOURS = ("earliest", "latest", "window")
FURTHER_HOURS = tuple(f"{role}_{number}" for number in (2, 3) for role in _HOURS)
_LOOSELY = {
    "": (
        (*_PLACE, *_HOURS, "service", "demand", "amount"),
        (
            ("party", "destination_place", "drop_off"),
            ("total", "filler"),
            ("occasion",),
            ("packages",),
        ),
    ),
    "traffic": ((), ()),
    "depots": ((*_PLACE, *_HOURS, "id", "reload_time"), (("depot", "party", "origin", "filler"),)),
    "fleet": (
        (
            *_HOURS,
            *("capacity", "count", "kind", "depot"),
            *(rule.name for rule in ROUTE_LIMITS),
            *("fixed_cost", "distance_cost", "time_cost"),
        ),
        (("vehicle",), ("total", "filler"), ("name",)),
    ),
}


class Meaning(NamedTuple):
    role: str
    rank: int  # a lower one wins


def spellings(heading: str) -> list[str]:
    """The heading whole, so that `Demand (min)` is the low end, and then without its unit."""
    text = half_width(heading[:200])
    bare = units.BRACKETED.sub(" ", re.sub(r"(?i)\bh?h:?mm(:ss)?\b|\bmm:ss\b", "", text))
    # As in `Demand min (kg)`, `Demand (min) kg` and `Demand (min, kg)`.
    found = [plain(text), plain(bare), units.without_unit(bare)]
    if re.search(r"[(\[{]", text):
        found.insert(1, units.without_unit(text))
    if (named := _SHARE.sub(_as_percentile, text)) != text:
        return [*spellings(named)[:-1], *found]
    return found


def _as_percentile(found: re.Match[str]) -> str:
    """`q0.1` and `10%` are `P10`."""
    return f" p{found[2] or format(100 * float('0.' + found[1]), 'g')} "


@lru_cache(maxsize=4096)
def meaning(heading: str, roles: tuple[str, ...], table: str = "") -> Meaning | None:
    written = [text for text in spellings(heading) if 0 < len(text) <= _LONGEST]
    if not written or not any(map(str.isalpha, written[0])):
        return None
    if "window_2" in roles and (numbered := _of_numbered_window(heading)):
        return numbered
    for section in ("roles", "roles_by_cells"):
        for spelling in dict.fromkeys(written):
            found = [
                Meaning(role, rank if section == "roles" else BY_CELLS)
                for role in roles
                for rank, form in enumerate(vocabulary.forms(section, role, table))
                if form.fullmatch(spelling)
            ]
            if found:
                return min(found, key=lambda one: one.rank)
    return None


def _of_numbered_window(heading: str) -> Meaning | None:
    """`From 2`, `tw2_start` or `Afternoon opens`."""
    parts = tokens(re.sub(r"(?<=\D)(\d)(?![\dsnr]|\.\d)", r" \1 ", heading[:200]))
    for suffix, kind in zip(("", "_2", "_3"), ("first", "second", "third"), strict=True):
        rest = [part for part in parts if part not in words(kind)]
        if not suffix and (meaning(heading, _HOURS) or loose_meaning(heading, _HOURS)):
            continue  # `First delivery time` is where the only window opens
        if len(rest) == len(parts) - 1 and (found := meaning(" ".join(rest), _HOURS)):
            return found._replace(role=found.role + suffix)
    return None


@lru_cache(maxsize=4096)
def loose_meaning(heading: str, roles: tuple[str, ...], table: str = "") -> Meaning | None:
    """`CUSTOMER_TIME_WINDOW_FROM` is read without its first word. The cells must bear it out."""
    allowed, idle_words = _LOOSELY[table]
    whole = parts = tokens(units.BRACKETED.sub(" ", heading[:200]))
    found = []
    for kinds in idle_words:
        # `service` is an occasion too, as in `service start`, but here it may be the point.
        parts = [w for w in parts if w not in words(*kinds) or w in words("service")]
        one = meaning(" ".join(parts), roles, table) if parts != whole else None
        found += [Meaning(one.role, max(one.rank, LOOSE))] if one and one.role in allowed else []
    return min(found, key=lambda one: one.rank, default=None)


def columns_named(texts: Sequence[str], name: str) -> list[int]:
    """Those that a setting means."""
    exact = [k for k, text in enumerate(texts) if text == name]
    return exact or [k for k, t in enumerate(texts) if plain(name) and plain(name) in spellings(t)]
