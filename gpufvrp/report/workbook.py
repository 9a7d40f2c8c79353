"""`routes.xlsx`: a summary, and a sheet for each vehicle."""

import io
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from gpufvrp.files.text import write_bytes
from gpufvrp.files.writing.sheets import distinct_headings
from gpufvrp.problem.changes import Change
from gpufvrp.problem.clock import DAY
from gpufvrp.problem.instance import Instance
from gpufvrp.problem.plan import Plan, Route
from gpufvrp.problem.plural import counted
from gpufvrp.problem.steps import Step, route_steps
from gpufvrp.report import sentences
from gpufvrp.report.measures import Measures, headed
from gpufvrp.report.sheet_writer import Book, Field
from gpufvrp.report.wording import amount

Layout = list[tuple[Field, Callable[[Any], Any]]]


def write_workbook(
    path: Path, instance: Instance, plan: Plan, changes: Sequence[Change] | None = None
) -> None:
    buffer, shown = io.BytesIO(), Measures(instance)
    book = Book(buffer)
    _add_summary(book, shown, plan)
    fields, readers = zip(*_step_layout(shown, plan), strict=True)
    for number, (route, steps) in enumerate(
        zip(plan.details, route_steps(instance, plan), strict=True), 1
    ):
        title = sentences.route_title(shown, number, route)
        lines = [title, f"{instance.name}. " + " ".join(sentences.route_summary(shown, route))]
        rows = [[read(step) for read in readers] for step in steps]
        depots = [k for k, step in enumerate(steps) if step.kind != "stop"]
        book.add(title.replace(":", "", 1), lines, fields, rows, depots)
    if plan.left_out:
        carried = _carried(shown, ["Customer", "Why", "Prize"], lambda entry: entry.customer)
        layout: Layout = [
            (Field("Customer"), lambda entry: entry.id),
            (Field("Why"), lambda entry: entry.reason),
            (Field("Prize", "#,##0.00"), lambda entry: entry.prize),
        ]
        _add_table(book, "Left out", [], layout + carried, plan.left_out)
    if changes is not None:
        layout = [(Field("Customer"), lambda c: c.id), (Field("Change"), sentences.change_line)]
        _add_table(book, "Changes", [sentences.change_summary(changes)], layout, changes)
    book.workbook.close()
    write_bytes(path, buffer.getvalue())


def _add_table(book: Book, name: str, lines: list[str], layout: Layout, items: Any) -> None:
    rows = [[read(item) for _, read in layout] for item in items]
    book.add(name, [name, *lines], [field for field, _ in layout], rows)


def _clock(shown: Measures, heading: str, read: Callable[[Any], Any]) -> Layout:
    """A time on the first day is a spreadsheet's own; a later one shows its day as text."""

    def cell(item: Any) -> Any:
        time = read(item)
        if time is None or not shown.instance.clock:
            return time
        return round(time) / DAY if round(time) < DAY else shown.time(time)

    return [(Field(heading, "hh:mm" if shown.instance.clock else "#,##0.0"), cell)]


def _add_summary(book: Book, shown: Measures, plan: Plan) -> None:
    instance, routes = shown.instance, plan.details
    layout: Layout = [
        *[(Field("Vehicle"), lambda r: r.vehicle)] * (len(instance.fleet) > 1),
        *[(Field("Depot"), lambda r: r.depot)] * (len(instance.depot_nodes) > 1),
    ]
    summed: Layout = [
        (Field("Stops", "0"), lambda r: len(r.ids)),
        (Field("Trips", "0"), lambda r: len(r.trips)),
        (Field(headed("Distance", shown.distance_unit), "#,##0.0"), lambda r: r.distance),
        (Field(headed("Load", shown.load_unit), "General"), _whole_load),
    ]
    if any(route.schedule for route in routes):
        layout += _clock(shown, "Leaves", lambda r: r.departure)
        if any(route.latest_departure is not None for route in routes):
            layout += _clock(shown, "Can leave as late as", lambda r: r.latest_departure)
        layout += _clock(shown, "Back", lambda r: r.back.likely)
        summed += [
            (Field(headed("Duration", shown.time_unit), "#,##0"), lambda r: r.duration),
            (Field(headed("Waiting", shown.time_unit), "#,##0"), lambda r: r.waiting),
        ]
    chances: Layout = [(Field("Chance of a refill", "0.0%"), lambda r: r.refill_chance)]
    if any(stop.late_chance is not None for route in routes for stop in route.schedule):
        worst = Field("Highest chance of being late", "0.0%")
        chances += [(worst, lambda r: max(stop.late_chance for stop in r.schedule))]
    every = layout + summed + chances
    rows = [[k, *(read(route) for _, read in every)] for k, route in enumerate(routes, 1)]
    totals = [sum(map(read, routes)) for _, read in summed]
    rows.append(["All", *[None] * len(layout), *totals, *[None] * len(chances)])
    lines = [
        instance.name,
        f"Expected cost {amount(plan.cost.total)}: {sentences.cost_parts(shown, plan)}.",
        sentences.units_in_use(shown, plan),
        *filter(None, [sentences.time_totals(shown, plan)]),
        *[f"Left out: {counted(len(plan.left_out), 'customer')}."] * bool(plan.left_out),
        *(f"NOT FEASIBLE: {violation}" for violation in plan.violations[:10]),
    ]
    book.add("Summary", lines, [Field("Route"), *(f for f, _ in every)], rows, [len(routes)])


def _whole_load(route: Route) -> float:
    return round(sum(trip.likely for trip in route.trips), 3)


def _step_layout(shown: Measures, plan: Plan) -> Layout:
    def label(step: Step) -> Any:
        return step.order or sentences.STEP_NAMES[step.kind]

    layout: Layout = [
        (Field("Stop"), label),
        (Field("Place"), lambda s: shown.instance.ids[s.node]),
    ]
    if any(route.schedule for route in plan.details):
        layout += _clock(shown, "Arrive", lambda s: s.arrival and s.arrival.likely)
        if shown.instance.has_fuzzy_travel or shown.instance.service_triangles.std(1).any():
            layout += [(Field("Between"), lambda s: shown.spread(s.arrival).replace("to ", "to\n"))]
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
        (Field("Load or deliver"), shown.cargo),
    ]
    return layout + _carried(shown, [field.heading for field, _ in layout], lambda step: step.node)


def _carried(shown: Measures, ours: list[str], node_of: Callable[[Any], int]) -> Layout:
    """Every column of the order list. Those that our own repeat lie outside the print area."""
    listed = shown.instance.listed
    remarks = listed.remarks(shown.instance.ids)
    columns = sorted(listed.columns, key=lambda column: column not in remarks)

    def reader(cells: list[Any]) -> Callable[[Any], Any]:
        return lambda item: cells[node_of(item)]

    return [
        (Field(heading, printed=column in remarks), reader(column.cells))
        for heading, column in zip(distinct_headings(columns, ours), columns, strict=True)
    ]
