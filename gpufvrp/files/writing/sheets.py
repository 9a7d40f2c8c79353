"""The tables that we write: stops for drivers, and a sweep's figures."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import accumulate, chain, count, groupby
from pathlib import Path
from typing import Any

from gpufvrp.files.reading.stored_plans.edited_sheets import WRITTEN_AS, written_as
from gpufvrp.files.text import write_text
from gpufvrp.problem.instance import Instance
from gpufvrp.problem.plan import Plan, Route
from gpufvrp.problem.plan_views.changes import Change, statuses
from gpufvrp.problem.plan_views.steps import route_steps
from gpufvrp.problem.source.listed import Column
from gpufvrp.problem.wording.printable import printable

StopRow = dict[str, Any]
_NUMBER = re.compile(r"-?\d[\d.,]*")
# These names keep their meaning, even in a file that lacks them.
_RELEASED = (
    *("arrival_low", "arrival", "arrival_high", "start", "leave", "earliest", "latest", "on_time"),
    *("x", "y", "lat", "lon"),
)


@lru_cache(maxsize=4096)
def as_text(text: str) -> str:
    """A leading apostrophe keeps a spreadsheet from running the text as a formula."""
    text = printable(text)
    risky = text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith("\n")
    return f"'{text}" if risky else text


class Verbatim(str):
    """A number as the user's list has it. No spreadsheet takes it for a formula."""


def _cell(value: Any) -> Any:
    if isinstance(value, float):
        return round(value, 6)
    return as_text(value) if isinstance(value, str) and type(value) is not Verbatim else value


def write_table(path: Path, rows: Sequence[Mapping[str, Any]]) -> None:
    buffer = io.StringIO()
    writer = csv.writer(buffer)
    # Where the list separator is a semicolon, one in an unquoted cell would begin a new cell.
    careful = csv.writer(buffer, quoting=csv.QUOTE_NONNUMERIC)
    for row in [{key: key for key in (rows[0] if rows else ("route", "order", "id"))}, *rows]:
        cells = [_cell(v) for v in row.values()]
        splits = ";" in "".join([cell for cell in cells if isinstance(cell, str)])
        (careful if splits else writer).writerow(cells)
    text = buffer.getvalue()
    write_text(path, text if text.isascii() else "\ufeff" + text)  # Excel needs the mark for UTF-8


def distinct_headings(columns: Sequence[Column], ours: Iterable[str]) -> list[str]:
    """A heading that is taken, whatever its case, gets a mark."""
    taken, headings = {heading.casefold() for heading in ours}, []
    for column in columns:
        marked = (f"{column.heading} (list{f' {k}' * (k > 1)})" for k in count(1))
        heading = next(h for h in chain([column.heading], marked) if h.casefold() not in taken)
        taken.add(heading.casefold())
        headings.append(heading)
    return headings


def _carried(cell: Any) -> Any:
    number = not isinstance(cell, str) or _NUMBER.fullmatch(cell)
    return Verbatim(cell) if number else cell


def with_carried(instance: Instance, plan: Plan, rows: list[StopRow]) -> list[StopRow]:
    """With the columns of the order list after our own."""
    columns = instance.listed.columns
    headings = distinct_headings(columns, [*(rows[0] if rows else ()), *_RELEASED, WRITTEN_AS])
    stops = (stop for route in plan.routes for stop in route if stop)
    return [
        row
        | {WRITTEN_AS: written_as(row["route"], row["order"])}
        | {h: _carried(c.cells[stop]) for h, c in zip(headings, columns, strict=True)}
        for row, stop in zip(rows, stops, strict=True)
    ]


def stop_rows(instance: Instance, plan: Plan, changes: Sequence[Change] = ()) -> Iterator[StopRow]:
    """`load` is what the trip has delivered so far, with this stop."""

    def time(value: float) -> str | float:
        return instance.show_time(value) if instance.clock else value

    service = instance.service_at(plan.model.travel_credibility)
    status = statuses(plan, changes)
    triangles = instance.demands.planning_triangles
    steps = (
        step for of_route in route_steps(instance, plan) for step in of_route if step.kind == "stop"
    )
    for number, (route, details) in enumerate(zip(plan.routes, plan.details, strict=True), 1):
        trips = [list(trip) for is_trip, trip in groupby(route, bool) if is_trip]
        visits = [
            (trip_number, stop, load)
            for trip_number, trip in enumerate(trips, 1)
            for stop, load in zip(trip, triangles[trip].cumsum(0).tolist(), strict=True)
        ]
        for index, (trip_number, stop, load) in enumerate(visits):
            row: dict[str, Any] = {"route": number, "order": index + 1, "id": instance.ids[stop]}
            if details.schedule:
                visit = details.schedule[index]
                earliest, latest = visit.window or instance.windows[stop, ::2].tolist()
                row |= {
                    "arrival_low": time(visit.arrival.low),
                    "arrival": time(visit.arrival.likely),
                    "arrival_high": time(visit.arrival.high),
                    "start": time(visit.start),
                    "leave": time(visit.start + float(service[stop])),
                    "earliest": time(earliest) if earliest else None,
                    "latest": time(latest) if latest < float("inf") else None,
                    "on_time": visit.on_time,
                }
            row["demand"] = float(triangles[stop, 1])
            row |= dict(zip(("load_low", "load", "load_high"), load, strict=True))
            for names, places in (
                (("x", "y"), instance.coordinates),
                (("lat", "lon"), instance.lat_lon),
            ):
                if places is not None:
                    row |= dict(zip(names, places[stop].tolist(), strict=True))
            step = next(steps)
            if step.late_chance is not None and instance.is_uncertain:
                row["late_chance"] = step.late_chance
            if plan.numbering:
                row |= {"vehicle": details.vehicle, "depot": details.depot, "trip": trip_number}
            row["leg_distance"] = step.leg
            if details.departure is not None:
                last = details.latest_departure
                row |= {
                    "wait": details.schedule[index].wait,
                    "departure": time(details.departure),
                    "latest_departure": None if last is None else time(last),
                }
            if details.schedule:
                arrival = details.schedule[index].arrival
                row |= {f"arrival_{k}": time(getattr(arrival, k)) for k in ("median", "p05", "p95")}
            row["to_load"] = details.to_load[trip_number - 1]
            if details.refill_below:
                row["refill_below"] = step.refill_below
            if instance.pickups.any() or instance.deliver_to.any():
                target = instance.deliver_to[stop]
                row |= {
                    "pickup": float(instance.pickups[stop]),
                    "deliver_to": instance.ids[target] if target else None,
                    "shipment_left": float(instance.pickups[instance.collect_from[stop]]),
                    "aboard": details.aboard[index] if details.aboard else 0.0,
                }
            if any(route.breaks for route in plan.details):
                row |= _break_columns(details, route, stop, time)
            if not plan.feasible:
                of_route = (
                    violation.text for violation in details.violations if not violation.stops
                )
                row["violation"] = "; ".join(dict.fromkeys([*step.faults, *of_route]))
            if status:
                planned = details.schedule[index].planned
                row["planned"] = None if planned is None else time(planned)
            yield row | ({"status": status[stop]} if status else {})


def _break_columns(
    details: Route, route: list[int], stop: int, time: Callable[[float], Any]
) -> StopRow:
    """A break stands with the stop before it. One before the first stop stands with that."""
    stops: list[int] = list(accumulate(route, lambda last, entry: entry or last, initial=0))
    taken = [t for t in details.breaks if t and (stops[t.after] or route[0]) == stop]
    return {
        "break_start": time(taken[0].start) if taken else None,
        "break_end": time(taken[-1].end) if taken else None,
    }
