"""Monitor a group sequential design, at the looks that the trial really held."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Generic, TypeVar

import numpy as np

from seqdsl import limits
from seqdsl.data.observations import Observations
from seqdsl.data.sheet import Notice, Sheet, notice
from seqdsl.endpoints.normal import NoStatistic
from seqdsl.exhibits.records import Records, Row
from seqdsl.language.diagnostics import SeqError, error, listing
from seqdsl.monitoring import look_notices
from seqdsl.monitoring.data_checks import data_notices
from seqdsl.monitoring.looks import Look, Schedule, as_whole
from seqdsl.monitoring.result import (
    STATUS,
    Course,
    Marks,
    MissingLooks,
    Monitoring,
    accounted,
    inference_of,
    side_of,
)
from seqdsl.monitoring.summary import Summary, is_summary, unread_notice
from seqdsl.numerics.arrays import Floats, Ints
from seqdsl.numerics.effort import check_effort
from seqdsl.numerics.fixed_sizes import round_up
from seqdsl.numerics.stopping import Decision
from seqdsl.procedures.hypothesis_test import HypothesisTest
from seqdsl.sequential.specification import Specification

Bounds = TypeVar("Bounds")


class Monitor(ABC, Generic[Bounds]):
    """What differs between a design on z statistics and an exact one on a count."""

    test: HypothesisTest
    specification: Specification
    schedule: Schedule
    # The statistic's name, and whether sizes count events.
    statistic: str
    event_driven = False

    def used_size(self, look: Look) -> float:
        return as_whole(look.size) if self.test.outcome.has_exposure else round(look.size)

    def as_tested(self, looks: list[Look], marks: Marks, place: str) -> list[Look]:
        """The looks with the statistics that meet the bounds, where those are not their own."""
        return looks

    def completed(self, result: Monitoring, looks: Sequence[Look]) -> Monitoring:
        """With what an adaptation adds, from the looks that count."""
        return result

    @abstractmethod
    def read_summary(self, sheet: Sheet) -> Summary: ...

    @abstractmethod
    def summary_look(self, form: str | None, size: float, row: Mapping[str, float]) -> Look: ...

    @abstractmethod
    def subject_look(self, data: Observations) -> Look: ...

    @abstractmethod
    def bounds(self, looks: Sequence[Look]) -> Bounds:
        """At these looks, and at the planned end if the latest is not final.

        Each bound depends only on the looks up to its own, so a later look never moves it.
        """

    @abstractmethod
    def decisions(self, bounds: Bounds, statistics: Floats) -> Ints: ...

    @abstractmethod
    def row(self, bounds: Bounds, index: int, look: Look) -> Row:
        """One look of the path."""

    @abstractmethod
    def has_alpha_to_spare(self, bounds: Bounds) -> bool:
        """Whether binding futility bounds have let an efficacy bound fall as far as the null."""

    @abstractmethod
    def bounds_text(self, bounds: Bounds, index: int) -> str:
        """A look's bounds, in words."""

    @abstractmethod
    def interim(self, bounds: Bounds, looks: Sequence[Look]) -> Row:
        """The attained level, and what is known of the rest of the trial."""

    @abstractmethod
    def alpha_spent(self, bounds: Bounds) -> Floats:
        """The type I error up to each look, on all sides."""

    def repeated_level(self, bounds: Bounds, looks: Sequence[Look]) -> float | None:
        """The confidence level of the repeated intervals, if there are any."""
        return None

    @abstractmethod
    def inference(self, bounds: Bounds, earlier: int, last: Look, rejects: bool) -> Row:
        """For a trial that passed so many `earlier` looks, and ended with the data of `last`.

        `rejects` is the decision of the look that stopped it, which an overrun does not change.
        """

    @abstractmethod
    def scale(self, look: Look) -> str:
        """The parameter that this look's effects are values of."""


def monitor_looks(monitor: Monitor[Bounds], sheets: Sequence[Sheet], marks: Marks) -> Monitoring:
    if is_summary(sheets[0], monitor.test.design, monitor.event_driven):
        return _from_summary(monitor, sheets, marks)
    return _from_subjects(monitor, sheets, marks)


def _from_summary(monitor: Monitor[Bounds], sheets: Sequence[Sheet], marks: Marks) -> Monitoring:
    sheet, *others = sheets
    if others:
        raise error(others[0].name, "a summary holds all the looks", "give that one file")
    check_effort(len(sheet.rows), limits.LOOKS, "looks")
    summary, looks = monitor.read_summary(sheet), []
    for index, row in enumerate(summary.rows()):
        with statistic_at(f"{sheet.name}:{sheet.rows[index]}:1", f"row {sheet.rows[index]}: "):
            look = monitor.summary_look(summary.form, float(summary.sizes[index]), row)
        final, overrun = row.get("final") == 1, row.get("overrun") == 1
        if "planned_look" in row:
            look = replace(look, follows=round(row["planned_look"]) - 1)
            final = final or row["planned_look"] == len(monitor.schedule.dates)
        looks.append(
            replace(look, spending_time=row.get("spending_time"), final=final, overrun=overrun)
        )
    result, used = apply_looks(monitor, looks, marks, sheet.name)
    result = accounted(result, sheet, len(used))
    if result.course:
        result = replace(result, course=replace(result.course, form=summary.form))
    return replace(result, warnings=[*result.warnings, *unread_notice(summary)])


def _from_subjects(monitor: Monitor[Bounds], sheets: Sequence[Sheet], marks: Marks) -> Monitoring:
    check_effort(len(sheets), limits.LOOKS, "looks")
    design, reads, looks = monitor.test.design, [], list[Look]()
    notices: list[Notice] = []
    for sheet in sheets:
        reads.append(design.outcome.read(sheet, design.columns, design.hypotheses))
        notices += data_notices(design, sheet.name, reads)
        with statistic_at(sheet.name):
            look = monitor.subject_look(reads[-1])
        if looks and look.fraction <= looks[-1].fraction:
            hint = "give one file for each look, in order, each with all the data so far"
            raise error(sheet.name, "this look has no more information than the one before", hint)
        looks.append(look)
    result, used = apply_looks(monitor, looks, marks, sheets[-1].name)
    for index, (sheet, read) in enumerate(zip(sheets, reads, strict=True)):
        result = accounted(result, sheet, read.rows_holding() if index in used else 0, read.reading)
    distinct = {each["message"]: each for each in notices}
    return replace(result, warnings=[*result.warnings, *distinct.values()])


@contextmanager
def statistic_at(place: str, prefix: str = "") -> Iterator[None]:
    try:
        yield
    except NoStatistic as fault:
        raise error(place, f"{prefix}{fault}", fault.hint) from None


def apply_looks(
    monitor: Monitor[Bounds], looks: list[Look], marks: Marks, place: str
) -> tuple[Monitoring, list[int]]:
    """The result, and the looks that count in it."""
    test = monitor.test
    if not looks:
        return Monitoring(
            test.name, statistic=monitor.statistic, next=_next(monitor, Look(0, 0))
        ), []
    last = looks[-1]
    last = replace(last, final=last.final or marks.final, overrun=last.overrun or marks.overrun)
    looks = monitor.schedule.in_order([*looks[:-1], last])
    looks = monitor.as_tested(looks, marks, place)
    last = looks[-1]
    held = [look for look in looks if not look.overrun]
    if not held:
        raise _no_stop(place)
    held, decision, overruled = _until_stopped(monitor, held)
    stopped = decision not in (None, Decision.CONTINUE)
    if last.overrun and not stopped:
        raise _no_stop(place)

    latest, bounds = held[-1], monitor.bounds(held)
    is_final = monitor.schedule.is_final(latest)
    inference, used = inference_of(scale=monitor.scale(latest)), list(range(len(held)))
    if stopped:
        # The deletion method (Whitehead 1992): the overrun takes the stopping look's place.
        ending, rejects = last if last.overrun else latest, decision != Decision.ACCEPT
        inference |= monitor.inference(bounds, len(held) - 1, ending, rejects)
    if last.overrun:
        used.append(len(looks) - 1)
        inference["overrun"] = {
            _size_key(monitor): as_whole(last.size),
            "statistic": last.statistic,
        }
    missing = None if marks.skipped else _missing_looks(monitor, held, decision)
    course = Course(
        alpha_spent=monitor.alpha_spent(bounds)[: len(held)].tolist(),
        spending_times=_spending_times(monitor, held),
        repeated_level=monitor.repeated_level(bounds, held),
        times_are_stated=any(look.spending_time is not None for look in held),
        nearest_planned=monitor.schedule.index_of(latest) + 1,
        overruled=overruled,
        missing=missing[0] if missing else None,
    )
    result = Monitoring(
        test.name,
        status="blinded" if decision is None else STATUS[decision],
        n=latest.participants or monitor.used_size(latest),
        direction=None if decision is None else side_of(decision, test.hypotheses.direction),
        statistic=monitor.statistic,
        path=Records(monitor.row(bounds, index, look) for index, look in enumerate(held)),
        next=None if stopped or is_final else _next(monitor, latest),
        inference=inference,
        interim=monitor.interim(bounds, held),
        counts=dict(zip(test.outcome.arm_names, map(round, latest.counts), strict=False)),
        event_counts=dict(
            zip(test.outcome.arm_names, map(round, latest.event_counts), strict=False)
        ),
        curves=test.outcome.survival_curves(latest.data) if latest.data else (),
        course=course,
        is_final=is_final,
    )
    warnings = [missing[1]] if missing else []
    if not (is_final or last.overrun) and 0 < len(monitor.schedule.dates) <= len(held):
        warnings.append(look_notices.perhaps_final())
    warnings += look_notices.overruled(overruled) + look_notices.of_level(test, result)
    if monitor.has_alpha_to_spare(bounds):
        warnings.append(look_notices.bound_at_null())
    if last.overrun:
        warnings += look_notices.of_overrun(test, result)
    elif decision == Decision.ACCEPT:
        may_go_on = monitor.specification.may_overrule and result.has_alpha_left
        warnings += look_notices.of_no_rejection(test, result, may_go_on)
    return monitor.completed(replace(result, warnings=warnings), held), used


def _no_stop(place: str) -> SeqError:
    message = "a look is marked as an overrun, but no look before it stopped the trial"
    return error(place, message, "give the look that crossed a bound too, or remove the mark")


def _until_stopped(
    monitor: Monitor[Bounds], looks: list[Look]
) -> tuple[list[Look], Decision | None, list[int]]:
    """The looks that count, the decision (None if blinded), and the looks that overruled a bound.

    A non-binding futility bound counts as overruled if a later look follows.
    """
    finals = [index for index, look in enumerate(looks) if monitor.schedule.is_final(look)]
    looks = looks[: finals[0] + 1] if finals else looks
    if looks[0].statistic is None:
        return looks, None, []
    statistics = np.array([look.statistic for look in looks], dtype=float)
    decisions, overruled = monitor.decisions(monitor.bounds(looks), statistics), []
    for number, decision in enumerate(map(Decision, decisions), 1):
        if (
            decision == Decision.ACCEPT
            and number < len(looks)
            and not monitor.specification.binding
        ):
            overruled.append(number)
        elif decision != Decision.CONTINUE:
            return looks[:number], decision, overruled
    return looks, Decision.CONTINUE, overruled


def _spending_times(monitor: Monitor[Bounds], looks: list[Look]) -> list[float]:
    ended = monitor.schedule.ending_next(looks)
    observed = monitor.schedule.observed(monitor.specification, ended)
    return list(observed.spending_times[: len(looks)].tolist())


def _size_key(monitor: Monitor[Bounds]) -> str:
    return "events" if monitor.event_driven else "n"


def _next(monitor: Monitor[Bounds], latest: Look) -> Row:
    schedule, size = monitor.schedule, latest.size
    index = schedule.index_after(latest)
    found = {"time": schedule.dates[index]} if schedule.dates else {}
    planned = max(schedule.planned(index, latest.lead).size, size)
    more = "more_events" if monitor.event_driven else "observations"
    return {_size_key(monitor): round_up(planned), more: round_up(planned - size)} | found


def _missing_looks(
    monitor: Monitor[Bounds], looks: list[Look], decision: Decision | None
) -> tuple[MissingLooks, Notice] | None:
    """A look that was held but is left out has spent alpha that the bounds do not allow for."""
    missing = monitor.schedule.missing(looks)
    if not missing:
        return None
    supposed = [monitor.schedule.planned(index) for index in missing]
    complete = sorted([*looks, *supposed], key=lambda look: look.fraction)
    complete = monitor.schedule.in_order([replace(look, follows=None) for look in complete])
    bounds = monitor.bounds(complete)
    numbers = listing([str(index + 1) for index in missing], "and")
    sizes = listing([f"{round(look.size, 1):,g}" for look in supposed], "and")
    if len(missing) > 6:
        numbers, sizes = (
            f"{missing[0] + 1} and {len(missing) - 1} later ones",
            "their planned numbers of",
        )
    if len(missing) == 1:
        subject, that, it = f"planned look {numbers} is", "that look", "it"
    else:
        subject, that, it = f"planned looks {numbers} are", "those looks", "they"
    message = (
        f"{subject} not among the data, and the bounds hold only if {that} never took place. "
        f"If {it} did, at {sizes} {monitor.test.outcome.units}, "
        f"{monitor.bounds_text(bounds, len(complete) - 1)}"
    )
    advice = "Give every look that was held, or confirm with --skipped that there was no other"
    if monitor.schedule.dates and not looks[-1].final:
        date = monitor.schedule.dates[monitor.schedule.index_of(looks[-1])]
        advice = (
            f"The latest look is taken as that of time {date:g}. Give every look that was held. If "
            "there was no other, give --skipped, and after a date without a look the summary's "
            "column `planned_look`"
        )
    statistics = np.array([look.statistic or 0 for look in complete])
    differs = decision is not None and monitor.decisions(bounds, statistics)[-1] != decision
    if differs:
        message += ", and the decision is another"
    found = MissingLooks(
        [index + 1 for index in missing],
        [look.size for look in supposed],
        monitor.row(bounds, len(complete) - 1, looks[-1]),
        bool(differs),
    )
    return found, notice("looks_missing", f"{message}. {advice}")
