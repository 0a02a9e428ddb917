"""From a file of any format, or from Python data, to a table of text cells."""

import hashlib
import io
import os
import zipfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from seqdsl import limits
from seqdsl.data.delimited import read_delimited
from seqdsl.data.native import read_native
from seqdsl.data.sheet import TYPED, Sheet, cell_text
from seqdsl.data.workbook import Worksheet, read_workbook, xlsx_sheets
from seqdsl.language.diagnostics import SeqError, error
from seqdsl.language.reader import decode, read_bytes

_SAS = bytes(12) + bytes.fromhex("c2ea8160b31411cfbd92080009c7318c181f1011")
# Each kind of file, by how it begins.
_SIGNATURES = {
    b"HEADER RECORD*******LIB": "xpt",
    _SAS: "sas7bdat",
    b"$FL2": "sav",
    b"$FL3": "sav",
    b"<stata_dta>": "dta",
    b"PAR1\x15": "parquet",
    b"\xd0\xcf\x11\xe0": "workbook",
}
# Files that are damaged at their start, and old Stata files, are known only by their names.
_ENDINGS = {
    ".xpt": "xpt",
    ".sas7bdat": "sas7bdat",
    ".sav": "sav",
    ".zsav": "sav",
    ".dta": "dta",
    ".parquet": "parquet",
}
_NOT_READ = {
    b"**COMPRESSED**": "a SAS CPORT file, and not a transport (XPORT) file",
    b"ARROW1": "an Arrow or Feather file",
    b"FEA1": "a Feather file",
    b"SQLite format 3": "an SQLite database",
    b"\x89HDF": "an HDF5 file",
    b"%PDF": "a PDF file",
    b"RDX": "an R data file (.RData)",
    b"X\n\x00\x00\x00": "an R data file (.rds)",
    b"\x1f\x8b": "a compressed (gzip) file",
    b"\xfd7zXZ": "a compressed (xz) file",
    b"7z\xbc\xaf": "a 7-Zip archive",
}
_NOT_READ_ENDINGS = {
    ".rds": "an R data file (.rds)",
    ".rdata": "an R data file (.RData)",
    ".rda": "an R data file (.rda)",
    ".json": "a JSON file",
    ".ndjson": "a JSON file",
    ".xml": "an XML file",
    ".pkl": "a Python pickle",
    ".pickle": "a Python pickle",
    ".por": "an SPSS portable file",
    ".sas7bcat": "a SAS catalog of formats",
    ".accdb": "an Access database",
    ".mdb": "an Access database",
    ".mat": "a MATLAB file",
    ".bz2": "a compressed (bzip2) file",
    ".doc": "a Word document",
    ".docx": "a Word document",
    ".numbers": "a Numbers spreadsheet",
}


def sheet_of(source: Any, wanted: Sequence[str]) -> Sheet:
    """`wanted` are column names, which help to find the sheet and its header."""
    if isinstance(source, str | os.PathLike):
        return _file_sheet(Path(source), wanted)
    return _python_sheet(source)


def _file_sheet(path: Path, wanted: Sequence[str]) -> Sheet:
    name, content = str(path), read_bytes(path, limits.DATA_BYTES, "check the data file's name")
    digest, kind = (
        hashlib.sha256(content).hexdigest()[:16],
        _kind(name, path.suffix.lower(), content),
    )
    if kind == "text":
        return read_delimited(
            name, decode(name, content, "the data as CSV, in UTF-8"), wanted, digest
        )
    if kind == "xlsx":
        return read_workbook(name, xlsx_sheets(name, content), wanted, digest)
    found = read_native(name, kind, content)
    if kind == "workbook":
        return read_workbook(name, [Worksheet(*each) for each in found], wanted, digest)
    names, columns, value_labels, descriptions = found
    if not columns:
        raise error(name, "the file has no columns")
    rows = range(1, len(columns[0]) + 1)
    return Sheet(name, names, columns, rows, 0, TYPED, digest, None, value_labels, descriptions)


def _kind(name: str, ending: str, content: bytes) -> str:
    for signature, kind in _SIGNATURES.items():
        if content.startswith(signature) and ending not in (".doc", ".sas7bcat"):
            return kind
    by_content = (what for start, what in _NOT_READ.items() if content.startswith(start))
    if what := _NOT_READ_ENDINGS.get(ending) or next(by_content, None):
        raise _not_read(name, what)
    if content.startswith(b"PK\x03\x04"):
        return _zip_kind(name, content)
    return _ENDINGS.get(ending, "text")


def _zip_kind(name: str, content: bytes) -> str:
    try:
        members = zipfile.ZipFile(io.BytesIO(content)).namelist()
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        raise error(name, "this is not a workbook that can be read", "save it as CSV") from None
    if "xl/workbook.bin" in members or "content.xml" in members:
        return "workbook"
    if "[Content_Types].xml" in members:
        return "xlsx"
    raise _not_read(name, "a ZIP archive")


def _not_read(name: str, what: str) -> SeqError:
    hint = "save the data as CSV, Excel, SAS (.xpt or .sas7bdat), SPSS, Stata or Parquet"
    return error(name, f"this is {what}, which seqdsl does not read", hint)


def _python_sheet(data: Any) -> Sheet:
    """From a data frame, a mapping of columns, or one sequence of values."""
    try:
        names = _column_names(data)
        arrays = [_values(data[name]) for name in names] if names else [_values(data)]
    except (TypeError, ValueError, KeyError):
        names, arrays = [], []
    if not arrays or any(each.ndim != 1 or len(each) != len(arrays[0]) for each in arrays):
        hint = "give a path, one sequence of values, or a data frame or mapping of equal columns"
        raise error("<data>", "the data are not a table", hint)
    header = [str(name) for name in names] or ["value"]
    columns: list[Sequence[str]] = [list(map(cell_text, each.tolist())) for each in arrays]
    digest = hashlib.sha256(repr([header, columns]).encode()).hexdigest()[:16]
    return Sheet("<data>", header, columns, range(1, len(arrays[0]) + 1), 0, TYPED, digest)


def _column_names(data: Any) -> list[Any]:
    if isinstance(data, Mapping):
        return list(data)
    if isinstance(data, np.ndarray):
        return list(data.dtype.names or ())
    return list(getattr(data, "column_names", None) or getattr(data, "columns", ()))


def _values(column: Any) -> np.ndarray:
    """Masked and null entries become None."""
    for method in ("to_pylist", "to_list", "tolist"):
        if hasattr(column, method):
            return np.asarray(getattr(column, method)(), dtype=object)
    return np.asarray(column, dtype=object)
