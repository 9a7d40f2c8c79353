"""A process that takes one job at a time. The one that solves keeps torch and the kernels loaded.

If a job kills it or will not end, another takes its place.
"""

import asyncio
import gc
import json
import multiprocessing
import signal
import threading
import time
import traceback
import warnings
from collections.abc import Callable
from importlib import import_module
from multiprocessing.connection import Connection
from typing import Any, NamedTuple

from gpufvrp.files.roads.connection import RoutingError
from gpufvrp.problem.errors import InfeasibleError, InputError, InputWarning
from gpufvrp.problem.wording import waiting
from gpufvrp.server import limits
from gpufvrp.server.jobs import done
from gpufvrp.server.planner.store import NoSuchPlan, StoreFull
from gpufvrp.server.requests import ServerJob, TooLarge
from gpufvrp.server.solving import Setup, Tell

_GRACE = 5  # seconds for a job to notice that it is not wanted
_POLL = 0.05
_STATUSES: dict[type, int] = {TooLarge: 413, RoutingError: 424, NoSuchPlan: 404, StoreFull: 507}
_STATUSES |= {InputError: 400, InfeasibleError: 422}
_LEFT, _STOP = 1, 2  # why a job is unwanted


class Answer(NamedTuple):
    status: int
    text: str  # JSON for 200, and otherwise the message
    last: bool = False  # of its process, which has lost the GPU


GONE = Answer(499, "the client has left")
STOPPING = Answer(503, "the server is stopping")


class _Unwanted(Exception):
    pass


def refusal(error: Exception) -> Answer:
    status = next((status for kind, status in _STATUSES.items() if isinstance(error, kind)), None)
    if status is None:
        traceback.print_exception(error)
        return Answer(500, "the request failed; the server's log has the cause")
    return Answer(status, str(error))


def _work(pipe: Connection, unwanted: Any, setup: Setup, solves: bool) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the server, which ends us
    warnings.simplefilter("ignore", InputWarning)  # they go into the answers
    sending = threading.Lock()

    def send(message: Any) -> None:
        with sending:
            pipe.send(message)

    def tell(progress: dict[str, Any]) -> bool:
        if unwanted.value == _LEFT:
            raise _Unwanted
        send(progress)
        return unwanted.value == _STOP

    waiting.listeners.append(lambda notice, seconds: send({"notice": notice}))
    if solves:
        import_module("gpufvrp.memetic.solver")
        import_module("gpufvrp.kernels.runtime").start_warp()
    gc.freeze()  # so that collecting after each job takes no time
    try:
        while True:
            answer = _answer(pipe.recv(), setup, tell)
            send(answer._replace(last=solves and _has_lost_gpu(setup)))
            gc.collect()
    except (EOFError, OSError):
        return  # the server has ended


def _has_lost_gpu(setup: Setup) -> bool:
    from gpufvrp.kernels.devices import has_lost_gpu

    return has_lost_gpu(setup.device)


def _answer(job: ServerJob, setup: Setup, tell: Tell) -> Answer:
    try:
        return Answer(200, json.dumps(done(job, setup, tell), allow_nan=False))
    except _Unwanted:
        return GONE
    except Exception as error:
        return refusal(error)


class Worker:
    def __init__(self, setup: Setup, solves: bool) -> None:
        self.setup, self.solves = setup, solves
        self.context = multiprocessing.get_context("spawn")
        self.unwanted = self.context.RawValue("b", 0)
        self.turn, self.stopping = asyncio.Lock(), False
        self._start()

    def _start(self) -> None:
        self.pipe, theirs = self.context.Pipe()
        given = theirs, self.unwanted, self.setup, self.solves
        self.process = self.context.Process(target=_work, args=given, daemon=True)
        self.process.start()
        theirs.close()

    def end(self) -> None:
        self.process.kill()
        self.process.join()

    async def run(
        self, job: ServerJob, left: asyncio.Event, tell: Tell, stop: asyncio.Event
    ) -> Answer:
        """In its turn. Never cancel it: set `left`, or `stop` for the best so far."""
        turn, leaving = asyncio.create_task(self.turn.acquire()), asyncio.create_task(left.wait())
        await asyncio.wait([turn, leaving], return_when=asyncio.FIRST_COMPLETED)
        leaving.cancel()
        if turn.cancel():
            return GONE
        try:
            loop = asyncio.get_running_loop()

            def from_thread(progress: dict[str, Any]) -> None:
                if stop.is_set() and not self.unwanted.value:
                    self.unwanted.value = _STOP
                loop.call_soon_threadsafe(tell, progress)

            return await asyncio.to_thread(self._exchange, job, left.is_set, from_thread)
        finally:
            self.turn.release()

    def _exchange(self, job: ServerJob, has_left: Callable[[], bool], tell: Tell) -> Answer:
        if self.stopping or has_left():
            return STOPPING if self.stopping else GONE
        if not self.process.is_alive():
            self._start()
        self.unwanted.value = 0
        try:
            self.pipe.send(job)
            answer = self._wait(time.monotonic() + job.seconds + limits.OVERTIME, has_left, tell)
        except (EOFError, OSError):
            answer = Answer(500, "the solver ended abruptly, perhaps for lack of memory")
        else:
            if answer is None:
                late = Answer(504, "the request took too long, and was ended")
                answer = GONE if has_left() else late
            elif not answer.last:
                return answer
        self.end()
        if self.stopping:
            return STOPPING
        self._start()
        return answer

    def _wait(self, deadline: float, has_left: Callable[[], bool], tell: Tell) -> Answer | None:
        while not self.stopping and time.monotonic() < deadline:
            if has_left() and not self.unwanted.value:
                self.unwanted.value, deadline = _LEFT, time.monotonic() + _GRACE
            if self.pipe.poll(_POLL):
                if isinstance(message := self.pipe.recv(), Answer):
                    return message
                if message.get("notice") == waiting.COMPILING:  # the next request needs it too
                    deadline = max(deadline, time.monotonic() + _GRACE)
                tell(message)
        return None
