"""The routes."""

import asyncio
import json
from collections.abc import AsyncIterator, Callable
from functools import partial
from importlib.metadata import version
from importlib.resources import files
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.responses import HTMLResponse, JSONResponse, StreamingResponse
from starlette.requests import ClientDisconnect

from gpufvrp.server import limits, schemas
from gpufvrp.server.guard import Guard
from gpufvrp.server.jobs import Tell
from gpufvrp.server.requests import ServerJob, TooLarge, solve_job, upload_job, vroom_job
from gpufvrp.server.worker import GONE, Answer, Worker, refusal

_PAGE_POLICY = (
    "default-src 'none'; script-src 'unsafe-inline' 'unsafe-eval'; style-src 'unsafe-inline'; "
    "img-src data: blob: https://tile.openstreetmap.org; connect-src 'self'; frame-src blob:; "
    "frame-ancestors 'none'; base-uri 'none'; form-action 'none'"
)
_UPLOAD_SECONDS = 60
_VROOM_CODES = {413: 4, 424: 3, 500: 1, 503: 1, 504: 1, 429: 1}  # any other refusal is bad input, 2
ToJob = Callable[[bytes], ServerJob]


class _Full(Exception):
    """The queue has no room."""


class Desk:
    """Takes requests in for one worker, for as long as its queue has room."""

    def __init__(self, worker: Worker) -> None:
        self.worker = worker
        self.sizes: dict[int, int] = {}  # the bytes of each request in the queue
        self.running = set[asyncio.Task]()
        self.parsing = asyncio.Lock()  # one at a time, since that takes far more room than a body

    async def begin(self, request: Request, to_job: ToJob, tell: Tell) -> asyncio.Future[Answer]:
        """The job goes on until it is done or its client leaves, whoever waits for it."""
        if len(self.sizes) >= limits.QUEUE:
            return _settled(Answer(429, f"{limits.QUEUE} requests are waiting; try again later"))
        self.sizes[id(request)], task = 0, None
        try:
            body = await asyncio.wait_for(self._body(request), _UPLOAD_SECONDS)
            async with self.parsing:
                job = await asyncio.to_thread(to_job, body)
            task = asyncio.create_task(self._run(request, job, tell))
            self.running.add(task)
            task.add_done_callback(self.running.discard)
            return task
        except TimeoutError:
            return _settled(Answer(408, f"the body took over {_UPLOAD_SECONDS} s to arrive"))
        except _Full:
            waiting = f"{limits.QUEUE_BYTES >> 20} MiB of requests are waiting"
            return _settled(Answer(429, f"{waiting}; try again later"))
        except Exception as error:
            return _settled(GONE if isinstance(error, ClientDisconnect) else refusal(error))
        finally:
            if task is None:
                del self.sizes[id(request)]

    async def _body(self, request: Request) -> bytes:
        stated, body = request.headers.get("content-length", ""), bytearray()
        self._make_room(request, int(stated) if stated.isdecimal() else 0)
        async for chunk in request.stream():
            body += chunk
            self._make_room(request, len(body))
        return bytes(body)

    def _make_room(self, request: Request, size: int) -> None:
        if size > limits.BODY_BYTES:
            raise TooLarge(f"the body is larger than the limit of {limits.BODY_BYTES >> 20} MiB")
        if sum(self.sizes.values()) + size - self.sizes[id(request)] > limits.QUEUE_BYTES:
            raise _Full
        self.sizes[id(request)] = max(self.sizes[id(request)], size)

    async def _run(self, request: Request, job: ServerJob, tell: Tell) -> Answer:
        left = asyncio.Event()

        async def watch() -> None:
            while (await request.receive())["type"] != "http.disconnect":
                pass
            left.set()

        watching = asyncio.create_task(watch())
        try:
            return await self.worker.run(job, left, tell)
        finally:
            watching.cancel()
            del self.sizes[id(request)]

    async def answer(self, request: Request, to_job: ToJob) -> Answer:
        return await asyncio.shield(await self.begin(request, to_job, lambda progress: None))


def _settled(answer: Answer) -> asyncio.Future[Answer]:
    future = asyncio.get_running_loop().create_future()
    future.set_result(answer)
    return future


def _response(answer: Answer, **more: Any) -> Response:
    text = answer.text if answer.status == 200 else json.dumps({**more, "error": answer.text})
    headers = {"Retry-After": "1"} if answer.status == 429 else None
    return Response(text, answer.status, headers, "application/json")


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
    page = files(__package__).joinpath("page.html").read_text("utf-8")
    post = partial(app.post, responses=schemas.RESPONSES)

    @app.get("/", include_in_schema=False)
    async def front_page() -> HTMLResponse:
        return HTMLResponse(page, headers={"Content-Security-Policy": _PAGE_POLICY})

    @app.get("/health")
    async def health() -> JSONResponse:
        """How many requests are being solved or wait, and the limits."""
        most = {key.lower(): value for key, value in vars(limits).items() if key.isupper()}
        return JSONResponse({"status": "ok", "queued": len(desk.sizes), "limits": most})

    @post("/solve", openapi_extra=schemas.SOLVE)
    async def solve(request: Request) -> Response:
        """Plan routes. The answer is a `solution.json`."""
        return _response(await desk.answer(request, solve_job))

    @post("/", include_in_schema=False)
    @post("/vroom", openapi_extra=schemas.VROOM)
    async def vroom(request: Request) -> Response:
        """Takes and answers VROOM's JSON, as `/` does too."""
        answer = await desk.answer(request, vroom_job)
        return _response(answer, code=_VROOM_CODES.get(answer.status, 2))

    @post("/check", openapi_extra=schemas.UPLOAD)
    async def check(request: Request, name: str = "", settings: str = "") -> Response:
        """What is made of each column of a file. `settings` are as on the command line."""
        to_job = partial(upload_job, "check", name=name, settings=settings)
        return _response(await checks.answer(request, to_job))

    @post("/plan", openapi_extra=schemas.UPLOAD)
    async def plan(request: Request, name: str = "", settings: str = "") -> Response:
        """Plan a file. Each line is JSON: progress, and last the `result` with its files in
        base64, or an `error`.
        """
        news: asyncio.Queue = asyncio.Queue()
        to_job = partial(upload_job, "plan", name=name, settings=settings)
        outcome = await desk.begin(request, to_job, news.put_nowait)
        if outcome.done():
            return _response(outcome.result())
        return StreamingResponse(_lines(news, outcome), media_type="application/x-ndjson")

    app.openapi().setdefault("components", {}).setdefault("schemas", {}).update(schemas.COMPONENTS)
    return app
