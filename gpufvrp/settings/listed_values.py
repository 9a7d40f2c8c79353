"""Lists and mappings that a setting gives as text."""

import re
from collections.abc import Mapping
from typing import Annotated, Any

from gpufvrp.problem.errors import InputError
from gpufvrp.problem.validation import checks
from gpufvrp.problem.validation.declared import if_given


def texts(value: Any, name: str) -> list[str]:
    """One, or a list. The command line passes a list as text, to get it past Hydra's grammar."""
    if isinstance(value, str) and re.fullmatch(r"\[.*\]", value, re.DOTALL):
        value = parsed(value, name)
    values = list(value) if checks.is_list(value) or isinstance(value, set) else [value]
    if any(checks.is_list(one) or isinstance(one, Mapping) for one in values):
        raise InputError(f"{name} must be a text or a list of texts, not {checks.shown(value)}")
    return ["" if one is None else str(one) for one in values]


def one_or_more(value: Any, name: str) -> str | list[str]:
    """A list of one is that one."""
    if not (values := texts(value, name)):
        raise InputError(f"{name} is an empty list")
    return values if values[1:] else values[0]


Texts = Annotated[Any, if_given(texts)]
OneOrMore = Annotated[Any, if_given(one_or_more)]


def each(value: str | list[str] | None) -> list[str]:
    return [value] if isinstance(value, str) else value or []


def parsed(text: str, name: str) -> Any:
    import yaml

    try:
        return yaml.load(text, yaml.BaseLoader)  # which makes nothing but text of any value
    except (yaml.YAMLError, RecursionError):
        raise InputError(
            f'{name} must be a list like [Open,"Held, urgent"], not {text!r}'
        ) from None
