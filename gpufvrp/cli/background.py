"""Writing files on a second core. Threads cannot, since that work holds Python's lock."""

import gc
import os
import signal
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def meanwhile(work: Callable[[], None], worth_it: bool) -> Iterator[None]:
    """The work is done by the end of the block. It may use neither torch nor the terminal.

    If a child process fails at it, this one does it again, and so gives the usual message.
    """
    child = _forked(work) if worth_it and sys.platform == "linux" else None
    try:
        yield
    finally:
        if child is None or os.waitpid(child, 0)[1] != 0:
            work()


def _forked(work: Callable[[], None]) -> int | None:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)  # the child waits for no thread
            child = os.fork()
    except OSError:
        return None
    if child:
        return child
    try:
        gc.disable()  # it might free a tensor on a device that only the parent can reach
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        work()
        os._exit(0)
    finally:
        os._exit(1)
