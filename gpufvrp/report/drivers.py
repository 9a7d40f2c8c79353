"""A page for each driver's phone, and one that prints all sheets. Neither has any cost."""

import re
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from gpufvrp.files.reading.tables.columns.headings import meaning
from gpufvrp.files.text import write_text
from gpufvrp.files.writing.folder import prepare_folder
from gpufvrp.problem.instance import Instance
from gpufvrp.problem.plan import Plan
from gpufvrp.problem.plan_views.changes import Change, statuses
from gpufvrp.problem.plan_views.steps import Step, route_steps
from gpufvrp.problem.source.listed import Column
from gpufvrp.report.map_data import sketches
from gpufvrp.report.measures import Measures
from gpufvrp.report.sentences import route_title
from gpufvrp.report.templates import rendered

FOLDER, SHEETS = "drivers", "sheets.html"
_MOST_ROUTES = 500
_PHONE = re.compile(r"\+?\(?\d[\d ()./-]{4,22}\d")


def sheet_values(
    instance: Instance, plan: Plan, changes: Sequence[Change] | None
) -> dict[str, Any]:
    """What `articles.html.j2` needs."""
    return {
        "instance": instance,
        "shown": Measures(instance),
        "plan": plan,
        "steps": route_steps(instance, plan),
        "status": statuses(plan, changes or ()),
        "remarks": instance.listed.remarks(instance.ids),
        "sketches": sketches(instance, plan),
    }


def write_driver_pages(
    folder: Path, instance: Instance, plan: Plan, changes: Sequence[Change] | None
) -> None:
    if not 0 < len(plan.routes) <= _MOST_ROUTES:
        return
    values = sheet_values(instance, plan, changes)
    write_text(folder / SHEETS, rendered("sheets.html.j2", **values))
    prepare_folder(folder / FOLDER, [])
    shown, remarks = values["shown"], values["remarks"]
    phones = [column for column in remarks if meaning(column.heading, ("phone",))]
    values |= {"lines": partial(_lines, shown, remarks), "links": partial(_links, instance, phones)}
    for number, (route, steps) in enumerate(zip(plan.details, values["steps"], strict=True), 1):
        own = {"route": route, "steps": steps, "title": route_title(shown, number, route)}
        write_text(
            folder / FOLDER / f"route-{number}.html", rendered("driver.html.j2", **values | own)
        )


def _lines(shown: Measures, remarks: Sequence[Column], step: Step) -> Iterator[str]:
    instance, id_ = shown.instance, shown.instance.ids[step.node]
    if step.kind == "break":
        yield f"Until {shown.time(step.leave)}"
        return
    yield instance.listed.address(step.node)
    yield "; ".join(shown.cargo(step).splitlines())
    if step.order:
        yield f"Open {hours}" if (hours := shown.window(step.window)) else ""
        yield f"Order {id_}" * (id_ != instance.name_of(step.node))
        cells = ((column.heading, column.cells[step.node]) for column in remarks)
        yield from (f"{heading}: {cell}" for heading, cell in cells if cell not in ("", id_))


def _links(instance: Instance, phones: Sequence[Column], step: Step) -> list[tuple[str, str]]:
    """Nothing but figures goes into them."""
    links = []
    if instance.lat_lon is not None and step.kind not in ("start", "break"):
        place = "{:.6f},{:.6f}".format(*instance.lat_lon[step.node])
        links.append(("Navigate", f"https://www.google.com/maps/dir/?api=1&destination={place}"))
    for column in phones if step.order else ():
        if found := _PHONE.search(str(column.cells[step.node]).replace("(0)", "")):
            links.append(("Call", "tel:" + re.sub(r"[^+\d]", "", found[0])))
    return links
