"""Simulated survival trials, with looks that are driven by events."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from seqdsl.endpoints.calendar import Calendar
from seqdsl.endpoints.normal import SimulatedLooks, Simulator
from seqdsl.model.scenario import Scenario
from seqdsl.numerics.arrays import Bools, Floats, Ints
from seqdsl.numerics.event_times import Steps, Timeline
from seqdsl.numerics.simulation import Generator

# A design in events alone is tried with enrollment over one median, and this share of events.
_ANY_TIMELINE = Timeline(Steps((math.log(2),)), 0.0, Steps((1.0,)), 1.0)
_EVENT_SHARE = 0.7


class Cohort(NamedTuple):
    """[run, subject], in order of entry. `time` is on study, to the event or the dropout."""

    entry: Floats
    arm: Ints
    time: Floats
    event: Bools


class SurvivalSimulator(Simulator):
    def __init__(
        self, events: Ints, null: float, scenario: Scenario, calendar: Calendar | None, share: float
    ) -> None:
        self.events, self.null, self.scenario = events, null, scenario
        self.timeline = calendar.timeline if calendar else _ANY_TIMELINE
        self.share = calendar.treatment_share if calendar else share
        last = int(events[-1])
        self.planned_subjects = calendar.subjects if calendar else last / _EVENT_SHARE
        self.subjects = max(round(self.planned_subjects), last, 2)
        self.values = self.subjects * (3 + len(events) / 3)

    def looks(self, generator: Generator, runs: int) -> SimulatedLooks:
        return self.log_rank(self.cohort(generator, runs))

    def counts_at(self, generator: Generator, runs: int, times: Sequence[float]) -> Floats:
        entry, _, time, event = self.cohort(generator, runs)
        event_dates = np.where(event, entry + time, math.inf)
        counts = [(dates <= at).sum(axis=1) for at in times for dates in (event_dates, entry)]
        return np.asarray(self.planned_subjects / self.subjects * np.column_stack(counts))

    def cohort(self, generator: Generator, runs: int) -> Cohort:
        """Entry and event times, each by inverting its cumulative rate."""
        timeline, n = self.timeline, self.subjects
        with_treatment = min(max(round(n * self.share), 1), n - 1)
        # The arm rides in the last bit of the entry time, so that one sort orders both.
        keys = generator.random((runs, n)).view(np.int64) & ~1
        keys[:, :with_treatment] |= 1
        keys.sort(axis=1)
        arm, accrual = keys & 1, timeline.accrual
        entry = accrual.inverse(keys.view(np.float64) * accrual.integral(timeline.accrual_time))
        (factor,) = self.scenario.numbers("hazard_factor", (1.0,))
        scales = np.array([1 / factor, 1 / (factor * self.scenario.value)])
        time = timeline.hazard.inverse(generator.standard_exponential((runs, n)) * scales[arm])
        if not timeline.dropout:
            return Cohort(entry, arm, time, np.isfinite(time))
        dropout = generator.standard_exponential((runs, n)) / timeline.dropout
        return Cohort(entry, arm, np.minimum(time, dropout), time < dropout)

    def log_rank(self, cohort: Cohort) -> SimulatedLooks:
        """A look whose events never come is held when the last one has."""
        from seqdsl.numerics.log_rank import log_rank_at

        entry, _, time, event = cohort
        dates = np.where(event, entry + time, math.inf)
        dates.sort(axis=1)
        last = np.maximum(np.count_nonzero(event, axis=1), 1)[:, None]
        looks = np.take_along_axis(dates, np.minimum(self.events, last) - 1, axis=1)
        looks = np.where(np.isfinite(looks), looks, entry[:, -1:])
        z = log_rank_at(*cohort, np.argsort(time, axis=1), looks, self.null)
        enrolled = [np.count_nonzero(entry <= date[:, None], axis=1) for date in looks.T]
        return SimulatedLooks(z, np.array(enrolled, dtype=float).T, looks)
