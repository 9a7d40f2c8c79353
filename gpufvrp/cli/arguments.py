"""Telling the command, the files, Hydra's flags and its overrides apart."""

import json
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import pairwise
from typing import Any

from gpufvrp.problem.errors import InputError
from gpufvrp.problem.validation import checks

# The files that each command takes.
COMMANDS = {
    "check": "FILE",
    "solve": "FILE",
    "evaluate": "FILE PLAN",
    "simulate": "FILE PLAN [PLAN ...]",
    "sweep": "FILE",
    "generate": "",
    "doctor": "",
    "serve": "",
}
_FLAGS_WITH_A_VALUE = ("--cfg", "-c", "--package", "-p", "--info", "-i", "--config-dir", "-cd")
_CONFIG_FLAGS = {"--config-path": "path", "-cp": "path", "--config-name": "name", "-cn": "name"}
_OVERRIDE = re.compile(r"(?:~|\+{0,2})([A-Za-z_][\w.@/]*)=(.*)|~[\w.@/]+", re.DOTALL)
# Hydra's grammar chokes on real paths and headings, so these are always taken as typed.
_TEXT_KEYS = re.compile(
    r"output|initial|resume|host|token|cluster|route_cost|(solver\.surrogate|costing)\.(load|save|journal)"
    r"|instance\.(places|fleet|depots?|history|distances|travel_times|traffic|roads|breaks|sheet(_columns)?|ignore|\w*columns\.\w+)"
    r"|instance\.(located|added|cancelled|done|unavailable)|keep\.stops"
)
_SWEPT_KEYS = re.compile(
    r"route_cost|(solver\.surrogate|costing)\.load"
    r"|instance\.(places|fleet|depots|history|distances|travel_times|traffic|roads|sheet)"
)
_WHOLE_NUMBER = re.compile(r"\d{1,9}(?:\.\d{1,9})?[eE]\+?\d\d?")  # Hydra takes 1e4 for a fraction
_WHOLE = re.compile(rf"(?:{_WHOLE_NUMBER.pattern}|\d+)(?:,(?:{_WHOLE_NUMBER.pattern}|\d+))*")
_WHERE = "instance.where."  # a heading follows, which may hold any character


@dataclass
class Arguments:
    command: str
    files: list[str] = field(default_factory=list)
    flags: list[str] = field(default_factory=list)
    overrides: list[str] = field(default_factory=list)
    given: dict[str, str] = field(default_factory=dict)  # each override's value, by key
    where: dict[str, Any] = field(default_factory=dict)  # the filters of rows, by heading
    primary: dict[str, str] = field(default_factory=dict)  # the path and name of a configuration

    @property
    def multirun(self) -> bool:
        return "--multirun" in self.flags or "-m" in self.flags

    @property
    def only_shows(self) -> bool:
        return any(
            flag.partition("=")[0] in ("--cfg", "-c", "--info", "-i", "--hydra-help")
            for flag in self.flags
        )

    @property
    def config_folders(self) -> list[str]:
        words = [part for flag in self.flags for part in flag.split("=", 1)]
        return [folder for flag, folder in pairwise(words) if flag in ("--config-dir", "-cd")]

    def has(self, key: str) -> bool:
        return self.given.get(key, "null") != "null"

    def inherit(self, settings: Mapping[str, Any]) -> None:
        """Take over stored settings, except where the command line says otherwise."""
        filters = {k: v for k, v in settings.items() if k.startswith(_WHERE)}
        if "instance.where" not in self.given:
            self.where = {k.removeprefix(_WHERE): v for k, v in filters.items()} | self.where
        self.overrides[:0] = [
            f"{key}={literal(value)}"
            for key, value in settings.items()
            if key not in self.given and key not in filters and value is not None
        ]
        if settings.get("solver._target_") and "solver" not in self.given:
            self.given.setdefault("solver._target_", settings["solver._target_"])

    def for_hydra(self) -> list[str]:
        """Hydra's keys cannot hold a heading, so the filters go as one text."""
        filters = json.dumps(self.where, ensure_ascii=False)
        return [
            *self.flags,
            *self.overrides,
            *[f"instance.where={literal(filters)}"] * bool(self.where),
        ]


def parse(argv: Sequence[str]) -> Arguments:
    if argv[0] not in COMMANDS:
        raise InputError(f"unknown command {argv[0]!r}; {checks.suggestion(argv[0], COMMANDS)}")
    arguments, words = Arguments(argv[0]), iter(argv[1:])
    several = bool({"--multirun", "-m", "hydra.mode=MULTIRUN"} & set(argv))
    for word in words:
        override = _OVERRIDE.fullmatch(word)
        flag, equals, attached = word.partition("=")
        if flag in _CONFIG_FLAGS:
            arguments.primary[_CONFIG_FLAGS[flag]] = attached if equals else next(words, "")
        elif word.startswith("-") and not os.path.isfile(word):
            arguments.flags.append(word)
            if word in _FLAGS_WITH_A_VALUE:
                arguments.flags += filter(None, [next(words, "")])
        elif equals and flag.lstrip("+").startswith(_WHERE):
            heading = flag.lstrip("+").removeprefix(_WHERE)
            arguments.where[heading] = None if attached == "null" else _unquoted(attached)
        elif override is None or os.path.isfile(word):
            arguments.files.append(word)
        else:
            key, value = override[1] or word[1:], override[2] or ""
            listed = ("instance.depot", "instance.traffic", "instance.breaks")
            is_list = key in listed and value.startswith("[")
            if _TEXT_KEYS.fullmatch(key) and value != "null" and not is_list:
                bare, value = value == _unquoted(value), _unquoted(value)
                value = (
                    value
                    if re.search(r"columns|ignore|cancelled|unavailable|keep", key)
                    else os.path.expanduser(value)
                )
                values = _swept(value, several) if _SWEPT_KEYS.fullmatch(key) and bare else [value]
                word = f"{key}={','.join(map(literal, values))}"
            elif _WHOLE.fullmatch(value):
                word = word.removesuffix(value) + (value := _WHOLE_NUMBER.sub(_in_digits, value))
            arguments.overrides.append(word)
            arguments.given[key] = value
    return arguments


def _swept(value: str, several: bool) -> list[str | None]:
    """The files in `a.csv,b.csv`, unless one file has that name. Without `several` jobs they must
    all exist, so that Hydra can ask for --multirun.
    """

    def exists(name: str) -> bool:
        return os.path.exists(name) or os.path.exists(name.rpartition("#")[0])

    listed = value.removeprefix("choice(")[:-1] if re.fullmatch(r"choice\(.*\)", value) else value
    names = [os.path.expanduser(_unquoted(name.strip())) for name in listed.split(",")]
    one = os.path.exists(value) or value.startswith("[")
    if one or not (several or all(map(exists, names))):
        return [value]
    return [None if name == "null" else name for name in names]


def _in_digits(found: re.Match[str]) -> str:
    return f"{Decimal(found[0]):f}"


def _unquoted(value: str) -> str:
    return value[1:-1] if re.fullmatch(r"'.*'|\".*\"", value) else value


def check_files(arguments: Arguments) -> None:
    usage, count = COMMANDS[arguments.command], len(arguments.files)
    least = len(usage.partition("[")[0].split())
    batch = usage == "FILE" and count > 1
    if batch and not arguments.multirun:
        raise InputError(
            f"{arguments.command} takes one FILE, but {arguments.files[1]!r} is a second; "
            "settings are written key=value, and several files need --multirun"
        )
    fits = count == least or batch or ("..." in usage and count > least)
    if not (fits or (count == 0 and arguments.only_shows)):
        raise InputError(
            f"usage: gpufvrp {arguments.command} {usage} [key=value ...]".replace("  ", " ")
        )


def literal(value: Any) -> str:
    """The value in Hydra's grammar, with nothing in it left to interpolate."""
    if isinstance(value, list):
        return f"[{','.join(map(literal, value))}]"
    if isinstance(value, dict):
        return "{" + ",".join(f"{key}:{literal(entry)}" for key, entry in value.items()) + "}"
    if not isinstance(value, str):
        return "null" if value is None else repr(value)
    text = re.sub(r"(\\*)\$\{", r"\1\1\\${", value)
    return "'" + re.sub(r"(\\*)('|\Z)", lambda m: 2 * m[1] + ("\\'" if m[2] else ""), text) + "'"
