"""The report as a workbook, in which numbers are numbers, dates are dates, and text is never a formula.

XlsxWriter makes all but the tables' rows. A year has over a million cells, on which it would spend most of
the report's time, so the rows are written here and put into its sheets.
"""

import io
import re
from collections.abc import Iterator, Mapping
from datetime import date, datetime, timedelta
from functools import cache
from itertools import product
from typing import Any
from xml.sax.saxutils import escape
from zipfile import ZIP_DEFLATED, ZipFile

import xlsxwriter
from xlsxwriter.utility import xl_col_to_name

from kilnctl.compliance.rules import Fine, rounded
from kilnctl.reports.blocks import Row, Table, printable, shown
from kilnctl.reports.layout import lay_out
from kilnctl.reports.model import Report
from kilnctl.reports.tables.means import every_stage
from kilnctl.vocabulary.languages import DAY, Language
from kilnctl.vocabulary.messages import say

_NUMBER_FORMATS = {
    float: "#,##0.00",
    Fine: "#,##0.000######",
    int: "#,##0",
}
_DATE_PARTS = {"%Y": "yyyy", "%m": "mm", "%d": "dd", ".": "\\."}
_KINDS = (*_NUMBER_FORMATS, date, datetime, str)
_WIDEST, _ROWS_MEASURED, _LONGEST_NAME = 70, 200, 31
_LONGEST_TEXT, _LAST_ROW = 32_767, 1_048_576  # that a spreadsheet opens
_FIRST_ROW, _ROWS_A_WRITE = 4, 2000
_DAY_ZERO, _DAY = datetime.fromisoformat("1899-12-30"), timedelta(1)


def as_workbook(report: Report, language: Language) -> bytes:
    layout, made = lay_out(report, language), io.BytesIO()
    day = re.sub(r"%[Ymd]|\.", lambda part: _DATE_PARTS[part[0]], language.dates(DAY))
    formats = _NUMBER_FORMATS | {date: day, datetime: f"{day} hh:mm:ss"}
    with xlsxwriter.Workbook(made, {"constant_memory": True}) as book:
        book.set_properties({"title": layout.title, "subject": printable(layout.site)})
        styles: dict[Any, Any] = {
            (kind, alert): book.add_format(
                {"valign": "top"}
                | ({"num_format": formats[kind]} if kind in formats else {"text_wrap": True})
                | ({"bg_color": "#FBE9E7", "bold": True} if alert else {})
            )
            for kind, alert in product(_KINDS, (False, True))
        }
        styles["title"] = book.add_format({"bold": True, "font_size": 13})
        styles["heading"] = book.add_format(
            {"bold": True, "bottom": 1, "bg_color": "#E8ECF0", "text_wrap": True}
        )
        cover = Table(say("Verdict"), (say("Item"), say("Text")), [Row(each) for each in layout.cover()])
        tables = (layout.worded(cover), *layout.tables(), *map(layout.worded, every_stage(report)))
        for table in tables:
            name = re.sub(r"[\[\]:*?/\\]", ".", table.title)[:_LONGEST_NAME].strip(" '")
            if name.lower() in (each.name.lower() for each in book.worksheets()):
                name = f"{name[: _LONGEST_NAME - 4]} {len(book.worksheets()) + 1}"
            _head(book.add_worksheet(name), table, layout.watermark, styles)
        numbers = {key: style._get_xf_index() for key, style in styles.items()}
    return _filled(made, {f"xl/worksheets/sheet{n}.xml": it for n, it in enumerate(tables, 1)}, numbers)


def _head(sheet: Any, table: Table, watermark: str, styles: dict[Any, Any]) -> None:
    """The title in row 1, the note in row 2, the headings in row 3."""
    for at, heading in enumerate(table.headings):
        widths = (
            19 if isinstance(row.cells[at], datetime) else len(shown(row.cells[at]))
            for row in table.rows[:_ROWS_MEASURED]
        )
        sheet.set_column(at, at, min(_WIDEST, max(12, len(heading), *widths) + 2))
    sheet.write_string(0, 0, f"{table.title} ({watermark})" if watermark else table.title, styles["title"])
    sheet.write_string(1, 0, table.note if table.rows else table.empty)
    for at, heading in enumerate(table.headings):
        sheet.write_string(2, at, heading, styles["heading"])
    sheet.freeze_panes(3, 0)
    sheet.repeat_rows(0, 2)
    sheet.fit_to_pages(1, 0)


def _filled(book: io.BytesIO, tables: Mapping[str, Table], styles: Mapping[Any, int]) -> bytes:
    """The workbook with the rows of each table in the part that is named."""
    made = io.BytesIO()
    with ZipFile(book) as parts, ZipFile(made, "w", ZIP_DEFLATED, compresslevel=3) as whole:
        for name in parts.namelist():
            with whole.open(name, "w") as part:
                if name not in tables:
                    part.write(parts.read(name))
                    continue
                head, tail = parts.read(name).decode().split("</sheetData>")
                last = min(_FIRST_ROW - 1 + len(tables[name].rows), _LAST_ROW)
                part.write(re.sub(r'(<dimension ref="A1:[A-Z]+)\d+', rf"\g<1>{last}", head).encode())
                part.writelines(_rows(tables[name], last, styles))
                part.write(f"</sheetData>{tail}".encode())
    return made.getvalue()


def _rows(table: Table, last: int, styles: Mapping[Any, int]) -> Iterator[bytes]:
    columns = [f'<c r="{xl_col_to_name(at)}' for at in range(len(table.headings))]
    looks = [{kind: f'" s="{styles[kind, alert]}"' for kind in _KINDS} for alert in (0, 1)]
    inline = cache(_inline)
    xml: list[str] = []
    for number, row in zip(range(_FIRST_ROW, last + 1), table.rows, strict=False):
        line, look = str(number), looks[row.alert]
        xml.append(f'<row r="{line}">')
        for column, cell in zip(columns, row.cells, strict=True):
            if isinstance(cell, float):
                kind = Fine if type(cell) is Fine else float
                xml.append(f"{column}{line}{look[kind]}><v>{float(rounded(cell)):.16G}</v></c>")
            elif isinstance(cell, str):
                if cell:
                    xml.append(f"{column}{line}{look[str]}{inline(cell)}")
            elif isinstance(cell, date):
                since = cell - _DAY_ZERO if isinstance(cell, datetime) else cell - _DAY_ZERO.date()
                xml.append(f"{column}{line}{look[type(cell)]}><v>{since / _DAY:.16G}</v></c>")
            elif cell is not None:
                xml.append(f"{column}{line}{look[int]}><v>{cell:d}</v></c>")
        xml.append("</row>")
        if number % _ROWS_A_WRITE == 0 or number == last:
            yield "".join(xml).encode()
            xml.clear()


def _inline(text: str) -> str:
    """The rest of a cell of text. A spreadsheet would take `_x0041_` for the code of a letter."""
    literal = re.sub(r"_(?=x[0-9a-fA-F]{4}_)", "_x005F_", escape(printable(text)[:_LONGEST_TEXT]))
    return f' t="inlineStr"><is><t xml:space="preserve">{literal}</t></is></c>'
