"""What the OpenAPI page says of the bodies. The readers check them, in their own words."""

from typing import Any

from gpufvrp.server import limits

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


def _object(required: list[str], **keys: tuple[Any, str]) -> dict[str, Any]:
    properties = {key: {"type": kind, "description": text} for key, (kind, text) in keys.items()}
    return {"type": "object", "required": required, "properties": properties}


SOLVE = _body(
    "application/json",
    _object(
        ["instance"],
        instance=("object", "An instance file's JSON."),
        model=("object", "The model's keys."),
        time_limit=("number", f"Seconds of search, at most {limits.TIME_LIMIT}."),
        seed=("integer", "Of the search."),
        initial=(["object", "array"], "A solution, or its routes, to start from."),
        move_cost=("number", "With `initial`, the price of moving a customer to another vehicle."),
        now=(["number", "string"], "With `initial`, the time of day from which to replan."),
    ),
    example={"instance": _INSTANCE, "time_limit": 0.5},
)
VROOM = _body(
    "application/json",
    _object(
        ["vehicles"],
        **dict.fromkeys(("vehicles", "jobs", "shipments"), ("array", "As in VROOM's API.")),
        matrices=("object", "As in VROOM's API."),
        options=("object", "`l` is the time limit in seconds, and `g` asks for geometry."),
    ),
    example=_VROOM,
)
UPLOAD = _body("application/octet-stream", {"type": "string", "format": "binary"})
