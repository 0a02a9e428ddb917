"""A trial's times and counts once more, by numerical integration and bisection."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from seqdsl.audit.trial.checks import Subject, TrialAudit
from seqdsl.model.enrollment import Enrollment
from seqdsl.model.scenario import Scenario
from seqdsl.numerics.arrays import Floats
from seqdsl.numerics.event_times import Steps
from seqdsl.trials.trial import Trial

# Relative to a time or a count.
_LIMIT = 1e-4
_CELLS = 2000


def _values(steps: Steps, times: Floats) -> Floats:
    return np.asarray(np.array(steps.values)[np.searchsorted(steps.breaks, times)])


def _entered(enrollment: Enrollment, times: Floats) -> Floats:
    """The number who have entered by each time."""
    shape, size = enrollment.rate or enrollment.ramp, float(enrollment.size or 0)
    steps = shape.steps if shape else Steps((1.0,))
    starts = np.array([0, *steps.breaks])
    lengths = np.diff(starts, append=math.inf)

    def area(until: Floats) -> Floats:
        return np.asarray(np.clip(until[:, None] - starts, 0, lengths) @ steps.values)

    scale = size / area(np.array([enrollment.duration]))[0] if enrollment.duration else 1
    return np.asarray(np.minimum(scale * area(times), size))


def _count_by(trial: Trial, index: int, time: float) -> float:
    """A hypothesis's expected results, or events, under the alternatives.

    An event at the time s since entry is counted for all who entered by `time` − s.
    """
    hypothesis, enrollment = trial.hypotheses[index], trial.enrollment
    assert enrollment
    outcome, population = hypothesis.outcome, hypothesis.population
    share = population.share if population else 1.0
    if not outcome.event_driven:
        (entered,) = _entered(enrollment, np.array([time - (outcome.delay or 0)]))
        return float(share * (1 - enrollment.unevaluable) * entered)
    hazards = hypothesis.test.calendar_in(Scenario(trial.truths.alternatives[index])).hazards
    changing = [hazards.hazard_ratio, *hazards.dropout, *(own for _, own in hazards.strata)]
    breaks = [each for steps in changing for each in steps.breaks if each < time]
    edges = np.union1d(np.linspace(0, time, _CELLS + 1), breaks)
    middles, widths = (edges[1:] + edges[:-1]) / 2, np.diff(edges)
    entered, events = _entered(enrollment, time - middles), 0.0
    arms = outcome.treatment_share, 1 - outcome.treatment_share
    factors = _values(hazards.hazard_ratio, middles), np.ones(len(middles))
    for stratum, control in hazards.strata:
        for arm, factor, dropout in zip(arms, factors, hazards.dropout, strict=True):
            hazard = factor * _values(control, middles)
            leaving = hazard + _values(dropout, middles)
            at_risk = np.exp(-np.cumsum(np.append(0, leaving * widths)))
            chances = -np.diff(at_risk) * hazard / np.maximum(leaving, 1e-300)
            events += share * stratum * arm * float(chances @ entered)
    return events


def _first_time(count_by: Callable[[float], float], count: float, far: float) -> float:
    """When the count is reached; or if it is not reached by `far`, when that time's count is."""
    count, low, high = min(count, count_by(far)) * (1 - 1e-12), 0.0, far
    for _ in range(32):
        middle = (low + high) / 2
        low, high = (low, middle) if count_by(middle) >= count else (middle, high)
    return high


def _time(trial: Trial, position: int, far: float) -> float:
    """Of an analysis, from its triggers. One that is later than `far` may be put there."""
    analysis, enrollment = trial.analyses[position], trial.enrollment
    when, times = analysis.when, []
    for index, each in enumerate(trial.hypotheses):
        if each.name in when.hypotheses:
            count = each.counts[each.analyses.index(analysis.name)]
            times.append(_first_time(partial(_count_by, trial, index), count, far))
    if when.time:
        times.append(when.time)
    if when.follow_up is not None:
        assert enrollment
        end = _first_time(lambda t: float(_entered(enrollment, np.array([t]))[0]), math.inf, far)
        times.append((enrollment.duration or end) + when.follow_up)
    if when.after:
        times.append((trial.analyses[position - 1].time or 0) + when.after)
    return min(times) if when.whichever == "first" else max(times)


def check_calendar(trial: Trial, audit: TrialAudit) -> None:
    """Given counts stand as they are, so only the times are checked against them."""
    latest = max(trial.entry.duration if trial.entry else 0, *(a.time or 0 for a in trial.analyses))
    for position, analysis in enumerate(trial.analyses):
        if (time := analysis.time) is None:
            continue
        subject = Subject(analysis=analysis.name)
        found = _time(trial, position, 2 * latest)
        audit.record("time", subject, time, found, "schedule", _LIMIT * time + 1e-8 * latest)
        if trial.enrollment and (enrolled := analysis.enrolled) is not None:
            (found,) = _entered(trial.enrollment, np.array([time]))
            audit.record("enrolled", subject, enrolled, found, "schedule", _LIMIT * (enrolled + 1))
        for index, each in enumerate(trial.hypotheses):
            if analysis.name in each.analyses and not _is_given(trial, index, analysis.name):
                count = each.counts[each.analyses.index(analysis.name)]
                found, limit = _count_by(trial, index, time), 0.5 + _LIMIT * count
                subject = Subject(each.name, analysis=analysis.name)
                audit.record("count", subject, count, found, "schedule", limit)


def _is_given(trial: Trial, index: int, analysis: str) -> bool:
    """Whether the design gives or solves this count, for any hypothesis on the same outcome."""
    for each in trial.truths.sharing(index):
        tested = each.tested
        if analysis in each.analyses and (tested.at.values or tested.power):
            return True
        if tested.final and analysis == each.analyses[-1]:
            return True
    return False
