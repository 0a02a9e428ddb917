"""Apply the conditions of `columns()` to a table: the rows to read, and which are events."""

import operator
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from seqdsl.data import cells
from seqdsl.data.sheet import Sheet, some
from seqdsl.language import spelling
from seqdsl.language.diagnostics import error
from seqdsl.model.columns import Formula, censoring_advice, is_censoring_name
from seqdsl.model.conditions import Comparison, Condition, Joined, comparisons_in, spelled
from seqdsl.numerics.arrays import Bools, Floats

_RELATIONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


def holds(sheet: Sheet, condition: Condition, empty_is_text: bool) -> Floats:
    """For each row 1, 0, or NaN where a missing value leaves it unknown, by R's logic.

    If `empty_is_text`, an empty cell is simply unequal to a text, as a population flag needs.
    """
    if not isinstance(condition, Joined):
        return _compared(sheet, condition, empty_is_text)
    # A part decides with this value. Later parts do not read the rows that it has decided.
    deciding = 0.0 if condition.sign == "&" else 1.0
    found = np.full(len(sheet.rows), 1 - deciding)
    for part in condition.parts:
        is_open = found != deciding
        value = holds(sheet.take(is_open), part, empty_is_text)
        found[is_open] = np.where(value == 1 - deciding, found[is_open], value)
    return found


def _compared(sheet: Sheet, comparison: Comparison, empty_is_text: bool) -> Floats:
    column, relation = cells.find(sheet, comparison.column), comparison.relation
    cells.refuse_errors(sheet, column)
    first = comparison.values[0]
    if isinstance(first, str):
        matches = _matching_texts(sheet, column, comparison.values)
        unknown = np.zeros(len(matches), dtype=bool)
        if not empty_is_text:
            unknown = ~matches & np.array(list(map(cells.is_missing, sheet.columns[column])), bool)
    else:
        values = (
            cells.flags(sheet, column) if isinstance(first, bool) else cells.numbers(sheet, column)
        )
        unknown = np.isnan(values)
        if relation in _RELATIONS:
            matches = _RELATIONS[relation](values, first)
        else:
            matches = np.isin(values, np.array(comparison.values, dtype=float))
    if relation == "%in%":
        return matches.astype(float)
    return np.where(unknown, np.nan, ~matches if relation == "!=" else matches)


def _matching_texts(sheet: Sheet, column: int, texts: Sequence[object]) -> Bools:
    """A coded value matches by its label, or by itself."""
    wanted, labels = {cells.level(str(text)) for text in texts}, sheet.value_labels.get(column, {})
    matching = {
        cell
        for cell in set(sheet.columns[column])
        if wanted & {cells.level(cell), cells.level(labels.get(cell, cell))}
    }
    return np.array([cell in matching for cell in sheet.columns[column]], dtype=bool)


def unmatched(sheet: Sheet, condition: Condition | None) -> list[str]:
    """Each text of a condition that is in no row, which may be misspelt, beside those that are."""
    found = []
    for comparison in comparisons_in(condition):
        column = cells.find(sheet, comparison.column)
        for value in comparison.values:
            if (
                isinstance(value, str)
                and value
                and not _matching_texts(sheet, column, [value]).any()
            ):
                held = some(sorted(set(cells.labelled(sheet, column)) - {""})) or "nothing"
                found.append(
                    f"`{comparison.column}` is never {spelling.string(value)}: it holds {held}"
                )
    return found


def near_misses(sheet: Sheet, condition: Condition | None) -> list[str]:
    """Cells that differ from a text of the condition only by punctuation, such as `Y.` from `Y`."""

    def letters(text: str) -> str:
        return "".join(c for c in cells.level(text) if c.isalnum() or c in "+-<>")

    found = []
    for comparison in comparisons_in(condition):
        texts = [value for value in comparison.values if isinstance(value, str) and letters(value)]
        wanted, meant = set(map(cells.level, texts)), {letters(text): text for text in texts}
        held = set(cells.labelled(sheet, cells.find(sheet, comparison.column))) if texts else ()
        found += [
            f"`{comparison.column}` holds {spelling.string(cell)}, which is not taken for "
            f"{spelling.string(meant[letters(cell)])}"
            for cell in sorted(held)
            if letters(cell) in meant and cells.level(cell) not in wanted
        ]
    return found


def events(sheet: Sheet, formula: Formula) -> Floats:
    """For each row, 1 for an event or a response, 0 for none, and NaN if that is missing."""
    column = cells.find(sheet, formula.response[-1])
    if formula.condition:
        found = holds(sheet, formula.condition, empty_is_text=False)
        _refuse_flag_without_no(sheet, formula.condition, found)
        return found
    if formula.is_complement:
        return _complement(sheet, column)
    _refuse_censoring_flag(sheet, column)
    return cells.flags(sheet, column)


def _complement(sheet: Sheet, column: int) -> Floats:
    """ADaM codes each reason for censoring by a number above 0."""
    if any(
        cell[:1].isalpha() and not cells.is_missing(cell) for cell in set(sheet.columns[column])
    ):
        return 1 - cells.flags(sheet, column)
    values = cells.counts(sheet, column)
    return np.where(np.isnan(values), np.nan, values == 0)


def _refuse_censoring_flag(sheet: Sheet, column: int) -> None:
    """Taken as the event, it would invert the test."""
    name, label_of_one = sheet.header[column], sheet.value_labels.get(column, {}).get("1", "")
    description = sheet.descriptions.get(column, "").partition("(")[0]
    if is_censoring_name(name):
        reason = "is named as a flag for censoring"
    elif is_censoring_name(label_of_one) or (
        is_censoring_name(description) and len(description.split()) < 3
    ):
        reason = "is labelled as a flag for censoring"
    else:
        return
    raise error(
        sheet.name, f"`{name}` {reason}, and cannot stand for the event", censoring_advice(name)
    )


def _refuse_flag_without_no(sheet: Sheet, condition: Condition, found: Floats) -> None:
    """Where a column has one text or nothing, an empty cell may mean "no" as well as "missing"."""
    unknown = np.flatnonzero(np.isnan(found))
    if not (
        isinstance(condition, Comparison)
        and condition.relation == "=="
        and isinstance(condition.values[0], str)
    ):
        return
    if len(unknown) and (found == 1).any() and not (found == 0).any():
        column = cells.find(sheet, condition.column)
        among = spelled(replace(condition, relation="%in%"))
        hint = (
            f"if it means no, write `{among}`; if it is missing, leave such rows out with `where`"
        )
        raise sheet.fault(
            int(unknown[0]), column, "an empty cell could mean no, or be missing", hint
        )
