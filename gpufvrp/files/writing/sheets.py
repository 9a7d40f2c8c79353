"""The tables that we write: stops for drivers, and a sweep's figures."""

import csv
import io
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from pathlib import Path
from typing import Any

from gpufvrp.files.text import write_text
from gpufvrp.problem.instance import Instance
from gpufvrp.problem.plan import Plan
from gpufvrp.problem.printable import printable


def as_text(text: str) -> str:
    """A leading apostrophe keeps a spreadsheet from running the text as a formula."""
    text = printable(text)
    risky = text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith("\n")
    return f"'{text}" if risky else text


def write_table(path: Path, rows: Sequence[Mapping[str, Any]]) -> None:
    buffer = io.StringIO()
    writer = csv.writer(buffer)
    # Where the list separator is a semicolon, one in an unquoted cell would begin a new cell.
    careful = csv.writer(buffer, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerow(rows[0] if rows else ["route", "order", "id"])
    for row in rows:
        cells = [
            as_text(v) if isinstance(v, str) else round(v, 6) if isinstance(v, float) else v
            for v in row.values()
        ]
        splits = any(isinstance(cell, str) and ";" in cell for cell in cells)
        (careful if splits else writer).writerow(cells)
    text = buffer.getvalue()
    write_text(path, text if text.isascii() else "\ufeff" + text)  # Excel needs the mark for UTF-8


def stop_rows(instance: Instance, plan: Plan) -> Iterator[dict[str, Any]]:
    """`load` is what the trip has delivered so far, with this stop."""

    def time(value: float) -> str | float:
        return instance.show_time(value) if instance.clock else value

    service = instance.service_at(plan.model.travel_credibility)
    triangles = instance.demands.planning_triangles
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
                earliest, _, latest = instance.windows[stop].tolist()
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
            if details.schedule and details.schedule[index].late_chance is not None:
                row["late_chance"] = details.schedule[index].late_chance
            if plan.numbering:
                row |= {"vehicle": details.vehicle, "depot": details.depot, "trip": trip_number}
            yield row
