"""Where a square or triangular matrix has its labels and its numbers."""

import re
from dataclasses import dataclass
from typing import Any

from gpufvrp.files.reading.tables.cells.grid import Row, cell_text, is_blank
from gpufvrp.files.reading.tables.joins.matrix_labels import Matcher
from gpufvrp.notation.numbers import readings, split_unit
from gpufvrp.notation.vocabulary import plain, words
from gpufvrp.problem.errors import InputError

_MOST_MARGIN = 6  # rows above the numbers, and columns beside them


@dataclass(frozen=True)
class Square:
    lines: list[list[Any]]  # the numbers
    body: list[Row]  # the row of each line
    first: int  # the column in which they begin
    width: int
    side_labels: list[Any] | None  # None without any labels
    top_labels: list[Any]
    heading_row: int  # 0 if there is none
    titles: list[str]  # which may name the unit


def square_layout(rows: list[Row], matcher: Matcher, nodes: int) -> Square:
    rows = _with_one_label_each(rows, matcher)
    above, header, body = _parts(_with_labels_first(rows, matcher), matcher, nodes)
    side = _label_column(header, body, matcher, nodes)
    first = 0 if side is None else side + 1
    while first and all(_is_name(row.at(first)) for row in body):
        first += 1
    if side is None and header is not None:
        side_labels = [cell for cell in header.cells if cell != ""]
    else:
        side_labels = [row.at(side or 0) for row in body]
    top_labels = _top_labels(header, side_labels, first)
    lines = _as_square([row.cells[first:] for row in body], len(top_labels))
    if header and side_labels[:-1] == top_labels[1:] and len(body[0].cells) == first + 1:
        # A lower triangle without its empty first row and last column.
        side_labels = top_labels = [*top_labels, side_labels[-1]]
        lines = [[], *lines] if len(lines) < len(side_labels) else lines
    if side is None:
        _check_size(lines, len(top_labels) if header else nodes, header is not None)
    labelled = header is not None or side is not None
    return Square(
        lines,
        [Row(0, [])] * (len(lines) - len(body)) + body,
        first,
        len(top_labels) if labelled else nodes,
        side_labels if labelled else None,
        top_labels if labelled else [],
        header.number if header else 0,
        [cell_text(row.cells[0]) for row in [*above, *filter(None, [header])]],
    )


def _with_one_label_each(rows: list[Row], matcher: Matcher) -> list[Row]:
    """Of several labels for each place, such as a number and a name, keep those that fit best."""
    titles = [row for row in rows[:_MOST_MARGIN] if len(row.filled) == 1]
    wide = [row for row in rows if len(row.filled) > 1]
    width = max((len(row.cells) for row in wide), default=0)
    for above in range(1, min(_MOST_MARGIN, len(wide) - 1)):
        body = wide[above:]
        first = width - len(body)
        pairs = [
            (header, column)
            for header in wide[:above]
            for column in range(first if first < _MOST_MARGIN else 0)
            if sorted(map(cell_text, header.cells[first:]))
            == sorted(cell_text(r.at(column)) for r in body)
            and matcher.known(header.cells[first:]) > 1
        ]
        if pairs and above > 1:
            header, column = max(pairs, key=lambda p: matcher.join(p[0].cells[first:]).share)
            cut = [row._replace(cells=[row.at(column), *row.cells[first:]]) for row in body]
            return [*titles, header._replace(cells=["", *header.cells[first:]]), *cut]
        if pairs:
            break
    return rows


def _with_labels_first(rows: list[Row], matcher: Matcher) -> list[Row]:
    """Also without a row that repeats the unit under every label."""
    rows = [
        row
        for k, row in enumerate(rows)
        if not (k and len(row.filled) > 1 and len(set(row.filled)) == 1 and _is_name(row.filled[0]))
    ]
    body = [row for row in rows if len(row.filled) > 1][1:]
    last = max((len(row.cells) for row in body), default=1) - 1
    names = [row.at(last) for row in body]
    if not (all(map(_is_name, names)) and matcher.known(names) > 1):
        return rows
    return [row._replace(cells=[row.at(last), *row.cells[:last]]) for row in rows]


def _is_name(cell: Any) -> bool:
    if not isinstance(cell, str) or is_blank(cell) or readings(split_unit(cell)[0]):
        return False
    return plain(cell[:20]) not in words("no_road") and not re.fullmatch(r"[\d:]+|∞|=.*", cell)


def _parts(
    rows: list[Row], matcher: Matcher, nodes: int
) -> tuple[list[Row], Row | None, list[Row]]:
    """The title rows, the row of labels if there is one, and the rows of numbers."""

    def has_numbers(row: Row) -> bool:
        return not all(map(_is_name, row.filled))

    start = next((k for k, row in enumerate(rows) if has_numbers(row)), len(rows))
    end = max((k + 1 for k, row in enumerate(rows) if has_numbers(row)), default=start)
    if start == end:
        raise InputError("the matrix holds no numbers")
    # The first or last row of a triangle may hold nothing but its label.
    if start and len(rows[start - 1].cells) == 1 and matcher.known(rows[start - 1].cells):
        start -= 1
    if end < len(rows) and len(rows[end].cells) == 1 and matcher.known(rows[end].cells):
        end += 1
    elif end < len(rows) and start and len(rows[end].cells) == 1 and len(rows[end].cells[0]) < 30:
        end += rows[end].cells[0] in rows[start - 1].cells
    top, *others = body = rows[start:end]
    labels = list(map(cell_text, top.cells[1:]))
    if others and len(labels) > 1 - (top.cells[0] == "") and len(set(labels)) == len(labels):
        side = {cell_text(row.cells[0]) for row in others}
        repeated = 2 * len(side.intersection(labels)) > len(labels)
        cornered = repeated and (top.cells[0] == "" or _is_name(top.cells[0]))
        cornered = cornered and (len(body) != nodes or others[0].at(1) != "")
        named = matcher.known(top.cells) >= nodes - 1 and len(body) > nodes
        wordy = 2 * sum(map(_is_name, labels)) > len(labels)
        if (
            wordy
            or cornered
            or (named and not _is_name(others[0].cells[0]))
            or (named and repeated)
        ):
            return rows[:start], top, others
    wide = [k for k, row in enumerate(rows[:start]) if len(row.filled) > 1]
    if not wide:
        return rows[:start], None, body
    best = max(wide[::-1], key=lambda k: matcher.known(rows[k].cells))
    if not matcher.known(rows[best].cells) and len(rows[best].filled) < nodes:
        return rows[:start], None, body
    return rows[:best], rows[best], body


def _label_column(header: Row | None, body: list[Row], matcher: Matcher, nodes: int) -> int | None:
    columns = [[row.at(k) for row in body] for k in range(3)]
    named = [k for k, cells in enumerate(columns) if 2 * sum(map(_is_name, cells)) > len(body)]
    if named:
        return max(range(named[-1] + 1), key=lambda k: matcher.known(columns[k]))
    if header is not None:
        labels = set(map(cell_text, header.cells))
        listed = set(map(cell_text, columns[0]))
        wider = max(len(row.cells) for row in body) > len(header.cells)
        cornered = header.cells[0] == "" or not matcher.known(header.cells[:1])
        cornered = cornered and len(header.cells) != len(body)
        return 0 if wider or (cornered and (listed & labels or matcher.known(columns[0]))) else None
    width = max(len(row.cells) for row in body)
    return 0 if width == len(body) + 1 and matcher.known(columns[0]) >= nodes - 1 else None


def _top_labels(header: Row | None, side: list[Any], first: int) -> list[Any]:
    if header is None or first == 0:
        return side
    # R leaves the corner out.
    no_corner = len(header.cells) == len(side) and header.cells[0] in side
    return header.cells if no_corner else header.cells[first:]


def _as_square(lines: list[list[Any]], width: int) -> list[list[Any]]:
    """Triangles whose rows all begin at the left, or which leave the diagonal out."""
    lengths = list(map(len, lines))
    falling = len(lines) > 1 and lengths == list(range(lengths[0], lengths[0] - len(lines), -1))
    if falling and all(line[0] != "" for line in lines if line) and lengths[-1] <= 1:
        has_diagonal = all(0 in readings(line[0]).values() for line in lines if line)
        lines = [[""] * (k + (not has_diagonal)) + line for k, line in enumerate(lines)]
        return lines if has_diagonal or not lengths[-1] else [*lines, []]
    rising = lengths == list(range(1, len(lines) + 1))
    if rising and all(any(readings(line[-1]).values()) for line in lines) and width >= len(lines):
        return [[], *lines]
    if (
        lengths
        and lengths[0] == len(lines) + 1
        and not any(line[k] for k, line in enumerate(lines))
    ):
        return [*lines, []] if all(cell == "" for cell in lines[-1][:-1]) else lines
    return lines


def _check_size(lines: list[list[Any]], size: int, labelled: bool) -> None:
    what = "one for each label" if labelled else "the depot and each customer"
    hint = "" if labelled else "; one with ids along its sides may hold other places too"
    width = max(map(len, lines))
    if width not in (size, size - 1) or (width < size and len(lines) != size):
        raise InputError(f"the matrix needs {size} columns ({what}), not {width}{hint}")
    if len(lines) > size:
        raise InputError(f"the matrix has more than {size} rows ({what})")
    if len(lines) < size:
        raise InputError(f"the matrix needs {size} rows ({what}), not {len(lines)}")
