"""The figures of a trial's course in time, and of the survival that it assumes."""

import numpy as np

from seqdsl.exhibits.chart import Chart, Line, Mark
from seqdsl.exhibits.table import capital
from seqdsl.model.scenario import Scenario, breaks_of
from seqdsl.numerics.arrays import Floats
from seqdsl.procedures.group_sequential.procedure import GroupSequentialTest
from seqdsl.procedures.hypothesis_test import HypothesisTest
from seqdsl.procedures.operating_exhibits import point_text


def _times(end: float, corners: list[float]) -> Floats:
    return np.union1d(np.linspace(0, 1.08 * end, 120), [each for each in corners if each < end])


def _chart(test: HypothesisTest, times: Floats, lines: list[Line], total: float) -> Chart:
    looks = [look["time"] for look in test.timed_looks()]
    names = [*(f"Interim {number}" for number in range(1, len(looks))), "Final"]
    has_room = np.diff(looks).min(initial=np.inf) > 0.11 * times[-1]
    marks = [
        Mark(float(time), None, name if has_room or name == "Final" else "")
        for name, time in zip(names, looks, strict=True)
    ]
    start = "the first randomization" if test.outcome.arm_names else "the start of enrollment"
    return Chart(
        f"Time since {start} ({test.outcome.time_unit})",
        "Expected number",
        lines,
        marks=marks if len(marks) <= 12 else marks[-1:],
        x_range=(0, times[-1]),
        y_range=(0, 1.05 * total),
    )


def results_chart(test: HypothesisTest) -> Chart:
    intake = test.intake
    assert intake and intake.entry
    entry, end = intake.entry, test.timed_looks()[-1]["time"]
    corners = [*entry.rate.breaks, entry.duration]
    times = _times(end, [*corners, *(each + intake.delay for each in [0, *corners])])
    lines = [Line(times, entry.entered(times), "Enrolled")]
    if intake.delay or intake.evaluable < 1:
        lines.append(Line(times, intake.results_by(times), "With a result", 1))
    return _chart(test, times, lines, intake.total)


def timeline_chart(test: GroupSequentialTest) -> Chart:
    calendar, planned, hypotheses = test.calendar, test.planned_times, test.hypotheses
    if calendar is None or planned is None:
        return results_chart(test)
    times = _times(planned[-1], [*calendar.entry.rate.breaks, calendar.entry.duration])
    lines = [Line(times, calendar.enrolled(times), capital(test.people.many))]
    for style, point in enumerate((hypotheses.alternative, hypotheses.null), 1):
        if point:
            where = "as planned" if breaks_of(point) else f"if {point_text(test.outcome, point)}"
            events = test.calendar_in(Scenario(point)).events(times)
            lines.append(Line(times, events, f"{capital(test.units)} {where}", style))
    return _chart(test, times, lines, calendar.subjects)


def survival_chart(test: GroupSequentialTest) -> Chart:
    """Each arm's chance of being free of the event, over the longest follow-up, in all strata."""
    calendar, planned = test.calendar, test.planned_times
    assert calendar and planned is not None
    times, lines = np.linspace(0, planned[-1], 241), []
    for arm, name in enumerate(test.outcome.arm_names):
        groups = [stratum[arm] for stratum in calendar.strata]
        free = [np.exp(-group.risks.hazard.integrals(times)) for group in groups]
        pooled = np.average(free, axis=0, weights=[group.share for group in groups])
        lines.append(Line(times, pooled, name, arm))
    lowest = min(float(np.min(np.asarray(line.y))) for line in lines)
    # Where events are rare, the whole range would show no difference.
    bottom = max(0.0, 1 - 1.5 * (1 - lowest)) if lowest > 0.6 else 0.0
    y_label = "Probability of survival" if test.one == "death" else "Probability of no event"
    return Chart(
        f"Time since randomization ({calendar.unit})",
        y_label,
        lines,
        x_range=(0, times[-1]),
        y_range=(bottom, 1 + 0.02 * (1 - bottom)),
    )
