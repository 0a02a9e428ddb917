"""A table's rows as observations, with an account of every row."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from seqdsl.data import cells
from seqdsl.data.sheet import Sheet, key
from seqdsl.language.diagnostics import error, listing
from seqdsl.model.columns import Columns, Formula
from seqdsl.numerics.arrays import Floats, Ints

_IDENTIFIERS = {"", "id", "subject", "patient", "pair", "usubjid", "subjid", "row"}
_ARMS = {"arm", "group", "treatment", "trt", "preferred"}


@dataclass(frozen=True)
class Observations:
    """Complete rows, in order. `arm` counts from 0, the treatment; `event` is for survival."""

    values: Floats
    arm: Ints | None
    event: Floats | None
    missing: list[int]

    def by_arm(self, arms: int) -> list[Floats]:
        return [self.values[self.arm == arm] for arm in range(arms)]


def complete_rows(
    sheet: Sheet, values: Floats, arm: Floats | None = None, event: Floats | None = None
) -> Observations:
    """Leave out each row in which any of these is NaN."""
    present = [column for column in (values, arm, event) if column is not None]
    complete = ~np.isnan(present).any(axis=0)
    return Observations(
        values[complete],
        None if arm is None else arm[complete].astype(np.int64),
        None if event is None else event[complete],
        [sheet.rows[index] for index in np.flatnonzero(~complete).tolist()],
    )


def wanted_names(columns: Columns | None) -> list[str]:
    if columns is None:
        return []
    return list(filter(None, (*columns.formula.response, columns.formula.arm, columns.first)))


def candidates(sheet: Sheet) -> tuple[list[str], list[str]]:
    """Identifiers aside: the columns that are named as an arm is, and all the others."""
    names = [name for name in sheet.header if key(name) not in _IDENTIFIERS]
    arms = [name for name in names if key(name) in _ARMS]
    return arms, [name for name in names if name not in arms]


def measurements(sheet: Sheet, formula: Formula) -> Floats:
    """One column, or the difference of two."""
    first, *second = (cells.numbers(sheet, cells.find(sheet, name)) for name in formula.response)
    if not second:
        return first
    # Without rounding, 1.6 − 0.1 would differ from 1.9 − 0.4, and exceed a cut at 1.5.
    scale = np.nanmax(abs(np.concatenate([first, second[0], [1e-100]])))
    return np.round(first - second[0], 13 - int(np.ceil(np.log10(scale))))


def two_arms(sheet: Sheet, column: int, arms: Sequence[str], control: str | None) -> Floats:
    """0 for the treatment and 1 for the control, which the data may call `control`."""
    known = list(arms)
    if control:
        seen = Counter(
            key(cell) for cell in sheet.columns[column] if cell.casefold() not in cells.MISSING
        )
        if seen and key(control) not in seen:
            hint = f"the column holds {listing(list(seen)[:6], 'and')}"
            raise error(sheet.name, f"no row is in the control arm, `{control}`", hint)
        others = [name for name, _ in seen.most_common() if name != key(control)]
        known = [known[0] if key(known[0]) in others or not others else others[0], control]
    hint = (
        f'it must be {listing(known)}; name the arms with `arms`, or with columns(control = "...")'
    )
    codes = {key(name): index for index, name in enumerate(known)}
    return cells.coded(sheet, column, codes, "an arm", hint)
