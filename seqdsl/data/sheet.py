"""A table as text cells, whatever it was read from."""

import math
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress

from seqdsl.language.diagnostics import SeqError, error
from seqdsl.numerics.arrays import Bools

# A warning about data, with its `code` and `message`.
Notice = dict[str, str]
# The `delimiter` of a table whose source keeps numbers apart from text.
TYPED = "cell"
# It ends the text of a workbook's error cell. Unlike a typed `#N/A`, that is no missing value.
ERROR_MARK = " (an error)"
SPACE = " \t\n\r\x00\u00a0\u202f\u2009\u200b\ufeff"


def notice(code: str, message: str) -> Notice:
    return {"code": code, "message": message}


@dataclass(frozen=True)
class Sheet:
    """`rows` are the data's row numbers in the file. `skipped` counts titles and empty rows."""

    name: str
    header: list[str]
    columns: list[Sequence[str]]
    rows: Sequence[int]
    skipped: int
    delimiter: str
    fingerprint: str
    # Of a workbook, the sheet that was read.
    title: str | None = None
    # By column: the label of each coded value, and the column's own label.
    value_labels: Mapping[int, Mapping[str, str]] = field(default_factory=dict)
    descriptions: Mapping[int, str] = field(default_factory=dict)
    notices: Sequence[Notice] = ()
    # Where this holds only some rows, the whole table.
    whole: "Sheet | None" = None

    def fault(self, index: int, column: int, message: str, hint: str = "") -> SeqError:
        row = self.rows[index]
        place = f"row {row}, column `{self.header[column]}`"
        return error(f"{self.name}:{row}:{column + 1}", f"{place}: {message}", hint)

    def take(self, kept: Bools) -> "Sheet":
        """The rows that are flagged."""
        if kept.all():
            return self
        flags = kept.tolist()
        columns: list[Sequence[str]] = [tuple(compress(column, flags)) for column in self.columns]
        rows = list(compress(self.rows, flags))
        return replace(self, columns=columns, rows=rows, whole=self.whole or self)


def key(text: str) -> str:
    """Names match in any letter case and spacing, and however an accent is encoded."""
    folded = " ".join(text.split()).casefold()
    return folded if folded.isascii() else unicodedata.normalize("NFC", folded)


def heading(name: str) -> str:
    """R saves `spending time` as `spending.time`, and others as `spending_time`."""
    return key(re.sub(r"[_.]", " ", name))


def cell_text(value: object) -> str:
    """A typed value as a cell. A whole number has no decimals, and a missing value is empty."""
    if isinstance(value, str):
        return value.strip(SPACE)
    if isinstance(value, float):
        if value.is_integer() and abs(value) < 1e15:
            return str(int(value))
        return "" if math.isnan(value) else repr(float(value))
    if isinstance(value, bytes):
        return value.decode("utf-8", "replace").strip(SPACE)
    return "" if value is None else str(value).strip(SPACE)


def base_name(path: str) -> str:
    """A report names a file without the folders of the machine that made it."""
    return path.replace("\\", "/").rpartition("/")[2]


def some(items: Sequence[object], most: int = 10) -> str:
    """The first few, for a message."""
    return ", ".join(str(each)[:40] for each in items[:most]) + (
        ", ..." if len(items) > most else ""
    )


def only(sheets: Sequence[Sheet]) -> Sheet:
    if len(sheets) > 1:
        raise error(sheets[1].name, "this rule takes one table", "put all rows in it, in order")
    return sheets[0]
