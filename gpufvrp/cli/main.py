"""The entry point. Torch and Warp are loaded only once the input has proved sound."""

import gc
import io
import os
import sys
from collections.abc import Sequence
from importlib.metadata import version
from typing import NoReturn

from gpufvrp.cli.arguments import parse
from gpufvrp.cli.failures import interrupt_once, status_of
from gpufvrp.cli.usage import usage
from gpufvrp.problem.wording import waiting
from gpufvrp.report.terminal import show_waiting


def script() -> NoReturn:
    """`main` as a process. Loading and unloading torch's million objects would take seconds."""
    gc.set_threshold(2_000_000, 20, 100)
    waiting.listeners.append(show_waiting)
    status = main()
    sys.stdout.flush()
    sys.stderr.flush()
    os._exit(status)


def main(argv: Sequence[str] | None = None) -> int:
    argv = sys.argv[1:] if argv is None else argv
    if not argv or argv[0] == "help" or {"--help", "-h"} & set(argv):
        print(usage(), end="")
        return 0
    if "--version" in argv:
        print(f"gpufvrp {version('gpufvrp')}")
        return 0
    interrupt_once()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # an id may not fit the locale
    # Idle OpenMP threads would spin, and take cores from the kernels' threads.
    os.environ.setdefault("GOMP_SPINCOUNT", "10000")

    def run() -> int:
        from gpufvrp.cli.launch import launch

        return launch(parse(argv))

    return status_of(run)
