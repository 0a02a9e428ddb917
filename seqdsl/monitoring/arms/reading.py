"""A summary with the column `arm`. An arm's first row is the first look, and so on."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from seqdsl.data import cells
from seqdsl.data.sheet import Notice, Sheet, heading, notice
from seqdsl.language.diagnostics import SeqError, error, listing
from seqdsl.monitoring.group_sequential import statistic_at
from seqdsl.monitoring.looks import Look
from seqdsl.monitoring.summary import is_summary, read_z_summary, unread_notice
from seqdsl.monitoring.z_looks import summary_analysis
from seqdsl.procedures.treatments.procedure import SeveralArms

# The largest size of an arm at a look over the smallest: with a warning, and at most.
_UNEVEN, _MOST_UNEVEN = 1.1, 1.3
_FORM = "give a row for each arm at each look, with the columns `arm`, `n` and `z`"


@dataclass(frozen=True)
class Entry:
    """One arm's comparison with the control at one look. `row` counts the sheet's rows from 0."""

    row: int
    look: Look
    arm_size: float
    control_size: float


@dataclass(frozen=True)
class ArmData:
    sheet: Sheet
    # For each look, the entries of the arms that have one.
    looks: list[dict[str, Entry]]
    form: str | None
    notices: list[Notice]

    def fault(self, entry: Entry, message: str, hint: str, column: str = "arm") -> SeqError:
        return self.sheet.fault(entry.row, cells.find(self.sheet, column), message, hint)


def read_arms(trial: SeveralArms, sheet: Sheet) -> ArmData:
    if not (cells.has(sheet, "arm") and is_summary(sheet, trial.design, event_driven=False)):
        raise error(sheet.name, "several arms are monitored from a summary by arm", _FORM)
    column = cells.find(sheet, "arm")
    codes = cells.names(sheet, column, trial.arms, "a treatment arm of this design")
    cells.require(sheet, column, ~np.isnan(codes), "names no arm", _FORM)
    looks: list[dict[str, Entry]] = []
    forms, unread = set(), dict[str, None]()
    for code, arm in enumerate(trial.arms):
        rows = np.flatnonzero(codes == code).tolist()
        if not rows:
            raise error(sheet.name, f"there is no row for arm {arm}", "every arm has a first look")
        summary = read_z_summary(sheet.take(codes == code), trial.outcome)
        forms.add(summary.form)
        unread |= dict.fromkeys(name for name in summary.unread if heading(name) != "arm")
        for index, (row, values) in enumerate(zip(rows, summary.rows(), strict=True)):
            if index == len(looks):
                looks.append({})
            with statistic_at(f"{sheet.name}:{sheet.rows[row]}:1", f"row {sheet.rows[row]}: "):
                size = float(summary.sizes[index])
                looks[index][arm] = _entry(trial, row, summary.form, size, values)
    if len(forms) > 1:
        message = "the arms give their statistics in different forms"
        raise error(sheet.name, message, "keep one form for all rows")
    return ArmData(sheet, looks, summary.form, unread_notice(replace(summary, unread=list(unread))))


def _entry(
    trial: SeveralArms, row: int, form: str | None, size: float, values: Mapping[str, float]
) -> Entry:
    """Without the arms' own sizes, they are in the ratio that is planned for the end."""
    share = float(trial.sizes.share[-1])
    if "n_treatment" in values:
        share = values["n_treatment"] / size
    planned = trial.outcome.information(trial.sizes.pair, trial.sizes.share)[-1]
    (information,) = trial.outcome.information(np.array([size]), np.array([share]))
    look = Look(
        size,
        float(information / planned),
        spending_time=values.get("spending_time"),
        final=values.get("final") == 1,
        overrun=values.get("overrun") == 1,
    )
    if form:
        analysis = summary_analysis(trial.design, trial.outcome, form, size, share, values)
        look = replace(look, statistic=trial.hypotheses.direction * analysis.z, analysis=analysis)
    return Entry(row, look, size * share, size * (1 - share))


def check_one_look(data: ArmData, number: int, entries: Mapping[str, Entry]) -> list[Notice]:
    """The rows that are taken for one look must be of one look."""
    sheet, (first, *others) = data.sheet, entries.values()
    hint = "an arm needs a row at every look, from the first until it leaves the trial"
    for name in ("look", "analysis", "spending_time", "final", "n_control", "events_control"):
        column = sheet.columns[cells.find(sheet, name)] if cells.has(sheet, name) else None
        for entry in others:
            if column and cells.level(column[entry.row]) != cells.level(column[first.row]):
                message = f"this differs from row {sheet.rows[first.row]}, also of look {number}"
                if name.endswith("control"):
                    hint = f"all arms are compared with the same control; {hint}"
                raise data.fault(entry, message, hint, name)
    smallest = min(entries.values(), key=lambda entry: entry.look.size)
    largest = max(entries.values(), key=lambda entry: entry.look.size)
    sizes = listing([f"{entry.look.size:,g}" for entry in (smallest, largest)], "and")
    if largest.look.size > _MOST_UNEVEN * smallest.look.size:
        message = f"at look {number}, sizes of {sizes} are too far apart to share their bounds"
        raise data.fault(largest, message, hint)
    if largest.look.size > _UNEVEN * smallest.look.size:
        message = (
            f"at look {number} the comparisons have between {sizes} results. The bounds are those "
            "of their mean size, and keep the familywise error only approximately"
        )
        return [notice("uneven_arms", message)]
    return []
