"""The one place where files become text, and text becomes files."""

import json
import os
import re
from pathlib import Path
from typing import Any

import numpy as np

from gpufvrp.problem.errors import InputError, warn
from gpufvrp.problem.validation import checks, limits

_STRING = re.compile(r'"(?:[^"\\\n]|\\.)*+"?')
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            # A pipe or a device states no size, so the read is bounded too.
            too_large = os.fstat(file.fileno()).st_size > limits.FILE_BYTES
            data = b"" if too_large else file.read(limits.FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot be read: {getattr(error, 'strerror', error)}") from None
    if too_large or len(data) > limits.FILE_BYTES:
        raise InputError(f"the file is larger than the limit of {limits.FILE_BYTES >> 20} MiB")
    return data


def decode(data: bytes, path: Path, encoding: str | None = None) -> str:
    """`encoding` overrides the detector's guess. Line ends become `\\n`."""
    import chardet  # slow to import

    found = chardet.detect(
        data, encoding_era=chardet.EncodingEra.MODERN_WEB, max_bytes=len(data) + 1
    )
    # One setting serves all of a run's files, so it leaves alone those with a byte order mark.
    page = (found["confidence"] < 1 and encoding) or found["encoding"] or "utf-8"
    try:
        text = data.decode(page)
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(f"line {line}: not valid {page.upper()} text") from None
    if not (encoding or page.lower().startswith(("utf", "ascii"))):
        warn(
            f"{path}: the file is not UTF-8, so it is read in the encoding {page}; if names look "
            "wrong, set instance.encoding"
        )
    text = text.lstrip("\ufeff").rstrip("\x1a\0").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"line {line} holds a NUL byte, so this is not text")
    if not text.strip():
        raise InputError("the file is empty")
    return text


def looks_like_json(path: Path, text: str) -> bool:
    return path.suffix.lower() == ".json" or bool(re.match(r'\s*(\{|\[\s*[\[{"\d])', text))


def _check_nesting(text: str) -> None:
    data = _STRING.sub("", text).encode(errors="replace").translate(None, _NOT_BRACKETS)
    steps = np.where(np.isin(np.frombuffer(data, np.uint8), list(b"[{")), np.int8(1), np.int8(-1))
    # Depth passes the limit one step at a time, so a byte cannot overflow before it is seen.
    if (steps.cumsum(dtype=np.int8) > limits.NESTING).any():
        raise InputError(f"the JSON is nested deeper than the limit of {limits.NESTING}")


def parse_json(text: str) -> Any:
    _check_nesting(text)
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise InputError(
            f"line {error.lineno}, column {error.colno}: not valid JSON ({error.msg})"
        ) from None
    except InputError:
        raise
    except ValueError:
        raise InputError("not valid JSON (a number has too many digits)") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in pairs:
        if key in found:
            raise InputError(
                f"the key {key!r} stands twice in one object, as {checks.shown(found[key])} "
                f"and {checks.shown(value)}"
            )
        found[key] = value
    return found


def check_format(document: Any, *expected: str) -> None:
    """Refuse a JSON document that is of another kind or version."""
    found = document.get("format") if isinstance(document, dict) else None
    if found is None:
        raise InputError(
            f'format is missing; the file must be an object with "format": "{expected[0]}"'
        )
    if found not in expected:
        known = " and ".join(map(repr, expected))
        raise InputError(f"format is {checks.shown(found)}, but this release reads {known} here")


def format_json(document: dict[str, Any]) -> str:
    """JSON with a line for each key, and for each entry of a list of lists or objects."""

    compact = json.JSONEncoder(ensure_ascii=False, allow_nan=False, check_circular=False).encode

    def spread(value: Any) -> str:
        if isinstance(value, list) and value and isinstance(value[0], list | dict | str):
            return "[\n" + ",\n".join(f"  {compact(entry)}" for entry in value) + "\n ]"
        return compact(value)

    lines = [f" {compact(key)}: {spread(value)}" for key, value in document.items()]
    return "{\n" + ",\n".join(lines) + "\n}\n"


def write_bytes(path: Path, data: bytes) -> None:
    """Write atomically: whatever stops the program, the file is the old one or the new one."""
    draft = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        try:
            with draft.open("wb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


def write_text(path: Path, text: str) -> None:
    write_bytes(path, text.encode(errors="backslashreplace"))
