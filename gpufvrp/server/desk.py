"""The queue in front of a worker."""

import asyncio
import json
from collections.abc import Callable
from typing import Any

from fastapi import Request, Response
from starlette.requests import ClientDisconnect

from gpufvrp.server import limits
from gpufvrp.server.requests import ServerJob, TooLarge
from gpufvrp.server.solving import Tell
from gpufvrp.server.worker import GONE, Answer, Worker, refusal

_UPLOAD_SECONDS = 60
_SMALL_BYTES = 2**20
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

    async def begin(
        self, request: Request, to_job: ToJob, tell: Tell, stop: asyncio.Event | None = None
    ) -> asyncio.Future[Answer]:
        """The job goes on until it is done or its client leaves, whoever waits for it.

        One that can be told to `stop` outlives its client.
        """
        if len(self.sizes) >= limits.QUEUE:
            return _settled(Answer(429, f"{limits.QUEUE} requests are waiting; try again later"))
        self.sizes[id(request)], task = 0, None
        try:
            body = await asyncio.wait_for(self._body(request), _UPLOAD_SECONDS)
            async with self.parsing:
                job = await asyncio.to_thread(to_job, body)
            task = asyncio.create_task(self._run(request, job, tell, stop))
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

    async def small_body(self, request: Request) -> bytes:
        """For a request that takes no place in the queue."""
        body = bytearray()
        async with asyncio.timeout(_UPLOAD_SECONDS):
            async for chunk in request.stream():
                if len(body := body + chunk) > _SMALL_BYTES:
                    raise TooLarge(f"the body is larger than the limit of {_SMALL_BYTES >> 20} MiB")
        return bytes(body)

    def _make_room(self, request: Request, size: int) -> None:
        if size > limits.BODY_BYTES:
            raise TooLarge(f"the body is larger than the limit of {limits.BODY_BYTES >> 20} MiB")
        if sum(self.sizes.values()) + size - self.sizes[id(request)] > limits.QUEUE_BYTES:
            raise _Full
        self.sizes[id(request)] = max(self.sizes[id(request)], size)

    async def _run(
        self, request: Request, job: ServerJob, tell: Tell, stop: asyncio.Event | None
    ) -> Answer:
        left = asyncio.Event()

        async def watch() -> None:
            while (await request.receive())["type"] != "http.disconnect":
                pass
            if stop is None:
                left.set()

        watching = asyncio.create_task(watch())
        try:
            return await self.worker.run(job, left, tell, stop or asyncio.Event())
        finally:
            watching.cancel()
            del self.sizes[id(request)]

    async def answer(self, request: Request, to_job: ToJob) -> Answer:
        return await asyncio.shield(await self.begin(request, to_job, lambda progress: None))


def _settled(answer: Answer) -> asyncio.Future[Answer]:
    future = asyncio.get_running_loop().create_future()
    future.set_result(answer)
    return future


def response(answer: Answer, **more: Any) -> Response:
    text = answer.text if answer.status == 200 else json.dumps({**more, "error": answer.text})
    headers = {"Retry-After": "1"} if answer.status == 429 else None
    return Response(text, answer.status, headers, "application/json")
