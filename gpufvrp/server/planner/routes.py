"""The routes behind the page. A search goes on when its client has left."""

import asyncio
import json
import re
from dataclasses import asdict, replace
from functools import partial
from importlib.resources import files
from typing import Any

from fastapi import APIRouter, Request, Response
from fastapi.responses import FileResponse, JSONResponse

from gpufvrp.problem.validation.declared import build
from gpufvrp.report.templates import library
from gpufvrp.server import limits, schemas
from gpufvrp.server.desk import Desk, response
from gpufvrp.server.planner.reading import question
from gpufvrp.server.planner.requests import Locked, day_job, finishing_job
from gpufvrp.server.planner.store import VIEW, NoSuchPlan, Store
from gpufvrp.server.requests import ServerJob, document_in
from gpufvrp.server.worker import Answer

_TILES = "img-src data: https://tile.openstreetmap.org; base-uri 'none'; form-action 'none'"
_PAGE_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "
    f"frame-src 'self'; frame-ancestors 'none'; {_TILES}"
)
_FILE_POLICY = (
    "default-src 'none'; script-src 'unsafe-inline' 'unsafe-eval'; style-src 'unsafe-inline'; "
    f"frame-ancestors 'self'; {_TILES.replace('data:', 'data: blob:')}"
)
_RESULT = re.compile(
    r"(report|sheets|drivers/route-\d{1,4})\.html|routes\.(xlsx|gpx|geojson)|(stops|changes)\.csv|solution\.(json|sol)"
)
_MOST_ENDED = 100  # searches whose failure is remembered


class Search:
    """One that is waiting or running, or that has failed."""

    def __init__(self) -> None:
        self.progress: dict[str, Any] = {"notice": "Waiting for the solver."}
        self.stop, self.outcome = asyncio.Event(), asyncio.Future[Answer]()

    def hear(self, progress: dict[str, Any]) -> None:
        self.progress = progress


def _static_files() -> dict[str, tuple[str, str]]:
    own = [*files(__package__).joinpath("web").iterdir()]
    own += [
        files("gpufvrp.report").joinpath("web", name) for name in ("route_map.js", "route_map.css")
    ]
    texts = {file.name: file.read_text("utf-8") for file in own}
    texts |= {name: library(name) for name in ("leaflet.js", "leaflet.css")}
    types = {"js": "text/javascript", "css": "text/css", "html": "text/html"}
    return {name: (text, types[name.rpartition(".")[2]]) for name, text in texts.items()}


class Planner:
    """Only a search waits for the solving process. All else is done by the one that checks."""

    def __init__(self, solving: Desk, checking: Desk, store: Store) -> None:
        self.solving, self.checking, self.store = solving, checking, store
        self.searches: dict[str, Search] = {}
        self.static = _static_files()

    def router(self) -> APIRouter:
        router, day = APIRouter(), {"openapi_extra": schemas.DAY, "responses": schemas.RESPONSES}
        routes: list[tuple[str, str, Any, Any]] = [
            ("GET", "/", self.page, {"include_in_schema": False}),
            ("GET", "/static/{name}", self.page, {"include_in_schema": False}),
            ("POST", "/read", self.read, day),
            ("POST", "/plans", self.plan, day),
            ("POST", "/edits", self.edit, day),
            ("GET", "/plans", self.plans, {}),
            ("GET", "/plans/{id_}", self.one, {}),
            ("DELETE", "/plans/{id_}", self.delete, {}),
            ("POST", "/plans/{id_}/stop", self.stop, {}),
            ("PUT", "/plans/{id_}/locked", self.lock, {}),
            ("GET", "/plans/{id_}/{name:path}", self.file, {}),
        ]
        for method, path, answer, more in routes:
            router.add_api_route(path, answer, methods=[method], **more)
        return router

    async def page(self, request: Request) -> Response:
        name = request.path_params.get("name", "index.html")
        if name not in self.static:
            raise NoSuchPlan("there is no such file")
        text, kind = self.static[name]
        return Response(text, headers={"Content-Security-Policy": _PAGE_POLICY}, media_type=kind)

    async def read(self, request: Request) -> Response:
        """What is made of a day's files: their columns, and questions with their choices."""
        return _asking(await self.checking.answer(request, partial(day_job, "read", self.store)))

    async def plan(self, request: Request) -> Response:
        """Begin to plan or to replan. The answer has the `id` to ask for."""
        search, ids = Search(), list[str]()

        def to_job(body: bytes) -> ServerJob:
            ids.append((job := day_job("", self.store, body)).day.id)
            return job

        search.outcome = await self.solving.begin(request, to_job, search.hear, search.stop)
        if search.outcome.done():
            return _asking(search.outcome.result())
        ended = [id_ for id_, other in self.searches.items() if other.outcome.done()]
        self.searches = {k: v for k, v in self.searches.items() if k not in ended[:-_MOST_ENDED]}
        self.searches[ids[0]] = search
        return JSONResponse({"id": ids[0]}, 202)

    async def edit(self, request: Request, dry: bool = False) -> Response:
        """Judge other routes or settings for a plan, and keep the result as a new one. A `dry`
        call keeps nothing, and only makes the next one quick.
        """

        def to_job(body: bytes) -> ServerJob:
            job = day_job("edit", self.store, body)
            return replace(job, kind="warm") if dry else job

        answer = await self.checking.answer(request, to_job)
        if answer.status != 200 or dry:
            return _asking(answer)
        return self._whole(json.loads(answer.text)["id"])

    def plans(self) -> Response:
        """The stored plans, the latest first."""
        keys = ("files", "action", "headline")
        listed = [
            {"id": id_} | {k: told.get(k) for k in keys} for id_, told in self.store.requests()
        ]
        return JSONResponse({"plans": listed, "most": limits.STORED_PLANS})

    async def one(self, id_: str, request: Request) -> Response:
        """A search's `progress`, or else the plan's `request` and its `view`."""
        if search := self.searches.get(id_):
            if not search.outcome.done():
                return JSONResponse({"id": id_, "progress": search.progress})
            if search.outcome.result().status != 200 and id_ not in self.store.ids():
                return _asking(search.outcome.result())
        return await self._finished(id_, VIEW, request) or self._whole(id_)

    def _whole(self, id_: str) -> Response:
        view = json.loads((self.store.folder(id_) / VIEW).read_text("utf-8"))
        return JSONResponse({"id": id_, "request": self.store.request(id_), "view": view})

    async def _finished(self, id_: str, name: str, request: Request) -> Response | None:
        """A refusal, if the plan lacks that file and it cannot be made."""
        folder = self.store.folder(id_)
        if (folder / name).exists() or (name != VIEW and (folder / "report.html").exists()):
            return None
        answer = await self.checking.answer(request, partial(finishing_job, self.store, id_))
        return None if answer.status == 200 else _asking(answer)

    async def file(self, id_: str, name: str, request: Request) -> Response:
        """One of the plan's results, such as `routes.xlsx` or `drivers/route-1.html`."""
        known = _RESULT.fullmatch(name)
        if known and (refusal := await self._finished(id_, name, request)):
            return refusal
        if not (known and (path := self.store.folder(id_) / name).is_file()):
            raise NoSuchPlan("the plan has no such file")
        download = None if name.endswith(".html") else name
        return FileResponse(
            path, filename=download, headers={"Content-Security-Policy": _FILE_POLICY}
        )

    async def stop(self, id_: str) -> Response:
        """End a search, and keep its best plan."""
        if search := self.searches.get(id_):
            search.stop.set()
        return JSONResponse({"id": id_})

    async def lock(self, id_: str, request: Request) -> Response:
        """Note which stops and routes the page shows as locked."""
        body = await self.checking.small_body(request)
        self.store.note(id_, locked=asdict(build(Locked, document_in(body), "the request")))
        return JSONResponse({"id": id_})

    def delete(self, id_: str) -> Response:
        """Delete a plan's folder."""
        self.store.delete(id_)
        return JSONResponse({"id": id_})


def _asking(answer: Answer) -> Response:
    """A refusal comes with the settings that it suggests."""
    return response(
        answer, **({} if answer.status == 200 else {"question": question(answer.text, True)})
    )
