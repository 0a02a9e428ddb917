"""Workbooks: which sheet holds the data, and what a reader of it would not see."""

import io
import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from seqdsl import limits
from seqdsl.data.layout import Rows, header_row, named_row, table
from seqdsl.data.sheet import (
    ERROR_MARK,
    TYPED,
    Sheet,
    base_name,
    cell_text,
    heading,
    key,
    notice,
    some,
)
from seqdsl.language.diagnostics import SeqError, error

_NOT_DATA = re.compile(
    r"dictionary|code ?book|read ?me|legend|metadata|^(notes?|variables|about|key)$"
)


@dataclass(frozen=True)
class Worksheet:
    """A visible sheet. `hidden` are the numbers of its hidden rows."""

    title: str
    rows: Rows
    hidden: Sequence[int] = ()


def xlsx_sheets(name: str, content: bytes) -> list[Worksheet]:
    """Time and memory follow the cells that are filled, however far apart those lie."""
    import openpyxl

    try:
        with warnings.catch_warnings():
            # It warns of features that it would lose in saving.
            warnings.simplefilter("ignore")
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            return [
                _worksheet(name, book, sheet)
                for sheet in book.worksheets
                if sheet.sheet_state == "visible"
            ]
    except SeqError:
        raise
    except Exception:
        # A damaged archive can fail in the zip, XML or spreadsheet layer.
        raise error(name, "this is not a workbook that can be read", "save it as CSV") from None


def _worksheet(name: str, book: Any, sheet: Any) -> Worksheet:
    # The public reader gives neither hidden rows nor a sparse sheet.
    from openpyxl.worksheet._reader import WorkSheetParser

    filled: dict[int, dict[int, str]] = {}
    with sheet._get_source() as source:
        parser = WorkSheetParser(
            source,
            sheet._shared_strings,
            data_only=True,
            epoch=book.epoch,
            date_formats=book._date_formats,
            timedelta_formats=book._timedelta_formats,
        )
        for number, cells in parser.parse():
            if texts := {cell["column"]: text for cell in cells if (text := _text(cell))}:
                filled[number] = texts
    used = sorted({column for texts in filled.values() for column in texts})
    if len(filled) * len(used) > 20 * limits.DATA_ROWS:
        raise error(name, f"a sheet is past the limit of {20 * limits.DATA_ROWS:,} cells")
    rows = {
        number: tuple([filled[number].get(column, "") for column in used])
        for number in sorted(filled)
    }
    hidden = [
        int(number)
        for number, row in parser.row_dimensions.items()
        if row.get("hidden") in ("1", "true")
    ]
    return Worksheet(sheet.title, rows, hidden)


def _text(cell: Mapping[str, Any]) -> str:
    text = cell_text(cell["value"])
    return text + ERROR_MARK if cell["data_type"] == "e" else text


def read_workbook(
    name: str, sheets: Sequence[Worksheet], wanted: Sequence[str], digest: str
) -> Sheet:
    chosen = _choose(name, [sheet for sheet in sheets if sheet.rows], wanted)
    sheet = replace(table(name, chosen.rows, TYPED, wanted, digest), title=chosen.title)
    if hidden := sorted(set(chosen.hidden) & set(sheet.rows)):
        message = (
            f"in {base_name(name)}, hidden rows are read like the others: {some(hidden)}. "
            "To leave rows out, use `where` in columns()"
        )
        return replace(sheet, notices=[*sheet.notices, notice("hidden_rows", message)])
    return sheet


def _choose(name: str, sheets: list[Worksheet], wanted: Sequence[str]) -> Worksheet:
    if not sheets:
        raise error(
            name, "the workbook has no visible sheet with data", "its first row names the columns"
        )
    data = [sheet for sheet in sheets if not _describes_another(sheet, sheets, wanted)] or sheets
    named = [sheet for sheet in data if named_row(sheet.rows, wanted) is not None] or data
    plain = [sheet for sheet in named if not _NOT_DATA.search(key(sheet.title))] or named
    if len(plain) > 1:
        message = (
            f"the data could be in any of the sheets {', '.join(sheet.title for sheet in plain)}"
        )
        raise error(name, message, "hide or remove the others, or save the one as CSV")
    return plain[0]


def _describes_another(
    sheet: Worksheet, sheets: Sequence[Worksheet], wanted: Sequence[str]
) -> bool:
    """A data dictionary lists, down one column, most of the names in another sheet's header."""
    first = list(sheet.rows.values())[:1000]
    listed = [set(map(heading, column)) for column in zip(*first, strict=False)]
    for other in sheets:
        if other is not sheet:
            names = set(map(heading, other.rows[header_row(other.rows, wanted)])) - {""}
            own = set(map(heading, sheet.rows[header_row(sheet.rows, ())]))
            if not names <= own and any(2 * len(names & column) > len(names) for column in listed):
                return True
    return False
