"""Where a further table comes from: a file, or a sheet of a workbook."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from gpufvrp.files.reading.tables.cells.grid import Grid, text_grids
from gpufvrp.files.reading.tables.cells.records import is_records, record_grid
from gpufvrp.files.reading.tables.cells.workbook import Workbook, is_workbook
from gpufvrp.files.text import decode, read_bytes
from gpufvrp.problem.errors import InputError, located

Sent = Mapping[str, bytes] | None  # by name


@dataclass(frozen=True)
class Source:
    name: str  # how messages begin
    grids: list[Grid]
    text: str | None = None  # None for a workbook
    own_sheet: bool = False  # of the instance's workbook

    @property
    def file(self) -> str:
        """How messages name it, if it is not the instance's own."""
        return "" if self.own_sheet else self.name

    @property
    def brief(self) -> str:
        return self.grids[0].description if self.own_sheet else Path(self.name).name


@dataclass(frozen=True)
class Sources:
    """Opens what a setting names: `FILE`, `FILE#SHEET`, or a sheet beside the order list."""

    path: Path  # of the instance
    book: Workbook | None
    encoding: str | None
    sent: Sent = None  # the instance came without a file, so its settings may open no other

    def open(self, name: str) -> Source:
        path, sheet = Path(name), None
        if not self._has(name) and self.book and (named := self.book.sheet(name)):
            return Source(str(self.path), [named], own_sheet=True)
        if not self._has(name) and "#" in name:
            name, _, sheet = name.rpartition("#")
            path = Path(name)
        if self.sent is not None and name not in self.sent:
            raise InputError(f"{self.path} has no sheet {name!r}, and no file may be named here")
        with located(path):
            if self.book and not self._has(name):
                raise InputError(
                    f"no such file, and the sheets of {self.path} are {self.book.names}"
                )
            data = read_bytes(path) if self.sent is None else self.sent[name]
            if is_workbook(data):
                return Source(str(path), Workbook(data).grids(sheet, "the sheet"))
            text = decode(data, path, self.encoding)
            if is_records(text):
                return Source(str(path), [record_grid(text)])
        return Source(str(path), text_grids(text), text)

    def _has(self, name: str) -> bool:
        return os.path.exists(name) if self.sent is None else name in self.sent
