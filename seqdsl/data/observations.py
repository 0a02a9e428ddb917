"""A table's rows as observations, with an account of every row."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from seqdsl import limits
from seqdsl.data import cells, conditions, groups, rows
from seqdsl.data.groups import Arms
from seqdsl.data.sheet import Notice, Sheet, base_name, key, notice
from seqdsl.language.diagnostics import error
from seqdsl.model.columns import Columns, Formula
from seqdsl.model.conditions import spelled
from seqdsl.numerics.arrays import Floats, Ints

_IDENTIFIERS = {"", "id", "subject", "patient", "pair", "usubjid", "subjid", "row"}
_ARMS = {"arm", "group", "treatment", "trt", "preferred"}


class Responses(NamedTuple):
    """For each row, NaN where it is missing. `event` is for survival, whose values are times."""

    values: Floats
    event: Floats | None = None


class Participants(NamedTuple):
    """For each row that `where` keeps, complete or not. One sample is all arm 0."""

    identifiers: Sequence[str]
    arms: Floats
    responses: Responses


@dataclass(frozen=True)
class Reading:
    """What was read from a table, and what became of each row."""

    columns: Columns
    # For each observation, its place among the rows that are complete.
    places: Ints
    complete: int
    missing: list[int]
    filtered: int
    arm_labels: tuple[str, ...]
    # The name of the column of identifiers.
    identifier: str | None
    participants: Participants | None
    notices: list[Notice]

    # Whether a column holds yes or no, and not a measurement or a count.
    has_events: bool
    # Each arm's participants, where only some of them are observations, as cases are.
    arm_sizes: dict[str, int] = field(default_factory=dict)

    @property
    def roles(self) -> dict[str, object]:
        """The columns that were read, by what each stands for."""
        columns, formula = self.columns, self.columns.formula
        found: dict[str, object] = {}
        if formula.shape == "survival":
            found["time"] = formula.response[0]
        if self.has_events:
            found["event"] = formula.event_text
        else:
            found["outcome"] = " − ".join(formula.response)
        named = {
            "arm": formula.arm,
            "strata": list(formula.strata),
            "first": columns.first,
            "count": columns.count,
            "exposure": columns.exposure,
            "id": self.identifier,
        }
        return found | {role: name for role, name in named.items() if name}

    def rows_holding(self, observations: int) -> int:
        """The complete rows that the first so many observations come from."""
        if observations >= len(self.places):
            return self.complete
        return int(self.places[observations])

    def splits_a_row(self, observations: int) -> bool:
        """Whether the first so many observations end inside a row of frequencies."""
        if not 0 < observations < len(self.places):
            return False
        return bool(self.places[observations - 1] == self.places[observations])


@dataclass(frozen=True)
class Observations:
    """In the order of the rows. `arm` counts from 0, the treatment."""

    values: Floats
    arm: Ints | None = None
    event: Floats | None = None
    stratum: Ints | None = None
    exposure: Floats | None = None
    reading: Reading | None = None

    def rows_holding(self, count: float | None = None) -> int:
        """The rows that the first so many observations come from, or all of them."""
        assert self.reading
        return self.reading.rows_holding(len(self.values) if count is None else int(count))

    def by_arm(self, arms: int) -> list[Floats]:
        return [self.values[self.arm == arm] for arm in range(arms)]

    @property
    def strata(self) -> Ints:
        """Counted from 0. Data without strata are one stratum."""
        return np.zeros(len(self.values), dtype=np.int64) if self.stratum is None else self.stratum


def wanted_names(columns: Columns | None) -> list[str]:
    return columns.names if columns else []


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


def read_observations(
    table: Sheet,
    columns: Columns,
    responses_of: Callable[[Sheet], Responses],
    arms_of: Callable[[Sheet], Arms | None],
    has_events: bool,
) -> Observations:
    """The rows that `where` keeps, less those with a missing value. The outcome reads its own."""
    for name in columns.names:
        cells.find(table, name)
    sheet, unknown = _selected(table, columns)
    identifiers = rows.identifier_columns(sheet, columns)
    rows.refuse_totals(sheet, identifiers)
    for column in {*identifiers, *(cells.find(sheet, name) for name in columns.names)}:
        cells.refuse_errors(sheet, column)
    if columns.count is None:
        rows.refuse_unread_frequencies(sheet, columns.names)
    arms = arms_of(sheet)
    for column in identifiers:
        rows.refuse_repeats(sheet, column, arms.codes if arms else None, bool(columns.id))
    values, event = responses_of(sheet)
    arm, stratum = arms.codes if arms else None, groups.strata(sheet, columns.formula.strata)
    exposure, frequencies = _exposure(sheet, columns, values), _frequencies(sheet, columns)

    present = [x for x in (values, arm, event, stratum, exposure, frequencies) if x is not None]
    is_complete = ~np.isnan(present).any(axis=0)
    complete = np.flatnonzero(is_complete)
    places = np.repeat(np.arange(len(complete)), frequencies[complete].astype(np.int64))
    kept = complete[places]
    reading = Reading(
        columns=columns,
        places=places,
        complete=len(complete),
        missing=sorted(
            unknown + [sheet.rows[index] for index in np.flatnonzero(~is_complete).tolist()]
        ),
        filtered=len(table.rows) - len(sheet.rows) - len(unknown),
        arm_labels=arms.labels if arms else (),
        identifier=sheet.header[identifiers[0]] if identifiers else None,
        participants=_participants(sheet, identifiers, arm, Responses(values, event)),
        notices=_notices(table, sheet, columns),
        has_events=has_events,
    )
    return Observations(
        values[kept],
        None if arm is None else arm[kept].astype(np.int64),
        None if event is None else event[kept],
        None if stratum is None else np.unique(stratum[kept], return_inverse=True)[1],
        None if exposure is None else exposure[kept],
        reading,
    )


def _selected(table: Sheet, columns: Columns) -> tuple[Sheet, list[int]]:
    """The rows that `where` keeps, and the numbers of those for which a value is missing."""
    if columns.where is None:
        return table, []
    kept = conditions.holds(table, columns.where, empty_is_text=True)
    if table.rows and not (kept == 1).any():
        hint = "; ".join(conditions.unmatched(table, columns.where))
        raise error(table.name, f"no row has {spelled(columns.where)}", hint)
    unknown = [table.rows[index] for index in np.flatnonzero(np.isnan(kept)).tolist()]
    return table.take(kept == 1), unknown


def _notices(table: Sheet, sheet: Sheet, columns: Columns) -> list[Notice]:
    absent = []
    for rows_read, condition in ((table, columns.where), (sheet, columns.formula.condition)):
        absent += conditions.unmatched(rows_read, condition)
        absent += conditions.near_misses(rows_read, condition)
    found = [notice("value_not_found", f"in {base_name(table.name)}, {text}") for text in absent]
    return found + (rows.frequency_notices(sheet, columns.names) if columns.count is None else [])


def _frequencies(sheet: Sheet, columns: Columns) -> Floats:
    if not isinstance(columns.count, str):
        return np.ones(len(sheet.rows))
    frequencies = cells.counts(sheet, cells.find(sheet, columns.count))
    if np.nansum(frequencies) > limits.DATA_ROWS:
        raise error(
            sheet.name, f"the frequencies add up to more than the limit of {limits.DATA_ROWS:,}"
        )
    return frequencies


def _exposure(sheet: Sheet, columns: Columns, counts: Floats) -> Floats | None:
    if not isinstance(columns.exposure, str):
        return None
    column = cells.find(sheet, columns.exposure)
    exposure = cells.numbers(sheet, column)
    cells.require(sheet, column, ~(exposure < 0), "is a negative time at risk")
    cells.require(
        sheet, column, ~((exposure == 0) & (counts > 0)), "leaves no time for the row's events"
    )
    return exposure


def _participants(
    sheet: Sheet, identifiers: Sequence[int], arm: Floats | None, responses: Responses
) -> Participants | None:
    if not identifiers:
        return None
    arms = np.zeros(len(sheet.rows)) if arm is None else arm
    return Participants(sheet.columns[identifiers[0]], arms, responses)
