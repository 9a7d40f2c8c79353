"""What every suite is given, and how it reports."""

import csv
import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

Row = dict[str, Any]
PEERS = ("pyvrp", "hgs", "vroom")


@dataclass
class Bench:
    data: Path
    output: Path
    seeds: int = 1
    device: str = "auto"
    peers: Sequence[str] = PEERS
    only: str = ""
    seconds: float | None = None  # replaces each suite's own time limit
    earlier: Path | None = None  # another checkout, to compare speed with
    # By (solver, file, time limit):
    peer_costs: dict[Any, float] = field(default_factory=dict)
    traces: dict[Any, list[Any]] = field(default_factory=dict)

    @property
    def peer(self) -> bool:
        return "pyvrp" in self.peers

    def files(self, folder: str) -> dict[Path, float | None]:
        """The instances under this folder, with their best known costs.

        They are listed in the data's `reference.csv`, or else in the folder's own.
        """
        for root in (self.data, self.data / folder):
            with (root / "reference.csv").open() as file:
                costs = {root / row["file"]: row["best_known"] for row in csv.DictReader(file)}
            if own := [path for path in costs if path.is_relative_to(self.data / folder)]:
                break
        return {p: float(costs[p]) if costs[p] else None for p in own if self.only in str(p)}

    def table(self, name: str, rows: Iterable[Row]) -> list[Row]:
        """Print a Markdown table row by row as it is measured, and keep it as JSON."""
        done: list[Row] = []
        print(f"\n### {name}\n", flush=True)
        for row in rows:
            if not done:
                print(_line(row), _line(["---"] * len(row)), sep="\n")
            done.append(row)
            print(_line(row.get(column) for column in done[0]), flush=True)
            self.output.mkdir(parents=True, exist_ok=True)
            (self.output / f"{name}.json").write_text(json.dumps(done, indent=1))
        return done


def _cell(value: Any) -> str:
    if not isinstance(value, float):
        return "" if value is None else str(value)
    if abs(value) >= 1000:
        return f"{value:.1f}"
    return f"{value:.2f}" if abs(value) >= 10 else f"{value:z.3f}"


def _line(values: Iterable[Any]) -> str:
    return "| " + " | ".join(map(_cell, values)) + " |"


def gap(cost: float, best: float) -> float:
    return 100 * (cost / best - 1)
