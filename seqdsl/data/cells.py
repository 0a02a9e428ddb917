"""One column's cells as numbers, yes-or-no values or names. Missing ones become NaN."""

import contextlib
import math
import re
from collections.abc import Mapping, Sequence

import numpy as np

from seqdsl.data.sheet import ERROR_MARK, TYPED, Sheet, heading, key, some
from seqdsl.language import spelling
from seqdsl.language.diagnostics import error, listing, nearest
from seqdsl.numerics.arrays import Bools, Floats

# SAS and Stata write special missing values as `.A` to `.Z` and `._`.
_SPECIAL = [f".{letter}" for letter in "abcdefghijklmnopqrstuvwxyz_"]
MISSING = frozenset({"", "na", "n/a", ".", "nan", "nat", "null", "#n/a", "<na>", *_SPECIAL})
_YES_NO = dict.fromkeys(("yes", "y", "true", "t", "checked"), 1.0)
_YES_NO |= dict.fromkeys(("no", "n", "false", "f", "unchecked"), 0.0)
_ERRORS = ("#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#SPILL!", "#CALC!")
_WHOLE = re.compile(r"([-+]?[0-9]+)[.,]0*")
_PLAIN_NUMBERS = re.compile(r"[-+.0-9eE\x1f]*")
_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_DECIMAL = {mark: re.compile(rf"[-+−–]?[0-9]*[{mark}][0-9]+([eE].*)?") for mark in ".,"}
_THOUSANDS = {mark: re.compile(rf"[-+−–]?[1-9][0-9]{{0,2}}[{mark}][0-9]{{3}}") for mark in ".,"}
# As a spreadsheet shows numbers: `1,949.0`, `1 949`, `(400)` and `400-`.
_FORMATTED = re.compile(
    r"[-+]?[0-9]{1,3}([.,'\s][0-9]{3})+([.,][0-9]+)?|\([0-9][0-9.,]*\)|[0-9][0-9.,]*-"
)
_NARROW = {code + 0xFEE0: code for code in range(0x21, 0x7F)}
_MINUS = str.maketrans("−–", "--")


def find(sheet: Sheet, name: str) -> int:
    matches = [index for index, each in enumerate(sheet.header) if heading(each) == heading(name)]
    exact = [index for index in matches if sheet.header[index] == name]
    if len(exact) == 1 or len(matches) == 1:
        return (exact or matches)[0]
    if matches:
        raise error(sheet.name, f"{len(matches)} columns are named `{name}`", "rename all but one")
    names = list(filter(None, sheet.header))
    hint = f"the columns are {some(names, 80)}"
    if near := nearest(name, names):
        hint = f"did you mean `{near}`? {hint[0].upper()}{hint[1:]}"
    raise error(sheet.name, f"there is no column `{name}`", hint)


def is_missing(cell: str) -> bool:
    return cell.casefold() in MISSING


def level(cell: str) -> str:
    """A cell as a category. `1`, `1.0` and `1,00` are one, as are `Drug` and `DRUG`."""
    if not cell.isascii():
        # East Asian keyboards type Latin letters and digits in their wide forms.
        cell = cell.translate(_NARROW)
    whole = _WHOLE.fullmatch(cell)
    return whole[1] if whole else key(cell)


def labelled(sheet: Sheet, column: int) -> Sequence[str]:
    """The cells, with each coded value's label in its place."""
    labels = sheet.value_labels.get(column)
    return (
        [labels.get(cell, cell) for cell in sheet.columns[column]]
        if labels
        else sheet.columns[column]
    )


def refuse_errors(sheet: Sheet, column: int) -> None:
    """A spreadsheet's error is neither a value nor a missing one."""
    cells = sheet.columns[column]
    joined = "".join(cells)
    if "#" not in joined and ERROR_MARK not in joined:
        return
    if errors := {cell for cell in set(cells) if cell in _ERRORS or cell.endswith(ERROR_MARK)}:
        index = min(map(cells.index, errors))
        message = f"the cell is the spreadsheet error `{cells[index].removesuffix(ERROR_MARK)}`"
        raise sheet.fault(index, column, message, "mend its formula, or empty it if it is missing")


def has(sheet: Sheet, name: str) -> bool:
    return heading(name) in map(heading, sheet.header)


def besides(sheet: Sheet, names: Sequence[str]) -> list[str]:
    """The names of the other columns."""
    return [each for each in sheet.header if heading(each) not in ("", *map(heading, names))]


def _plainly_decimal(columns: Sequence[Sequence[str]], mark: str) -> bool:
    """Whether some cell uses this mark in a way that cannot mean thousands."""
    return any(
        mark in cell and _DECIMAL[mark].fullmatch(cell) and not _THOUSANDS[mark].fullmatch(cell)
        for column in columns
        for cell in column[:5000]
    )


def _marks(sheet: Sheet, column: int, joined: str) -> tuple[bool, bool]:
    """Whether a comma in this column is a decimal mark, and whether a point is.

    `1,521` and `1.521` may each be a thousand and more. The column's other cells decide, and then
    the file's. Where nothing does, a semicolon between columns suggests decimal commas.
    """
    whole = sheet.whole or sheet
    own, semicolons = [whole.columns[column]], sheet.delimiter == ";"
    if "," in joined:
        if _plainly_decimal(own, ","):
            return sheet.delimiter != "," or not _plainly_decimal(own, "."), False
        if _plainly_decimal(whole.columns, "."):
            return False, True
        has_whole_numbers = any(cell.lstrip("-−").isdigit() for cell in own[0])
        return _plainly_decimal(whole.columns, ",") or (semicolons and not has_whole_numbers), False
    if "." not in joined or sheet.delimiter == TYPED or _plainly_decimal(own, "."):
        return False, True
    if _plainly_decimal(whole.columns, ",") and sheet.delimiter != ",":
        return False, False
    if _plainly_decimal(whole.columns, "."):
        return False, True
    beside_whole_numbers = any(cell.lstrip("-−").isdigit() for cell in own[0])
    return False, not (
        beside_whole_numbers and (semicolons or _plainly_decimal(whole.columns, ","))
    )


def numbers(sheet: Sheet, column: int) -> Floats:
    cells = sheet.columns[column]
    joined = "\x1f".join(cells)
    comma, point = _marks(sheet, column, joined)
    values = None
    if point and _PLAIN_NUMBERS.fullmatch(joined):
        with contextlib.suppress(ValueError):
            values = np.array([float(cell or "nan") for cell in cells])
    if values is None:
        values = np.array([_number(sheet, column, row, comma, point) for row in range(len(cells))])
    require(sheet, column, ~(abs(values) >= 1e100), "is too large")
    return values


def _number(sheet: Sheet, column: int, index: int, comma: bool, point: bool) -> float:
    cell = sheet.columns[column][index]
    text = cell if cell.isascii() else cell.translate(_MINUS)
    if _NUMBER.fullmatch(text.replace(",", ".") if comma else text):
        if "." in text and not point:
            hint = "use one decimal mark throughout, and no separator of thousands"
            raise sheet.fault(index, column, f"the point in `{cell}` is ambiguous here", hint)
        return float(text.replace(",", "."))
    if is_missing(cell):
        return math.nan
    if _THOUSANDS[","].fullmatch(cell):
        hint = f"write {cell.replace(',', '')} or {cell.replace(',', '.')}"
        raise sheet.fault(index, column, f"`{cell}` is ambiguous", hint)
    hint = "write NA for a missing value"
    if _FORMATTED.fullmatch(text):
        hint = "write plain digits, with any minus sign in front and no separator of thousands"
    raise sheet.fault(index, column, f"`{cell[:40]}` is not a number", hint)


def require(sheet: Sheet, column: int, sound: Bools, complaint: str, hint: str = "") -> None:
    if not sound.all():
        index = int(np.argmin(sound))
        raise sheet.fault(index, column, f"`{sheet.columns[column][index][:40]}` {complaint}", hint)


def counts(sheet: Sheet, column: int) -> Floats:
    values = numbers(sheet, column)
    require(sheet, column, ~((values < 0) | (values % 1 > 0)), "is not a whole number from 0")
    return values


def coded(
    sheet: Sheet,
    column: int,
    codes: Mapping[str, float],
    what: str,
    hint: str,
    exact_case: bool = False,
) -> Floats:
    """A value with a label is looked up by that label, and otherwise by itself."""
    labels = sheet.value_labels.get(column, {})

    def code(cell: str) -> float:
        for text in (labels.get(cell, cell), cell):
            if (name := text if exact_case else level(text)) in codes:
                return codes[name]
        return math.nan if is_missing(cell) else -math.inf

    table = {cell: code(cell) for cell in set(sheet.columns[column])}
    values = np.array([table[cell] for cell in sheet.columns[column]], dtype=float)
    require(sheet, column, values != -np.inf, f"is not {what}", hint)
    return values


def flags(sheet: Sheet, column: int) -> Floats:
    hint = "write 1 or 0, yes or no, TRUE or FALSE"
    levels = sorted({level(cell) for cell in set(sheet.columns[column]) if not is_missing(cell)})
    if others := [each for each in levels if each not in ("0", "1", *_YES_NO)]:
        value = others[-1] if others[-1].isdigit() else spelling.string(others[0][:40])
        name = spelling.name(sheet.header[column])
        hint += f"; or in columns(), say which value counts, as in `{name} == {value}`"
    return coded(sheet, column, _YES_NO | {"1": 1.0, "0": 0.0}, "yes or no", hint)


def names(sheet: Sheet, column: int, known: Sequence[str], what: str) -> Floats:
    codes = {level(name): float(index) for index, name in enumerate(known)}
    return coded(sheet, column, codes, what, f"it must be {listing(known)}")
