"""Giving an instance its road matrices, in kilometres and minutes."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np

from gpufvrp.files.reading.draft import Draft
from gpufvrp.files.reading.tables.cells.grid import Grid, Row, separated_by
from gpufvrp.files.reading.tables.cells.sources import Source, Sources
from gpufvrp.files.reading.tables.columns.layout import top_rows
from gpufvrp.files.reading.tables.matrices.matrix_pairs import read_pairs
from gpufvrp.files.reading.tables.matrices.matrix_table import SCALES, Matrix, read_square
from gpufvrp.files.reading.tables.matrices.replies import read_reply
from gpufvrp.files.text import looks_like_json, parse_json
from gpufvrp.notation.vocabulary import mentions
from gpufvrp.problem.distances import matrices
from gpufvrp.problem.distances.crow_flies import CrowFlies
from gpufvrp.problem.errors import InputError, located, warn
from gpufvrp.problem.validation import checks, limits
from gpufvrp.problem.validation.road_checks import free_legs
from gpufvrp.settings.overrides import Overrides

_MOST_NAMED = 3
_USUAL_UNITS = {"distances": "km", "travel_times": "min"}


def attach(draft: Draft, sources: Sources, overrides: Overrides) -> None:
    """Apply `instance.distances` and `instance.travel_times`, and their units."""
    arguments = draft.arguments
    found: dict[str, tuple[Source, Matrix]] = {}
    for key in SCALES:
        if (name := getattr(overrides, key)) is not None:
            source = sources.open(name)
            with located(source.name):
                read = _read(source, key, draft, overrides)
            found |= {measured: (source, matrix) for measured, matrix in read.items()}
            if table := next(iter(read.values())).table:
                draft.tables.append(replace(table, file=source.file))
    given = {key: _in_usual_unit(*found[key], key, draft, overrides) for key in found}
    for key, (source, _) in found.items():
        draft.matrix_files[key] = source.name
    gaps = (
        f"{found[key][0].name}: {gap}" for key in found for gap in _missing_legs(given[key], draft)
    )
    for doubt in dict.fromkeys(gaps):
        warn(doubt)
    if "distances" in given and overrides.rounding is None:
        arguments.pop("rounding", None)
    if "travel_times" in given:
        given["travel_times"] = draft.varied(given["travel_times"])
        if overrides.speed is None:
            arguments.pop("speed", None)
    arguments |= {key: np.nan_to_num(values, nan=np.inf) for key, values in given.items()}
    with located(sources.path):
        for key in SCALES.keys() - given.keys():
            headed = draft.distance_unit if key == "distances" and _must_be_km(draft) else None
            _convert_own(
                draft,
                key,
                getattr(overrides.units, key) or (None if headed == "km" else headed or None),
            )
        if overrides.zero_legs == "closed":
            _close_free_legs(draft)
    if not draft.distance_unit and mentions(draft.needs_km, "mi"):
        warn(
            f"{sources.path}: the vehicles' {draft.needs_km!r} is in miles, but the distances name "
            "no unit and are taken as km; set instance.units.distances=mi if they are miles, or "
            "instance.units.distances=km"
        )


def _read(source: Source, key: str, draft: Draft, overrides: Overrides) -> dict[str, Matrix]:
    matrices.require_tabled(len(draft.arguments["demands"]) - draft.depots)
    if source.text is not None and _is_reply(source):
        return read_reply(parse_json(source.text), key, draft, overrides.matrix_order, source.name)
    grid, rows = _rows(source)
    found = read_pairs(grid, rows, key, draft, overrides)
    found = found or {key: read_square(grid, rows, key, draft, overrides)}
    return {key: _mirrored(matrix, source, draft, overrides) for key, matrix in found.items()}


def _rows(source: Source) -> tuple[Grid, list[Row]]:
    """Commas and spaces also stand within numbers, so any other separator comes first."""
    grids = source.grids[:1]
    if source.text is not None:
        grids = sorted(source.grids, key=lambda grid: grid.separator == ",")
        grids.append(separated_by(source.text, " "))
    for grid in grids:
        top = top_rows(grid)
        if top and 2 * sum(row.width > 1 for row in top) >= len(top):
            return grid, list(chain(top, grid.rows))
    raise InputError("the matrix has no rows of several cells")


def _mirrored(matrix: Matrix, source: Source, draft: Draft, overrides: Overrides) -> Matrix:
    """A file that gives no leg in both directions means that they are alike."""
    values = matrix.values
    given = values > 0
    if (given & given.T).any() or not given.any():
        return matrix
    if (given & (values.T == 0)).any():
        if overrides.zero_legs is not None:
            return matrix
        warn(
            f"{source.name}: one half of the matrix is all zeros, so it is read as a triangle, "
            "the same both ways; instance.zero_legs=free keeps the zeros"
        )
    draft.notes.append(f"{source.brief}: each leg is given one way, and taken for both")
    return replace(matrix, values=np.fmax(values, values.T))


def _in_usual_unit(
    source: Source, matrix: Matrix, key: str, draft: Draft, overrides: Overrides
) -> np.ndarray:
    setting, usual = getattr(overrides.units, key), _USUAL_UNITS[key]
    # Where times are no clock times, a table's numbers may be in the instance's own units.
    real = _must_be_km(draft)
    unit = setting or (matrix.unit if real or _is_reply(source) else "")
    scale = SCALES[key].get(unit, 1)
    if key == "distances":
        draft.distance_unit = "km" if unit else matrix.unit
    what = key.replace("_", " ")
    how = f", read as {unit or usual}" if unit or real else ""
    draft.notes.append(f"{what} from {source.brief}{how}")
    if scale != 1 and not (setting or matrix.sure):
        warn(
            f"{source.name}: the {what} are read as {unit}, as the table says, and turned into "
            f"{usual}; instance.units.{key}={unit} confirms that"
        )
    return matrix.values / round(1 / scale) if scale < 1 else matrix.values * scale


def _must_be_km(draft: Draft) -> bool:
    arguments = draft.arguments
    return bool(arguments.get("clock") or arguments.get("lat_lon") is not None or draft.needs_km)


def _is_reply(source: Source) -> bool:
    return source.text is not None and looks_like_json(Path(source.name), source.text)


def _missing_legs(values: np.ndarray, draft: Draft) -> Iterator[str]:
    ids, legs = draft.ids(), np.argwhere(np.isnan(values))
    if len(legs):
        names = [f"{ids[origin]!r} to {ids[target]!r}" for origin, target in legs[:_MOST_NAMED]]
        more = f" and {len(legs) - _MOST_NAMED:,} more" if len(legs) > _MOST_NAMED else ""
        yield f"it has no road from {', '.join(names)}{more}, so no route will drive there"


def _convert_own(draft: Draft, key: str, unit: str | None) -> None:
    """A unit that is set also holds for the instance's own matrix, or for its x and y."""
    arguments = draft.arguments
    if unit is None:
        return
    nodes, scale = len(arguments["demands"]), SCALES[key][unit]
    draft.distance_unit = "km" if key == "distances" else draft.distance_unit
    if arguments.get(key) is not None:
        arguments[key] = matrices.checked(arguments[key], key, nodes, key != "distances") * scale
    elif key == "distances" and arguments.get("coordinates") is not None:
        places = [
            [checks.number(value, "a coordinate", -checks.LARGEST) for value in place]
            for place in arguments["coordinates"]
        ]
        if scale != 1:
            arguments.pop("rounding", None)
            draft.scaled_places = True
            if nodes > limits.TABLED_CUSTOMERS:
                arguments["coordinates"] = np.array(places) * scale
                draft.notes.append(f"x and y are turned from {unit} into km")
            else:
                arguments[key] = CrowFlies(np.array(places), False, factor=scale).table()
    else:
        raise InputError(f"instance.units.{key} is for a matrix, but none is given")


def _close_free_legs(draft: Draft) -> None:
    arguments, nodes = draft.arguments, len(draft.arguments["demands"])
    for key in SCALES:
        if arguments.get(key) is not None:
            values = matrices.checked(arguments[key], key, nodes, key != "distances")
            lat_lon = arguments.get("lat_lon")
            values[free_legs(values, None if lat_lon is None else np.array(lat_lon))] = np.inf
            arguments[key] = values
