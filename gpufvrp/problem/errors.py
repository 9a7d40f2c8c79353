"""The errors and the warning that users are meant to see."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

_heard: ContextVar[list[str] | None] = ContextVar("heard", default=None)


class InputError(ValueError):
    """A file or a setting is wrong. The message names the place and the cause."""


class RouteCostError(InputError):
    """A user's `route_cost` failed on `route`. `result` is the best plan until then, if any."""

    route: Any = None
    result: Any = None


class InfeasibleError(Exception):
    """No plan can satisfy the model. Each reason names a setting that would mend it."""

    def __init__(self, reasons: Sequence[str]) -> None:
        super().__init__(list(reasons))
        self.reasons = list(reasons)

    def __str__(self) -> str:
        return "no feasible plan exists:\n" + "\n".join(f"- {reason}" for reason in self.reasons)


class InputWarning(UserWarning):
    """The input is valid, but probably not what was meant."""


def warn(message: str) -> None:
    if (said := _heard.get()) is not None:
        said.append(message)
    warnings.warn(message, InputWarning, stacklevel=3)


def first_line(error: Exception) -> str:
    """CUDA's errors go on with advice on debugging."""
    return str(error).partition("\n")[0] or "no cause"


class located:
    """Put `place` in front of any input error raised inside. It is entered for every cell.

    With `arguments`, `place` is a function of them, which is called only once there is a fault.
    """

    def __init__(self, place: Any, *arguments: object) -> None:
        self.place, self.arguments = place, arguments

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: object, traceback: object) -> None:
        if isinstance(error, InputError):
            place = self.place(*self.arguments) if self.arguments else self.place
            again = type(error)(f"{place}: {error}")
            vars(again).update(vars(error))
            raise again from None


@contextmanager
def overheard() -> Iterator[list[str]]:
    """Collects what `warn` says inside. The warnings are issued all the same."""
    token = _heard.set(said := list[str]())
    try:
        yield said
    finally:
        _heard.reset(token)
