"""The one place where files become text, and text becomes files."""

import codecs
import json
import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from gpufvrp.files import code_pages
from gpufvrp.problem.errors import InputError, warn
from gpufvrp.problem.validation import checks, limits

# UTF-32 comes first, since its little-endian mark begins like UTF-16's.
_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
    ((codecs.BOM_UTF8,), "utf-8"),
)
_STRING = re.compile(r'"(?:[^"\\\n]|\\.)*+"?')
_ONE_BYTE = ("cp12", "cp8", "iso8859", "mac")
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


def decode(
    data: bytes,
    path: Path,
    encoding: str | None = None,
    sense: Callable[[str], int] = lambda text: 0,
) -> str:
    """By the file's mark, else by `encoding`, else as UTF-8, else in the likeliest code page.

    `sense` counts the known words of a reading. Line ends become `\\n`.
    """
    marked = _encoding(data)
    known = marked or encoding
    try:
        if not marked and known and known.startswith(_ONE_BYTE) and code_pages.is_mixed(data):
            text = code_pages.decode_mixed(data, known)
        else:
            text = data.decode(known or "utf-8")
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        if known:
            raise InputError(f"line {line}: not valid {known.upper()} text") from None
        text = _in_code_page(data, path, line, sense)
    text = text.lstrip("\ufeff").rstrip("\x1a\0").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"line {line} holds a NUL byte, so this is not text or an .xlsx workbook")
    if not text.strip():
        raise InputError("the file is empty")
    return text


def _in_code_page(data: bytes, path: Path, line: int, sense: Callable[[str], int]) -> str:
    if b"\0" in data.rstrip(b"\0"):
        return data.decode("latin-1")  # no text at all, as the caller will say
    # Read as a code page, the sound UTF-8 around a stray byte would all be garbled.
    if code_pages.is_mixed(data):
        raise InputError(
            f"line {line}: not valid UTF-8, though other text in the file is; "
            "set instance.encoding to the code page of such lines, such as cp1252"
        )
    page = code_pages.guess(data, sense)
    warn(
        f"{path}: line {line} is not UTF-8, so the file is read in the encoding "
        f"{code_pages.name_of(page)}; if names look wrong, set instance.encoding"
    )
    return data.decode(page, errors="replace")


def _encoding(data: bytes) -> str | None:
    for marks, encoding in _MARKS:
        if data.startswith(marks):
            return encoding
    # Without a mark, UTF-16 still shows in the zero half of a first ASCII character.
    if data[:2].count(0) == 1:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return None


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
