"""Text files whose columns are parted by commas, semicolons, tabs or bars."""

import csv
import io
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from seqdsl import limits
from seqdsl.data.layout import NUMBER, Rows, table
from seqdsl.data.sheet import SPACE, Sheet, base_name, heading, notice, some
from seqdsl.language.diagnostics import error

# It stands for the delimiter of a file with one column.
_NONE = "\x1f"


def read_delimited(name: str, text: str, wanted: Sequence[str], digest: str) -> Sheet:
    text = re.sub("\r\n?", "\n", text.lstrip("\ufeff"))
    if stated := re.match(r'"?sep=(.)"?\n', text):
        delimiter, text = stated[1], text[stated.end() - 1 :]
    else:
        delimiter = _delimiter(
            [line for line in text[:100_000].split("\n")[:200] if line.strip()], wanted
        )
    if text.count("\n") > limits.DATA_ROWS:
        raise error(name, f"the file has more rows than the limit of {limits.DATA_ROWS:,}")
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows: Rows = {}
    joined, line = [], 0
    try:
        for number, row in enumerate(reader, 1):
            if reader.line_num > line + 1 and _swallows_rows(row, delimiter):
                joined.append(f"{line + 1} to {reader.line_num}")
            line = reader.line_num
            # The garbage collector leaves tuples of text alone, so time stays linear in the rows.
            cells = tuple([cell.strip(SPACE) for cell in row])
            if any(cells):
                rows[number] = cells
    except csv.Error as fault:
        raise error(f"{name}:{reader.line_num}:1", f"the row cannot be read: {fault}") from None
    if text.count('"') % 2 and any("\n" in cell for row in rows.values() for cell in row):
        raise error(name, "a quotation mark is never closed, so rows run together", "remove it")
    sheet = table(name, rows, delimiter, wanted, digest)
    if not joined:
        return sheet
    message = (
        f"in {base_name(name)}, quotation marks join rows {some(joined)} into one. If they are "
        "stray, the rows between them are lost: remove them"
    )
    return replace(sheet, notices=[*sheet.notices, notice("rows_joined", message)])


def _swallows_rows(row: Sequence[str], delimiter: str) -> bool:
    """Whether a cell of several lines has enough delimiters for each further line to be a row."""
    return any(
        "\n" in cell and cell.count(delimiter) >= cell.count("\n") * (len(row) - 1) for cell in row
    )


def _delimiter(lines: Sequence[str], wanted: Sequence[str]) -> str:
    """The separator that parts the most lines into equally many cells.

    One that gives the wanted names comes first. Commas inside numbers only are decimal commas.
    """
    bare = [re.sub(r'"[^"]*"', '""', line) for line in lines]
    names, scores = set(map(heading, wanted)), {}
    for delimiter in "\t;|,":
        having = [line for line in bare if delimiter in line]
        are_decimals = delimiter == "," and all(NUMBER.fullmatch(line.strip()) for line in having)
        if having and 2 * len(having) >= len(bare) and not are_decimals:
            split = (line.replace('"', "").split(delimiter) for line in lines)
            has_names = bool(names) and any(names <= set(map(heading, cells)) for cells in split)
            scores[delimiter] = (
                has_names,
                max(Counter(line.count(delimiter) for line in having).values()),
            )
    return max(scores, key=scores.__getitem__, default=_NONE)
