"""Results for other programs: GeoJSON, GPX and `risk.json`."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from gpufvrp.files.text import format_json, write_bytes, write_text
from gpufvrp.files.writing.sheets import stop_rows
from gpufvrp.problem.instance import Instance
from gpufvrp.problem.model import Model
from gpufvrp.problem.plan import Plan
from gpufvrp.problem.printable import printable
from gpufvrp.problem.risk import Risk
from gpufvrp.problem.steps import route_steps

RISK_FORMAT = "gpufvrp-risk/1"
_GPX = "http://www.topografix.com/GPX/1/1"


def write_geojson(path: Path, instance: Instance, plan: Plan) -> None:
    assert instance.lat_lon is not None
    lon_lat = instance.lat_lon[:, ::-1]

    def feature(kind: str, coordinates: Any, properties: dict[str, Any]) -> dict[str, Any]:
        geometry = {"type": kind, "coordinates": coordinates}
        return {"type": "Feature", "geometry": geometry, "properties": properties}

    features = [
        feature("Point", lon_lat[node].tolist(), {"id": instance.ids[node], "depot": True})
        for node in instance.depot_nodes
    ]
    for number, (route, details) in enumerate(zip(plan.routes, plan.details, strict=True), 1):
        figures = {
            "route": number,
            "vehicle": details.vehicle,
            "distance": details.distance,
            "refill_chance": details.refill_chance,
        }
        nodes = instance.vehicle(details.vehicle).path(route)
        features.append(feature("LineString", lon_lat[nodes].tolist(), figures))
    for entry in plan.left_out:
        left_out = {"id": entry.id, "left_out": entry.reason}
        features.append(feature("Point", lon_lat[entry.customer].tolist(), left_out))
    for row in stop_rows(instance, plan):
        features.append(feature("Point", [row.pop("lon"), row.pop("lat")], row))
    write_text(path, format_json({"type": "FeatureCollection", "features": features}))


def write_gpx(path: Path, instance: Instance, plan: Plan) -> None:
    """A route for each vehicle, whose points are its stops. The device finds the roads."""
    assert instance.lat_lon is not None
    root = Element("gpx", version="1.1", creator="gpufvrp", xmlns=_GPX)
    remarks = instance.listed.remarks(instance.ids)
    for number, steps in enumerate(route_steps(instance, plan), 1):
        route, vehicle = SubElement(root, "rte"), plan.details[number - 1].vehicle
        title = f"Route {number}" + f": {vehicle}" * (len(instance.fleet) > 1)
        SubElement(route, "name").text = printable(title)
        SubElement(route, "number").text = str(number)
        for step in steps:
            lat, lon = instance.lat_lon[step.node].tolist()
            point = SubElement(
                route, "rtept", lat=f"{lat:.7f}", lon=f"{(lon + 180) % 360 - 180:.7f}"
            )
            label = step.order or step.kind.capitalize()
            SubElement(point, "name").text = printable(f"{label}: {instance.ids[step.node]}")
            if cells := [str(c.cells[step.node]) for c in remarks if c.cells[step.node] != ""]:
                SubElement(point, "desc").text = printable("; ".join(cells))
    indent(root)
    write_bytes(path, tostring(root, "utf-8", xml_declaration=True))


def write_risk(path: Path, names: Sequence[str], risks: Sequence[Risk], model: Model) -> None:
    """The first plan stands at the top level, and the others under `comparisons`."""
    entries = [
        {"plan": name}
        | {k: v for k, v in asdict(risk).items() if k != "histogram" and v is not None}
        for name, risk in zip(names, risks, strict=True)
    ]
    document = {
        "format": RISK_FORMAT,
        **entries[0],
        "model": asdict(model),
        "comparisons": entries[1:],
    }
    write_text(path, format_json(document))
