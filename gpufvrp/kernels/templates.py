"""Kernel functions and structs that are made anew for each build.

A build is a set of rules and a precision. Within a template, `Real` is that precision, `USES.name`
says whether the build has a rule, and any other template stands for what the build makes of it.
Warp leaves out a branch under `if USES.name:`, so the branch may name what only that rule has.

Files with templates need `from __future__ import annotations`.
"""

from __future__ import annotations

import dis
import inspect
import sys
import threading
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from types import FunctionType
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar

import warp as wp

from gpufvrp.kernels import flat

if TYPE_CHECKING:
    from gpufvrp.batch.problem import Problem

CACHE_LINE = 64  # bytes
Decorated = TypeVar("Decorated")
_making = threading.RLock()


class KernelRule:
    """Its steps come after those of the rules that it `needs`, and may use their fields."""

    def __init__(
        self, name: str, used: Callable[[Problem], object], needs: Iterable[KernelRule] = ()
    ) -> None:
        self.name, self.used = name, used
        self.needs: set[KernelRule] = {rule for needed in needs for rule in (needed, *needed.needs)}
        self.parts: dict[Any, type] = {}
        self.steps: dict[Any, Any] = {}
        self.prepare: Callable[..., None] = lambda data, tables: None

    def adds_to(self, record: Any) -> Callable[[Decorated], Decorated]:
        """For a class, whose fields the record gets in each build with this rule."""

        def add(part: Any) -> Any:
            return self.parts.setdefault(record, part)

        return add

    def on(self, hook: Any) -> Callable[[Callable[..., Any]], Any]:
        """For a kernel function with the arguments of the hook."""
        return lambda step: self.steps.setdefault(hook, always_inlined(step))

    def prepares(self, prepare: Callable[..., None]) -> Callable[..., None]:
        """For the host's function that fills its part of the search's `ProblemData`."""
        self.prepare = prepare
        return prepare


@dataclass(frozen=True)
class Build:
    rules: tuple[KernelRule, ...]  # each after those that it needs
    switched: frozenset[KernelRule]  # which an instance may turn off, so that several can share it
    known: tuple[str, ...]  # the names of all rules
    real: Any = wp.float64
    computed: bool = False  # it has no matrices, and computes each leg from its places
    tile: int = 1  # the sampled days that a lane drives at once

    @property
    def module(self) -> str:
        """Warp takes functions of one name in one module for overloads of each other."""
        rules = (rule.name + "?" * (rule in self.switched) for rule in self.rules)
        return " ".join(map(str, ["gpufvrp", *rules, self.real.__name__, self.computed, self.tile]))


class Template:
    def __init__(self, make: Callable[[Build], Any]) -> None:
        self.make, self.made = make, dict[Build, Any]()

    def made_for(self, build: Build) -> Any:
        with _making:
            if build not in self.made:
                self.made[build] = self.make(build)
            return self.made[build]


def made(value: Any, build: Build) -> Any:
    """What a template or a record is in this build. Anything else stays as it is."""
    if isinstance(value, type) and issubclass(value, Record) and value is not Record:
        value = value.template
    return value.made_for(build) if isinstance(value, Template) else value


def in_float32(value: Any) -> Any:
    return Template(lambda build: made(value, replace(build, real=wp.float32)))


def _uses(build: Build) -> type:
    has = dict.fromkeys(build.known, False) | {rule.name: True for rule in build.rules}
    return type("Uses", (), has | {"computed": build.computed})


USES: Any = Template(_uses)
Real: Any = Template(lambda build: build.real)
Real4: Any = Template(lambda build: wp.vec4d if build.real is wp.float64 else wp.vec4)


def annotations_of(owner: Any, build: Build) -> dict[str, Any]:
    """The types of a function's arguments, or of a class's own fields."""
    scope = vars(sys.modules[owner.__module__])
    types = {}
    for name, text in inspect.get_annotations(owner).items():
        code = compile(text, owner.__module__, "eval")
        types[name] = eval(code, {k: made(scope[k], build) for k in code.co_names if k in scope})
    return types


def specialised(function: Any, build: Build) -> FunctionType:
    """A copy in which every template is what the build makes of it."""
    scope = function.__globals__
    used = {i.argval for i in dis.get_instructions(function) if i.opname == "LOAD_GLOBAL"}
    copy = FunctionType(function.__code__, {k: made(scope[k], build) for k in used if k in scope})
    copy.__annotations__, copy.__module__ = annotations_of(function, build), build.module
    return copy


def as_warp_function(function: Any, name: str, force: bool | None = None) -> Any:
    """Warp passes structs by value, which for ours is a kilobyte a call. These go by reference."""
    for argument, kind in function.__annotations__.items():
        if argument != "return" and flat.goes_by_reference(kind):
            function.__annotations__[argument] = wp.ref[kind]
    return wp.func(function, name=name, inline=force)


def inlined(function: Callable[..., Any], force: bool | None = None) -> Any:
    """`wp.func`, for each build."""
    file = function.__module__.removeprefix("gpufvrp.kernels.").replace(".", "_")
    name = f"{file}_{function.__name__.lstrip('_')}"
    return Template(lambda build: as_warp_function(specialised(function, build), name, force))


def always_inlined(function: Callable[..., Any]) -> Any:
    """For the largest functions. CUDA would call them, and so keep every struct in memory."""
    return inlined(function, force=True)


def func_native(snippet: str) -> Callable[[Callable[..., Any]], Any]:
    """For each build. Warp gives it a result only if it is written `@templates.func_native`."""
    return lambda function: Template(
        lambda build: wp.func_native(snippet)(specialised(function, build))
    )


def kernel_template(
    function: Callable[..., None], aligned: Sequence[Any] = (), **options: Any
) -> Template:
    """Each is a module of its own, so that nothing is compiled before it is needed.

    On the CPU the `aligned` records begin on a cache line, so that no vector load straddles two.
    """

    def make(build: Build) -> Any:
        names = (made(record, build).native_name for record in aligned)
        declared = "".join(f"struct __attribute__((aligned({CACHE_LINE}))) {n};\n" for n in names)
        extra = {"extra_build_options": wp.ModuleBuildOptions(extra_cpu_preamble=declared)}
        settings = {"module": "unique", "enable_backward": False, "module_options": options | extra}
        return wp.kernel(specialised(function, build), **settings)

    return Template(make)


def flattener(record: Any) -> Any:
    """`flat.flattener`, for each build."""
    return Template(lambda build: flat.flattener(made(record, build)))


def struct_of(name: str, fields: Mapping[str, Any], build: Build, in_place: bool = False) -> Any:
    body = {"__annotations__": dict(fields), "__module__": build.module, "in_place": in_place}
    return wp.struct(type(name, (), body))


class Record:
    """A struct with the fields that it `extends`, its own, and those that the build's rules add.

    A function that is handed one `in_place` changes the caller's own.
    """

    template: ClassVar[Template]

    def __init_subclass__(cls, extends: Any = None, in_place: bool = False) -> None:
        def make(build: Build) -> Any:
            inherited = made(extends, build).vars if extends else {}
            fields = {name: field.type for name, field in inherited.items()}
            for part in (cls, *(rule.parts[cls] for rule in build.rules if cls in rule.parts)):
                added = annotations_of(part, build)
                if shared := added.keys() & fields.keys():
                    raise TypeError(f"{part.__name__}: {cls.__name__} already has {shared}")
                fields |= added
            return struct_of(cls.__name__, fields, build, in_place)

        cls.template = Template(make)

    if TYPE_CHECKING:  # Warp checks the fields

        def __init__(self, *fields: Any) -> None: ...
        def __getattr__(self, name: str) -> Any: ...
        def __setattr__(self, name: str, value: Any) -> None: ...
