"""The errors and the warning that users are meant to see."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager


class InputError(ValueError):
    """A file or a setting is wrong. The message names the place and the cause."""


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
    warnings.warn(message, InputWarning, stacklevel=3)


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place` in front of any input error raised inside."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{place}: {error}") from None
