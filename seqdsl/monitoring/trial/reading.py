"""Each hypothesis's looks, from one summary or from a file of participants for each analysis."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from seqdsl.data import cells, conditions
from seqdsl.data.observations import Observations, Reading
from seqdsl.data.sheet import Notice, Sheet, base_name, heading, key, notice, some
from seqdsl.exhibits.records import Row
from seqdsl.language.diagnostics import error, listing, nearest
from seqdsl.monitoring.data_checks import data_notices
from seqdsl.monitoring.group_sequential import statistic_at
from seqdsl.monitoring.result import Monitoring, accounted
from seqdsl.monitoring.summary import FORMS, Summary, is_summary, unread_notice
from seqdsl.monitoring.trial.looks import NamedLook, named
from seqdsl.monitoring.z_looks import ZMonitor
from seqdsl.trials.hypothesis import Hypothesis
from seqdsl.trials.trial import Trial

NO_OVERRUN = "a trial of several hypotheses has no overrun, since it gives no stagewise inference"
NO_OVERRUN_HINT = (
    "data after a rejection are an ordinary analysis, and enter the sequential p-value"
)
# These can only grow from one analysis to the next.
_TOTALS = ("n", "events", "n_treatment", "n_control", "events_treatment", "events_control")


@dataclass
class Read:
    """`looks` are by hypothesis and in order. `data` is the account of the files."""

    latest: str
    looks: dict[str, list[NamedLook]] = field(default_factory=dict)
    data: list[Row] = field(default_factory=list)
    warnings: list[Notice] = field(default_factory=list)

    def account(
        self, sheet: Sheet, used: int, reading: Reading | None = None, **about: str
    ) -> None:
        found = accounted(Monitoring(""), sheet, used, reading)
        self.data.append(about | found.data[0])
        for each in found.warnings:
            is_own = reading and each not in sheet.notices
            self.warnings.append(_about(about["hypothesis"], each) if is_own else each)


def _about(name: str, warning: Notice) -> Notice:
    return notice(warning["code"], f"for `{name}`, {warning['message']}")


def read_looks(trial: Trial, sheets: Sequence[Sheet]) -> Read:
    summaries = [sheet for sheet in sheets if _is_summary(trial, sheet)]
    if summaries and len(sheets) > 1:
        raise error(summaries[0].name, "a summary holds all the analyses", "give that one file")
    return _from_summary(trial, sheets[0]) if summaries else _from_subjects(trial, sheets)


def _is_summary(trial: Trial, sheet: Sheet) -> bool:
    if cells.has(sheet, "hypothesis"):
        return True
    return all(is_summary(sheet, h.design, h.outcome.event_driven) for h in trial.hypotheses)


# A summary


def _from_summary(trial: Trial, sheet: Sheet) -> Read:
    rows = _rows_by_name(trial, sheet)
    given = {analysis for own in rows.values() for analysis in own}
    read = Read([each.name for each in trial.analyses if each.name in given][-1])
    for hypothesis in trial.hypotheses:
        looks, earlier = list[NamedLook](), dict[str, float]()
        for analysis in hypothesis.analyses:
            if (index := rows[hypothesis.name].get(analysis)) is None:
                continue
            if looks and looks[-1].final:
                message = (
                    f"the last analysis of `{hypothesis.name}` was {looks[-1].name}, so its row "
                    f"{sheet.rows[index]}, at {analysis}, is not used"
                )
                read.warnings.append(notice("after_last_analysis", message))
                continue
            row = replace(sheet, columns=[[c[index]] for c in sheet.columns], whole=sheet)
            row = replace(row, rows=[sheet.rows[index]])
            look, summary = _summary_look(hypothesis, analysis, row)
            earlier |= _rising_totals(row, earlier)
            if looks:
                _require_progress(row, looks[-1], look)
            looks.append(look)
            read.warnings += unread_notice(summary)
        read.looks[hypothesis.name] = looks
    read.account(sheet, sum(map(len, read.looks.values())))
    read.warnings = [each for each in read.warnings if each["code"] != "overrun"]
    return read


def _rows_by_name(trial: Trial, sheet: Sheet) -> dict[str, dict[str, int]]:
    """For each hypothesis, the index of its row at each analysis."""
    analyses = [each.name for each in trial.analyses]
    own, when = cells.find(sheet, "hypothesis"), cells.find(sheet, "analysis")
    if not sheet.rows:
        raise error(sheet.name, "the summary has no rows", "give one for each test that was made")
    found: dict[str, dict[str, int]] = {name: {} for name in trial.recycling.names}
    for index in range(len(sheet.rows)):
        name = _name_in(sheet, index, own, trial.recycling.names, "hypothesis")
        analysis = _name_in(sheet, index, when, analyses, "analysis")
        if analysis not in (planned := trial.hypothesis(name).analyses):
            hint = f"its `at` names {listing(planned, 'and')}; remove the row"
            raise sheet.fault(index, when, f"`{name}` is not tested at {analysis}", hint)
        if analysis in found[name]:
            first = sheet.rows[found[name][analysis]]
            message = f"`{name}` already has a row at {analysis}, row {first}"
            raise sheet.fault(index, when, message, "keep one of them")
        found[name][analysis] = index
    return found


def _name_in(sheet: Sheet, index: int, column: int, names: Sequence[str], what: str) -> str:
    cell = cells.labelled(sheet, column)[index]
    alike = [name for name in names if key(name) == key(cell)]
    if cell in names or len(alike) == 1:
        return cell if cell in names else alike[0]
    if cells.is_missing(cell):
        raise sheet.fault(index, column, "the value is missing", f"every row names its {what}")
    near = nearest(cell, list(names))
    hint = f"did you mean `{near}`?" if near else f"it is one of {some(names, 20)}"
    raise sheet.fault(index, column, f"the trial has no {what} `{cell[:40]}`", hint)


def _summary_look(hypothesis: Hypothesis, analysis: str, row: Sheet) -> tuple[NamedLook, Summary]:
    """A row is read as a summary of one look, with only the columns that it fills."""
    monitor, filled = ZMonitor(hypothesis.test), _filled_part(hypothesis, row)
    summary = monitor.read_summary(filled)
    (values,) = summary.rows()
    if values.get("overrun") == 1:
        raise row.fault(0, cells.find(row, "overrun"), NO_OVERRUN, NO_OVERRUN_HINT)
    with statistic_at(f"{row.name}:{row.rows[0]}:1", f"row {row.rows[0]}: "):
        look = monitor.summary_look(summary.form, float(summary.sizes[0]), values)
    look = replace(look, spending_time=values.get("spending_time"), final=values.get("final") == 1)
    return named(look, hypothesis, analysis, summary.form), summary


def _filled_part(hypothesis: Hypothesis, row: Sheet) -> Sheet:
    """Other columns lose their names, and keep their places for the sake of messages."""
    header = [
        "" if cells.is_missing(cell) or heading(name) == "hypothesis" else name
        for name, (cell,) in zip(row.header, row.columns, strict=True)
    ]
    filled = replace(row, header=header)

    def require(names: Sequence[str], hint: str) -> None:
        for name in names:
            if not cells.has(row, name):
                place = f"{row.name}:{row.rows[0]}:1"
                raise error(place, f"row {row.rows[0]}: there is no column `{name}`", hint)
            if not cells.has(filled, name):
                raise row.fault(0, cells.find(row, name), "the value is missing", hint)

    def present(sheet: Sheet, names: Sequence[str]) -> list[str]:
        return [name for name in names if cells.has(sheet, name)]

    statistics, arms = list(itertools.chain(*FORMS.values())), ("n_treatment", "n_control")
    if not present(filled, statistics):
        hint = "every row needs a statistic, unless the summary has no column for one"
        require(present(row, statistics)[:1], hint)
    forms = [form for form, names in FORMS.items() if present(filled, names)]
    if len(forms) == 1:
        require(FORMS[forms[0]], f"this form has {listing(FORMS[forms[0]], 'and')}")
    by_arm = present(filled, arms) or forms in (["events"], ["mean"])
    if hypothesis.outcome.has_sizes_by_arm and by_arm:
        require(arms, "give the size of each arm")
        return filled
    size = "events" if hypothesis.outcome.event_driven else "n"
    require([size], f"`{hypothesis.name}` is counted in `{size}`")
    column = cells.find(row, size)
    cells.require(row, column, cells.numbers(row, column) > 0, "is not above 0")
    return filled


def _rising_totals(row: Sheet, earlier: Mapping[str, float]) -> dict[str, float]:
    found = {}
    for name in _TOTALS:
        if cells.has(row, name) and not cells.is_missing(row.columns[cells.find(row, name)][0]):
            column = cells.find(row, name)
            total = cells.numbers(row, column)
            complaint = "is below that of its analysis before"
            cells.require(row, column, total >= earlier.get(name, 0), complaint, "give the total")
            found[name] = float(total[0])
    return found


def _require_progress(row: Sheet, before: NamedLook, look: NamedLook) -> None:
    if look.size <= before.size or look.fraction <= before.fraction:
        message = f"row {row.rows[0]}: this has no more information than {before.name} had"
        hint = "give the total so far; if nothing was added, leave the row out and use --skipped"
        raise error(f"{row.name}:{row.rows[0]}:1", message, hint)
    assert look.spending_time and before.spending_time
    is_earlier = look.spending_time <= before.spending_time and not look.final
    if is_earlier and cells.has(row, "spending_time"):
        message = f"the spending time is not above {before.spending_time:g}, at {before.name}"
        raise row.fault(0, cells.find(row, "spending_time"), message, "it must rise")


# Files of participants


def _from_subjects(trial: Trial, sheets: Sequence[Sheet]) -> Read:
    analyses = [each.name for each in trial.analyses]
    if len(sheets) > len(analyses):
        message = f"this is file {len(analyses) + 1}, but the trial ends with {analyses[-1]}"
        hint = "give one file for each analysis, in order, with the rows of all hypotheses"
        raise error(sheets[len(analyses)].name, message, hint)
    _require_own_columns(trial, sheets[0].name)
    read, files = Read(analyses[len(sheets) - 1]), dict(zip(analyses, sheets, strict=False))
    for hypothesis in trial.hypotheses:
        read.looks[hypothesis.name] = _subject_looks(hypothesis, files, read)
    read.data.sort(key=lambda entry: analyses.index(entry["analysis"]))
    read.warnings[:0] = _misplaced_files(trial, files, read)
    return read


def _require_own_columns(trial: Trial, place: str) -> None:
    """Two hypotheses read the same rows only if they test one outcome at two null values."""
    for one, other in itertools.combinations(trial.hypotheses, 2):
        if one.design.columns != other.design.columns:
            continue
        same_null = (one.side.null, one.side.direction) == (other.side.null, other.side.direction)
        if same_null or (one.population, one.outcome.name) != (
            other.population,
            other.outcome.name,
        ):
            message = f"`{one.name}` and `{other.name}` would read the same rows and columns"
            hint = (
                'give each its own columns(..., where = PARAMCD == "OS"), or give a summary with '
                "the columns `hypothesis` and `analysis`"
            )
            raise error(place, message, hint)


def _subject_looks(
    hypothesis: Hypothesis, files: Mapping[str, Sheet], read: Read
) -> list[NamedLook]:
    monitor, design, name = ZMonitor(hypothesis.test), hypothesis.test.design, hypothesis.name
    looks, reads = list[NamedLook](), list[Observations]()
    where = design.columns.where if design.columns else None
    for analysis in hypothesis.analyses:
        if (sheet := files.get(analysis)) is None or (looks and looks[-1].final):
            break
        # In its first file, a condition that no row meets is a mistake, and is refused.
        if looks and where and not (conditions.holds(sheet, where, empty_is_text=True) == 1).any():
            continue
        reads.append(design.outcome.read(sheet, design.columns, design.hypotheses))
        read.warnings += [_about(name, each) for each in data_notices(design, sheet.name, reads)]
        with statistic_at(sheet.name, f"for `{name}`, "):
            look = named(monitor.subject_look(reads[-1]), hypothesis, analysis)
        if looks and look.fraction <= looks[-1].fraction:
            message = f"`{name}` has no more information at {analysis} than at {looks[-1].name}"
            hint = "give one file for each analysis, in order, each with all the data so far"
            raise error(sheet.name, message, hint)
        looks.append(look)
        used, reading = reads[-1].rows_holding(), reads[-1].reading
        read.account(sheet, used, reading, hypothesis=name, analysis=analysis)
    if looks and hypothesis.population and hypothesis.population.share < 1 and not where:
        message = (
            f"`{name}` concerns the population “{hypothesis.population.name}”, but its columns() "
            "has no `where`, so every row is read"
        )
        read.warnings.append(notice("population_not_selected", message))
    return looks


def _misplaced_files(trial: Trial, files: Mapping[str, Sheet], read: Read) -> list[Notice]:
    """A file is known only by its place, so one that is left out would shift the rest."""
    found = []
    for analysis, sheet in files.items():
        seems_later = [
            look.size > sum(each.counts[look.planned : look.planned + 2]) / 2
            for each in trial.hypotheses
            for look in read.looks[each.name]
            if look.name == analysis and analysis != each.analyses[-1]
        ]
        if seems_later and all(seems_later):
            message = (
                f"{base_name(sheet.name)} is taken for {analysis}, but its counts are nearer to "
                f"those planned for a later analysis. The results hold only if it is {analysis}. "
                "Give a file for every analysis, or name the analyses in a summary"
            )
            found.append(notice("analysis_in_doubt", message))
    return found
