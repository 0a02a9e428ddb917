"""Simulated survival trials, with looks at numbers of events or at calendar times."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from seqdsl.endpoints.calendar import Calendar, Group, Hazards
from seqdsl.endpoints.normal import SimulatedLooks, Simulator
from seqdsl.endpoints.survival.weights import FlemingHarrington
from seqdsl.numerics.arrays import Bools, Floats, Ints
from seqdsl.numerics.event_times import Entry, Steps
from seqdsl.numerics.simulation import Generator

# A design in events alone is tried with enrollment over one median, and this share of events.
_EVENT_SHARE = 0.7


def any_calendar(events: float, hazard_ratio: Steps, share: float) -> Calendar:
    """For a design in events alone."""
    none = Steps((0.0,))
    hazards = Hazards(((1.0, Steps((math.log(2),))),), hazard_ratio, (none, none))
    return Calendar(Entry(Steps((events / _EVENT_SHARE,)), 1.0), hazards, share, "")


class Cohort(NamedTuple):
    """A stratum's [run, subject], in order of entry. `time` is to the event or the dropout."""

    entry: Floats
    arm: Ints
    time: Floats
    event: Bools


class SurvivalSimulator(Simulator):
    """Each arm of each stratum has a fixed size, and enters at independent times."""

    def __init__(
        self, events: Ints, null: float, calendar: Calendar, weights: FlemingHarrington | None
    ) -> None:
        self.events, self.null, self.calendar, self.weights = events, null, calendar, weights
        total = max(round(calendar.subjects), int(events[-1]), 2)
        ends = np.cumsum([share for share, _ in calendar.hazards.strata])
        self.sizes = np.maximum(np.diff(np.round(total * ends), prepend=0), 2).astype(int).tolist()
        self.values = sum(self.sizes) * (3 + len(events) / 3)

    def looks(self, generator: Generator, runs: int) -> SimulatedLooks:
        return self.log_rank(self.cohorts(generator, runs))

    def to_chosen(
        self, generator: Generator, runs: int, interims: int, choose: Callable[[Floats], Ints]
    ) -> tuple[Floats, Ints]:
        """The same participants are followed on, and only the chosen look is analyzed."""
        cohorts = self.cohorts(generator, runs)
        z = self.log_rank(cohorts, self.events[:interims]).z
        chosen = choose(z)
        return np.hstack([z, self.log_rank(cohorts, self.events[chosen, None]).z]), chosen

    def values_to_chosen(self, held: int, possible: int) -> float:
        return sum(self.sizes) * (4 + held / 3)

    def counts_at(self, generator: Generator, runs: int, times: Sequence[float]) -> Floats:
        cohorts = self.cohorts(generator, runs)
        both = _event_dates(cohorts), np.hstack([each.entry for each in cohorts])
        counts = [(dates <= at).sum(axis=1) for at in times for dates in both]
        return np.asarray(self.calendar.subjects / sum(self.sizes) * np.column_stack(counts))

    def cohorts(self, generator: Generator, runs: int) -> list[Cohort]:
        strata = zip(self.calendar.strata, self.sizes, strict=True)
        return [self._cohort(generator, (runs, n), *arms) for arms, n in strata]

    def _cohort(
        self, generator: Generator, shape: tuple[int, int], treatment: Group, control: Group
    ) -> Cohort:
        """Entry, event and dropout times, each by inverting its cumulative rate."""
        n, entry = shape[1], self.calendar.entry
        with_treatment = min(max(round(n * self.calendar.treatment_share), 1), n - 1)
        # The arm rides in the last bit of the entry time, so that one sort orders both.
        keys = generator.random(shape).view(np.int64) & ~1
        keys[:, :with_treatment] |= 1
        keys.sort(axis=1)
        arm, dates = keys & 1, entry.rate.inverse(keys.view(np.float64) * entry.total)

        def waits(with_treatment: Steps, with_control: Steps) -> Floats:
            areas = generator.standard_exponential(shape)
            if with_treatment == with_control:
                return with_control.inverse(areas)
            return np.where(arm, with_treatment.inverse(areas), with_control.inverse(areas))

        time = waits(treatment.risks.hazard, control.risks.hazard)
        if not any((*treatment.risks.dropout.values, *control.risks.dropout.values)):
            return Cohort(dates, arm, time, np.isfinite(time))
        dropout = waits(treatment.risks.dropout, control.risks.dropout)
        return Cohort(dates, arm, np.minimum(time, dropout), time < dropout)

    def log_rank(self, cohorts: Sequence[Cohort], events: Ints | None = None) -> SimulatedLooks:
        """The strata's scores add up, and so do their variances. `events` may differ by run."""
        from seqdsl.numerics.log_rank import log_rank_at

        looks = self._look_dates(cohorts, self.events if events is None else events)
        powers = (self.weights.rho, self.weights.gamma) if self.weights else (0.0, 0.0)
        score, variance, enrolled = np.zeros((3, *looks.shape))
        for cohort in cohorts:
            order = np.argsort(cohort.time, axis=1)
            own_score, own_variance = log_rank_at(*cohort, order, looks, self.null, *powers)
            score, variance = score + own_score, variance + own_variance
            entered = [np.count_nonzero(cohort.entry <= date[:, None], axis=1) for date in looks.T]
            enrolled = enrolled + np.transpose(entered)
        z = np.divide(
            score, np.sqrt(variance.clip(0)), out=np.zeros(looks.shape), where=variance > 0
        )
        return SimulatedLooks(z, enrolled, looks)

    def _look_dates(self, cohorts: Sequence[Cohort], events: Ints) -> Floats:
        """[run, look]. A look whose events never come is held when the last one has."""
        if self.calendar.dates:
            return np.tile(self.calendar.dates, (len(cohorts[0].entry), 1))
        dates = _event_dates(cohorts)
        dates.sort(axis=1)
        last = np.maximum(np.count_nonzero(np.isfinite(dates), axis=1), 1)[:, None]
        looks = np.take_along_axis(dates, np.minimum(events, last) - 1, axis=1)
        return np.where(np.isfinite(looks), looks, cohorts[0].entry[:, -1:])


def _event_dates(cohorts: Sequence[Cohort]) -> Floats:
    return np.hstack([np.where(each.event, each.entry + each.time, math.inf) for each in cohorts])
