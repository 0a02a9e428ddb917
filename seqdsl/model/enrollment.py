"""The `enrollment()` clause."""

import math
from dataclasses import dataclass, replace
from typing import Annotated, cast

from seqdsl.exhibits import numbers
from seqdsl.language import arguments
from seqdsl.language.arguments import Positive, Size, Takes, Text, WrongKind
from seqdsl.language.declaration import DesignError
from seqdsl.language.values import Value
from seqdsl.model.planning_values import Piecewise, Rate
from seqdsl.model.scenario import Scenario, Setting
from seqdsl.numerics.event_times import Entry, Steps

EVEN = Steps((1.0,))


def _unevaluable(value: Value) -> float:
    if not 0 <= (share := arguments.number(value)) <= 0.99:
        raise WrongKind(arguments.percent_hint(share))
    return share


@dataclass(frozen=True, kw_only=True)
class Enrollment:
    """How participants enter the trial.

    Two of `n`, `duration` and `rate` fix the third, and with it the size. With only `duration` or
    `rate`, the size is solved; for survival(), from its `follow_up`. Where the size is fixed here,
    group_sequential() with `looks` and fixed() compute the power. For survival() they then solve
    the number of events, unless `follow_up` gives the date of the last look.

    n: The number of participants, with those who will give no result.
    duration: The length of enrollment.
    rate: The participants for each unit of time. piecewise() changes it by calendar time.
    ramp: In place of `rate`, a relative rate for `duration`.
    unit: The unit of time, for the document. By default it is that of survival(), or "months".
    unevaluable: The share who will give no result. It may stand alone. survival() has `dropout`
        instead.

    Example:
        enrollment(n = 460, rate = piecewise(c(2, 9, 20), breaks = c(5, 16)))
    """

    n: Size | None = None
    duration: Positive | None = None
    rate: Rate | None = None
    ramp: Rate | None = None
    unit: Text | None = None
    unevaluable: Annotated[float, Takes("a share from 0 to 0.99", _unevaluable)] = 0.0

    def __post_init__(self) -> None:
        if self.ramp:
            self._check_ramp(self.ramp)
        if not (self.n or self.is_timed or self.unevaluable):
            raise DesignError("enrollment() says nothing", "give `n`, `duration` or `rate`")
        if self.unit and not self.is_timed:
            raise DesignError("`unit` is never read without `duration` or `rate`", argument="unit")
        for name, rate in (("rate", self.rate), ("ramp", self.ramp)):
            if rate and rate.breaks and self.duration and rate.breaks[-1] >= self.duration:
                message = f"`{name}` changes at {rate.breaks[-1]:g}, when enrollment has ended"
                raise DesignError(message, "remove that piece, or raise `duration`", argument=name)
            if rate and self.duration and not rate.steps.integral(self.duration):
                raise DesignError(f"`{name}` is 0 throughout enrollment", argument=name)
        if self.n and self.rate:
            self._check_agreement(self.n, self.rate)

    def _check_ramp(self, ramp: Piecewise) -> None:
        if self.rate:
            hint = "`rate` counts participants, and `ramp` is only relative"
            raise DesignError("give `rate` or `ramp`, not both", hint, argument="ramp")
        if not self.duration:
            hint = "give `duration`, or count participants with `rate`"
            raise DesignError("`ramp` is a relative rate, so it needs a duration", hint, "", "ramp")
        if not ramp.breaks:
            hint = "remove it; for so many participants in a unit of time, give `rate`"
            message = "`ramp` is a relative rate, so one value is never read"
            raise DesignError(message, hint, argument="ramp")

    def _check_agreement(self, n: int, rate: Piecewise) -> None:
        needed = at_rate(rate, n).duration
        if self.duration and abs((brought := rate.steps.integral(self.duration)) - n) >= 1:
            raise DesignError(
                f"`rate` and `duration` give {numbers.plain(brought, 6)} participants, not {n:,}",
                f"leave one of the three out; {n:,} need a `duration` of {needed:.6g}",
                argument="n",
            )

    @property
    def is_timed(self) -> bool:
        return bool(self.duration or self.rate)

    @property
    def size(self) -> float | None:
        """The number of participants, unless it is left to be solved."""
        if self.n is None and self.rate and self.duration:
            return round(self.rate.steps.integral(self.duration), 9)
        return self.n

    @property
    def pace(self) -> dict[str, Setting | None]:
        """What scenarios may vary, with the values that are given."""
        duration = None if self.duration is None else (self.duration,)
        return {"rate": self.rate, "duration": duration, "ramp": self.ramp}

    @property
    def given_entry(self) -> Entry | None:
        """Where both the size and its timing are given."""
        return self.entry(self.size) if self.size and self.is_timed else None

    def of_share(self, share: float) -> "Enrollment":
        """Of a population that is this share of the participants at all times."""
        rate = self.rate
        if rate:
            rate = replace(rate, values=tuple(share * x for x in rate.values))
        n = None if self.n is None else cast(int, share * self.n)
        return replace(self, n=n, rate=rate)

    def entry(self, total: float) -> Entry:
        """For so many participants. Without a `duration`, they may be infinitely many."""
        if self.duration:
            shape = self.rate or self.ramp
            return Entry.over(self.duration, shape.steps if shape else EVEN, total)
        assert self.rate
        return at_rate(self.rate, total)


def at_rate(rate: Piecewise, total: float, clause: str = "enrollment") -> Entry:
    entry = Entry.at_rate(rate.steps, total)
    if math.isinf(entry.duration) and not rate.values[-1]:
        needed = "this rule has no maximum" if math.isinf(total) else f"{total:,.0f} are needed"
        message = f"`rate` brings {math.floor(entry.total):,} participants at most, and {needed}"
        raise DesignError(message, "end it with a value above 0", clause, "rate")
    return entry


def entry_in(scenario: Scenario, planned: Entry) -> Entry:
    """The same participants, at the scenario's rate or over its duration."""
    given = dict(scenario.nuisance)
    rate, ramp = given.get("rate"), given.get("ramp") or given.get("accrual")
    (duration,) = scenario.numbers("duration", scenario.numbers("accrual_time", (0.0,)))
    if isinstance(rate, Piecewise):
        if ramp or duration:
            message = "the number of participants stays as planned, so `rate` alone fixes the rest"
            raise DesignError(message, "vary one of them at a time", "scenarios", "rate")
        return at_rate(rate, planned.total, "scenarios")
    if not (ramp or duration):
        return planned
    shape = ramp.steps if isinstance(ramp, Piecewise) else planned.rate
    duration = duration or planned.duration
    if math.isinf(planned.total) or not shape.integral(duration):
        message = "the planned participants cannot enter within this duration"
        raise DesignError(message, "vary `rate` in its place", "scenarios")
    return Entry.over(duration, shape, planned.total)
