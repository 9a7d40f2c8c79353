"""What the page sends."""

import base64
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any

from gpufvrp.problem.errors import InputError
from gpufvrp.problem.validation import checks
from gpufvrp.problem.validation.declared import Declared, Whole, between, build, one_of
from gpufvrp.server import limits
from gpufvrp.server.planner.store import Store, new_id
from gpufvrp.server.requests import ServerJob, document_in, file_name, run_settings, typed_settings


class SentFile(Declared):
    """Without `data` in base64, it is the `earlier` plan's file of that name."""

    name: str
    data: str | None = None


class EditedRoute(Declared):
    stops: list[Whole]
    vehicle: str | None = None


class Locked(Declared):
    """The ids of the stops of locked routes, and of those that are locked by themselves."""

    routes: list[str] = field(default_factory=list)
    stops: list[str] = field(default_factory=list)


class DayRequest(Declared):
    """The first of the `files` is the order list. `settings` have the command line's keys, and
    `text` more of them as they are typed there. A `replan` sets out from the `earlier` plan, and an
    `edit` only judges its `routes`. For reading, the first so many files may be `fresh`: they
    are given their roles, and a new order list gets the answers of the last with its headings.
    """

    files: list[SentFile]
    settings: dict[str, Any] = field(default_factory=dict)
    text: str = ""
    earlier: str | None = None
    action: Annotated[str, one_of("plan", "replan", "edit")] = "plan"
    routes: list[EditedRoute] | None = None
    locked: Locked = field(default_factory=Locked)
    fresh: Annotated[int, between(0, limits.FILES)] = 0


@dataclass(frozen=True)
class Day:
    """A checked request. `id` is of the plan that it is to make."""

    id: str
    files: dict[str, bytes | Path]
    settings: dict[str, Any]
    request: DayRequest
    places: dict[str, int] = field(default_factory=dict)  # of the files, among those that were sent

    def contents(self) -> dict[str, bytes]:
        return {k: v if isinstance(v, bytes) else v.read_bytes() for k, v in self.files.items()}


def day_job(kind: str, store: Store, body: bytes) -> ServerJob:
    """`kind` is `read`, `edit`, or empty for the search that the request names."""
    request = build(DayRequest, document_in(body), "the request")
    checks.whole(len(request.files), "the number of files", 1, limits.FILES + request.fresh)
    stored = store.inputs(request.earlier) if request.earlier else {}
    files: dict[str, bytes | Path] = {}
    places: dict[str, int] = {}
    for index, sent in enumerate(request.files):
        if (name := file_name(sent.name)).casefold() in map(str.casefold, files):
            if index < request.fresh or not request.fresh:
                raise InputError(f"two files are called {name!r}; rename one")
            continue  # it has been chosen again
        try:
            files[name] = (
                stored[name] if sent.data is None else base64.b64decode(sent.data, validate=True)
            )
        except (KeyError, ValueError):
            raise InputError(f"the content of {name!r} is missing; choose the file again") from None
        places[name], sent.data = index, None
    day, options = (
        Day(new_id(), files, request.settings | typed_settings(request.text), request, places),
        {},
    )
    if kind != "read":
        store.require_room()
        request.action, options = kind or request.action, run_settings(day.settings)[0]
        if request.action != "plan" and not request.earlier:
            raise InputError(f"to {request.action} needs an earlier plan")
    return ServerJob(kind or request.action, next(iter(files)), b"", options, day=day)


def finishing_job(store: Store, id_: str, body: bytes) -> ServerJob:
    """For a plan that lacks some of its files."""
    stored, inputs = store.request(id_), store.inputs(id_)
    files: dict[str, bytes | Path] = {
        name: inputs[name] for name in stored["files"] if name in inputs
    }
    day = Day(id_, files, stored["settings"], DayRequest([]))
    return ServerJob("finish", stored["files"][0], b"", day=day)
