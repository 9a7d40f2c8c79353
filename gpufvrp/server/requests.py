"""Turning a request into a job, with the checks that must not wait in the queue."""

import re
import shlex
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from typing import Annotated, Any, NoReturn

from gpufvrp.files.text import decode, parse_json
from gpufvrp.files.vroom.request import Effort
from gpufvrp.problem.errors import InputError, located
from gpufvrp.problem.model import Model
from gpufvrp.problem.validation import checks
from gpufvrp.problem.validation.declared import build, by, field_names, if_given
from gpufvrp.server import limits
from gpufvrp.settings.amendments import OF_THE_DAY
from gpufvrp.settings.listed_values import parsed
from gpufvrp.settings.options import RequestOptions
from gpufvrp.settings.overrides import TABLES
from gpufvrp.settings.shipped import ready_made_model

_OPTIONS = field_names(RequestOptions)
_TEXTS = {"columns", "fleet_columns", "depot_columns", "where", "ignore", "sheet", "sheet_columns"}
_TEXTS |= {"stops", "located", *OF_THE_DAY, *TABLES} - {"traffic"}
_WORDS = {"true": True, "false": False, "null": None}


class TooLarge(InputError):
    """A request passes one of the server's limits."""


@dataclass(frozen=True)
class ServerJob:
    kind: str  # solve, vroom, check, plan, or one of `planner.jobs`
    name: str  # of the instance, in messages
    body: bytes  # as it came, since parsed JSON would take ten times the room while it waits
    options: dict[str, Any] = field(default_factory=dict)
    model: Any = None
    overrides: dict[str, Any] = field(default_factory=dict)
    day: Any = None  # what the page has sent, or names

    @property
    def seconds(self) -> float:
        return self.options.get("time_limit") or 0


def require_few(customers: int) -> None:
    if customers > limits.CUSTOMERS:
        raise TooLarge(
            f"there are {customers:,} customers, above the limit of {limits.CUSTOMERS:,}"
        )


def _checked_options(given: Mapping[str, Any]) -> dict[str, Any]:
    options = {key: given[key] for key in _OPTIONS if given.get(key) is not None}
    if (RequestOptions(**options).time_limit or 0) > limits.TIME_LIMIT:
        raise InputError(f"time_limit is above the server's limit of {limits.TIME_LIMIT} s")
    return options


def document_in(body: bytes) -> Any:
    with located("the request"):
        return parse_json(decode(body, Path("the request"), "utf-8"))


def _count(owner: Mapping, key: str) -> int:
    return len(owner[key]) if isinstance(owner.get(key), list) else 0


def _inline_instance(value: Any, name: str) -> Any:
    if not isinstance(value, Mapping):
        raise InputError(f"{name} must be the JSON object itself; no file or URL may be named")
    return value


def _inline_plan(value: Any, name: str) -> Any:
    if not isinstance(value, Mapping | list):
        raise InputError(f"{name} must be a solution or a list of routes; no file may be named")
    return value


class SolveRequest(RequestOptions):
    """`instance` is an instance file's JSON. `initial` is a solution, or its routes, to start from.
    The other keys are as on the command line.
    """

    instance: Annotated[dict[str, Any], by(_inline_instance)] = field(kw_only=True)
    model: Model | None = None
    initial: Annotated[Any, if_given(_inline_plan)] = None


def solve_job(body: bytes) -> ServerJob:
    document = document_in(body)
    if isinstance(document, Mapping):
        document = {key: value for key, value in document.items() if value is not None}
    request = build(SolveRequest, document, "the request")
    require_few(_count(request.instance, "customers"))
    return ServerJob("solve", "instance", body, _checked_options(document), request.model)


def vroom_job(body: bytes) -> ServerJob:
    document = document_in(body)
    if not isinstance(document, Mapping) or "format" in document or "vehicles" not in document:
        raise InputError("the request must be an object with vehicles, and jobs or shipments")
    require_few(
        max(
            _count(document, "jobs") + 2 * _count(document, "shipments"),
            _count(document, "vehicles"),
        )
    )
    seconds = build(Effort, document.get("options") or {}, "options").l  # an upper bound
    options = {} if seconds is None else {"time_limit": min(seconds, limits.TIME_LIMIT)}
    return ServerJob("vroom", "request", body, options)


def typed_settings(text: str) -> dict[str, str]:
    """As on the command line."""
    try:
        words = [word.partition("=") for word in shlex.split(text)]
    except ValueError as error:
        raise InputError(f"the settings cannot be read: {error}") from None
    return {key: value if equals else _refuse(key) for key, equals, value in words}


def _refuse(word: str) -> NoReturn:
    known = ", ".join([*_OPTIONS[:2], "model", "model.KEY", "instance.KEY"])
    raise InputError(f"{checks.shown(word)} cannot be set here; write KEY=VALUE for {known}")


def run_settings(settings: Mapping[str, Any]) -> tuple[dict[str, Any], Model, dict[str, Any]]:
    """The options, the model and the overrides, from dotted keys. None names a file or a URL."""
    given: dict[str, Any] = {"instance": {}, "model": {}, "keep": {}}
    grouped, named = set(given), settings.get("model", "default")
    for key, text in settings.items():
        *groups, last = key.split(".", 2)
        if key == "model":
            continue
        if (groups[0] not in grouped) if groups else (last not in _OPTIONS or last in grouped):
            _refuse(key)
        owner: Any = given
        for group in groups:
            if not isinstance(owner := owner.setdefault(group, {}), dict):
                raise InputError(f"{'.'.join(groups)} is set twice")
        as_text = {*groups, last} & _TEXTS
        owner[last] = (None if text == "null" else text) if as_text else _value(text, key)
    if "roads" in given["instance"]:
        raise InputError(
            "instance.roads is set when the server starts; a request names no file or URL"
        )
    model = build(Model, ready_made_model(named) | given["model"], "model")
    return _checked_options(given), model, given["instance"]


def file_name(name: str) -> str:
    """One that is safe to keep in a folder of ours."""
    name = re.sub(r"[^\w .,()+&-]", "_", PurePosixPath(name.replace("\\", "/")).name)
    return name.encode()[-200:].decode(errors="ignore").strip(". ") or "upload"


def upload_job(kind: str, body: bytes, name: str, settings: str) -> ServerJob:
    """The name is only for messages."""
    return ServerJob(kind, file_name(name), body, *run_settings(typed_settings(settings)))


def _value(text: Any, key: str) -> Any:
    if isinstance(text, dict):
        return {name: _value(entry, key) for name, entry in text.items()}
    if isinstance(text, list):
        return [_value(entry, key) for entry in text]
    if not isinstance(text, str):
        return text
    if text.startswith(("[", "{")) and key.rpartition(".")[2] not in ("breaks", "traffic"):
        return _value(parsed(text, key), key)
    for number in (int, float):
        try:
            return number(text)
        except ValueError:
            pass
    return _WORDS.get(text, text)
