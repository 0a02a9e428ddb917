"""The participants, hazards and calendar times of a trial that counts events."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from seqdsl.numerics.arrays import Floats
from seqdsl.numerics.event_times import Entry, Risks, Steps
from seqdsl.numerics.roots import root_between


class Group(NamedTuple):
    """One arm of one stratum. `share` is of all participants."""

    share: float
    risks: Risks


@dataclass(frozen=True)
class Hazards:
    """By time since entry."""

    # Each stratum's share of the participants, and its control arm's hazard.
    strata: tuple[tuple[float, Steps], ...]
    hazard_ratio: Steps
    # With the treatment, and with the control.
    dropout: tuple[Steps, Steps]

    @property
    def control_changes(self) -> bool:
        return any(hazard.breaks for _, hazard in self.strata)

    @property
    def has_dropout(self) -> bool:
        return any(any(hazard.values) for hazard in self.dropout)

    def scaled(self, factor: float) -> "Hazards":
        """With the event's hazard so many times as high, in every arm."""
        return replace(self, strata=tuple((share, h.scaled(factor)) for share, h in self.strata))


@dataclass(frozen=True)
class Calendar:
    """What is expected in one scenario."""

    entry: Entry
    hazards: Hazards
    treatment_share: float
    unit: str
    # Whether each arm was rounded up to whole subjects.
    has_whole_arms: bool = False
    # The calendar times of the looks, if it is those that the design fixes.
    dates: tuple[float, ...] = ()

    @property
    def subjects(self) -> float:
        return round(self.entry.total, 9)

    @property
    def rates(self) -> list[float]:
        """Subjects for each unit of time, in each piece of the enrollment."""
        return self.entry.rates

    @cached_property
    def strata(self) -> list[tuple[Group, Group]]:
        """For each stratum, the treatment and then the control."""
        hazards, treatment = self.hazards, self.treatment_share
        return [
            (
                Group(
                    share * treatment, Risks(own.times(hazards.hazard_ratio), hazards.dropout[0])
                ),
                Group(share * (1 - treatment), Risks(own, hazards.dropout[1])),
            )
            for share, own in hazards.strata
        ]

    def events_by(self, time: float) -> float:
        return sum(
            group.share * group.risks.events(self.entry, time)
            for stratum in self.strata
            for group in stratum
        )

    def time_of(self, events: float) -> float:
        """When so many events are expected; infinite if never.

        That is the same for one participant's share of the trial, so a search for the size, which
        keeps the pattern of enrollment, finds each time once.
        """
        entry, total = self.entry, self.entry.total
        if events > (1 - 1e-6) * total:
            # Where everyone must have the event, rounding would decide whether they ever do.
            return _time_of(self, events)
        rates = tuple(float(f"{rate / total:.14g}") for rate in entry.rate.values)
        for_one = replace(self, entry=Entry(Steps(rates, entry.rate.breaks), entry.duration))
        return _time_of(for_one, float(f"{events / total:.14g}"))

    def times(self, events: Floats) -> Floats:
        return np.array([self.time_of(each) for each in events.tolist()])

    def look_times(self, events: Floats) -> Floats:
        """Of the planned looks, which have these events unless their dates are fixed."""
        return np.array(self.dates) if self.dates else self.times(events)

    def finite_look_times(self, events: Floats) -> Floats:
        """A look whose events never come is taken to be held when nearly all have."""
        return self.look_times(rising_to(events, self.events_by(math.inf) * (1 - 1e-9)))

    def enrolled(self, times: Floats) -> Floats:
        return self.entry.entered(times)

    def events(self, times: Floats) -> Floats:
        return np.array([self.events_by(time) for time in times.tolist()])


@lru_cache(maxsize=256)
def _time_of(calendar: Calendar, events: float) -> float:
    start = 0.0
    for doublings in range(24):
        end = calendar.entry.duration * 2.0**doublings
        if calendar.events_by(end) >= events:
            found = root_between(
                lambda time: calendar.events_by(time) - events, start, end, xtol=1e-11
            )
            return float(found)
        start = end
    return math.inf


def rising_to(sizes: Floats, most: float) -> Floats:
    """Sizes that cannot pass `most`. Those that would are set just below it, and still rise."""
    if sizes[-1] <= most:
        return sizes
    return np.minimum(sizes, most * (1 - 1e-3 * np.arange(len(sizes))[::-1]))
