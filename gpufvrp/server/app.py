"""The routes."""

import asyncio
import json
from collections.abc import AsyncIterator
from functools import partial
from importlib.metadata import version

from fastapi import FastAPI, Request, Response
from fastapi.responses import JSONResponse, StreamingResponse

from gpufvrp.problem.errors import InputError
from gpufvrp.server import limits, schemas
from gpufvrp.server.desk import Desk, response
from gpufvrp.server.guard import Guard
from gpufvrp.server.planner.routes import Planner
from gpufvrp.server.planner.store import Store
from gpufvrp.server.requests import solve_job, upload_job, vroom_job
from gpufvrp.server.worker import Answer, Worker, refusal

_VROOM_CODES = {413: 4, 424: 3, 500: 1, 503: 1, 504: 1, 429: 1}  # any other refusal is bad input, 2


async def _lines(news: asyncio.Queue, outcome: asyncio.Future[Answer]) -> AsyncIterator[str]:
    outcome.add_done_callback(lambda _: news.put_nowait(None))
    while (progress := await news.get()) is not None:
        yield json.dumps(progress) + "\n"
    status, text, _ = outcome.result()
    yield f'{{"result": {text}}}\n' if status == 200 else json.dumps({"error": text}) + "\n"


def application(solver: Worker, checker: Worker, token: str | None) -> FastAPI:
    """Files are checked by a worker of their own, so that a check never waits for a solve."""
    app = FastAPI(title="gpufvrp", version=version("gpufvrp"), redoc_url=None)
    desk, checks = Desk(solver), Desk(checker)
    app.add_middleware(Guard, token=token)
    app.include_router(Planner(desk, checks, Store(solver.setup.plans)).router())
    app.add_exception_handler(InputError, lambda request, error: response(refusal(error)))
    post = partial(app.post, responses=schemas.RESPONSES)

    @app.get("/health")
    async def health() -> JSONResponse:
        """How many requests are being solved or wait, and the limits."""
        most = {key.lower(): value for key, value in vars(limits).items() if key.isupper()}
        return JSONResponse({"status": "ok", "queued": len(desk.sizes), "limits": most})

    @post("/solve", openapi_extra=schemas.SOLVE)
    async def solve(request: Request) -> Response:
        """Plan routes. The answer is a `solution.json`."""
        return response(await desk.answer(request, solve_job))

    @post("/", include_in_schema=False)
    @post("/vroom", openapi_extra=schemas.VROOM)
    async def vroom(request: Request) -> Response:
        """Takes and answers VROOM's JSON, as `/` does too."""
        answer = await desk.answer(request, vroom_job)
        return response(answer, code=_VROOM_CODES.get(answer.status, 2))

    @post("/check", openapi_extra=schemas.UPLOAD)
    async def check(request: Request, name: str = "", settings: str = "") -> Response:
        """What is made of each column of a file. `settings` are as on the command line."""
        to_job = partial(upload_job, "check", name=name, settings=settings)
        return response(await checks.answer(request, to_job))

    @post("/plan", openapi_extra=schemas.UPLOAD)
    async def plan(request: Request, name: str = "", settings: str = "") -> Response:
        """Plan a file. Each line is JSON: progress, and last the `result` with its files in
        base64, or an `error`.
        """
        news: asyncio.Queue = asyncio.Queue()
        to_job = partial(upload_job, "plan", name=name, settings=settings)
        outcome = await desk.begin(request, to_job, news.put_nowait)
        if outcome.done():
            return response(outcome.result())
        return StreamingResponse(_lines(news, outcome), media_type="application/x-ndjson")

    app.openapi().setdefault("components", {}).setdefault("schemas", {}).update(schemas.COMPONENTS)
    return app
