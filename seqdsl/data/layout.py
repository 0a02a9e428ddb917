"""Find the header and the data among rows of text, under any title."""

import itertools
import re
from collections import Counter
from collections.abc import Sequence
from operator import itemgetter

from seqdsl.data.sheet import Sheet, base_name, heading, notice, some
from seqdsl.language.diagnostics import error

NUMBER = re.compile(r"[-+−–]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")
_TITLE_LINES = 20
# After this many empty rows, a cell by itself is no part of the table.
_FAR_BELOW = 1000

# The rows that hold anything, by their numbers in the file.
Rows = dict[int, tuple[str, ...]]


def named_row(rows: Rows, wanted: Sequence[str]) -> int | None:
    """The first row that has all the wanted names."""
    names = set(map(heading, wanted))
    first = itertools.islice(rows.items(), 5 * _TITLE_LINES if names else 0)
    return next((number for number, row in first if names <= set(map(heading, row))), None)


def header_row(rows: Rows, wanted: Sequence[str]) -> int:
    if (named := named_row(rows, wanted)) is not None:
        return named
    filled = list(itertools.islice(rows, 200))
    counts = {number: sum(map(bool, rows[number])) for number in filled}
    usual = max(Counter(counts.values()).items(), key=lambda pair: pair[::-1])[0]
    for number, following in itertools.pairwise(filled[: _TITLE_LINES + 1]):
        in_words = not any(map(NUMBER.fullmatch, rows[following]))
        set_apart = following > number + 1 and in_words and " " in rows[number][0]
        if not (rows[number][0].startswith("#") or set_apart or counts[number] < min(usual, 2)):
            return number
    return filled[-1] if len(filled) <= _TITLE_LINES else filled[0]


def table(name: str, rows: Rows, delimiter: str, wanted: Sequence[str], digest: str) -> Sheet:
    if not rows:
        raise error(name, "the file is empty", "its first row names the columns")
    start = header_row(rows, wanted)
    header = list(rows[start])
    if all(NUMBER.fullmatch(cell) for cell in header if cell):
        raise error(f"{name}:{start}:1", "the file has no header", "add a first row of names")
    numbers, stray = _without_strays(rows, [number for number in rows if number > start])
    if sum(map(bool, header)) == 1 and numbers:
        numbers = _with_empty_rows(start, numbers)
    empty = ("",) * len(header)
    body = [rows.get(number, empty) for number in numbers]
    # R's write.table leaves its row names without a heading.
    if body and all(
        len(row) == len(header) + 1 and row[0] == str(i) for i, row in enumerate(body, 1)
    ):
        header = ["", *header]
    _even_out(name, header, numbers, body)
    columns: list[Sequence[str]] = [tuple(map(itemgetter(i), body)) for i in range(len(header))]
    skipped = (numbers[-1] if numbers else start) - len(body) - 1
    notices = []
    if stray:
        message = f"in {base_name(name)}, stray cells far below are not read: rows {some(stray)}"
        notices.append(notice("stray_cells", message))
    return Sheet(name, header, columns, numbers, skipped, delimiter, digest, notices=notices)


def _without_strays(rows: Rows, numbers: list[int]) -> tuple[list[int], list[int]]:
    """The table's rows, and those after it that hold one cell far from any other row."""
    end = len(numbers)
    while (
        end > 1
        and numbers[end - 1] - numbers[end - 2] > _FAR_BELOW
        and sum(map(bool, rows[numbers[end - 1]])) == 1
    ):
        end -= 1
    return numbers[:end], numbers[end:]


def _with_empty_rows(start: int, numbers: list[int]) -> list[int]:
    """In one column, an empty row is a missing value, unless every other row is empty."""
    is_double_spaced = len(numbers) > 2 and numbers == list(range(start + 2, numbers[-1] + 1, 2))
    return numbers if is_double_spaced else list(range(start + 1, numbers[-1] + 1))


def _even_out(
    name: str, header: list[str], numbers: list[int], body: list[tuple[str, ...]]
) -> None:
    """A row may differ from the header only by empty cells at its end."""
    width = len(header)
    named = max(index for index, cell in enumerate(header) if cell) + 1
    for index, row in enumerate(body):
        if len(row) == width:
            continue
        if any(row[width:]) or len(row) < named:
            values = "1 value" if len(row) == 1 else f"{len(row)} values"
            hint = "a decimal comma needs semicolons between columns; a missing value is NA"
            if any("\n" in cell for cell in row):
                hint = "a quotation mark in it joins several lines; if it is stray, remove it"
            raise error(
                f"{name}:{numbers[index]}:1",
                f"row {numbers[index]} has {values} for {width} columns",
                hint,
            )
        body[index] = (row + ("",) * width)[:width]
