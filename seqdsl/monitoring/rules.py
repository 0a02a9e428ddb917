"""Which way of monitoring each kind of procedure gets."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, overload

from seqdsl.data import cells
from seqdsl.data.observations import wanted_names
from seqdsl.data.sheet import Sheet, only
from seqdsl.data.sources import sheet_of
from seqdsl.endpoints.counts import CountOutcome
from seqdsl.language.diagnostics import error
from seqdsl.monitoring.arms.apply import monitor_arms
from seqdsl.monitoring.count_looks import CountMonitor
from seqdsl.monitoring.count_summary import as_observations, summary_accounted
from seqdsl.monitoring.exposure import monitor_exposure
from seqdsl.monitoring.group_sequential import monitor_looks
from seqdsl.monitoring.off_plan import conditional_final, simon_final
from seqdsl.monitoring.reestimation import ReestimationMonitor
from seqdsl.monitoring.result import Marks, Monitoring, accounted
from seqdsl.monitoring.selection import monitor_selection
from seqdsl.monitoring.sequences import apply_rule, has_p_values, monitor_p_values
from seqdsl.monitoring.summary import is_summary, read_count_summary
from seqdsl.monitoring.table_looks import TableMonitor
from seqdsl.monitoring.trial.apply import monitor_trial
from seqdsl.monitoring.trial.result import TrialMonitoring
from seqdsl.monitoring.z_looks import ZMonitor
from seqdsl.procedures.conditional.t_star import TStar
from seqdsl.procedures.group_sequential.exact import ExactTest
from seqdsl.procedures.group_sequential.procedure import GroupSequentialTest
from seqdsl.procedures.group_sequential.two_counts.procedure import TwoCountTest
from seqdsl.procedures.hypothesis_test import HypothesisTest
from seqdsl.procedures.multistage.inverse_normal import InverseNormalTest
from seqdsl.procedures.multistage.procedure import MultistageTest
from seqdsl.procedures.procedure import Procedure
from seqdsl.procedures.reestimation.procedure import ReestimatedTest
from seqdsl.procedures.refusals import refusals_at
from seqdsl.procedures.selection.procedure import Selection
from seqdsl.procedures.simon.procedure import SimonTest
from seqdsl.procedures.treatments.procedure import SeveralArms
from seqdsl.trials.trial import Compiled, Trial


@overload
def monitor(
    procedure: Procedure, *data: Any, final: bool = ..., skipped: bool = ..., overrun: bool = ...
) -> Monitoring: ...
@overload
def monitor(
    procedure: Trial, *data: Any, final: bool = ..., skipped: bool = ..., overrun: bool = ...
) -> TrialMonitoring: ...
def monitor(
    procedure: Compiled,
    *data: Any,
    final: bool = False,
    skipped: bool = False,
    overrun: bool = False,
) -> Monitoring | TrialMonitoring:
    """Each of `data` is a path, a sequence, a mapping of columns or a data frame."""
    if not data:
        raise error(procedure.name, "monitor() needs data")
    marks = Marks(final, skipped, overrun)
    if isinstance(procedure, Trial):
        return monitor_trial(procedure, data, marks)
    sheets = [sheet_of(table, wanted_names(procedure.design.columns)) for table in data]
    with refusals_at(sheets[-1].name):
        if isinstance(procedure, SeveralArms):
            return monitor_arms(procedure, sheets, marks)
        if isinstance(procedure, GroupSequentialTest):
            return monitor_looks(ZMonitor(procedure), sheets, marks)
        if isinstance(procedure, TwoCountTest):
            return monitor_looks(TableMonitor(procedure), sheets, marks)
        if isinstance(procedure, ReestimatedTest):
            return monitor_looks(ReestimationMonitor(procedure), sheets, marks)
        if isinstance(procedure, ExactTest) and _at_sizes_reached(procedure, sheets, marks):
            return _by_arm(procedure, monitor_looks(CountMonitor(procedure), sheets, marks))
        _check_marks(procedure, marks)
        if isinstance(procedure, Selection):
            return monitor_selection(procedure, only(sheets))
        assert isinstance(procedure, HypothesisTest)
        result = _one_table(procedure, only(sheets), final)
        if isinstance(procedure, ExactTest):
            result = CountMonitor(procedure).at_planned_sizes(result)
        return _by_arm(procedure, result)


def _by_arm(test: HypothesisTest, result: Monitoring) -> Monitoring:
    """With each arm's events, where the one count that is tested splits them."""
    total = result.path[-1]["statistic"] if result.course else result.total
    if total is None or not (events := test.outcome.events_by_arm(result.n, total)):
        return result
    return replace(result, event_counts=events)


def _at_sizes_reached(test: ExactTest, sheets: Sequence[Sheet], marks: Marks) -> bool:
    """Otherwise its one file of subjects is read at the planned sizes."""
    if not test.outcome.is_in_order(test.design.columns):
        return True
    return len(sheets) > 1 or marks.final or is_summary(sheets[0], test.design, event_driven=False)


def _check_marks(procedure: Procedure, marks: Marks) -> None:
    if marks.final and not procedure.takes_final:
        message = "this rule has no error rates for a look that is marked final"
        hint = "it is for group sequential designs, simon() and conditional_test()"
        raise error(procedure.name, message, hint)
    if marks.skipped or marks.overrun:
        mark = "skipped" if marks.skipped else "overrun"
        hint = "it is for a group sequential design, with a summary or with one file for each look"
        raise error(procedure.name, f"`{mark}` is never read for these data", hint)


def _one_table(test: HypothesisTest, sheet: Sheet, final: bool) -> Monitoring:
    if isinstance(test, MultistageTest | InverseNormalTest) and has_p_values(test, sheet):
        if isinstance(test, MultistageTest) and test.levels is None:
            hint = "give the plan as `reject_prob` and `accept_prob`, or give the observations"
            raise error(sheet.name, "stage p-values need a plan in null probabilities", hint)
        return monitor_p_values(test, sheet)
    summary = None
    if (
        isinstance(test.outcome, CountOutcome)
        and cells.has(sheet, "events")
        and is_summary(sheet, test.design, False)
    ):
        summary = read_count_summary(sheet, test.outcome)
    elif test.design.columns and test.design.columns.exposure:
        return monitor_exposure(test, sheet)
    read = (
        as_observations(summary)
        if summary
        else test.outcome.read(sheet, test.design.columns, test.hypotheses)
    )
    if not (summary or test.outcome.is_in_order(test.design.columns)):
        _refuse_disorder(test, len(read.values), sheet.name)
    result = apply_rule(test, read, sheet.name)
    if final and isinstance(test, SimonTest):
        result = simon_final(test, read.values, result, sheet.name)
    if final and isinstance(test, TStar):
        result = conditional_final(test, read.values, result, sheet.name)
    if summary:
        return summary_accounted(result, summary)
    return accounted(
        result, sheet, read.rows_holding(result.n), read.reading, pending=bool(result.next)
    )


def _refuse_disorder(test: HypothesisTest, observations: int, place: str) -> None:
    """Up to the rule's first look, their order does not matter."""
    first, units = test.looks()[0]["n"], test.outcome.units
    if observations > first:
        message = (
            f"this rule needs the first {first:,} of the {observations:,} {units}, "
            "and a table of participants does not give their order"
        )
        hint = (
            "sort the rows by onset and write `columns(arm, where = case == 1)`, or give a summary"
        )
        raise error(place, message, hint)
