"""Where a further table comes from: a file, or a sheet of a workbook."""

from dataclasses import dataclass
from pathlib import Path

from gpufvrp.files.reading.tables.cells.grid import Grid, text_grids
from gpufvrp.files.reading.tables.cells.records import is_records, record_grid
from gpufvrp.files.reading.tables.cells.workbook import Workbook, is_workbook
from gpufvrp.files.text import decode, read_bytes
from gpufvrp.problem.errors import InputError, located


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
    confined: bool = False  # the instance came without a file, so its settings may open none

    def open(self, name: str) -> Source:
        if self.confined:
            if not (self.book and (named := self.book.sheet(name))):
                raise InputError(
                    f"{self.path} has no sheet {name!r}, and no file may be named here"
                )
            return Source(str(self.path), [named], own_sheet=True)
        path, sheet = Path(name), None
        if not _exists(path) and self.book and (named := self.book.sheet(name)):
            return Source(str(self.path), [named], own_sheet=True)
        if not _exists(path) and "#" in name:
            before, _, sheet = name.rpartition("#")
            path = Path(before)
        with located(path):
            if self.book and not _exists(path):
                raise InputError(
                    f"no such file, and the sheets of {self.path} are {self.book.names}"
                )
            data = read_bytes(path)
            if is_workbook(data):
                return Source(str(path), Workbook(data).grids(sheet, "the sheet"))
            text = decode(data, path, self.encoding)
            if is_records(text):
                return Source(str(path), [record_grid(text)])
        return Source(str(path), text_grids(text), text)


def _exists(path: Path) -> bool:
    try:
        return path.exists()
    except OSError:
        return False
