"""The arguments of `survival()`: how they must fit together, and the hazards that they state."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated, Any, Self

from seqdsl.endpoints.calendar import Hazards
from seqdsl.endpoints.survival import hazards as stated
from seqdsl.endpoints.survival.weights import FlemingHarrington
from seqdsl.endpoints.two_arms import TwoArms
from seqdsl.language.arguments import NotNegative, Positive, Size, Text, made, one_of
from seqdsl.language.declaration import DesignError
from seqdsl.language.diagnostics import listing
from seqdsl.model.enrollment import Enrollment
from seqdsl.model.planning_values import Rate
from seqdsl.model.scenario import Changing, Compound, Point, Scenario, Setting, breaks_of
from seqdsl.numerics.event_times import Steps

Weights = Annotated[FlemingHarrington, made(FlemingHarrington, "fleming_harrington()")]
# The arguments that state the enrollment where enrollment() does not.
_ACCRUAL = ("accrual", "accrual_time", "n")
_DROPOUT = ("dropout", "dropout_hazard")


@dataclass(frozen=True, kw_only=True)
class SurvivalArguments(TwoArms):
    control_median: stated.Median | None = None
    control_survival: stated.Shares | None = None
    control_incidence: stated.Shares | None = None
    control_hazard: stated.Hazard | None = None
    strata: stated.Strata | None = None
    dropout: stated.Dropout | None = None
    dropout_hazard: NotNegative = 0.0
    weights: Weights | None = None
    accrual: Rate | None = None
    accrual_time: Positive | None = None
    follow_up: NotNegative | None = None
    n: Size | None = None
    unit: Text = "months"
    method: Annotated[str, one_of("schoenfeld", "lachin_foulkes")] = "schoenfeld"

    clause = "survival"
    units = "events"
    event_driven = has_events = can_be_stratified = True
    counts_results = False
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
        given = [name for name in stated.CONTROL if getattr(self, name)]
        if len(given) > 1:
            raise DesignError(f"give `{given[0]}` or `{given[1]}`, not both", argument=given[1])
        if self.weights and self.method != "schoenfeld":
            raise DesignError("`method` is never read with `weights`", argument="method")
        if self.hazards is None:
            hint = "give `control_median` or `control_hazard`, or remove it"
            for name in ("strata", *_DROPOUT, *_ACCRUAL, "follow_up"):
                if getattr(self, name):
                    message = f"`{name}` is never read without a hazard"
                    raise DesignError(message, hint, argument=name)
            if self.weights:
                message = "the power of a weighted test needs a hazard and an enrollment"
                raise DesignError(message, hint, argument="weights")
            if self.method != "schoenfeld":
                message = "this method needs a hazard and an enrollment"
                raise DesignError(message, hint, argument="method")
        if self.accrual and not self.accrual.breaks:
            hint = "remove it; for so many subjects in all, give `n`"
            message = "`accrual` is a relative rate, so one value is never read"
            raise DesignError(message, hint, argument="accrual")
        if self.accrual and self.accrual.breaks[-1] >= (self.accrual_time or math.inf):
            message = f"`accrual` changes at {self.accrual.breaks[-1]:g}, when enrollment has ended"
            hint = "remove that piece, or raise `accrual_time`"
            raise DesignError(message, hint, argument="accrual")

    @property
    def control_argument(self) -> str | None:
        """The one that states the control arm's risk."""
        return next((name for name in stated.CONTROL if getattr(self, name)), None)

    @cached_property
    def hazards(self) -> Hazards | None:
        """As planned, but with a hazard ratio of 1."""
        name = self.control_argument
        if name is None:
            return None
        strata = stated.control_hazards(name, getattr(self, name), self.strata)
        dropout = stated.dropout_hazards(self.dropout, self.dropout_hazard)
        return Hazards(strata, Steps((1.0,)), dropout)

    def enrolled_by(self, enrollment: Enrollment | None) -> Self:
        if enrollment is None:
            if self.hazards and self.accrual_time is None:
                hint = "add `+ enrollment(...)`; for a design in events alone, remove the hazard"
                raise DesignError("a hazard needs the enrollment", hint, "outcome")
            if self.n and self.follow_up is not None:
                hint = "with both, state the enrollment in enrollment(), and the power is computed"
                raise DesignError("give `follow_up` or `n`, not both", hint, "outcome", "n")
            return self
        for name in _ACCRUAL:
            if getattr(self, name):
                message = f"`{name}` and enrollment() both state the enrollment"
                raise DesignError(message, "keep it all in enrollment()", "outcome", name)
        if enrollment.unevaluable:
            hint = "give `dropout` in survival()"
            message = "`unevaluable` is never read for a time to an event"
            raise DesignError(message, hint, "enrollment", "unevaluable")
        if self.hazards and not enrollment.is_timed:
            hint = "give it; for a design in events alone, remove the hazard"
            raise DesignError("a hazard needs a `duration` or a `rate`", hint, "enrollment")
        if not (self.hazards or enrollment.size):
            hint = "give survival() a `control_median`, or give `n`"
            raise DesignError("without a hazard, the size cannot be solved", hint, "enrollment")
        return replace(self, enrollment=enrollment, unit=enrollment.unit or self.unit)

    def within_trial(self, enrollment: Enrollment | None) -> tuple[Self, Enrollment | None]:
        """Without the timing of enrollment, its risks give no calendar, and are not read."""
        for name in (*_ACCRUAL, "follow_up"):
            if getattr(self, name) is not None:
                hint = "the trial states its enrollment(), and when() its follow-up"
                raise DesignError(f"`{name}` is never read in a trial", hint, "outcome", name)
        if enrollment and enrollment.size:
            enrollment = replace(enrollment, unevaluable=0.0)
            if enrollment.is_timed:
                return self, enrollment
        if self.weights or self.method != "schoenfeld" or self.strata:
            message = "this outcome's power needs the trial's enrollment over time"
            raise DesignError(message, "add `+ enrollment(n = ..., duration = ...)`", "outcome")
        unread: dict[str, Any] = dict.fromkeys((*stated.CONTROL, "dropout"))
        outcome = replace(self, **unread, dropout_hazard=0.0)
        return outcome, enrollment if enrollment and enrollment.size else None

    @cached_property
    def entry_plan(self) -> Enrollment | None:
        """The enrollment, in whichever clause it is stated."""
        if self.accrual_time is None:
            return self.enrollment
        return Enrollment(n=self.n, duration=self.accrual_time, ramp=self.accrual)

    def timed_by(self, dates: tuple[float, ...]) -> Self:
        if dates and not self.hazards:
            hint = "give survival() a `control_median`, and add `+ enrollment(...)`"
            raise DesignError("looks at calendar times need a hazard", hint, argument="at_time")
        if dates and self.follow_up is not None:
            message = "`follow_up` is never read, since `at_time` gives the date of the last look"
            raise DesignError(message, "remove it", "outcome", "follow_up")
        has_size = self.entry_plan and self.entry_plan.size
        if self.hazards and not (dates or has_size or self.follow_up is not None):
            hint = "with `follow_up` the number of subjects is solved, and with `n` the duration"
            raise DesignError("survival() needs `follow_up` or `n`", hint, "outcome")
        return self if dates == self.dates else replace(self, dates=dates)

    @property
    def stratum_names(self) -> tuple[str, ...]:
        if self.strata is None:
            return ()
        names = self.strata.names or [""] * len(self.strata.values)
        return tuple(name or f"stratum {number}" for number, name in enumerate(names, 1))

    @property
    def planned_strata(self) -> tuple[str, ...]:
        return (
            (f"the planned strata ({listing(self.stratum_names, 'and')})",) if self.strata else ()
        )

    @property
    def parameter(self) -> str:
        return "hr"

    @property
    def time_unit(self) -> str:
        return self.unit

    @property
    def axis(self) -> str:
        return "True hazard ratio, HR"

    @property
    def symbols(self) -> tuple[str, ...]:
        return ("HR",)

    def changing_point(self, point: Changing) -> Point:
        if not self.hazards:
            hint = "give survival() a `control_median`, and add `+ enrollment(...)`"
            raise DesignError("a hazard ratio that changes needs a hazard and an enrollment", hint)
        if self.method != "schoenfeld":
            message = "Lachin and Foulkes's formula is for a constant hazard ratio"
            raise DesignError(message, "remove `method`")
        if not min(point) > 0:
            raise DesignError("`hr` must be above 0 at all times")
        return point

    def check(self, scenario: Scenario) -> None:
        if not 1e-3 <= min(scenario.point) <= max(scenario.point) <= 1e3:
            raise DesignError("`hr` is outside the limits of 0.001 and 1,000", clause="hypotheses")
        if self.hazards and scenario.nuisance:
            self.hazards_in(scenario)

    @property
    def timing_values(self) -> dict[str, Setting | None]:
        if not (self.hazards and self.entry_plan):
            return {}
        names = [*stated.CONTROL, *_DROPOUT, *(["strata"] if self.strata else [])]
        found = {name: _as_setting(getattr(self, name)) for name in names}
        if self.dropout:
            found["dropout_hazard"] = None
        if self.accrual_time:
            found |= {"accrual_time": (self.accrual_time,), "accrual": self.accrual}
        return found | self.entry_plan.pace

    def hazards_in(self, scenario: Scenario) -> Hazards:
        """A scenario's statement of a risk takes the place of the plan's, in whichever form."""
        given = {name: _as_argument(value) for name, value in scenario.nuisance}
        changes: dict[str, object] = {}
        if not given.keys().isdisjoint(stated.CONTROL):
            changes |= {name: given.get(name) for name in stated.CONTROL}
        if not given.keys().isdisjoint(_DROPOUT):
            changes["dropout"] = given.get("dropout")
            changes["dropout_hazard"] = given.get("dropout_hazard", 0.0)
        if "strata" in given:
            changes["strata"] = given["strata"]
        hazards = (replace(self, **changes) if changes else self).hazards  # type: ignore[arg-type]
        assert hazards
        (factor,) = scenario.numbers("hazard_factor", (1.0,))
        return replace(hazards.scaled(factor), hazard_ratio=hazard_ratio_steps(scenario.point))

    def essential(self, scenario: Scenario) -> Scenario:
        changed = tuple(each for each in scenario.nuisance if each != ("hazard_factor", (1.0,)))
        return super().essential(replace(scenario, nuisance=changed))


def hazard_ratio_steps(point: Point) -> Steps:
    return Steps(tuple(point), breaks_of(point))


def _as_setting(argument: float | Compound | None) -> Setting | None:
    return argument if isinstance(argument, Compound | None) else (argument,)


def _as_argument(setting: Setting) -> object:
    return setting[0] if isinstance(setting, tuple) else setting
