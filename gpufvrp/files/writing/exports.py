"""Results for other programs: GeoJSON, GPX and `risk.json`."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace
from itertools import pairwise, takewhile
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from gpufvrp.files.text import format_json, write_bytes, write_text
from gpufvrp.files.writing.sheets import StopRow, write_table
from gpufvrp.problem.instance import Instance
from gpufvrp.problem.model import Model
from gpufvrp.problem.plan import Plan, route_paths
from gpufvrp.problem.plan_views.steps import Step, route_steps
from gpufvrp.problem.plan_views.streets import joined, street_legs
from gpufvrp.problem.risk import Risk
from gpufvrp.problem.source.listed import Column
from gpufvrp.problem.wording.printable import printable

RISK_FORMAT = "gpufvrp-risk/1"
_APART = ("histogram", "days", "promises")
_GPX_POINTS = 50  # in a route, which is all that many devices take
_GPX = "http://www.topografix.com/GPX/1/1"


def write_geojson(path: Path, instance: Instance, plan: Plan, stops: list[StopRow]) -> None:
    assert instance.lat_lon is not None
    lon_lat, streets = instance.lat_lon[:, ::-1], street_legs(instance, plan)

    def feature(kind: str, coordinates: Any, properties: dict[str, Any]) -> dict[str, Any]:
        geometry = {"type": kind, "coordinates": coordinates}
        return {"type": "Feature", "geometry": geometry, "properties": properties}

    features = [
        feature("Point", lon_lat[node].tolist(), {"id": instance.ids[node], "depot": True})
        for node in instance.depot_nodes
    ]
    paths = route_paths(plan, instance)
    for number, (nodes, details) in enumerate(zip(paths, plan.details, strict=True), 1):
        figures = {
            "route": number,
            "vehicle": details.vehicle,
            "distance": details.distance,
        }
        figures |= (
            {"refill_chance": details.refill_chance} if instance.has_uncertain_demands else {}
        )
        figures |= {"breaks": [vars(t) for t in details.breaks if t]} if details.breaks else {}
        points = joined(streets[number - 1])[:, ::-1] if streets else lon_lat[nodes]
        first, *others = lines = _cut_at_antimeridian(points.tolist())
        kind = "MultiLineString" if others else "LineString"
        features.append(feature(kind, lines if others else first, figures))
    for entry in plan.left_out:
        left_out = {"id": entry.id, "left_out": entry.reason}
        features.append(feature("Point", lon_lat[entry.customer].tolist(), left_out))
    for row in map(dict, stops):
        features.append(feature("Point", [row.pop("lon"), row.pop("lat")], row))
    write_text(path, format_json({"type": "FeatureCollection", "features": features}))


def _cut_at_antimeridian(points: list[list[float]]) -> list[list[list[float]]]:
    """As RFC 7946 asks, since a map would draw such a leg round the world."""
    lines = [points[:1]]
    for (lon, lat), point in pairwise(points):
        if abs(point[0] - lon) > 180:
            edge = math.copysign(180, lon)
            crossing = lat + (point[1] - lat) * (edge - lon) / (point[0] + 2 * edge - lon or 1)
            lines[-1].append([edge, crossing])
            lines.append([[-edge, crossing]])
        lines[-1].append(point)
    return lines


def write_gpx(path: Path, instance: Instance, plan: Plan) -> None:
    """A route for each vehicle, whose points are its stops. With real roads, also a track."""
    root = Element("gpx", version="1.1", creator="gpufvrp", xmlns=_GPX)
    remarks = instance.listed.remarks(instance.ids)
    for number, all_steps in enumerate(route_steps(instance, plan), 1):
        steps = list(_with_notes(instance, all_steps))
        title = f"Route {number}" + f": {plan.details[number - 1].vehicle}" * (
            len(instance.fleet) > 1
        )
        # Each part begins where the one before it ends.
        starts = range(0, len(steps) - 1, _GPX_POINTS - 1)
        for part, start in enumerate(starts, 1):
            route = SubElement(root, "rte")
            # Devices cut names short, so the part must not come last.
            name = title.replace(str(number), f"{number}.{part}", 1) if len(starts) > 1 else title
            SubElement(route, "name").text = printable(name)
            SubElement(route, "number").text = str(number)
            for step, notes in steps[start : start + _GPX_POINTS]:
                _add_point(route, instance, step, notes, remarks)
    for number, legs in enumerate(street_legs(instance, plan) or (), 1):
        track = SubElement(root, "trk")
        SubElement(track, "name").text = f"Route {number}"
        segment = SubElement(track, "trkseg")
        for lat, lon in joined(legs).tolist():
            SubElement(segment, "trkpt", lat=f"{lat:.6f}", lon=f"{lon:.6f}")
    indent(root)
    write_bytes(path, tostring(root, "utf-8", xml_declaration=True))


def _with_notes(instance: Instance, steps: list[Step]) -> Iterator[tuple[Step, list[str]]]:
    """A break has no place, so the point before it tells of it."""
    show = instance.show_time
    for index, step in enumerate(steps):
        if step.kind == "break":
            continue
        notes = [f"NOT FEASIBLE: {fault}" for fault in step.faults]
        notes += [f"collect {instance.pickups[step.node]:g}"] * bool(instance.pickups[step.node])
        notes += [] if step.aboard is None else [f"then {step.aboard:g} aboard"]
        if len(instance.windows_of(step.node)) > 1 and math.isfinite(step.window[1]):
            notes.append(f"window {show(step.window[0])} to {show(step.window[1])}")
        for rest in takewhile(lambda later: later.kind == "break", steps[index + 1 :]):
            assert rest.arrival is not None
            notes.append(f"break from {show(rest.arrival.median)} to {show(rest.leave or 0)}")
        yield step, notes


def _add_point(
    route: Element, instance: Instance, step: Step, notes: list[str], remarks: list[Column]
) -> None:
    assert instance.lat_lon is not None
    lat, lon = instance.lat_lon[step.node].tolist()
    point = SubElement(route, "rtept", lat=f"{lat:.7f}", lon=f"{(lon + 180) % 360 - 180:.7f}")
    kind = "unload" if step.kind == "reload" and instance.only_collects else step.kind
    name, id_ = instance.name_of(step.node), instance.ids[step.node]
    SubElement(point, "name").text = printable(f"{step.order or kind.capitalize()}: {name}")
    cells = [instance.listed.address(step.node), id_ * (id_ != name), *notes]
    if told := [*filter(None, [*cells, *(str(column.cells[step.node]) for column in remarks)])]:
        SubElement(point, "desc").text = printable("; ".join(told))


def write_risk(
    folder: Path, names: Sequence[str], risks: Sequence[Risk], models: Sequence[Model]
) -> None:
    """The first plan stands at the top level, and the others under `comparisons`."""
    entries, days, promises = [], [], []
    for name, risk, model in zip(names, risks, models, strict=True):
        figures = asdict(replace(risk, histogram=[], days=[], promises=[]))
        entries.append(
            {"plan": name}
            | {k: v for k, v in figures.items() if v is not None and k not in _APART}
            | {"model": asdict(model)}
        )
        days += [{"plan": name} | vars(day) for day in risk.days]
        promises += [
            {"plan": name}
            | vars(one)
            | {"loads": " ".join(f"{load:g}" for load in one.loads), "kept": one.kept}
            for one in risk.promises
        ]
    document = {"format": RISK_FORMAT, **entries[0], "comparisons": entries[1:]}
    write_text(folder / "risk.json", format_json(document))
    for file, rows in (("days.csv", days), ("promises.csv", promises)):
        if rows:
            write_table(folder / file, rows)
