"""The journal of a `route_cost`: lines of JSON that are added as each call begins and returns."""

import json
import math
import os
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from gpufvrp.files.tensors import read_arrays
from gpufvrp.files.text import check_format, read_bytes, write_text
from gpufvrp.problem.errors import InputError, located
from gpufvrp.route_costs.route_keys import Answer, RouteKey, packed_calls

FORMAT, _IN_SAFETENSORS = "gpufvrp-calls/2", "gpufvrp-calls/1"


def read_journal(path: Path) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """What it is a journal of, and its calls as a checkpoint holds them."""
    with located(path):
        data = read_bytes(path)
    if not data.startswith(b'{"format"'):
        facts, arrays = read_arrays(path, _IN_SAFETENSORS)
        del facts["format"]
        return facts, arrays
    answers, spent, number = list[Answer](), 0, 1
    with located(path):
        try:
            first, *lines, _ = data.split(b"\n")  # a kill may have cut the last one short
            check_format(facts := json.loads(first), FORMAT)
            for line in lines:
                number, entry = number + 1, json.loads(line)
                if "begun" in entry:
                    spent += int(entry["begun"])
                else:
                    key = RouteKey(entry["vehicle"], tuple(entry["stops"]))
                    answers.append((key, math.inf if entry["cost"] is None else entry["cost"]))
            del facts["format"]
            return facts, packed_calls(answers, spent)
        except (KeyError, TypeError, ValueError, OverflowError) as error:
            raise InputError(f"line {number} is damaged ({error})") from None


class Journal:
    def __init__(self, path: Path, facts: dict[str, Any]) -> None:
        self.path, self.facts = path, facts
        self.is_begun, self.lock = False, threading.Lock()

    def begin(self, answers: list[Answer], spent: int) -> None:
        """With all that is known so far, whether from this file or from a checkpoint."""
        head = json.dumps({"format": FORMAT} | self.facts) + "\n"
        write_text(self.path, "".join([head, *_lines(answers, spent)]))
        self.is_begun = True

    def add(self, answers: list[Answer], begun: int) -> None:
        try:
            with self.lock, self.path.open("a") as file:
                file.writelines(_lines(answers, begun))
        except OSError as error:
            raise InputError(f"{self.path}: cannot be written: {error.strerror}") from None

    def settle(self) -> None:
        """What is added survives a kill at once, and a power cut from here on."""
        with self.path.open("a") as file:
            os.fsync(file.fileno())


def _lines(answers: list[Answer], begun: int) -> Iterator[str]:
    if begun:
        yield f'{{"begun": {begun}}}\n'
    for key, cost in answers:
        yield json.dumps(key._asdict() | {"cost": cost if cost < math.inf else None}) + "\n"
