"""Turning errors, warnings and signals into messages and exit statuses."""

import re
import signal
import threading
import warnings
from collections.abc import Callable
from typing import Any

from gpufvrp.problem.errors import InfeasibleError, InputError, InputWarning
from gpufvrp.problem.validation.checks import suggestion
from gpufvrp.report.terminal import say

CRASHED, BAD_INPUT, INFEASIBLE, INTERRUPTED = 1, 2, 3, 130


def status_of(work: Callable[[], int]) -> int:
    return outcome_of(work)[0]


def outcome_of(work: Callable[[], int]) -> tuple[int, str]:
    """With the error that was printed, if there was one."""
    with warnings.catch_warnings():
        warnings.simplefilter("always", InputWarning)
        warnings.showwarning = _warning_printer(warnings.showwarning)
        try:
            return work(), ""
        except InputError as error:
            status, message = BAD_INPUT, str(error)
        except (MemoryError, RuntimeError) as error:
            if not type(error).__name__.endswith("MemoryError"):  # torch's is a RuntimeError
                raise
            status, message = BAD_INPUT, "out of memory; lower solver.population or samples"
        except InfeasibleError as error:
            status, message = INFEASIBLE, str(error)
        except KeyboardInterrupt:
            say(message := "interrupted before there was a result", stderr=True)
            return INTERRUPTED, message
    say(f"error: {message}", "red", stderr=True)
    return status, message


def _warning_printer(usual: Any) -> Any:
    seen = set()

    def show(message: Any, category: type[Warning], *where: Any) -> None:
        if not issubclass(category, InputWarning):
            usual(message, category, *where)
        elif str(message) not in seen:
            seen.add(str(message))
            say(f"warning: {message}", "yellow", stderr=True)

    return show


def interrupt_once() -> None:
    """SIGTERM acts like Ctrl-C. A second signal is ignored, so that results get written."""
    _handle(_interrupt)


def ignore_interrupts() -> None:
    """For the moment between the end of a search and its results being written."""
    if signal.getsignal(signal.SIGINT) is _interrupt:
        _handle(signal.SIG_IGN)


def _interrupt(number: int, frame: Any) -> None:
    ignore_interrupts()
    raise KeyboardInterrupt


def _handle(handler: Any) -> None:
    if threading.current_thread() is threading.main_thread():
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, handler)


def explain_hydra(error: BaseException, known: dict[str, list[str]]) -> str:
    """One line for what Hydra or OmegaConf says in many."""
    text = str(error).strip()
    if mark := getattr(error, "problem_mark", None):
        return f"{mark.name}: line {mark.line + 1}: not valid YAML ({vars(error)['problem']})"
    if found := re.search(
        r"Could not override '([^']+)'\.\s+To append|Key '(\w+)' (?:is )?not in", text
    ):
        full = re.search(r"full_key: (\S+)", text)
        key = found[1] or (full[1] if full else found[2])
        if known.get(key):
            return f"{key} is a setting of solver={' or '.join(known[key])}, and not of this solver"
        homes = [full_key for full_key in known if full_key.endswith(f".{key}")]
        if key == "experiment":
            homes = [f"+{key}"]
        return f"unknown setting {key!r}; " + (
            f"did you mean {homes[0]!r}?" if homes else suggestion(key, known)
        )
    if options := getattr(error, "options", None):
        missing = getattr(error, "missing_cfg_file", "")
        return f"there is no {missing.replace('/', ' named ')}; choose from {', '.join(options)}"
    if override := getattr(error, "override", None):
        return f"cannot read the setting {override!r}; write key=value, and lists like [0.2,0.3]"
    if found := re.match(r"Ambiguous value for argument '(.*)'", text):
        return (
            f"{found[1]} has several values; add --multirun to run each, or write a list as [a,b]"
        )
    cause = str(error.__cause__ or error).strip()
    lines = [line for line in (text.split("\n")[0], cause.split("\n")[0]) if line]
    key = re.search(r"full_key: (\S+)", cause)
    where = [key[1]] if key and key[1] not in lines[0] else []
    return ": ".join(dict.fromkeys([*where, *lines])).replace(
        "Error merging override", "bad setting"
    )
