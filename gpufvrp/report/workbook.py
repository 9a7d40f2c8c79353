"""`routes.xlsx`: a summary, and a sheet for each vehicle."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

from gpufvrp.files.reading.stored_plans.edited_sheets import WRITTEN_AS, written_as
from gpufvrp.files.text import write_bytes
from gpufvrp.files.writing.sheets import distinct_headings
from gpufvrp.problem.instance import Instance
from gpufvrp.problem.plan import Plan
from gpufvrp.problem.plan_views.changes import Change, statuses
from gpufvrp.problem.plan_views.steps import Step, route_steps
from gpufvrp.problem.source.assumptions import assumptions
from gpufvrp.problem.wording.clock import DAY
from gpufvrp.report import sentences
from gpufvrp.report.measures import Measures, headed
from gpufvrp.report.route_table import RouteColumn, route_columns
from gpufvrp.report.sheet_writer import Book, Field
from gpufvrp.report.wording import amount

Layout = list[tuple[Field, Callable[[Any], Any]]]
_PLACE_WIDTH = 32
_STYLES = {
    "text": "",
    "count": "0",
    "distance": "#,##0.0",
    "money": "#,##0.00",
    "loads": "General",
    "share": "0.00",
    "chance": '[<0.000000001]0%;[<0.001]"<0.1%";0.0%',
}


def write_workbook(
    path: Path, instance: Instance, plan: Plan, changes: Sequence[Change] | None = None
) -> None:
    book, shown = Book(), Measures(instance)
    _add_summary(book, shown, plan)
    fields, readers = zip(*_step_layout(shown, plan, statuses(plan, changes or ())), strict=True)
    for number, (route, steps) in enumerate(
        zip(plan.details, route_steps(instance, plan), strict=True), 1
    ):
        title = sentences.route_title(shown, number, route)
        first, *others = sentences.route_summary(shown, route)
        lines = [
            title,
            *sentences.route_faults(route),
            first,
            " ".join([f"{instance.name}.", *others]),
        ]
        rows = [
            [*(read(s) for read in readers), s.order and written_as(number, s.order)] for s in steps
        ]
        depots = [k for k, step in enumerate(steps) if step.kind != "stop" or step.faults]
        book.add(
            title.replace(":", "", 1),
            lines,
            [*fields, Field(WRITTEN_AS, printed=False)],
            rows,
            depots,
        )
    if plan.left_out:
        carried = _carried(shown, ["Customer", "Why", "Prize"], lambda entry: entry.customer)
        layout: Layout = [
            (Field("Customer"), lambda entry: shown.place(entry.customer)),
            (Field("Why"), lambda entry: entry.reason),
            (Field("Prize", "#,##0.00"), lambda entry: entry.prize),
        ]
        _add_table(book, "Left out", [], layout + carried, plan.left_out)
    if changes is not None:
        layout = [
            (Field("Customer"), lambda c: c.id),
            (Field("Change"), partial(sentences.change_line, shown)),
        ]
        _add_table(book, "Changes", [sentences.change_summary(changes)], layout, changes)
    write_bytes(path, book.finished())


def _add_table(book: Book, name: str, lines: list[str], layout: Layout, items: Any) -> None:
    rows = [[read(item) for _, read in layout] for item in items]
    book.add(name, [name, *lines], [field for field, _ in layout], rows)


def _time_cell(shown: Measures, time: float | None) -> Any:
    """A time on the first day is a spreadsheet's own; a later one shows its day as text."""
    if time is None or not shown.instance.clock:
        return time
    return round(time) / DAY if round(time) < DAY else shown.time(time)


def _clock(shown: Measures, heading: str, read: Callable[[Any], Any]) -> Layout:
    style = "hh:mm" if shown.instance.clock else "#,##0.0"
    return [(Field(heading, style), lambda item: _time_cell(shown, read(item)))]


def _summary_field(shown: Measures, column: RouteColumn) -> Field:
    if column.kind == "duration":
        return Field(
            headed(column.heading, shown.time_unit), "#,##0" if shown.time_unit else "#,##0.0"
        )
    times = "hh:mm" if shown.instance.clock else "#,##0.0"
    if column.kind == "chance" and shown.instance.demands.is_sample:
        return Field(column.heading, "@")
    return Field(column.heading, times if column.kind == "time" else _STYLES[column.kind])


def _summary_cell(shown: Measures, column: RouteColumn, value: Any) -> Any:
    if column.kind == "chance" and shown.instance.demands.is_sample:
        return column.text(shown, value)
    if column.kind == "loads":
        return value[0] if len(value) == 1 else column.text(shown, value)
    return _time_cell(shown, value) if column.kind == "time" else value


def _add_summary(book: Book, shown: Measures, plan: Plan) -> None:
    instance, routes, columns = shown.instance, plan.details, route_columns(shown, plan)
    rows = [
        [number, *(_summary_cell(shown, column, column.value(route)) for column in columns)]
        for number, route in enumerate(routes, 1)
    ]
    rows.append(["All", *(_summary_cell(shown, column, column.total(plan)) for column in columns)])
    missing = sentences.left_out(shown, plan)
    lines = [
        instance.name,
        *(f"NOT FEASIBLE: {violation}" for violation in plan.violations[:10]),
        f"Expected cost {amount(plan.cost.total)}: {sentences.cost_parts(shown, plan)}."
        + f" {missing}." * bool(missing),
        sentences.units_in_use(shown, plan),
        *filter(None, [sentences.time_totals(shown, plan)]),
        *assumptions(instance, plan),
    ]
    book.add(
        "Summary",
        lines,
        [Field("Route"), *(_summary_field(shown, column) for column in columns)],
        rows,
        [len(routes)],
    )


def _step_layout(shown: Measures, plan: Plan, status: dict[int, str]) -> Layout:
    instance = shown.instance

    def place(step: Step) -> str:
        if step.kind == "break":
            return ""
        return f"{instance.name_of(step.node)}\n{instance.listed.address(step.node)}".rstrip("\n")

    def label(step: Step) -> Any:
        return step.order or shown.step_name(step)

    layout: Layout = [
        (Field("Stop"), label),
        (Field("Place", width=_PLACE_WIDTH), place),
    ]
    if any(shown.warning(step) for steps in route_steps(instance, plan) for step in steps):
        layout += [(Field("Warning", width=_PLACE_WIDTH), shown.warning)]
    if status:
        layout += [(Field("Status"), lambda s: status.get(s.node, "") if s.order else "")]
    if any(instance.name_of(node) != id_ for node, id_ in enumerate(instance.ids)):
        layout += [(Field("Order"), lambda s: instance.ids[s.node] if s.order else "")]
    if any(route.schedule for route in plan.details):
        layout += _clock(shown, "Arrive", lambda s: s.arrival and s.arrival.median)
        arrivals = (stop.arrival for route in plan.details for stop in route.schedule)
        if any(map(shown.spread, chain(arrivals, (route.back for route in plan.details)))):
            layout += [
                (Field("On 9 days in 10"), lambda s: shown.spread(s.arrival).replace("to ", "to\n"))
            ]
        layout += [
            (Field("Window"), lambda s: shown.window(s.window).replace("to ", "to\n")),
            (
                Field(headed("Wait", shown.time_unit), "0;;"),
                lambda s: round(s.wait) if plan.clock else s.wait,
            ),
            *_clock(shown, "Leave", lambda s: s.leave),
        ]
    layout += [
        (Field(headed("Leg", shown.distance_unit), "#,##0.0;;"), lambda s: s.leg),
        (Field("Collect" if instance.only_collects else "Load or deliver"), shown.cargo),
    ]
    if any(route.aboard for route in plan.details):
        layout += [(Field(headed("Aboard", shown.load_unit), "General"), lambda s: s.aboard)]
    ours = [field.heading for field, _ in layout]
    return layout + _carried(shown, ours, lambda s: None if s.kind == "break" else s.node)


def _carried(shown: Measures, ours: list[str], node_of: Callable[[Any], int | None]) -> Layout:
    """The order list's columns. Those that our own repeat lie outside the print area."""
    listed = shown.instance.listed
    remarks = listed.remarks(shown.instance.ids)
    columns = sorted(listed.columns, key=lambda column: column not in remarks)
    columns = columns if listed.for_drivers is None else remarks

    def reader(cells: list[Any]) -> Callable[[Any], Any]:
        return lambda item: "" if (node := node_of(item)) is None else cells[node]

    return [
        (Field(heading, printed=column in remarks), reader(column.cells))
        for heading, column in zip(distinct_headings(columns, ours), columns, strict=True)
    ]
