"""The ways in which preferences are written down."""

from typing import NamedTuple

import numpy as np

from seqdsl.data import cells
from seqdsl.data.observations import measurements
from seqdsl.data.sheet import Sheet
from seqdsl.language.diagnostics import error, listing
from seqdsl.model.columns import Columns
from seqdsl.numerics.arrays import Floats


class Coding(NamedTuple):
    """`cuts` are empty unless grades are cut from a measurement. A cell is an order and a grade."""

    arms: tuple[str, ...]
    grades: tuple[str, ...]
    cuts: tuple[float, ...]
    cells: int


def read_preferences(sheet: Sheet, columns: Columns, coding: Coding) -> Floats:
    """Coded as the rules take them: 2 cell for A, 2 cell + 1 for B, then no preference."""
    formula, grades = columns.formula, len(coding.grades)
    column, none = cells.find(sheet, formula.response[0]), 2 * coding.cells
    neither = dict.fromkeys(("0", "none", "neither", "no preference", "tie"), float(none))
    arms = {cells.level(arm): float(index) for index, arm in enumerate(coding.arms)}
    if coding.cuts:
        difference = measurements(sheet, formula)
        grade = (abs(difference)[:, None] <= np.array(coding.cuts) * (1 + 1e-12)).sum(axis=1)
        codes = np.where(grade < grades, 2 * grade + (difference < 0), none) + 0 * difference
    elif formula.arm:
        hint = f"it must be {listing([*coding.arms, 'none'])}"
        side = cells.coded(sheet, cells.find(sheet, formula.arm), neither | arms, "an arm", hint)
        known = {cells.level(name): float(index) for index, name in enumerate(coding.grades)}
        grade = cells.coded(
            sheet, column, neither | known, "a grade", f"it must be {listing(coding.grades)}"
        )
        cells.require(
            sheet,
            column,
            ~(((side == none) & (grade < none)) | ((side < none) & (grade == none))),
            "does not fit the arm preferred",
        )
        codes = np.where((side == none) | (grade == none), none, 2 * grade + side)
    elif grades == 1:
        hint = f"it must be {listing([*coding.arms, '0'])}"
        codes = cells.coded(
            sheet, column, {"a": 0.0, "b": 1.0} | neither | arms, "a preference", hint
        )
    elif grades == 2:
        hint = "write A, a, 0, b or B; or, for an arm and a grade, columns(grade ~ preferred)"
        codes = cells.coded(
            sheet,
            column,
            {"A": 0, "B": 1, "a": 2, "b": 3, "0": none},
            "a preference",
            hint,
            exact_case=True,
        )
    else:
        raise error(
            sheet.name, f"{grades} grades need two columns", "write columns(grade ~ preferred)"
        )
    if columns.first:
        order = cells.names(sheet, cells.find(sheet, columns.first), coding.arms, "an arm")
        codes = np.where(codes == none, none, codes + 2 * grades * order)
    return np.asarray(codes, dtype=float)
