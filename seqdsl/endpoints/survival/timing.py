"""The calendar of a survival trial: from its events to its participants, or to its length."""

import math
from dataclasses import dataclass, replace

from seqdsl.endpoints.calendar import Calendar, Hazards
from seqdsl.language.declaration import DesignError
from seqdsl.model.enrollment import Enrollment
from seqdsl.numerics.fixed_sizes import round_up
from seqdsl.numerics.roots import root_between


@dataclass(frozen=True)
class Timing:
    """What a design gives. At most one of `follow_up` and `dates` says when it ends."""

    enrollment: Enrollment
    hazards: Hazards
    treatment_share: float
    unit: str
    follow_up: float | None
    dates: tuple[float, ...]
    # The kind of clause that states the enrollment, for messages.
    stated_in: str

    def _with(self, subjects: float) -> Calendar:
        entry = self.enrollment.entry(subjects)
        return Calendar(entry, self.hazards, self.treatment_share, self.unit, dates=self.dates)

    def _last_date(self, calendar: Calendar) -> float:
        return self.dates[-1] if self.dates else calendar.entry.duration + (self.follow_up or 0)

    def _events_of(self, subjects: float) -> float:
        """Those expected by the last date."""
        calendar = self._with(subjects)
        events = calendar.events_by(self._last_date(calendar))
        if events < 1e-9 * subjects:
            message = "no events are expected by the end"
            if self.dates:
                raise DesignError(message, "move the last look", argument="at_time")
            raise DesignError(message, "raise `follow_up`", "outcome", "follow_up")
        return events

    @property
    def given_events(self) -> float | None:
        """The last look's events, if both the participants and its date are given."""
        size = self.enrollment.size
        has_end = self.dates or self.follow_up is not None
        return self._events_of(size) if size and has_end else None

    @property
    def most_events(self) -> float:
        """The most that can be expected, however the open size or length is chosen."""
        enrollment = self.enrollment
        if enrollment.size:
            return self._with(enrollment.size).events_by(math.inf)
        if not enrollment.rate:
            return math.inf
        subjects = enrollment.rate.steps.integral(self.dates[-1] if self.dates else math.inf)
        return self._events_of(subjects) if math.isfinite(subjects) else math.inf

    def calendar(self, events: float, whole: bool) -> Calendar:
        """For a last look at so many events. Unless they are given, the participants are solved."""
        if self.enrollment.size:
            return self._with(self.enrollment.size)
        subjects, share = self._subjects_for(events), self.treatment_share
        if not whole:
            return self._with(subjects)
        arms = round_up(subjects * share), round_up(subjects * (1 - share))
        rounded = self._with(sum(arms))
        return replace(rounded, treatment_share=arms[0] / sum(arms), has_whole_arms=True)

    def _subjects_for(self, events: float) -> float:
        """Over a given duration, events are proportional to participants. At a rate, they rise."""
        rate = self.enrollment.rate
        if rate is None:
            return events / self._events_of(1.0)
        self.require(events)
        most = rate.steps.integral(self.dates[-1] if self.dates else math.inf)
        low = high = min(events, most)
        while high < most and self._events_of(high) < events:
            low, high = high, min(2 * high, most)
        if low == high:
            return high
        return root_between(lambda n: self._events_of(n) - events, low, high, xtol=1e-11)

    def end(self, events: float) -> float:
        """When a trial with this many events is planned to end."""
        calendar = self.calendar(events, whole=False)
        if self.dates or not self.enrollment.size:
            return self._last_date(calendar)
        self.require(events)
        return calendar.time_of(events)

    def require(self, events: float) -> None:
        """Refuse more events than can ever be expected."""
        most, size = self.most_events, self.enrollment.size
        if events < most * (1 - 1e-9):
            return
        needs = f"{math.floor(most):,} expected events at most"
        needs += f", and the design needs {round_up(events):,}"
        if not size:
            hint = "raise `rate`, or move the last look" if self.dates else "end `rate` above 0"
            raise DesignError(f"this `rate` yields {needs}", hint, self.stated_in, "rate")
        hint = "raise `n`, or give `follow_up` in its place to have it solved"
        if self.stated_in == "enrollment":
            least = math.ceil(size * events / most)
            hint = f"enroll more than {least:,}, or have the number solved from `follow_up`"
        raise DesignError(f"{size:,.10g} subjects yield {needs}", hint, self.stated_in, "n")
