"""A summary: one row for each look, with its size and one form of its statistic."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from seqdsl import limits
from seqdsl.data import cells
from seqdsl.data.observations import candidates
from seqdsl.data.sheet import Notice, Sheet, heading, notice
from seqdsl.endpoints.counts import CountOutcome
from seqdsl.endpoints.normal import NormalEndpoint
from seqdsl.language.diagnostics import error, listing
from seqdsl.numerics.arrays import Bools, Floats
from seqdsl.procedures.design import Design

_ARMS = ("treatment", "control")
_ARM_SIZES = ("n_treatment", "n_control")
_OPTIONS = ("spending_time", "final", "overrun", "planned_look")
# These only label a row.
_LABELS = ("look", "analysis", "date")
# The forms of a look's statistic, by the columns that only that form has.
FORMS = {
    "z": ("z",),
    "p_one_sided": ("p_one_sided",),
    "estimate": ("estimate", "se"),
    "events": ("events_treatment", "events_control"),
    "mean": ("mean_treatment", "sd_treatment", "mean_control", "sd_control"),
}


@dataclass(frozen=True)
class Summary:
    """`values` has the columns that were read. A summary of sizes alone has no `form`."""

    sheet: Sheet
    form: str | None
    values: dict[str, Floats]
    sizes: Floats
    unread: list[str]

    def rows(self) -> list[dict[str, float]]:
        """An empty cell is left out."""
        return [
            {name: float(x[row]) for name, x in self.values.items() if not np.isnan(x[row])}
            for row in range(len(self.sizes))
        ]


def is_summary(sheet: Sheet, design: Design, event_driven: bool) -> bool:
    """A table is one of subjects if it has the design's columns(), or has no column of sizes."""
    wanted = design.columns.formula_names if design.columns else []
    if wanted and all(cells.has(sheet, name) for name in wanted):
        return False
    if any(cells.has(sheet, name) for name in _ARM_SIZES):
        return True
    if not (cells.has(sheet, "n") or cells.has(sheet, "events")):
        return False
    if any(cells.has(sheet, name) for columns in FORMS.values() for name in columns):
        return True
    # Sizes alone. A lone column `events` is otherwise each subject's count.
    if cells.has(sheet, "events" if event_driven else "n"):
        return not cells.besides(
            sheet, ["n", "events", *_OPTIONS, *_LABELS]
        ) or not _could_be_subjects(sheet, design)
    return False


def _could_be_subjects(sheet: Sheet, design: Design) -> bool:
    arms, _ = candidates(sheet)
    return bool(arms or design.columns or design.outcome.evident_columns(sheet))


def read_z_summary(sheet: Sheet, outcome: NormalEndpoint) -> Summary:
    """For a design on z statistics."""
    return _read(sheet, outcome, _form(sheet, outcome))


def read_table_summary(sheet: Sheet, outcome: NormalEndpoint) -> Summary:
    """For an exact design on two counts, which decides on each arm's events."""
    if any(cells.has(sheet, name) for name in FORMS["events"]):
        return _read(sheet, outcome, "events")
    for name in (names[0] for names in FORMS.values() if cells.has(sheet, names[0])):
        message = f"a design with beta_prior() decides on both arms' counts, and not on `{name}`"
        hint = (
            "give the columns `n_treatment`, `events_treatment`, `n_control` and `events_control`"
        )
        raise error(sheet.name, message, hint)
    return _read(sheet, outcome, None)


def _read(sheet: Sheet, outcome: NormalEndpoint, form: str | None) -> Summary:
    values = _options(sheet)
    if outcome.dates and _is_filled(sheet, "planned_look"):
        values["planned_look"] = _planned_looks(sheet, len(outcome.dates))
    has_arms = any(_is_filled(sheet, name) for name in _ARM_SIZES)
    if outcome.has_sizes_by_arm and (has_arms or form in ("events", "mean")):
        values |= _arm_sizes(sheet)
    values |= _statistic(sheet, form, values, outcome.is_ratio)
    name = "events" if outcome.event_driven else "n"
    if "n_treatment" in values and not cells.has(sheet, "n"):
        sizes = values["n_treatment"] + values["n_control"]
        rises = np.diff(sizes, prepend=0) > 0
        _require(sheet, "n_control", rises, "leaves the total as it was", "give the totals so far")
    else:
        sizes = _sizes(sheet, name)
    _check_totals(sheet, values, outcome.event_driven or outcome.has_events)
    unread = cells.besides(sheet, ["n", "events", *values, *_LABELS])
    return Summary(sheet, form, values, sizes, [name for name in unread if _is_filled(sheet, name)])


def read_count_summary(sheet: Sheet, outcome: CountOutcome) -> Summary:
    """For a design on a count: `n` is the size, and `events` the count."""
    values, sizes = _options(sheet), _sizes(sheet, "n")
    if not outcome.has_exposure:
        _require(sheet, "n", sizes % 1 == 0, "is not a whole number")
    _require(
        sheet, "n", sizes <= limits.SAMPLE_SIZE, f"is past the limit of {limits.SAMPLE_SIZE:,}"
    )
    form = "count" if cells.has(sheet, "events") else None
    if form:
        counts = values["events"] = _counts(sheet, "events")
        largest = [outcome.largest_count(n) for n in sizes.tolist()]
        _require(sheet, "events", counts <= largest, "is more than the look's `n`")
        _require_no_fall(sheet, "events", counts)
        added = [outcome.largest_count(n) for n in np.diff(sizes, prepend=0).tolist()]
        _require(
            sheet, "events", np.diff(counts, prepend=0) <= added, "rises by more than `n` does"
        )
        _require(sheet, "events", counts <= limits.RATE * sizes, "is too large")
    elif other := next((name for name in FORMS if _is_filled(sheet, FORMS[name][0])), None):
        message = f"an exact design decides on its count, and not on `{FORMS[other][0]}`"
        raise error(sheet.name, message, "give the columns `n` and `events`")
    unread = cells.besides(sheet, ["n", "events", *values, *_LABELS])
    return Summary(sheet, form, values, sizes, [name for name in unread if _is_filled(sheet, name)])


def unread_notice(summary: Summary) -> list[Notice]:
    """A misspelt column would change the bounds, or blind the look, unseen."""
    if not summary.unread:
        return []
    reason = "a summary's optional columns are `spending_time`, `final` and `overrun`"
    known = {heading(name) for columns in (*FORMS.values(), _ARM_SIZES) for name in columns}
    if summary.form is None:
        reason = "the looks have no statistic, such as `z`, `p_one_sided`, or `estimate` and `se`"
    elif summary.form == "z" and known & set(map(heading, summary.unread)):
        reason = "where `z` is given, it decides"
    elif summary.form == "events" and known & set(map(heading, summary.unread)):
        reason = "each arm's counts decide"
    names = listing(summary.unread[:6], "and")
    return [notice("unread_columns", f"nothing is read from {names}: {reason}")]


def _filled(sheet: Sheet, name: str) -> list[int]:
    """The rows in which a column has a value; none if there is no such column."""
    if not cells.has(sheet, name):
        return []
    column = sheet.columns[cells.find(sheet, name)]
    return [row for row, cell in enumerate(column) if cell.casefold() not in cells.MISSING]


def _is_filled(sheet: Sheet, name: str) -> bool:
    return bool(_filled(sheet, name))


def _form(sheet: Sheet, outcome: NormalEndpoint) -> str | None:
    """The one form that has values. Where `z` has, it decides."""
    starts = []
    for form, names in FORMS.items():
        if found := [(rows[0], name) for name in names if (rows := _filled(sheet, name))]:
            starts.append((*min(found), form))
    if not starts:
        # A column that is there but empty is a missing statistic, and not a blinded look.
        for name in (name for names in FORMS.values() for name in names if cells.has(sheet, name)):
            _numbers(sheet, name)
        return None
    if starts[0][2] == "z":
        return "z"
    (row, name, form), *others = sorted(starts)
    if others:
        message = f"this is a second form of the statistic, beside `{name}`"
        hint = "keep one form for all looks, or add a column `z`, which then decides"
        raise sheet.fault(others[0][0], cells.find(sheet, others[0][1]), message, hint)
    if form in ("events", "mean") and form not in outcome.arm_statistics:
        message = f"the test of {outcome.clause}() cannot be computed from this"
        hint = "give `z`, `p_one_sided`, or `estimate` and `se`"
        raise sheet.fault(row, cells.find(sheet, name), message, hint)
    return form


def _statistic(
    sheet: Sheet, form: str | None, sizes: Mapping[str, Floats], is_ratio: bool
) -> dict[str, Floats]:
    if form is None:
        return {}
    values = {name: _numbers(sheet, name) for name in FORMS[form]}
    if form == "z":
        _require(sheet, "z", abs(values["z"]) < 100, "is not a z value")
    elif form == "p_one_sided":
        hint = "it lies between 0 and 1, and is small where the data favor the alternative"
        _require(sheet, form, (values[form] > 0) & (values[form] < 1), "is not a p-value", hint)
    elif form == "estimate":
        _require(sheet, "se", values["se"] > 0, "is not above 0")
        if is_ratio:
            hint = "give the ratio itself, and the standard error of its logarithm"
            _require(sheet, "estimate", values["estimate"] > 0, "is not a ratio", hint)
    for arm in _ARMS:
        if form == "events":
            name = f"events_{arm}"
            fits = _counts(sheet, name) <= sizes[f"n_{arm}"]
            _require(sheet, name, fits, f"is more than the arm's participants, `n_{arm}`")
            _require_no_fall(sheet, name, values[name])
        elif form == "mean":
            _require(sheet, f"sd_{arm}", values[f"sd_{arm}"] >= 0, "is below 0")
    return values


def _options(sheet: Sheet) -> dict[str, Floats]:
    values = {}
    for name in ("final", "overrun"):
        if cells.has(sheet, name):
            values[name] = cells.flags(sheet, cells.find(sheet, name))
    if "overrun" in values:
        marked = values["overrun"] == 1
        hint = "once the trial has stopped, every later look is an overrun"
        _require(
            sheet, "overrun", marked == np.maximum.accumulate(marked), "follows an overrun", hint
        )
    if _is_filled(sheet, "spending_time"):
        times = values["spending_time"] = cells.numbers(sheet, cells.find(sheet, "spending_time"))
        before = np.fmax.accumulate(np.append(0, times))[:-1]
        # A look that is marked final or overrun needs none.
        is_marked = (values.get("final", 0) == 1) | (values.get("overrun", 0) == 1)
        sound = (np.isnan(times) & is_marked) | ((times > before) & (times <= 1))
        _require(sheet, "spending_time", sound, "must rise from look to look, up to 1")
    return values


def _planned_looks(sheet: Sheet, dates: int) -> Floats:
    """For each row, the number of the planned date at which it was held."""
    numbers = _counts(sheet, "planned_look")
    is_planned = (numbers >= 1) & (numbers <= dates)
    _require(sheet, "planned_look", is_planned, f"is not from 1 to {dates}, the number of dates")
    _require(sheet, "planned_look", np.diff(numbers, prepend=0) >= 0, "is below the look before")
    return numbers


def _sizes(sheet: Sheet, name: str) -> Floats:
    sizes = cells.numbers(sheet, cells.find(sheet, name))
    hint = f"give the total so far; if each row is a subject, add `+ columns({name})`"
    _require(sheet, name, np.diff(sizes, prepend=0) > 0, "is not above the look before", hint)
    return sizes


def _arm_sizes(sheet: Sheet) -> dict[str, Floats]:
    values = {name: _counts(sheet, name) for name in _ARM_SIZES}
    for name, sizes in values.items():
        _require(sheet, name, sizes > 0, "leaves the arm empty", "a look needs data from every arm")
        _require_no_fall(sheet, name, sizes)
    return values


def _check_totals(sheet: Sheet, values: Mapping[str, Floats], counts_participants: bool) -> None:
    """`n` and `events` must fit each other and the arms, wherever they are given."""
    totals = {
        name: cells.numbers(sheet, cells.find(sheet, name))
        for name in ("n", "events")
        if cells.has(sheet, name)
    }
    if (
        "n" not in totals
        and "events" in totals
        and all(cells.has(sheet, name) for name in _ARM_SIZES)
    ):
        participants = sum(cells.numbers(sheet, cells.find(sheet, name)) for name in _ARM_SIZES)
        too_many = counts_participants & (totals["events"] > participants)
        _require(sheet, "events", ~too_many, "is more than the participants in both arms")
    if "n" in totals:
        _require_no_fall(sheet, "n", totals["n"])
    if len(totals) == 2 and counts_participants:
        _require(
            sheet, "events", ~(totals["events"] > totals["n"]), "is more than the participants, `n`"
        )
    for name, total in totals.items():
        if f"{name}_treatment" in values:
            both = values[f"{name}_treatment"] + values[f"{name}_control"]
            complaint = f"is not the sum of `{name}_treatment` and `{name}_control`"
            _require(sheet, name, np.isnan(total) | (total == both), complaint)


def _numbers(sheet: Sheet, name: str) -> Floats:
    values = cells.numbers(sheet, column := cells.find(sheet, name))
    for row in np.flatnonzero(np.isnan(values)).tolist():
        raise sheet.fault(row, column, "the value is missing", "every look needs one")
    return values


def _counts(sheet: Sheet, name: str) -> Floats:
    _numbers(sheet, name)
    return cells.counts(sheet, cells.find(sheet, name))


def _require_no_fall(sheet: Sheet, name: str, totals: Floats) -> None:
    falls = totals < np.fmax.accumulate(totals)
    _require(sheet, name, ~falls, "is below the look before", "give the total so far")


def _require(sheet: Sheet, name: str, sound: Bools, complaint: str, hint: str = "") -> None:
    cells.require(sheet, cells.find(sheet, name), sound, complaint, hint)
