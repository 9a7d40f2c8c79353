"""All the files of a plan that are for drivers and for other programs."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

from gpufvrp.files.text import format_json, write_text
from gpufvrp.files.vroom.reply import reply_to
from gpufvrp.files.writing.exports import write_geojson, write_gpx
from gpufvrp.files.writing.sheets import stop_rows, with_carried, write_table
from gpufvrp.problem.instance import Instance
from gpufvrp.problem.plan import Plan
from gpufvrp.problem.plan_views.changes import Change
from gpufvrp.report import drivers
from gpufvrp.report.workbook import write_workbook

SHEETS: tuple[str, ...] = (
    "stops.csv",
    "routes.xlsx",
    "routes.geojson",
    "routes.gpx",
    "changes.csv",
    "vroom.json",
)
SHEETS += (drivers.SHEETS, drivers.FOLDER)


def write_sheets(
    folder: Path, instance: Instance, plan: Plan, changes: Sequence[Change] | None = None
) -> None:
    stops = list(stop_rows(instance, plan, changes or ()))
    write_table(folder / "stops.csv", with_carried(instance, plan, stops))
    write_workbook(folder / "routes.xlsx", instance, plan, changes)
    drivers.write_driver_pages(folder, instance, plan, changes)
    if instance.lat_lon is not None:
        write_geojson(folder / "routes.geojson", instance, plan, stops)
        write_gpx(folder / "routes.gpx", instance, plan)
    if changes:
        write_table(folder / "changes.csv", list(map(asdict, changes)))
    if instance.request and plan.feasible:
        write_text(folder / "vroom.json", format_json(reply_to(instance, plan)))
