"""What the OpenAPI page says of the bodies."""

from typing import Any

from pydantic import TypeAdapter

from gpufvrp.files.vroom.request import VroomBody
from gpufvrp.problem.validation.declared import adapter
from gpufvrp.server import limits
from gpufvrp.server.planner.requests import DayRequest
from gpufvrp.server.requests import SolveRequest

_INSTANCE = {
    "format": "gpufvrp-instance/1",
    "capacity": 100,
    "depot": {"x": 0, "y": 0},
    "customers": [{"x": 10, "y": 2, "demand": [20, 50, 60]}, {"x": 3, "y": 9, "demand": 40}],
}
_VROOM = {
    "vehicles": [{"id": 1, "start_index": 0, "end_index": 0}],
    "jobs": [{"id": 1, "location_index": 1}],
    "matrices": {"car": {"durations": [[0, 300], [320, 0]]}},
    "options": {"l": 1},
}
_ERRORS = {
    400: "Bad input. `error` has the message.",
    413: f"Above {limits.BODY_BYTES >> 20} MiB, or {limits.CUSTOMERS:,} customers.",
    422: "No plan can be feasible. `error` says why.",
    429: f"{limits.QUEUE} requests are waiting.",
}
RESPONSES: Any = {status: {"description": text} for status, text in _ERRORS.items()}


def _body(kind: str, schema: dict[str, Any], **more: Any) -> dict[str, Any]:
    return {"requestBody": {"required": True, "content": {kind: {"schema": schema, **more}}}}


_ROOTS, _DEFINED = TypeAdapter.json_schemas(
    [(kind, "validation", adapter(kind)) for kind in (SolveRequest, VroomBody, DayRequest)],
    ref_template="#/components/schemas/{model}",
)
COMPONENTS = {name: schema | {"title": name} for name, schema in _DEFINED["$defs"].items()}
SOLVE = _body(
    "application/json",
    _ROOTS[SolveRequest, "validation"],
    example={"instance": _INSTANCE, "time_limit": 0.5},
)
VROOM = _body("application/json", _ROOTS[VroomBody, "validation"], example=_VROOM)
DAY = _body("application/json", _ROOTS[DayRequest, "validation"])
UPLOAD = _body("application/octet-stream", {"type": "string", "format": "binary"})
