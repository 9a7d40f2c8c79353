"""Road matrices: a table, or a saved reply of OSRM's table service."""

from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from gpufvrp.files.draft import Draft, id_key
from gpufvrp.files.overrides import Overrides
from gpufvrp.files.tables import grid
from gpufvrp.files.tables.grid import Grid, Row, cell_text
from gpufvrp.files.tables.numbers import NumberReader, proven_marks, readings
from gpufvrp.files.text import decode, looks_like_json, parse_json, read_bytes
from gpufvrp.problem import checks, matrices
from gpufvrp.problem.errors import InputError, located

_SNAP_KM = 1.0  # how far OSRM may have moved a place, beyond what it reports


def attach(draft: Draft, overrides: Overrides) -> None:
    """Apply `instance.distances` and `instance.travel_times`."""
    arguments = draft.arguments
    found: dict[str, np.ndarray] = {}
    for key in ("distances", "travel_times"):
        if (name := getattr(overrides, key)) is not None:
            with located(name):
                read = _read(Path(name), key, draft, overrides)
            draft.notes.append(f"{' and '.join(read).replace('_', ' ')} from {Path(name).name}")
            found |= read
    if "distances" in found and overrides.rounding is None:
        arguments.pop("rounding", None)
    if "travel_times" in found:
        factors = checks.rising(
            arguments.pop("travel_factors", [1, 1, 1]), "travel_factors", checks.CORNERS
        )
        if factors != [1, 1, 1]:
            found["travel_times"] = found["travel_times"][..., None] * factors
        if overrides.speed is None:
            arguments.pop("speed", None)
        draft.notes[:] = [note for note in draft.notes if not note.startswith("driving at")]
    arguments |= found


def _read(path: Path, key: str, draft: Draft, overrides: Overrides) -> dict[str, np.ndarray]:
    data = read_bytes(path)
    if grid.is_workbook(data):
        return {key: _from_table(grid.workbook_grids(data, None)[:1], draft, overrides)}
    text = decode(data, path, overrides.encoding)
    if not looks_like_json(path, text):
        return {key: _from_table(grid.text_grids(text), draft, overrides)}
    reply = _from_osrm(parse_json(text), draft)
    if key == "travel_times" and key not in reply:
        raise InputError("the OSRM reply has no durations")
    return reply if key == "distances" else {key: reply[key]}


def _from_osrm(reply: Any, draft: Draft) -> dict[str, np.ndarray]:
    """Metres and seconds become kilometres and minutes."""
    if not isinstance(reply, dict) or not {"code", "durations", "distances"} & set(reply):
        raise InputError("not a reply of OSRM's table service: it has no durations or distances")
    if reply.get("code", "Ok") != "Ok":
        raise InputError(
            f"OSRM's code is {checks.shown(reply['code'])}, not 'Ok' "
            f"{checks.shown(reply.get('message', ''))}"
        )
    nodes = len(draft.arguments["demands"])
    found = {
        key: matrices.checked(reply[name], name, nodes) / scale
        for key, name, scale in (
            ("distances", "distances", 1000),
            ("travel_times", "durations", 60),
        )
        if name in reply
    }
    if not found:
        raise InputError("the OSRM reply has no durations or distances")
    order = _osrm_order(reply.get("sources"), draft)
    return {key: matrix[np.ix_(order, order)] for key, matrix in found.items()}


def _osrm_order(sources: Any, draft: Draft) -> list[int]:
    """The reply's waypoints show whether it was asked for these places, and in which order."""
    places = draft.arguments.get("lat_lon")
    if places is None or sources is None:
        return _unlabelled_order(draft)
    try:
        snapped = np.array([source["location"][::-1] for source in sources], dtype=float)
        slack = np.array([source.get("distance", 0) for source in sources], dtype=float) / 1000
        ours = np.array(places, dtype=float)
        orders = [list(range(len(ours))), _file_order(draft)]
        excess = [matrices.haversine(ours, snapped[order]) - slack[order] for order in orders]
    except (TypeError, ValueError, KeyError, IndexError, AttributeError):
        raise InputError("sources must give a location for the depot and each customer") from None
    best = int(np.argmin([np.abs(misses).sum() for misses in excess]))
    if not excess[best].max() <= _SNAP_KM:
        node = int(excess[best].argmax())
        raise InputError(
            f"sources[{orders[best][node]}] lies {excess[best][node]:.1f} km from "
            f"{draft.ids()[node]!r}; ask OSRM for the depot and then the customers in file order, "
            "each as lon,lat"
        )
    return orders[best]


def _file_order(draft: Draft) -> list[int]:
    """Where each node stood in the instance's file."""
    others = [row for row in range(len(draft.arguments["demands"])) if row != draft.depot_row]
    return [draft.depot_row, *others]


def _unlabelled_order(draft: Draft) -> list[int]:
    if draft.depot_row:
        raise InputError(
            "the matrix has no ids and the depot is not the instance's first row, so the order "
            "is unclear; label the matrix, or move the depot to the top"
        )
    return _file_order(draft)


def _from_table(grids: list[Grid], draft: Draft, overrides: Overrides) -> np.ndarray:
    nodes = len(draft.arguments["demands"])
    table, rows = _square(grids, nodes)
    body = rows[-nodes:]
    labelled = len(body[-1].cells) > nodes or len(body[0].cells) > nodes
    has_header = len(rows) > nodes and len(rows[-nodes - 1].cells) >= nodes
    header = rows[-nodes - 1] if has_header else None
    numeric = header and not labelled and all(map(readings, header.cells))
    if header and numeric and not _all_ids(header.cells, draft):
        raise InputError(
            f"the matrix has more than {nodes} rows, one for the depot and each customer"
        )
    marks = proven_marks(cell for row in body for cell in row.cells[labelled:])
    number = NumberReader(marks, marks, table.separator, overrides.decimal)
    down = _by_ids([row.cells[0] for row in body], draft) if labelled else None
    across = _by_ids(header.cells[-nodes:], draft) if header else None
    down = down or across or _unlabelled_order(draft)
    across = across or down
    own_column = dict(zip(down, across, strict=True))
    matrix = np.zeros((nodes, nodes))
    for origin, row in enumerate(body):
        if len(row.cells) > nodes + labelled:
            raise InputError(f"{table.place(row)}: expected {nodes} numbers, but found more")
        target = 0
        try:
            for target in range(nodes):
                cell = row.at(target + labelled)
                if target != own_column[origin] or cell not in ("", "-"):
                    matrix[origin, target] = checks.number(number(cell), "the entry")
        except InputError as error:
            raise InputError(
                f"{table.place(row)}, column {target + labelled + 1}: {error}"
            ) from None
    return matrix[np.ix_(down, across)]


def _square(grids: list[Grid], nodes: int) -> tuple[Grid, list[Row]]:
    """The reading under which the last rows are as wide as there are places."""
    sizes = []
    for table in grids:
        rows = list(islice(table.rows, 20))
        width = max((len(row.cells) for row in rows), default=0)
        sizes.append(width)
        # With decimal commas, a comma also cuts a semicolon file into about the right width.
        clean = not any(
            ";" in str(cell) or "\t" in str(cell) for row in rows[-1:] for cell in row.cells[1:]
        )
        if clean and width in (nodes, nodes + 1):
            rows += islice(table.rows, nodes + 2)
            wide = [row for row in rows if len(row.cells) >= max(nodes - 1, 2)]
            if len(wide) not in (nodes, nodes + 1):
                raise InputError(
                    f"the matrix needs {nodes} rows (the depot and each customer), not {len(wide)}"
                )
            return table, wide
    raise InputError(
        f"the matrix needs {nodes} columns (the depot and each customer), not {max(sizes)}"
    )


def _all_ids(labels: list[Any], draft: Draft) -> bool:
    return {id_key(cell_text(label)) for label in labels} - {"0"} <= set(draft.nodes_by_id())


def _by_ids(labels: list[Any], draft: Draft) -> list[int]:
    """For each node, its place among the labels."""
    nodes = draft.nodes_by_id()
    places = {id_key(cell_text(label)): index for index, label in enumerate(labels)}
    if "depot" not in places and "0" in places and "0" not in nodes:
        places["depot"] = places["0"]
    for id_ in nodes:
        if id_ not in places:
            raise InputError(
                f"the matrix is labelled, but has no row or column for {draft.ids()[nodes[id_]]!r}"
            )
    return [places[id_] for id_ in nodes]
