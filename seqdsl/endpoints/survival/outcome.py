"""The `survival()` clause."""

import math
import re
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated

from seqdsl.data import cells
from seqdsl.data.conditions import events
from seqdsl.data.observations import Observations, Responses, candidates
from seqdsl.data.sheet import Sheet, key
from seqdsl.endpoints.calendar import Calendar
from seqdsl.endpoints.normal import Analysis, Moments, Simulator, times_exp
from seqdsl.endpoints.survival import second_derivation
from seqdsl.endpoints.survival.log_rank import log_rank_analysis
from seqdsl.endpoints.survival.piecewise import NotNegative, Piecewise, Rate
from seqdsl.endpoints.survival.simulation import SurvivalSimulator
from seqdsl.endpoints.two_arms import TwoArms
from seqdsl.exhibits.records import Row
from seqdsl.language.arguments import Positive, Size, Text, one_of
from seqdsl.language.declaration import DesignError
from seqdsl.model.columns import Columns, Formula
from seqdsl.model.hypotheses import Hypotheses, Side
from seqdsl.model.nouns import Noun
from seqdsl.model.scenario import Point, Scenario
from seqdsl.numerics.arrays import Floats, Ints
from seqdsl.numerics.event_times import Steps, Timeline
from seqdsl.numerics.fixed_sizes import round_up
from seqdsl.numerics.kaplan_meier import KaplanMeier, kaplan_meier

_TIMES, _EVENTS = {"time", "days", "months"}, {"event", "status"}

# Names of an outcome whose every event is a death.
_DEATH = re.compile(r"(all[- ]cause )?(death|mortality)( from any cause)?|overall survival")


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
    event_driven = has_events = can_be_stratified = True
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
    def time_unit(self) -> str:
        return self.unit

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
        return null[0] / math.sqrt(self.treatment_share * (1 - self.treatment_share))

    def treatment_median(self, point: Point) -> float | None:
        """Under exponential survival, the control's median over the hazard ratio."""
        return None if self.control_median is None else self.control_median / point[0]

    def moments(self, side: Side, scenario: Scenario, size: float | None, share: float) -> Moments:
        """Of the log hazard ratio, for one event. Schoenfeld's (1981) variance is 1 / (r (1 − r)).

        Here r is the treatment arm's share. Lachin and Foulkes's needs the trial's length, and so
        starts from his.
        """
        distance = math.log(scenario.value / side.null[0])
        if self.method == "schoenfeld" or size is None:
            sd = 1 / math.sqrt(share * (1 - share))
            return Moments(distance, sd, sd)
        hr, null, end = scenario.value, side.null[0], self.end_time(side, size)
        # Under the null, the arms keep their average hazard.
        average = (1 + self.ratio * hr) / (1 + self.ratio * null)
        null_sd = self._lachin_foulkes_sd(end, hr, (average * null, average))
        return Moments(distance, null_sd, self._lachin_foulkes_sd(end, hr, (hr, 1)))

    def _lachin_foulkes_sd(self, end: float, hr: float, factors: tuple[float, float]) -> float:
        """√(D (1/D₁ + 1/D₀)), for events D at this `hr`, and D₁ and D₀ by arm at these hazards.

        `factors` multiply the control's planned hazard (Lachin and Foulkes 1986).
        """
        timeline, share = self.timeline, self.treatment_share
        assert timeline
        events = timeline.pooled(end, hr, share)
        in_treatment = share * timeline.events(end, factors[0])
        in_control = (1 - share) * timeline.events(end, factors[1])
        return math.sqrt(events / in_treatment + events / in_control)

    def effect_at(self, z: float, null: float, size: float, share: float) -> float | None:
        """By Schoenfeld's variance, under either method."""
        return times_exp(null, z / math.sqrt(size * share * (1 - share)))

    def z_at(self, effect: float, null: float, size: float, share: float) -> float:
        return math.log(effect / null) * math.sqrt(size * share * (1 - share))

    def end_time(self, side: Side, events: float) -> float:
        """When a trial with this many events is planned to end."""
        timeline, share, (hr,) = self.timeline, self.treatment_share, side.planned
        assert timeline
        if self.n is None:
            end = timeline.accrual_time + (self.follow_up or 0)
            if timeline.pooled(end, hr, share) < 1e-9:
                message = "no events are expected by the end"
                raise DesignError(message, "raise `follow_up`", "outcome", "follow_up")
            return end
        if (end := timeline.time_of(events / self.n, hr, share)) == math.inf:
            most = self.n * timeline.pooled(math.inf, hr, share)
            raise DesignError(
                f"{self.n:,} subjects yield {math.floor(most):,} expected events at most, "
                f"and the design needs {round_up(events):,}",
                "raise `n`, or give `follow_up` in its place to have it solved",
                "outcome",
                "n",
            )
        return end

    def calendar(self, side: Side, size: float, whole: bool) -> Calendar | None:
        """Unless given, the subjects are the events over each one's chance of an event."""
        timeline, share = self.timeline, self.treatment_share
        if timeline is None:
            return None
        end = self.end_time(side, size)
        subjects = self.n or size / timeline.pooled(end, side.planned[0], share)
        if self.n or not whole:
            return Calendar(timeline, subjects, share, self.unit, has_whole_arms=False)
        arms = round_up(subjects * share), round_up(subjects * (1 - share))
        return Calendar(timeline, sum(arms), arms[0] / sum(arms), self.unit, has_whole_arms=True)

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

    def analyze(self, data: Observations, hypotheses: Hypotheses) -> Analysis:
        self.samples(data)
        return log_rank_analysis(data, hypotheses.null[0], self.treatment_share)

    def simulator(
        self, sizes: Ints, null: float, scenario: Scenario, calendar: Calendar | None
    ) -> Simulator:
        return SurvivalSimulator(sizes[0], null, scenario, calendar, self.treatment_share)

    def audit_moments(self, side: Side, scenario: Scenario, last: Row, inflation: float) -> Moments:
        hr, null = scenario.value, side.null[0]
        if self.method == "schoenfeld" or not self.timeline:
            return second_derivation.schoenfeld(hr, null, self.ratio)
        end = self.end_time(side, last["events"] / inflation)
        return second_derivation.lachin_foulkes(hr, null, self.ratio, self.timeline, end)

    def audit_z(self, effect: float, null: float, look: Row) -> float:
        distance, sd, _ = second_derivation.schoenfeld(effect, null, self.ratio)
        return distance * math.sqrt(look["events"]) / sd

    def counted(self, people: Noun) -> Noun:
        is_death = _DEATH.fullmatch((self.name or "").strip().casefold())
        return Noun("death", "deaths") if is_death else Noun("event", "events")
