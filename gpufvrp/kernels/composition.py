"""Composing a kernel from rules.

A kernel calls hooks, such as `drive` or `price_place`. A file in `rules/` makes a `KernelRule`,
adds its fields to records, and says what it does at each hook that concerns it. In a build, a
hook is one function that calls those steps in turn.
"""

from __future__ import annotations

import inspect
import linecache
import pkgutil
from collections.abc import Callable, Collection
from functools import cache
from importlib import import_module
from typing import TYPE_CHECKING, Any

import warp as wp

from gpufvrp.kernels import rules as folder
from gpufvrp.kernels.templates import (
    Build,
    KernelRule,
    Template,
    annotations_of,
    as_warp_function,
    made,
    struct_of,
)

if TYPE_CHECKING:
    from gpufvrp.batch.problem import Problem


@cache
def all_rules() -> dict[str, KernelRule]:
    """Those of every file in `rules/`, each after the ones that it needs."""
    files = pkgutil.walk_packages(folder.__path__, f"{folder.__name__}.")
    values = (value for file in files for value in vars(import_module(file.name)).values())
    found = {value for value in values if isinstance(value, KernelRule)}
    return {r.name: r for r in sorted(found, key=lambda rule: (len(rule.needs), rule.name))}


def used_by(problem: Problem) -> set[str]:
    return {name for name, rule in all_rules().items() if rule.used(problem)}


def build_of(fixed: Collection[str], switched: Collection[str] = (), **options: Any) -> Build:
    """By name. Any further rule that they need is switched."""
    rules = all_rules()
    named = {rules[name] for name in (*fixed, *switched)}
    named = named.union(*(rule.needs for rule in named))
    chosen = tuple(rule for rule in rules.values() if rule in named)
    optional = frozenset(rule for rule in chosen if rule.name not in fixed)
    return Build(chosen, optional, tuple(rules), **options)


def switches(build: Build, used: Collection[str]) -> dict[str, bool]:
    """The fields of `Switches`."""
    on = {rule.name: rule not in build.switched or rule.name in used for rule in build.rules}
    return on or {"none": False}  # a struct needs a field


Switches: Any = Template(
    lambda build: struct_of("Switches", dict.fromkeys(switches(build, ()), wp.bool), build)
)


def hook(declared: Callable[..., Any]) -> Any:
    """For a function with no body. If it returns a number, that is the sum of the rules' own.

    Its argument `data`, or else `terms`, says which rules are switched on.
    """
    name, arguments = declared.__name__, list(inspect.signature(declared).parameters)
    listed, switchboard = ", ".join(arguments), "data" if "data" in arguments else "terms"

    def compose(build: Build) -> Any:
        types = annotations_of(declared, build)
        scope, sums = {"Sum": types["return"]}, types["return"] is not None
        lines = ["total = Sum(0)" if sums else "pass"]
        for rule in (rule for rule in build.rules if template in rule.steps):
            scope[f"step_of_{rule.name}"] = made(rule.steps[template], build)
            call = f"{'total += ' * sums}step_of_{rule.name}({listed})"
            lines += [
                f"if {switchboard}.on.{rule.name}: {call}" if rule in build.switched else call
            ]
        lines += ["return total"] * sums
        source = "\n    ".join([f"def {name}({listed}):", *lines]) + "\n"
        file = f"<{name} of {build.module}>"
        linecache.cache[file] = len(source), None, source.splitlines(True), file  # Warp reads it
        exec(compile(source, file, "exec"), scope)
        scope[name].__annotations__, scope[name].__module__ = types, build.module
        return as_warp_function(scope[name], name, force=True)

    template = Template(compose)
    return template
