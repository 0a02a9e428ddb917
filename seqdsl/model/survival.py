"""Time to an event in two arms, with its enrollment and follow-up."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated

import numpy as np

from seqdsl.language import arguments
from seqdsl.language.arguments import Positive, Size, Takes, Text, WrongKind, each, made, one_of
from seqdsl.language.declaration import DesignError
from seqdsl.language.values import Numbers, Value
from seqdsl.model.scenario import Point, Scenario
from seqdsl.model.two_arms import Moments, TwoArms
from seqdsl.numerics.event_times import Steps, Timeline


def _not_negative(value: Value) -> float:
    if arguments.finite(value) < 0:
        raise WrongKind
    return arguments.finite(value)


NotNegative = Annotated[float, Takes("a number from 0", _not_negative)]


@dataclass(frozen=True)
class Piecewise:
    """A rate that changes in steps, for survival(). The last piece never ends.

    values: The rate in each piece.
    breaks: The times at which it changes, one fewer than the values.

    Example:
        piecewise(c(0.08, 0.04), breaks = 6)
    """

    values: Annotated[tuple[float, ...], Takes("numbers from 0", each(_not_negative))]
    breaks: Annotated[tuple[float, ...], Takes("numbers above 0", each(arguments.positive))] = ()

    always_in_fingerprint = ("breaks",)

    def __post_init__(self) -> None:
        if len(self.breaks) != len(self.values) - 1:
            count = len(self.values)
            message = f"{count} values need {count - 1} `breaks`, not {len(self.breaks)}"
            raise DesignError(
                message, "the first piece starts at 0, and the last never ends", argument="breaks"
            )
        if any(np.diff(self.breaks) <= 0):
            raise DesignError(
                "`breaks` must rise", "they are times, not durations", argument="breaks"
            )
        if not any(self.values) or len(self.values) > 100:
            raise DesignError(
                "some value must be above 0, and the limit is 100 values", argument="values"
            )


def _rate(value: Value) -> object:
    if isinstance(value, Numbers):
        if len(value.values) > 1:
            raise WrongKind("for a rate that changes, write piecewise(values, breaks)")
        return Piecewise((arguments.positive(value),))
    return made(Piecewise, "").convert(value)


Rate = Annotated[Piecewise, Takes("a number above 0, or piecewise()", _rate)]


@dataclass(frozen=True, kw_only=True)
class Survival(TwoArms):
    """Time to an event in two arms, compared by the log-rank test. The parameter is `hr`.

    Without a hazard, the design is in events alone. With one, give `accrual_time`, and either
    `follow_up` to solve the number of subjects or `n` to solve the duration.

    control_median: The control arm's median time, for a constant hazard.
    control_hazard: The control arm's hazard, by time since enrollment.
    ratio: The allocation, treatment to control.
    dropout_hazard: The hazard of loss to follow-up, in both arms.
    accrual: The relative rate of enrollment, by calendar time. By default it is constant.
    accrual_time: The length of enrollment.
    follow_up: The time from the end of enrollment to the last look.
    n: The number of subjects.
    unit: The unit of time, for the document.
    method: The formula for the number of events.
    arms: The names of the treatment and the control.
    name: The outcome's wording in the document.

    Example:
        survival(control_median = 12, ratio = 2, accrual_time = 18, follow_up = 18)
    """

    control_median: Positive | None = None
    control_hazard: Rate | None = None
    dropout_hazard: NotNegative = 0.0
    accrual: Rate | None = None
    accrual_time: Positive | None = None
    follow_up: NotNegative | None = None
    n: Size | None = None
    unit: Text = "months"
    method: Annotated[str, one_of("schoenfeld", "lachin_foulkes")] = "schoenfeld"

    clause = "survival"
    units = "events"
    always_in_fingerprint = (
        "ratio",
        "control_median",
        "control_hazard",
        "dropout_hazard",
        "accrual",
        "accrual_time",
        "follow_up",
        "n",
        "method",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.control_median and self.control_hazard:
            raise DesignError(
                "give `control_median` or `control_hazard`, not both", argument="control_hazard"
            )
        if not (self.control_median or self.control_hazard):
            hint = "give `control_median` or `control_hazard`, or remove it"
            for name in ("dropout_hazard", "accrual", "accrual_time", "follow_up", "n"):
                if getattr(self, name):
                    raise DesignError(
                        f"`{name}` is never read without a hazard", hint, argument=name
                    )
            if self.method != "schoenfeld":
                raise DesignError(
                    "this method needs a hazard and an enrollment", hint, argument="method"
                )
            return
        if self.accrual_time is None:
            hint = (
                "give it with `follow_up` or `n`; for a design in events alone, remove the hazard"
            )
            raise DesignError("a hazard needs `accrual_time`", hint)
        if (self.follow_up is None) == (self.n is None):
            message = (
                "give `follow_up` or `n`, not both"
                if self.n
                else "survival() needs `follow_up` or `n`"
            )
            hint = "with `follow_up` the number of subjects is solved, and with `n` the duration"
            raise DesignError(message, hint, argument="n")
        if self.accrual and not self.accrual.breaks:
            hint = "remove it; for so many subjects in all, give `n`"
            raise DesignError(
                "`accrual` is a relative rate, so one value is never read", hint, argument="accrual"
            )
        if self.accrual and self.accrual.breaks[-1] >= self.accrual_time:
            message = f"`accrual` changes at {self.accrual.breaks[-1]:g}, when enrollment has ended"
            raise DesignError(
                message, "remove that piece, or raise `accrual_time`", argument="accrual"
            )

    @cached_property
    def timeline(self) -> Timeline | None:
        if self.accrual_time is None:
            return None
        hazard = self.control_hazard or Piecewise((math.log(2) / (self.control_median or 1),))
        accrual = self.accrual or Piecewise((1.0,))
        return Timeline(
            Steps(hazard.values, hazard.breaks),
            self.dropout_hazard,
            Steps(accrual.values, accrual.breaks),
            self.accrual_time,
        )

    @property
    def parameter(self) -> str:
        return "hr"

    @property
    def axis(self) -> str:
        return "True hazard ratio, HR"

    @property
    def symbols(self) -> tuple[str, ...]:
        return ("HR",)

    def check(self, scenario: Scenario) -> None:
        if not 1e-3 <= scenario.value <= 1e3:
            raise DesignError("`hr` is outside the limits of 0.001 and 1,000", clause="hypotheses")

    def null_grid(self, null: Point) -> list[Scenario]:
        return [Scenario(null, (("hazard_factor", (factor,)),)) for factor in (0.5, 1.0, 2.0)]

    def typical_effect(self, null: Point) -> float:
        return null[0] / math.sqrt(self.treated * (1 - self.treated))

    def moments(self, null: float, scenario: Scenario, treated: float) -> Moments:
        """Schoenfeld's, for one event."""
        sd = 1 / math.sqrt(treated * (1 - treated))
        return Moments(math.log(scenario.value / null), sd, sd)

    def lachin_foulkes(self, null: float, scenario: Scenario, time: float) -> Moments:
        """For one event, in a trial that ends at this time."""
        timeline, treated, hr = self.timeline, self.treated, scenario.value
        assert timeline
        average = (1 + self.ratio * hr) / (1 + self.ratio * null)
        events = timeline.pooled(time, hr, treated)
        null_sd, true_sd = (
            math.sqrt(
                events / (treated * timeline.events(time, first))
                + events / ((1 - treated) * timeline.events(time, second))
            )
            for first, second in ((average * null, average), (hr, 1))
        )
        return Moments(math.log(hr / null), null_sd, true_sd)

    def effect_at(self, z: float, null: float, size: float, treated: float) -> float | None:
        exponent = z / math.sqrt(size * treated * (1 - treated))
        return null * math.exp(exponent) if abs(exponent) < 500 else None
