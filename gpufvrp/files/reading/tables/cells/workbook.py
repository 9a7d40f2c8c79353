"""Workbooks: .xlsx, .xls and .ods."""

import io
import zipfile
from importlib import import_module

from gpufvrp.files.reading.tables.cells.grid import Grid
from gpufvrp.files.reading.tables.cells.sheet import Sheet, guarded
from gpufvrp.problem.errors import InputError
from gpufvrp.problem.validation import checks, limits

_ZIP, _COMPOUND_FILE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _COMPOUND_FILE))


class Workbook:
    def __init__(self, data: bytes) -> None:
        with guarded("not a readable .xlsx workbook"):
            kind = _kind(data)
        with guarded(f"not a readable .{kind} workbook"):
            # Each library is slow to import, and most runs need none.
            self.sheets: list[Sheet] = import_module(f"{__package__}.{kind}").sheets(data)

    def sheet(self, name: str) -> Grid | None:
        pages = self.sheets
        found = [page for page in pages if page.title.strip().casefold() == name.strip().casefold()]
        if not found and name.isdecimal() and len(name) < 9 and 1 <= int(name) <= len(pages):
            found = [pages[int(name) - 1]]
        return found[0].grid() if found else None

    def grids(self, name: str | None = None, setting: str = "instance.sheet") -> list[Grid]:
        """The named sheet, or else all that are visible."""
        visible = [page.grid() for page in self.sheets if page.visible]
        found = visible if name is None else list(filter(None, [self.sheet(name)]))
        if not found:
            raise InputError(f"{setting} is {checks.shown(name)}, but the sheets are {self.names}")
        return found

    @property
    def names(self) -> str:
        return ", ".join(repr(page.title) for page in self.sheets)


def _kind(data: bytes) -> str:
    if data.startswith(_COMPOUND_FILE):
        if "EncryptedPackage".encode("utf-16-le") in data:
            raise InputError("this workbook is password-protected; save it without the password")
        return "xls"
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        unpacked, names = sum(entry.file_size for entry in archive.infolist()), archive.namelist()
    if "xl/workbook.bin" in names:
        raise InputError("this is a binary Excel workbook; save it as .xlsx")
    if unpacked > limits.UNPACKED_BYTES:
        raise InputError(
            f"the workbook unpacks to {unpacked >> 20:,} MiB, above the limit of "
            f"{limits.UNPACKED_BYTES >> 20} MiB"
        )
    return "ods" if "content.xml" in names else "xlsx"
