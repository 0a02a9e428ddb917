"""The subjects and calendar times of an event-driven trial."""

from dataclasses import dataclass

import numpy as np

from seqdsl.numerics.arrays import Floats
from seqdsl.numerics.event_times import Timeline


@dataclass(frozen=True)
class Calendar:
    timeline: Timeline
    subjects: float
    treatment_share: float
    unit: str
    # Whether each arm was rounded up to whole subjects.
    has_whole_arms: bool

    @property
    def rates(self) -> list[float]:
        """Subjects for each unit of time, in each piece of the enrollment."""
        accrual, end = self.timeline.accrual, self.timeline.accrual_time
        return [self.subjects * rate / accrual.integral(end) for *_, rate in accrual.pieces(end)]

    def times(self, events: Floats, hr: float) -> Floats:
        """Infinite where the events are never expected."""
        return np.array(
            [
                self.timeline.time_of(each / self.subjects, hr, self.treatment_share)
                for each in events.tolist()
            ]
        )

    def enrolled(self, times: Floats) -> Floats:
        return np.array([self.subjects * self.timeline.enrolled(time) for time in times.tolist()])

    def events(self, times: Floats, hr: float) -> Floats:
        return np.array(
            [
                self.subjects * self.timeline.pooled(t, hr, self.treatment_share)
                for t in times.tolist()
            ]
        )
