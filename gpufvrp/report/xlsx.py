"""The XML of an .xlsx workbook whose sheets print on landscape A4.

Libraries make an object of every cell, which for 100,000 stops takes half a minute. Text always
goes into the table of strings, so it is never a formula or a link.
"""

import io
import math
import re
import zipfile
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any
from xml.sax.saxutils import escape, quoteattr

from gpufvrp.problem.wording.printable import printable

_OFFICE = "http://schemas.openxmlformats.org"
_MAIN = f'xmlns="{_OFFICE}/spreadsheetml/2006/main"'
_RELATIONS = f"{_OFFICE}/officeDocument/2006/relationships"
_CONTENT = "application/vnd.openxmlformats-"
_LONGEST_TEXT, _LONGEST_NAME = 32_767, 31
_FIRST_OWN_FORMAT = 164
_LIKE_AN_ESCAPE = re.compile(r"_(?=x[0-9A-Fa-f]{4}_)")
_PRINTING = (
    '<pageMargins left="0.4" right="0.4" top="0.5" bottom="0.7" header="0.3" footer="0.3"/>'
    '<pageSetup paperSize="9" fitToHeight="0" orientation="landscape"/>'
    "<headerFooter><oddFooter>&amp;L&amp;A&amp;RPage &amp;P</oddFooter></headerFooter>"
    '<ignoredErrors><ignoredError sqref="A1:XFD1048576" numberStoredAsText="1"/></ignoredErrors>'
)
_FONTS = "".join(
    f'<font>{"<b/>" * bold}<sz val="{size}"/><name val="Calibri"/><family val="2"/></font>'
    for bold, size in ((False, 11), (False, 10), (True, 10), (True, 15))
)
_FILLS_AND_BORDERS = (
    '<fills count="3"><fill><patternFill patternType="none"/></fill>'
    '<fill><patternFill patternType="gray125"/></fill>'
    '<fill><patternFill patternType="solid"><fgColor rgb="FFE8EDF3"/></patternFill></fill></fills>'
    '<borders count="2"><border><left/><right/><top/><bottom/></border><border><left/><right/>'
    '<top/><bottom style="thin"><color rgb="FFC8CED6"/></bottom></border></borders>'
)
_LOOKS = {"cell": (1, 0, 1), "stressed": (2, 2, 1), "line": (1, 0, 0), "title": (3, 0, 0)}


@dataclass(frozen=True)
class SheetRow:
    cells: Sequence[Any]
    styles: Sequence[int]
    height: float


@cache
def _letters(column: int) -> str:
    return "" if column < 0 else _letters(column // 26 - 1) + chr(65 + column % 26)


class Xlsx:
    def __init__(self) -> None:
        self.buffer = io.BytesIO()
        self.archive = zipfile.ZipFile(self.buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=3)
        self.strings: dict[str, int] = {}
        self.styles: dict[tuple[str, str], int] = {}
        self.sheets: list[str] = []
        self.areas: list[str] = []

    def style(self, number_format: str, look: str) -> int:
        """`look` is a key of `_LOOKS`. Without a format, a cell is aligned like text."""
        return self.styles.setdefault((number_format, look), len(self.styles) + 1)

    def add(
        self, name: str, rows: Sequence[SheetRow], widths: Sequence[int], top: int, printed: int
    ) -> None:
        """The rows before the heading row `top` each span the `printed` columns."""
        name = re.sub(r"[\[\]:*?/\\]", " ", printable(name))
        # Excel counts in UTF-16, where an emoji is two.
        name = name.encode("utf-16-le")[: 2 * _LONGEST_NAME].decode("utf-16-le", "ignore")
        name, index, last = name.strip("' "), len(self.sheets), _letters(printed - 1)
        self.sheets.append(name)
        quoted = escape("'" + name.replace("'", "''") + "'")
        areas = {"Area": f"$A$1:${last}${len(rows)}", "Titles": f"${top + 1}:${top + 1}"}
        self.areas += [
            f'<definedName name="_xlnm.Print_{kind}" localSheetId="{index}">{quoted}!{cells}'
            "</definedName>"
            for kind, cells in areas.items()
        ]
        columns = "".join(
            f'<col min="{k}" max="{k}" width="{width + 0.71}" customWidth="1"/>'
            for k, width in enumerate(widths, 1)
        )
        merged = [f'<mergeCell ref="A{k}:{last}{k}"/>' for k in range(1, top) if printed > 1]
        self._store(
            f"xl/worksheets/sheet{index + 1}.xml",
            f'<worksheet {_MAIN}><sheetPr><pageSetUpPr fitToPage="1"/></sheetPr>'
            f'<dimension ref="A1:{_letters(len(widths) - 1)}{len(rows)}"/>'
            f'<sheetViews><sheetView showGridLines="0" tabSelected="{int(not index)}" '
            f'workbookViewId="0"><pane ySplit="{top + 1}" topLeftCell="A{top + 2}" '
            'activePane="bottomLeft" state="frozen"/></sheetView></sheetViews>'
            f"<cols>{columns}</cols><sheetData>",
            *(self._row(number, row) for number, row in enumerate(rows, 1)),
            "</sheetData>",
            f"<mergeCells>{''.join(merged)}</mergeCells>" * bool(merged),
            f"{_PRINTING}</worksheet>",
        )

    def _row(self, number: int, row: SheetRow) -> str:
        strings, cells = self.strings, []
        for column, (value, style) in enumerate(zip(row.cells, row.styles, strict=True)):
            head = f'<c r="{_letters(column)}{number}" s="{style}"'
            if value is None or value == "":
                cells.append(f"{head}/>")
            elif isinstance(value, str) or not math.isfinite(value):
                cells.append(
                    f'{head} t="s"><v>{strings.setdefault(str(value), len(strings))}</v></c>'
                )
            else:
                cells.append(f"{head}><v>{value:.16G}</v></c>")
        return f'<row r="{number}" ht="{row.height}" customHeight="1">{"".join(cells)}</row>'

    def finished(self) -> bytes:
        sheets = [f"worksheets/sheet{k}.xml" for k in range(1, len(self.sheets) + 1)]
        parts = dict.fromkeys(sheets, "worksheet")
        parts |= {"styles.xml": "styles", "sharedStrings.xml": "sharedStrings"}
        listed = (
            f'<sheet name={quoteattr(name)} sheetId="{k}" r:id="rId{k}"/>'
            for k, name in enumerate(self.sheets, 1)
        )
        self._store(
            "xl/workbook.xml",
            f'<workbook {_MAIN} xmlns:r="{_RELATIONS}"><bookViews><workbookView/></bookViews>'
            f"<sheets>{''.join(listed)}</sheets>"
            f"<definedNames>{''.join(self.areas)}</definedNames></workbook>",
        )
        self._store("xl/sharedStrings.xml", f"<sst {_MAIN}>", *map(_string, self.strings), "</sst>")
        self._store("xl/styles.xml", _style_sheet(self.styles))
        self._store("xl/_rels/workbook.xml.rels", _relations(parts.items()))
        self._store("_rels/.rels", _relations([("xl/workbook.xml", "officeDocument")]))
        self._store(
            "[Content_Types].xml",
            f'<Types xmlns="{_OFFICE}/package/2006/content-types">'
            f'<Default Extension="rels" ContentType="{_CONTENT}package.relationships+xml"/>'
            '<Default Extension="xml" ContentType="application/xml"/>',
            *(
                f'<Override PartName="/xl/{path}" '
                f'ContentType="{_CONTENT}officedocument.spreadsheetml.{kind}+xml"/>'
                for path, kind in (parts | {"workbook.xml": "sheet.main"}).items()
            ),
            "</Types>",
        )
        self.archive.close()
        return self.buffer.getvalue()

    def _store(self, path: str, *pieces: str) -> None:
        declaration = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
        self.archive.writestr(path, "".join([declaration, *pieces]))


def _string(text: str) -> str:
    text = _LIKE_AN_ESCAPE.sub("_x005F_", printable(text)[:_LONGEST_TEXT])
    return f'<si><t xml:space="preserve">{escape(text)}</t></si>'


def _relations(targets: Iterable[tuple[str, str]]) -> str:
    links = "".join(
        f'<Relationship Id="rId{k}" Type="{_RELATIONS}/{kind}" Target="{path}"/>'
        for k, (path, kind) in enumerate(targets, 1)
    )
    return f'<Relationships xmlns="{_OFFICE}/package/2006/relationships">{links}</Relationships>'


def _style_sheet(styles: Iterable[tuple[str, str]]) -> str:
    numbers = {"": 0, "General": 0, "@": 49}
    own: list[str] = []
    cells = ['<xf numFmtId="0" fontId="0" fillId="0" borderId="0"/>']
    for code, look in styles:
        if code not in numbers:
            numbers[code] = _FIRST_OWN_FORMAT + len(own)
            own.append(f'<numFmt numFmtId="{numbers[code]}" formatCode={quoteattr(code)}/>')
        font, fill, border = _LOOKS[look]
        across = 'horizontal="right"' if code else 'horizontal="left" indent="1"'
        cells.append(
            f'<xf numFmtId="{numbers[code]}" fontId="{font}" fillId="{fill}" borderId="{border}" '
            'xfId="0" applyNumberFormat="1" applyFont="1" applyFill="1" applyBorder="1" '
            f'applyAlignment="1"><alignment {across} vertical="top" wrapText="1"/></xf>'
        )
    return (
        f"<styleSheet {_MAIN}>"
        + f'<numFmts count="{len(own)}">{"".join(own)}</numFmts>' * bool(own)
        + f'<fonts count="4">{_FONTS}</fonts>{_FILLS_AND_BORDERS}'
        f'<cellStyleXfs count="1">{cells[0]}</cellStyleXfs>'
        f'<cellXfs count="{len(cells)}">{"".join(cells)}</cellXfs><cellStyles count="1">'
        '<cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles></styleSheet>'
    )
