"""The `survival()` clause."""

import math
import re
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated, Any, Self

import numpy as np

from seqdsl.data import cells
from seqdsl.data.conditions import events
from seqdsl.data.observations import Observations, Responses, candidates
from seqdsl.data.sheet import Sheet, key
from seqdsl.endpoints.accumulation import Accumulation, Events
from seqdsl.endpoints.calendar import Calendar, Hazards
from seqdsl.endpoints.normal import Analysis, Moments, Simulator, Sizes, times_exp
from seqdsl.endpoints.survival import hazards as stated
from seqdsl.endpoints.survival import second_derivation
from seqdsl.endpoints.survival import z_law as laws
from seqdsl.endpoints.survival.lachin_foulkes import lachin_foulkes
from seqdsl.endpoints.survival.log_rank import log_rank_analysis
from seqdsl.endpoints.survival.simulation import SurvivalSimulator, any_calendar
from seqdsl.endpoints.survival.timing import Timing
from seqdsl.endpoints.survival.weights import FlemingHarrington
from seqdsl.endpoints.two_arms import TwoArms
from seqdsl.exhibits.records import Row
from seqdsl.language.arguments import NotNegative, Positive, Size, Text, made, one_of
from seqdsl.language.declaration import DesignError
from seqdsl.language.diagnostics import listing
from seqdsl.model.columns import Columns, Formula
from seqdsl.model.enrollment import Enrollment, entry_in
from seqdsl.model.hypotheses import Hypotheses, Side
from seqdsl.model.nouns import Noun
from seqdsl.model.planning_values import Rate, Several
from seqdsl.model.scenario import Changing, Compound, Point, Scenario, Setting, breaks_of
from seqdsl.numerics.arrays import Floats, Ints
from seqdsl.numerics.event_times import Steps
from seqdsl.numerics.fixed_sizes import round_up
from seqdsl.numerics.kaplan_meier import KaplanMeier, kaplan_meier
from seqdsl.sequential.law import ZLaw

_TIMES, _EVENTS = {"time", "days", "months"}, {"event", "status"}

# Names of an outcome whose every event is a death.
_DEATH = re.compile(r"(all[- ]cause )?(death|mortality)( from any cause)?|overall survival")

Weights = Annotated[FlemingHarrington, made(FlemingHarrington, "fleming_harrington()")]
# The arguments that state the enrollment where enrollment() does not.
_ACCRUAL = ("accrual", "accrual_time", "n")
_DROPOUT = ("dropout", "dropout_hazard")


@dataclass(frozen=True, kw_only=True)
class Survival(TwoArms):
    """Time to an event in two arms, compared by the log-rank test. The parameter is `hr`.

    Without a hazard, the design is in events alone. With one, add enrollment(), and give either its
    size, or `follow_up` to have the size solved. With both, the power is computed.

    control_median: The control arm's median time, for a constant hazard.
    control_survival: The control arm's share that is free of the event, as by_time().
    control_incidence: The control arm's share with the event, as by_time().
    control_hazard: The control arm's hazard, by time since enrollment.
    strata: The shares of strata. The control arm then has one value for each, in c() or list().
        They have one hazard ratio, and the test is stratified.
    ratio: The allocation, treatment to control.
    dropout: The share lost to follow-up, as by_time(). It may differ by arm:
        `list(treatment = ..., control = ...)`.
    dropout_hazard: In its place, the hazard of loss to follow-up, in both arms.
    follow_up: The time from the end of enrollment to the last look.
    weights: fleming_harrington(), for a weighted log-rank test.
    accrual_time: In place of enrollment(), its length.
    accrual: With `accrual_time`, the relative rate of enrollment. By default it is constant.
    n: With `accrual_time`, the number of subjects, in place of `follow_up`.
    unit: The unit of time, for the document.
    method: The formula for the number of events, where the hazard ratio is constant and the test
        has no weights.
    arms: The names of the treatment and the control.
    name: The outcome's wording in the document.

    Example:
        survival(control_median = 12, dropout = by_time(0.05, at = 12), follow_up = 18)
    """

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
        return replace(hazards.scaled(factor), hazard_ratio=_steps(scenario.point))

    def essential(self, scenario: Scenario) -> Scenario:
        changed = tuple(each for each in scenario.nuisance if each != ("hazard_factor", (1.0,)))
        return super().essential(replace(scenario, nuisance=changed))

    def null_grid(self, null: Point) -> list[Scenario]:
        return [Scenario(null, (("hazard_factor", (factor,)),)) for factor in (0.5, 1.0, 2.0)]

    def typical_effect(self, null: Point) -> float:
        return null[0] / math.sqrt(self.treatment_share * (1 - self.treatment_share))

    def treatment_median(self, point: Point) -> float | None:
        """Under exponential survival, the control's median over the hazard ratio."""
        if isinstance(self.control_median, Several | None) or breaks_of(point):
            return None
        return self.control_median / point[0]

    def timing(self, side: Side) -> Timing | None:
        if not (self.hazards and self.entry_plan):
            return None
        return Timing(
            self.entry_plan,
            replace(self.hazards, hazard_ratio=_steps(side.planned)),
            self.treatment_share,
            self.unit,
            self.follow_up,
            self.dates,
            "enrollment" if self.enrollment else "outcome",
        )

    def calendar(self, side: Side, size: float, whole: bool) -> Calendar | None:
        timing = self.timing(side)
        return timing.calendar(size, whole) if timing else None

    def accumulation(self, side: Side) -> Accumulation | None:
        calendar = self.calendar(side, 1.0, whole=False)
        return Events(calendar) if calendar else None

    def calendar_in(self, planned: Calendar, scenario: Scenario) -> Calendar:
        entry = entry_in(scenario, planned.entry)
        return replace(planned, entry=entry, hazards=self.hazards_in(scenario))

    @property
    def fixes_size(self) -> bool:
        has_end = bool(self.dates) or self.follow_up is not None
        return has_end and bool(self.entry_plan and self.entry_plan.size)

    def given_size(self, side: Side) -> float | None:
        timing = self.timing(side)
        return timing.given_events if timing else None

    def most_size(self, side: Side) -> float:
        timing = self.timing(side)
        return timing.most_events if timing else math.inf

    def totals_on_dates(self, last: float, calendar: Calendar | None) -> Floats:
        assert calendar
        return calendar.events(np.array(self.dates))

    def totals_in(self, scenario: Scenario, sizes: Sizes) -> Floats:
        if not (self.dates and sizes.calendar):
            return sizes.total
        return self.calendar_in(sizes.calendar, scenario).events(np.array(self.dates))

    def check_plan(self, side: Side, sizes: Sizes) -> None:
        events, timing = float(sizes.total[-1]), self.timing(side)
        if timing and timing.enrollment.size:
            timing.require(events)
        elif self.enrollment and events > (size := self.enrollment.size or math.inf):
            message = (
                f"{size:,.10g} subjects cannot have the {round_up(events):,} events of the design"
            )
            raise DesignError(message, "raise `n`", "enrollment", "n")
        if sizes.calendar and breaks_of(side.planned):
            laws.check_onset(side, float(sizes.calendar.look_times(sizes.total[-1:])[-1]))

    def moments(self, side: Side, scenario: Scenario, size: float | None, share: float) -> Moments:
        """Of the log hazard ratio, for one event. Schoenfeld's (1981) variance is 1 / (r (1 − r)).

        Here r is the treatment arm's share. Lachin and Foulkes's needs the trial's length, and so
        starts from his.
        """
        hr, null = scenario.value, side.null[0]
        if self.method == "schoenfeld" or size is None:
            sd = 1 / math.sqrt(share * (1 - share))
            return Moments(math.log(hr / null), sd, sd)
        return lachin_foulkes(*self._to_the_end(side, scenario, size), hr, null, self.ratio)

    def _to_the_end(self, side: Side, scenario: Scenario, events: float) -> tuple[Calendar, float]:
        """The scenario's calendar, and when a trial with this many events is planned to end."""
        timing = self.timing(side)
        assert timing
        return self.calendar_in(timing.calendar(events, whole=False), scenario), timing.end(events)

    def has_z_law(self, side: Side) -> bool:
        return bool(self.weights or breaks_of(side.planned))

    def z_law(self, side: Side, scenario: Scenario, sizes: Sizes) -> ZLaw | None:
        if scenario.point == side.null or not (self.weights or breaks_of(scenario.point)):
            return None
        assert sizes.calendar
        calendar = self.calendar_in(sizes.calendar, scenario)
        return laws.log_rank_law(calendar, sizes.total, side, self.weights)

    def planned_information(
        self, side: Side, total: Floats, share: Floats, calendar: Calendar | None
    ) -> Floats:
        if not (self.weights and calendar):
            return total
        return laws.moments_at(calendar, total, side, self.weights).variances

    def totals_at(
        self, side: Side, fractions: Floats, last: float, calendar: Calendar | None
    ) -> Floats:
        if not (self.weights and calendar):
            return last * fractions
        return laws.events_at_fractions(calendar, fractions, last, side, self.weights)

    def look_figures(self, side: Side, sizes: Sizes) -> dict[str, list[float]]:
        if not (sizes.calendar and breaks_of(side.planned)):
            return {}
        moments = laws.moments_at(sizes.calendar, sizes.total, side, None)
        return {"average_hr": moments.average_hazard_ratios.tolist()}

    def effect_at(self, z: float, null: float, size: float, share: float) -> float | None:
        """By Schoenfeld's variance, under either method. With weights, z fixes no hazard ratio."""
        if self.weights:
            return None
        return times_exp(null, z / math.sqrt(size * share * (1 - share)))

    def z_at(self, effect: float, null: float, size: float, share: float) -> float:
        if self.weights:
            message = "a weighted test's z does not follow from the observed hazard ratio"
            raise DesignError(message, "use z_bounds(), or a spending function")
        return math.log(effect / null) * math.sqrt(size * share * (1 - share))

    def formula_advice(self, sheet: Sheet) -> str:
        if cells.has(sheet, "AVAL") and cells.has(sheet, "CNSR"):
            return 'Surv(AVAL, 1 - CNSR) ~ TRT01P, where = PARAMCD == "OS", control = "Placebo"'
        return "Surv(time, event) ~ arm"

    def formula_complaint(self, formula: Formula) -> str | None:
        if formula.shape != "survival":
            return "`Surv(time, event) ~ arm` is for survival(), which needs it"
        return super().formula_complaint(replace(formula, shape="one"))

    def evident_formula(self, sheet: Sheet) -> Formula | None:
        arms, others = candidates(sheet)
        times = [name for name in others if key(name) in _TIMES]
        flags = [name for name in others if key(name) in _EVENTS]
        if len(times) == len(flags) == len(arms) == 1:
            return Formula("survival", (times[0], flags[0]), arms[0])
        return None

    def responses(self, sheet: Sheet, columns: Columns) -> Responses:
        column = cells.find(sheet, columns.formula.response[0])
        times = cells.numbers(sheet, column)
        cells.require(sheet, column, ~(times < 0), "is a negative time")
        return Responses(times, events(sheet, columns.formula))

    def events_of(self, data: Observations) -> Floats | None:
        return data.event

    def survival_curves(self, data: Observations) -> list[KaplanMeier]:
        assert data.event is not None
        return [
            kaplan_meier(data.values[data.arm == arm], data.event[data.arm == arm])
            for arm in (0, 1)
        ]

    @property
    def has_own_information(self) -> bool:
        return self.weights is not None

    def analyze(self, data: Observations, hypotheses: Hypotheses) -> Analysis:
        self.samples(data)
        return log_rank_analysis(data, hypotheses.null[0], self.treatment_share, self.weights)

    def simulator(
        self, sizes: Ints, null: float, scenario: Scenario, calendar: Calendar | None
    ) -> Simulator:
        if calendar:
            calendar = self.calendar_in(calendar, scenario)
        else:
            calendar = any_calendar(sizes[0, -1], _steps(scenario.point), self.treatment_share)
            (factor,) = scenario.numbers("hazard_factor", (1.0,))
            calendar = replace(calendar, hazards=calendar.hazards.scaled(factor))
        return SurvivalSimulator(sizes[0], null, calendar, self.weights)

    def audit_moments(self, side: Side, scenario: Scenario, last: Row, inflation: float) -> Moments:
        hr, null = scenario.value, side.null[0]
        if self.method == "schoenfeld":
            return second_derivation.schoenfeld(hr, null, self.ratio)
        calendar, end = self._to_the_end(side, scenario, last["events"] / inflation)
        return second_derivation.lachin_foulkes(hr, null, self.ratio, calendar, end)

    def audit_z(self, effect: float, null: float, look: Row) -> float:
        distance, sd, _ = second_derivation.schoenfeld(effect, null, self.ratio)
        return distance * math.sqrt(look["events"]) / sd

    def counted(self, people: Noun) -> Noun:
        is_death = _DEATH.fullmatch((self.name or "").strip().casefold())
        return Noun("death", "deaths") if is_death else Noun("event", "events")


def _steps(point: Point) -> Steps:
    return Steps(tuple(point), breaks_of(point))


def _as_setting(argument: float | Compound | None) -> Setting | None:
    return argument if isinstance(argument, Compound | None) else (argument,)


def _as_argument(setting: Setting) -> object:
    return setting[0] if isinstance(setting, tuple) else setting
