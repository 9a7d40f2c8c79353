"""The results of a multirun, in the terminal and on one page."""

from collections.abc import Iterator
from itertools import cycle
from pathlib import Path
from typing import Any, NamedTuple

from gpufvrp.files.text import write_text
from gpufvrp.problem.study import Row, Study, grouped
from gpufvrp.report.plotting import Figure, axis, escaped, figure
from gpufvrp.report.templates import rendered
from gpufvrp.report.terminal import print_table, say
from gpufvrp.report.wording import amount

_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#7f7f7f")
_IN_PER_CENT = ("gap", "second_dearer_by")


class _Table(NamedTuple):
    title: str
    headings: list[str]
    texts: list[str]  # the headings that are not of figures
    rows: list[list[str]]


def _cell(name: str, value: Any) -> str:
    if not isinstance(value, float):
        return "-" if value is None else str(value)
    if name in _IN_PER_CENT:
        return f"{round(value, 2) + 0:+.2f}%"
    return f"{value:.2g}" if name == "p" else amount(value)


def _table(title: str, rows: list[Row]) -> _Table:
    names = [name for name in rows[0] if any(row[name] is not None for row in rows)]
    headings = {name: name if "." in name else name.replace("_", " ") for name in names}
    texts = [headings[name] for name in names if isinstance(rows[0][name], str)]
    cells = [[_cell(name, row[name]) for name in names] for row in rows]
    return _Table(title, list(headings.values()), texts, cells)


def _tables(study: Study) -> Iterator[_Table]:
    yield _table("Each instance and setting, over the seeds", study.summary())
    if pairs := study.comparisons():
        yield _table("Solvers in pairs, by Wilcoxon's signed-rank test", pairs)
    failed = [
        {"job": job.number, "instance": study.names[job.file], "setting": study.label(job) or None}
        | {"seed": job.seed, "error": job.error}
        for job in study.jobs
        if job.error
    ]
    if failed:
        yield _table("Jobs that failed", failed)


def show_study(study: Study) -> None:
    for table in _tables(study):
        say(table.title, "bold")
        print_table(table.headings, table.rows, left=table.texts)


def _curves(study: Study, file: str) -> Figure | None:
    """A line for each run, and a colour for each setting."""
    colours = dict(zip(grouped(study.jobs, study.label), cycle(_COLOURS)))
    jobs = [job for job in study.jobs if job.file == file and job.curve]
    traces = [
        {
            "x": [seconds for seconds, _ in job.curve],
            "y": [cost for _, cost in job.curve],
            "mode": "lines+markers",
            "marker": {"size": 3},
            "name": escaped(label or job.solver),
            "legendgroup": escaped(label),
            "showlegend": job is alike[0],
            "line": {"color": colours[label], "shape": "hv", "width": 1.5},
        }
        for label, alike in grouped(jobs, study.label).items()
        for job in alike
    ]
    if not traces:
        return None
    # The first plans are far dearer than the rest, and would flatten the lines.
    later = [cost for job in jobs for _, cost in job.curve[len(job.curve) // 5 :]]
    margin = 0.1 * (max(later) - min(later)) + 1e-3 * max(later)
    costs = axis("best cost so far", range=[min(later) - margin, max(later) + margin])
    return figure(traces, 380, showlegend=True, xaxis=axis("seconds"), yaxis=costs)


def write_study_page(path: Path, study: Study) -> None:
    curves = [(name, _curves(study, file)) for file, name in study.names.items()]
    shown = {"tables": _tables(study), "curves": [pair for pair in curves if pair[1]]}
    write_text(path, rendered("study.html.j2", jobs=len(study.jobs), **shown))
