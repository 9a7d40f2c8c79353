"""Versioned files of named arrays, in the safetensors format, which holds no code."""

import hashlib
import json
from pathlib import Path
from typing import Any

import numpy as np
from safetensors import SafetensorError, safe_open
from safetensors.numpy import save

from gpufvrp.files.text import check_format, parse_json, write_bytes
from gpufvrp.problem.errors import InputError, located


def digest(arrays: dict[str, np.ndarray]) -> str:
    summary = hashlib.sha256()
    for name, array in sorted(arrays.items()):
        summary.update(f"{name} {array.dtype} {array.shape}".encode())
        summary.update(np.ascontiguousarray(array).reshape(-1).view(np.uint8).data)
    return summary.hexdigest()


def write_arrays(
    path: Path, file_format: str, facts: dict[str, Any], arrays: dict[str, np.ndarray]
) -> None:
    arrays = {name: np.asarray(array, order="C") for name, array in arrays.items()}
    header = {"format": file_format, "facts": json.dumps(facts), "sha256": digest(arrays)}
    write_bytes(path, save(arrays, header))


def read_arrays(path: Path, *file_formats: str) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    with located(path):
        if not path.is_file():
            raise InputError("there is no such file")
        try:
            with safe_open(path, "numpy") as file:
                header = file.metadata() or {}
                check_format(header, *file_formats)
                arrays = {name: file.get_tensor(name) for name in file.keys()}  # noqa: SIM118
        except (SafetensorError, OSError, TypeError) as error:
            raise InputError(f"not a readable {file_formats[0]} file ({error})") from None
        facts = parse_json(header.get("facts", "null"))
        if header.get("sha256") != digest(arrays) or not isinstance(facts, dict):
            raise InputError("the file is damaged: its checksum does not match")
        return facts | {"format": header["format"]}, arrays
