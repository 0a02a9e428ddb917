"""How an outcome's events or results are expected to grow with calendar time."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from seqdsl.endpoints.calendar import Calendar
from seqdsl.endpoints.intake import Intake
from seqdsl.language.declaration import DesignError


class Accumulation(ABC):
    @abstractmethod
    def count_by(self, time: float) -> float: ...

    @abstractmethod
    def time_of(self, count: float) -> float:
        """When the count is expected. One that is never reached is refused."""

    def whole_count_by(self, time: float) -> int:
        """To the nearest whole number."""
        return math.floor(self.count_by(time) + 0.5)


@dataclass(frozen=True)
class Events(Accumulation):
    calendar: Calendar

    def count_by(self, time: float) -> float:
        return self.calendar.events_by(time)

    def whole_count_by(self, time: float) -> int:
        """Rounding must not give the last of all possible events, which is never expected."""
        most = self.calendar.events_by(math.inf)
        return min(super().whole_count_by(time), math.ceil(most * (1 - 1e-9)) - 1)

    def time_of(self, count: float) -> float:
        most = self.calendar.events_by(math.inf)
        if count >= most * (1 - 1e-9):
            raise _too_many(count, "events", most, self.calendar.subjects)
        return self.calendar.time_of(count)


@dataclass(frozen=True)
class Results(Accumulation):
    """`intake` is that of all who are enrolled."""

    intake: Intake

    def count_by(self, time: float) -> float:
        return float(self.intake.results_by(np.array([time]))[0])

    def time_of(self, count: float) -> float:
        # A count that was rounded to the nearest whole number may pass the expected one.
        if count > self.intake.results + 0.5:
            raise _too_many(count, "results", self.intake.results, self.intake.total)
        return float(self.intake.times(np.array([count]))[0])


def _too_many(count: float, what: str, most: float, subjects: float) -> DesignError:
    message = (
        f"{subjects:,.0f} participants give {math.floor(most):,} {what} at most, not {count:,.0f}"
    )
    return DesignError(message, "lower the count, or enroll more", argument="at")
