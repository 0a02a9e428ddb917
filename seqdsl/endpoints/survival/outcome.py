"""The `survival()` clause: its planning, its analysis of data, and its simulation."""

import math
import re
from dataclasses import dataclass, replace

import numpy as np

from seqdsl.data import cells
from seqdsl.data.conditions import events
from seqdsl.data.observations import Observations, Responses, candidates
from seqdsl.data.sheet import Sheet, key
from seqdsl.endpoints.accumulation import Accumulation, Events
from seqdsl.endpoints.calendar import Calendar
from seqdsl.endpoints.normal import Analysis, Moments, Simulator, Sizes, times_exp
from seqdsl.endpoints.survival import second_derivation
from seqdsl.endpoints.survival import z_law as laws
from seqdsl.endpoints.survival.arguments import SurvivalArguments, hazard_ratio_steps
from seqdsl.endpoints.survival.lachin_foulkes import lachin_foulkes
from seqdsl.endpoints.survival.log_rank import log_rank_analysis
from seqdsl.endpoints.survival.simulation import SurvivalSimulator, any_calendar
from seqdsl.endpoints.survival.timing import Timing
from seqdsl.exhibits.records import Row
from seqdsl.language.declaration import DesignError
from seqdsl.model.columns import Columns, Formula
from seqdsl.model.enrollment import entry_in
from seqdsl.model.hypotheses import Hypotheses, Side
from seqdsl.model.nouns import Noun
from seqdsl.model.planning_values import Several
from seqdsl.model.scenario import Point, Scenario, breaks_of
from seqdsl.numerics.arrays import Floats, Ints
from seqdsl.numerics.fixed_sizes import round_up
from seqdsl.numerics.kaplan_meier import KaplanMeier, kaplan_meier
from seqdsl.sequential.law import ZLaw

_TIMES, _EVENTS = {"time", "days", "months"}, {"event", "status"}

# Names of an outcome whose every event is a death.
_DEATH = re.compile(r"(all[- ]cause )?(death|mortality)( from any cause)?|overall survival")


@dataclass(frozen=True, kw_only=True)
class Survival(SurvivalArguments):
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
            replace(self.hazards, hazard_ratio=hazard_ratio_steps(side.planned)),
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
            calendar = any_calendar(
                sizes[0, -1], hazard_ratio_steps(scenario.point), self.treatment_share
            )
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
