"""Telling whoever listens that something is taking a while."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

PATIENCE = 2.0  # seconds, between notices too
COMPILING = "Compiling a kernel. This is done once, and does not count as search time."
listeners: list[Callable[[str, float], None]] = []  # each is given the notice, and the seconds
_under_way: list[object] = []


@contextmanager
def during(notice: str) -> Iterator[None]:
    """Of work within other work, only the innermost is told."""
    done = threading.Event()

    def tell() -> None:
        waited = 0.0
        while not done.wait(PATIENCE):
            if _under_way[-1:] == [done]:
                waited += PATIENCE
                for listener in listeners:
                    listener(notice, waited)

    _under_way.append(done)
    threading.Thread(target=tell, daemon=True).start()
    try:
        yield
    finally:
        done.set()
        _under_way.remove(done)
