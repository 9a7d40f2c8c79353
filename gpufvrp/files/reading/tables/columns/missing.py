"""What to say when a table lacks a column that it needs."""

from collections.abc import Iterator, Sequence
from typing import Any

from gpufvrp.files.reading.tables.cells.grid import Row, cell_text, is_blank
from gpufvrp.files.reading.tables.columns import contents
from gpufvrp.files.reading.tables.columns.claims import SWITCHED_OFF, Claims, Judge, ignored_columns
from gpufvrp.files.reading.tables.columns.headings import columns_named
from gpufvrp.files.reading.tables.columns.measures import sum_of
from gpufvrp.files.reading.tables.columns.table import LABELS
from gpufvrp.notation import units
from gpufvrp.notation.vocabulary import mentions
from gpufvrp.problem.errors import InputError
from gpufvrp.problem.validation import checks
from gpufvrp.problem.wording.advice import setting
from gpufvrp.settings.listed_values import each

_MOST_OFFERED = 3


class NoSuchTable(InputError):
    """The file is sound, but has not the columns that were looked for."""


class NoPlaces(NoSuchTable):
    """Another table may have them."""


class NoAmounts(NoSuchTable):
    """No column holds anything like a demand, so it may be a list of visits."""


class NoPayloads(NoSuchTable):
    """A table of vehicles has no capacities, which a list of visits does without."""


def headings_of(header: Row) -> str:
    return "the headings are " + ", ".join(checks.shown(cell) for cell in header.filled[:30])


def check_chosen(role: str, names: Any, *headers: Row, group: str = "columns") -> None:
    texts = [cell_text(cell) for header in headers for cell in header.cells]
    for name in each(names):
        if name != SWITCHED_OFF and not columns_named(texts, name):
            key = ".".join(filter(None, ["instance", group, role]))
            raise InputError(f"{key} is {name!r}, but {headings_of(Row(0, texts))}")


def check_needed(judge: Judge, header: Row, rows: Sequence[Row], claims: Claims) -> None:
    wanted = judge.wanted
    role = wanted.missing(set(claims))
    for chosen_for, name in judge.chosen.items():
        if wanted.strict or chosen_for == role:
            check_chosen(chosen_for, name, header, group=wanted.group)
    if not role:
        return
    placeless = role in ("lat", "lon") and not {"lat", "lon"} & set(claims)
    if placeless and "address" in claims:
        raise NoPlaces(
            f"the places are addresses ({header.cells[claims['address'][0][1]]!r}), which need "
            "geocoding first: name a street map as instance.roads, add their lat and lon, or "
            "name a table that has them as instance.places, or a road matrix as "
            f"instance.distances; {headings_of(header)}"
        )
    ways = _ways(judge, role, header, rows, claims)
    if placeless and wanted.name == "orders":
        ways.append("instance.places to a table of places, or instance.distances to a road matrix")
    unknown = "" if claims else " If this is no table, it is in no format that is known."
    advice = f"Set {', or '.join(ways)}." if ways else "Add such a column."
    visits = role == "demand" and not any(map(may_be_amounts, _free(judge, header, rows, claims)))
    fault = NoAmounts if visits else NoPayloads if role == "capacity" else NoSuchTable
    raise (NoPlaces if placeless else fault)(
        f"no column for {role} was found; {headings_of(header)}. {advice}{unknown}"
    )


def _free(
    judge: Judge, header: Row, rows: Sequence[Row], claims: Claims
) -> Iterator[tuple[str, list]]:
    """The heading and the first cells of each column that has no role."""
    taken = {found[0][1] for found in claims.values()} | ignored_columns(header, judge.overrides)
    for column, title in enumerate(map(cell_text, header.cells[:1000])):
        if title and column not in taken:
            yield title, [cell for row in rows[:200] if not is_blank(cell := row.at(column))]


def may_be_amounts(column: tuple[str, list]) -> bool:
    labels = ("remark", "address", "key", "label", "day")
    counted = units.of_heading(column[0]) in units.AMOUNTS
    return contents.holds_numbers(column[1]) and (counted or not mentions(column[0], *labels))


def _ways(judge: Judge, role: str, header: Row, rows: Sequence[Row], claims: Claims) -> list[str]:
    """Settings for the free columns whose cells would do."""
    group, fitting, titles = judge.wanted.group, [], []
    for title, cells in _free(judge, header, rows, claims):
        if role == "lat" and contents.holds_places(cells):
            fitting.append(setting(f"{group}.lat_lon", title))
        elif role in LABELS or (
            may_be_amounts((title, cells)) if role == "demand" else contents.holds_numbers(cells)
        ):
            titles.append(title)
            fitting.append(setting(f"{group}.{role}", title))
    ways = fitting if len(fitting) <= _MOST_OFFERED else [f"instance.{group}.{role}=HEADING"]
    if role == "demand":
        ways += sum_of(titles)
        ways.append("instance.columns.demand=none if these are visits, with nothing to deliver")
    if role == "capacity":
        ways.append("instance.capacity for all vehicles")
    if role in ("demand_low", "demand_high"):
        other = "demand_high" if role == "demand_low" else "demand_low"
        ways.append(f"instance.columns.{other}=none")
    return ways
