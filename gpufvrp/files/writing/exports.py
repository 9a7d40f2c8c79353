"""Results for other programs: GeoJSON, and `risk.json`."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from gpufvrp.files.text import format_json, write_text
from gpufvrp.files.writing.sheets import stop_rows
from gpufvrp.problem.instance import Instance
from gpufvrp.problem.model import Model
from gpufvrp.problem.plan import Plan
from gpufvrp.problem.risk import Risk

RISK_FORMAT = "gpufvrp-risk/1"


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
