"""Settings and requests are pydantic dataclasses, whose first fault is told in our own words."""

from abc import ABCMeta
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from dataclasses import field
from functools import cache, partial
from typing import Annotated, Any, TypeVar, dataclass_transform

import pydantic
from pydantic import BeforeValidator, Field, GetPydanticSchema, TypeAdapter, ValidationInfo
from pydantic_core import ArgsKwargs

from gpufvrp.problem.errors import InputError, located
from gpufvrp.problem.validation import checks

Kind = TypeVar("Kind")
_SHAPES = {"list_type": "a list", "dict_type": "an object", "dataclass_type": "an object"}


def by(check: Callable[[Any, str], Any]) -> BeforeValidator:
    """`check` is given the value and its full name, and returns the clean value."""

    def named(value: Any, info: ValidationInfo) -> Any:
        return check(value, f"{_prefix(info)}{info.field_name}")

    return BeforeValidator(named)


def if_given(check: Callable[[Any, str], Any]) -> BeforeValidator:
    """For a field of several shapes, which Hydra can only declare as `Any`."""
    return by(lambda value, name: None if value is None else check(value, name))


def _prefix(info: ValidationInfo) -> str:
    title = (info.config or {}).get("title") or ""  # the class's name, where it has no prefix
    return title if title.endswith(".") else ""


def between(least: float, most: float = checks.LARGEST) -> GetPydanticSchema:
    """For an int or a float. Text and flags are refused, which pydantic would convert."""

    def schema(kind: Any, schema_of: Any) -> Any:
        figure: Any = checks.whole if kind is int else checks.number
        check = partial(figure, least=least, most=most)
        return schema_of(Annotated[kind, Field(ge=least, le=most), by(check)])

    return GetPydanticSchema(schema)


def one_of(*options: str) -> GetPydanticSchema:
    """Hydra takes no `Literal`."""
    listed, check = (
        Field(json_schema_extra={"enum": [*options]}),
        by(partial(checks.choice, options=options)),
    )
    return GetPydanticSchema(lambda kind, schema_of: schema_of(Annotated[kind, listed, check]))


Number = Annotated[float, between(0)]
Positive = Annotated[float, by(checks.positive)]
Share = Annotated[float, between(0, 1)]
Whole = Annotated[int, between(0)]
Count = Annotated[int, between(1)]
Flag = Annotated[bool, by(checks.flag)]
Text = Annotated[str, BeforeValidator(str)]  # a path or a number too


class _Worded(ABCMeta):
    def __call__(cls, *values: Any, **keywords: Any) -> Any:
        try:
            return super().__call__(*values, **keywords)
        except pydantic.ValidationError as error:
            raise _worded(error, keywords, "") from None


@dataclass_transform(field_specifiers=(field,))
class Declared(metaclass=_Worded):
    """`prefix` stands before a field's name in messages."""

    def __init_subclass__(cls, prefix: str | None = None) -> None:
        inherited = getattr(cls, "__pydantic_config__", {}).get("title")
        config = pydantic.ConfigDict(
            title=inherited if prefix is None else prefix, defer_build=True
        )
        pydantic.dataclasses.dataclass(cls, config=config)

    @pydantic.model_validator(mode="before")
    @classmethod
    def _with_known_keys(cls, given: Any, info: ValidationInfo) -> Any:
        if isinstance(given, ArgsKwargs):
            return ArgsKwargs(given.args, cls.known_part(given.kwargs or {}, info))
        return cls.known_part(given, info) if isinstance(given, Mapping) else given

    @classmethod
    def known_part(cls, given: Mapping[str, Any], info: ValidationInfo) -> dict[str, Any]:
        group = _prefix(info).rstrip(".")
        with located(group) if group else nullcontext():
            return dict(checks.keys(given, field_names(cls)))


def field_names(kind: Any) -> list[str]:
    return list(kind.__pydantic_fields__)


adapter: Callable[[Any], TypeAdapter] = cache(TypeAdapter)


def build(kind: type[Kind], given: Any, name: str, context: Any = None) -> Kind:
    try:
        return adapter(kind).validate_python(given, context=context)
    except pydantic.ValidationError as error:
        raise _worded(error, given, name) from None


def _worded(error: pydantic.ValidationError, given: Any, name: str) -> InputError:
    """An object in a list is named first, as in "vehicles[2] (id 7): costs: fixed must be"."""
    fault, places = error.errors()[0], list[str]()
    for step in fault["loc"]:
        entries = dict(enumerate(given)) if isinstance(given, list) else given
        given = entries.get(step) if isinstance(entries, Mapping) else None
        name = step if isinstance(step, str) else f"{name}[{step}]"
        if isinstance(given, Mapping) and (places or isinstance(step, int)):
            places.append(name + (f" (id {checks.shown(given['id'])})" if "id" in given else ""))
    if fault["type"] == "value_error":
        cause = str(fault["ctx"]["error"])
    elif fault["type"] in _SHAPES:
        cause = f"{name} must be {_SHAPES[fault['type']]}, not {checks.shown(fault['input'])}"
    else:
        cause = f"{name} is missing" if fault["type"] == "missing" else f"{name}: {fault['msg']}"
    return InputError(": ".join([*places, cause]))
