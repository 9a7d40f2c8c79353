"""Telling whoever listens that a kernel is being compiled, and not just read from the cache."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

PATIENCE = 3.0  # seconds, between notices too
listeners: list[Callable[[float], None]] = []  # each is given the seconds so far


@contextmanager
def for_compiler() -> Iterator[None]:
    done = threading.Event()

    def tell() -> None:
        waited = 0.0
        while not done.wait(PATIENCE):
            waited += PATIENCE
            for listener in listeners:
                listener(waited)

    threading.Thread(target=tell, daemon=True).start()
    try:
        yield
    finally:
        done.set()
