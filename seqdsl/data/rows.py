"""Whether each row is one participant: no totals, no repeats, and no unread frequencies."""

import re
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from seqdsl.data import cells
from seqdsl.data.layout import NUMBER
from seqdsl.data.sheet import Notice, Sheet, base_name, heading, key, notice, some
from seqdsl.language import spelling
from seqdsl.language.diagnostics import error
from seqdsl.model.columns import Columns
from seqdsl.numerics.arrays import Floats

# The first is unique over a whole study, so it is taken alone.
_STUDY_IDENTIFIER = "usubjid"
_IDENTIFIERS = ("id", "subject", "subjid")
FREQUENCIES = ("count", "freq", "frequency")
_PERHAPS_FREQUENCIES = ("n", "counts", "number", "wt", "cases")
_EXPOSURE = re.compile(
    r"(.* )?exposure( .*)?|(person|patient|p) ?(years?|yrs|months|days|time)"
    r"|pys?|years|months|weeks|days"
    r"|(.* )?at risk|follow[ -]?up( .*)?|futime|duration"
)
_TOTAL = re.compile(
    r"((grand|sub|overall)[ -]?)?(totals?|sum|means?|averages?|avg|median|sd|std ?dev)( .*)?:?"
    r"|overall:?"
)
# Among words these could be data. Among numbers they cannot.
_PERHAPS_TOTAL = re.compile(r"(all|n|count|min|max|minimum|maximum|se|sem|variance):?")
# A quick first search, which most columns pass.
_STARTS_A_TOTAL = re.compile(r"\n(grand|sub|overall|total|sum|me|av|s[dte]|all|n|count|m[ia]|var)")
_LAST_ROWS = 8


def identifier_columns(sheet: Sheet, columns: Columns) -> list[int]:
    """The column that `id` names, or without it, those whose names say that they identify."""
    if isinstance(columns.id, str):
        return [cells.find(sheet, columns.id)]
    if columns.id is False or columns.count:
        return []
    unread = cells.besides(sheet, columns.formula_names)
    for names in ([_STUDY_IDENTIFIER], _IDENTIFIERS):
        if found := [sheet.header.index(name) for name in unread if heading(name) in names]:
            return found
    return []


def refuse_totals(sheet: Sheet, identifiers: Sequence[int]) -> None:
    """A row of totals or means would count as one more participant."""
    hint = "remove that row, or leave it out with `where` in columns()"
    for column in dict.fromkeys([*identifiers, *range(min(3, len(sheet.columns)))]):
        values = sheet.columns[column]
        if label := _total_label(values, is_identifier=column in identifiers):
            message = f"`{label}` marks a row that sums up the others, and is no participant"
            raise sheet.fault(values.index(label), column, message, hint)
    for column in identifiers:
        *others, last = sheet.columns[column] or ["none"]
        if not last and len(others) > 1 and all(others):
            message = "only this last row has no identifier, so it may sum up the others"
            raise sheet.fault(len(others), column, message, f"give it one; or {hint}")


def _total_label(column: Sequence[str], is_identifier: bool) -> str | None:
    """Such a word among identifiers or numbers, or only at the end of a column of other words."""
    if not _STARTS_A_TOTAL.search("\n" + "\n".join(column).casefold()):
        return None
    distinct = set(column)
    words = [cell for cell in distinct if cell[:1].isalpha() and not cells.is_missing(cell)]
    short = [cell for cell in words if len(cell) < 30]
    labels = {cell for cell in short if _TOTAL.fullmatch(key(cell))}
    perhaps = {cell for cell in short if _PERHAPS_TOTAL.fullmatch(key(cell))}
    has_other_values = len(distinct) > len(labels | perhaps)
    if is_identifier or (
        len(words) == len(labels | perhaps) and has_other_values and "" not in distinct
    ):
        labels |= perhaps
    else:
        # A level that is in use, such as a total score, is in more rows than a label.
        last = column[-_LAST_ROWS:]
        labels = {
            cell for cell in labels if cell in last and has_other_values and column.count(cell) == 1
        }
    return min(labels, key=column.index, default=None)


def refuse_repeats(sheet: Sheet, column: int, arms: Floats | None, is_named: bool) -> None:
    """The same identifier in different arms may be each arm's own numbering."""
    identifiers = sheet.columns[column]
    if len(set(identifiers)) == len(identifiers):
        return
    rows = defaultdict(list)
    arm_codes = [0.0] * len(identifiers) if arms is None else np.nan_to_num(arms, nan=-1).tolist()
    for index, (identifier, arm) in enumerate(zip(identifiers, arm_codes, strict=True)):
        if not cells.is_missing(identifier):
            rows[identifier, arm].append(index)
    repeats = [(identifier, found) for (identifier, _), found in rows.items() if len(found) > 1]
    if not repeats:
        return
    identifier, found = repeats[0]
    message = (
        f"participant {identifier[:40]} is in rows {some([sheet.rows[index] for index in found])}"
    )
    if len(repeats) > 1:
        message += f", and {len(repeats) - 1:,} more are repeated too"
    hint = (
        "if there is a row for each endpoint or visit, "
        f"choose one with `{_example_filter(sheet, found)}` in columns()"
    )
    if not is_named:
        hint += (
            "; if this column is no identifier, name the right one with `id`, or write `id = FALSE`"
        )
    raise sheet.fault(found[1], column, message, hint)


def _example_filter(sheet: Sheet, repeated: Sequence[int]) -> str:
    """By a column of words that tells the repeated rows apart. ADaM's is tried first."""
    order = sorted(
        range(len(sheet.header)), key=lambda column: heading(sheet.header[column]) != "paramcd"
    )
    for column in order:
        values = [sheet.columns[column][index] for index in repeated]
        if sheet.header[column] and len(set(values)) > 1 and all(x[:1].isalpha() for x in values):
            name, value = spelling.name(sheet.header[column]), spelling.string(values[0][:40])
            return f"where = {name} == {value}"
    return "where = ..."


def _whole_numbers(column: Sequence[str]) -> set[str]:
    """The values, if all are whole numbers and some are not 1."""
    levels = {cells.level(cell) for cell in set(column) if not cells.is_missing(cell)}
    return levels if all(map(str.isdigit, levels)) and levels - {"1"} else set()


def refuse_unread_frequencies(sheet: Sheet, read: Sequence[str]) -> None:
    for name in cells.besides(sheet, read):
        if heading(name) in FREQUENCIES and _whole_numbers(sheet.columns[sheet.header.index(name)]):
            hint = (
                f"if it does, write `count = {spelling.name(name)}` in columns(); "
                "if each row is one participant, write `count = FALSE`"
            )
            raise error(
                sheet.name, f"the column `{name}` is not read, and may hold frequencies", hint
            )


def frequency_notices(sheet: Sheet, read: Sequence[str]) -> list[Notice]:
    """For columns whose names suggest frequencies less strongly, in a table that could be one."""
    for name in cells.besides(sheet, read):
        values = (
            _whole_numbers(sheet.columns[sheet.header.index(name)])
            if heading(name) in _PERHAPS_FREQUENCIES
            else None
        )
        row_numbers = {str(number) for number in range(1, len(sheet.rows) + 1)} if values else set()
        if values and values != row_numbers and len(sheet.header) == len(set(read)) + 1:
            message = (
                f"in {base_name(sheet.name)}, each row counts as one participant. "
                f"If `{name}` holds frequencies, write `count = {spelling.name(name)}` in columns()"
            )
            return [notice("unread_columns", message)]
    return []


def refuse_unread_exposure(sheet: Sheet, read: Sequence[str]) -> None:
    for name in cells.besides(sheet, read):
        levels = set(map(cells.level, sheet.columns[sheet.header.index(name)]))
        if _EXPOSURE.fullmatch(heading(name)) and any(NUMBER.fullmatch(x) for x in levels - {"1"}):
            hint = (
                f"if it does, write `exposure = {spelling.name(name)}` in columns(); "
                "if each row is one unit of exposure, write `exposure = FALSE`"
            )
            raise error(
                sheet.name, f"the column `{name}` is not read, and may hold the time at risk", hint
            )
