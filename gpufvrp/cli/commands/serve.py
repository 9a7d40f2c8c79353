"""`gpufvrp serve`."""

import os
import signal
import socket
from pathlib import Path
from types import FrameType

import uvicorn

from gpufvrp.cli import session
from gpufvrp.cli.config import Config
from gpufvrp.files.reading.real_roads import network_of
from gpufvrp.problem.errors import InputError
from gpufvrp.problem.model import Model
from gpufvrp.problem.validation import checks
from gpufvrp.report.terminal import say
from gpufvrp.server.app import application
from gpufvrp.server.guard import is_loopback
from gpufvrp.server.solving import Setup
from gpufvrp.server.worker import Worker

_LAST_SECONDS = 3  # for answers that are still being sent


def run(config: Config, plan_files: list[str]) -> int:
    unused = ("initial", "move_cost", "route_cost", "time_limit", "iterations", "cluster")
    session.refuse_unused(config, "serve", *unused)
    if config.model != Model() or config.instance.given().keys() - {"roads"}:
        raise InputError("serve takes only instance.roads; each request has its model and instance")
    token = config.token or os.environ.get("GPUFVRP_TOKEN") or None
    if token is None and not is_loopback(config.host):
        raise InputError(
            f"host={config.host} lets other machines call, so it needs a token: set the variable "
            "GPUFVRP_TOKEN, or token=SECRET"
        )
    if (network := network_of(config.instance)) and network.extract:
        network.extract.prepare()
    listener = _listening(config.host, checks.whole(config.port, "port", 0, 65535))
    setup = Setup(config.device, config.threads, config.instance.roads, Path(config.output or "."))
    solver, checker = Worker(setup, solves=True), Worker(setup, solves=False)

    class Server(uvicorn.Server):
        def handle_exit(self, sig: int, frame: FrameType | None) -> None:
            solver.stopping = checker.stopping = self.should_exit = True

    settings = uvicorn.Config(
        application(solver, checker, token),
        log_level="warning",
        timeout_graceful_shutdown=_LAST_SECONDS,
        proxy_headers=False,
    )
    server = Server(settings)
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, server.handle_exit)
    host, port = listener.getsockname()[:2]
    say(f"Serving at http://{f'[{host}]' if ':' in host else host}:{port}/ until Ctrl-C.")
    say(f"The page keeps its plans in {setup.plans}")
    try:
        server.run([listener])
    finally:
        solver.end()
        checker.end()
    return 0


def _listening(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family)
    except OSError as error:
        raise InputError(f"cannot listen on {host} at port={port}: {error.strerror}") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
