"""The readers behind `native.py`. They run in a process of their own, and give plain text cells."""

import io
import pickle
import re
import sys
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

from seqdsl import limits
from seqdsl.data.layout import Rows
from seqdsl.data.sheet import cell_text

# A SAS transport file is made of records of this many bytes.
_RECORD = 80
_FIRST_OBSERVATION = re.compile(rb"HEADER RECORD\*{7}OBS(V8)? +HEADER RECORD!{7}")
_MEMBER = re.compile(rb"HEADER RECORD\*{7}MEMB(ER|V8) +HEADER RECORD!{7}")


class Variables(NamedTuple):
    """By column: its name, its cells, its values' labels, and its own label."""

    names: list[str]
    columns: list[Sequence[str]]
    value_labels: dict[int, dict[str, str]]
    descriptions: dict[int, str]


def main() -> None:
    """Reads a file's bytes from standard input, and writes (result, None) or (None, reason)."""
    kind, content = sys.argv[1], sys.stdin.buffer.read()
    output, sys.stdout = sys.stdout.buffer, sys.stderr
    warnings.simplefilter("ignore")
    result: tuple[object, str | None]
    try:
        if kind == "workbook":
            result = _workbook(content), None
        else:
            result = _parquet(content) if kind == "parquet" else _statistical(kind, content), None
    except BaseException as fault:
        # A panic in Rust is no Exception.
        result = None, str(fault) or type(fault).__name__
    pickle.dump(result, output)


def _check_rows(rows: int) -> None:
    if rows > limits.DATA_ROWS:
        raise ValueError(f"it has more rows than the limit of {limits.DATA_ROWS:,}")


def _statistical(kind: str, content: bytes) -> Variables:
    """Special and user-defined missing values are missing. Dates stay numbers."""
    import pyreadstat

    reader = getattr(pyreadstat, "read_xport" if kind == "xpt" else f"read_{kind}")
    read = partial(reader, output_format="dict", disable_datetime_conversion=True)
    _, described = _in_any_encoding(partial(read, metadataonly=True), content)
    _check_rows(described.number_rows or 0)
    data, meta = _in_any_encoding(read, content)
    names = list(meta.column_names)
    if not all(names):
        raise ValueError("a column has no name")
    columns: list[Sequence[str]] = [tuple(map(cell_text, data[name])) for name in names]
    rows = len(columns[0]) if columns else 0
    _check_rows(rows)
    if kind == "xpt":
        _check_transport(content, rows, sum(meta.variable_storage_width.values()))
    elif described.number_rows not in (None, -1, rows):
        raise ValueError(f"it has {rows:,} of its {described.number_rows:,} rows")
    value_labels = {
        names.index(name): {cell_text(code): cell_text(label) for code, label in labels.items()}
        for name, labels in meta.variable_value_labels.items()
    }
    descriptions = {index: label for index, label in enumerate(meta.column_labels) if label}
    return Variables(names, columns, value_labels, descriptions)


def _in_any_encoding(read: Callable[..., Any], content: bytes) -> Any:
    """The file's own encoding; or, where it states none or a wrong one, the usual Western ones."""
    import pyreadstat

    for encoding in (None, "utf-8", "windows-1252"):
        try:
            return read(io.BytesIO(content), encoding=encoding)
        except (UnicodeError, pyreadstat.ReadstatError) as fault:
            if not re.search(
                "decode|encod|character set|convert string", str(fault), re.IGNORECASE
            ):
                raise
    return read(io.BytesIO(content), encoding="iso-8859-1")


def _check_transport(content: bytes, rows: int, width: int) -> None:
    """The format does not count its rows, so a cut shows only as an unfinished row or record."""
    if len(_MEMBER.findall(content)) > 1:
        raise ValueError("it holds several data sets; export the one to read by itself")
    start = _FIRST_OBSERVATION.search(content)
    if start is None or len(content) % _RECORD:
        raise ValueError("it ends within a record")
    if content[start.start() + _RECORD + rows * width :].strip(b" \x00"):
        raise ValueError("it ends within a row")


def _parquet(content: bytes) -> Variables:
    import pyarrow
    import pyarrow.parquet

    file = pyarrow.parquet.ParquetFile(pyarrow.BufferReader(content))
    _check_rows(file.metadata.num_rows)
    table = file.read(use_threads=False)
    columns: list[Sequence[str]] = []
    for column in table.columns:
        if column.type == pyarrow.float32():
            # As text, 0.1 stays 0.1 and does not become 0.10000000149.
            column = column.cast(pyarrow.string())
        columns.append(tuple(map(cell_text, column.to_pylist())))
    return Variables(table.column_names, columns, {}, {})


def _workbook(content: bytes) -> list[tuple[str, Rows]]:
    """The visible sheets of a `.xls`, `.xlsb` or `.ods` file."""
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    book, found = CalamineWorkbook.from_filelike(io.BytesIO(content)), []
    for each in book.sheets_metadata:
        if each.visible == SheetVisibleEnum.Visible:
            sheet = book.get_sheet_by_name(each.name)
            first = sheet.start[0] + 1 if sheet.start else 1
            texts = (tuple(map(cell_text, row)) for row in sheet.to_python(skip_empty_area=True))
            found.append(
                (each.name, {number: row for number, row in enumerate(texts, first) if any(row)})
            )
    return found
