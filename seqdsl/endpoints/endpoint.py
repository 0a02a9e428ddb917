"""What the rules, the audit and monitoring ask of an outcome.

Where an outcome has no answer, it gives None, and the rule that asked refuses the design.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar, Self

from seqdsl.data import cells
from seqdsl.data.conditions import events
from seqdsl.data.groups import Arms, two_arms
from seqdsl.data.observations import (
    Observations,
    Responses,
    candidates,
    measurements,
    read_observations,
)
from seqdsl.data.rows import FREQUENCIES, refuse_unread_exposure
from seqdsl.data.sheet import Sheet, key, some
from seqdsl.endpoints.log_ratios import LogRatio
from seqdsl.endpoints.stage_statistics import StageStatistic
from seqdsl.exhibits.records import Row
from seqdsl.language.declaration import DesignError
from seqdsl.language.diagnostics import error, listing
from seqdsl.model.columns import Columns, Formula
from seqdsl.model.enrollment import Enrollment
from seqdsl.model.hypotheses import Hypotheses, Side
from seqdsl.model.outcome import Outcome
from seqdsl.model.scenario import Point, Scenario
from seqdsl.numerics.arrays import Floats
from seqdsl.numerics.counts import CountLaw
from seqdsl.numerics.estimate import Method
from seqdsl.numerics.kaplan_meier import KaplanMeier
from seqdsl.numerics.simulation import Generator
from seqdsl.sequential.priors import Prior

# An unrounded sample size, and how it was found.
FixedSize = tuple[float, Method]


@dataclass(frozen=True, kw_only=True)
class Endpoint(Outcome):
    # Whether observations are measurements, so that a difference of two columns is one too.
    is_measured: ClassVar[bool] = True
    # Whether each subject has an event or a response, or does not.
    has_events: ClassVar[bool] = False
    # Whether looks are held at numbers of events, and not of subjects.
    event_driven: ClassVar[bool] = False
    # Whether events are counted over a time at risk, of which a row may have its own.
    has_exposure: ClassVar[bool] = False
    can_be_stratified: ClassVar[bool] = False
    # Whether only the observations' ranks count.
    is_ranked: ClassVar[bool] = False
    # Whether the running total is a whole number.
    has_whole_total: ClassVar[bool] = True
    # 1 if the running total tends to rise with the parameter, and −1 if it falls.
    total_sign: ClassVar[int] = 1
    # Whether the question is which of several arms is best, and not a test.
    selects: ClassVar[bool] = False
    # The priors that suit its parameter: a count's conjugate one, or else a normal one.
    priors: ClassVar[tuple[type[Prior], ...]] = ()

    def about(self, parameter: str) -> "Endpoint":
        """This outcome, on the scale of the parameter that the null hypothesis names."""
        return self

    def within_trial(self, enrollment: Enrollment | None) -> tuple[Self, Enrollment | None]:
        """This outcome as a hypothesis of a trial, and what it reads of the trial's enrollment."""
        is_timed = enrollment is not None and enrollment.is_timed
        return (self if is_timed else replace(self, delay=0.0)), enrollment

    @property
    def arm_names(self) -> tuple[str, ...]:
        """The arms into which subjects are divided, the treatment first; none for one sample."""
        return ()

    @property
    def planned_strata(self) -> tuple[str, ...]:
        """The factors that stratify the test even without stratified()."""
        return ()

    @property
    def is_ratio(self) -> bool:
        """Whether the parameter is a ratio, whose estimates are normal on the log scale."""
        return False

    @property
    def estimated(self) -> str:
        """The parameter that an estimate from subject-level data is of."""
        return self.parameter

    @property
    def side_names(self) -> tuple[str, str]:
        """The conclusions of a two-sided test: for a higher parameter, then for a lower."""
        return "higher", "lower"

    # Planning

    def check_rule(self, rule: str) -> None:
        """Refuse an argument that the stopping rule of this name would not read."""

    @property
    def prior_words(self) -> str:
        return listing([f"{kind.family}()" for kind in self.priors])

    @property
    def prior_axis(self) -> str:
        """What a prior is stated on, for a figure's axis."""
        if self.is_ratio:
            return self.axis.replace("True", "Logarithm of the true", 1)
        return self.axis

    def check_prior(self, prior: Prior) -> None:
        """Refuse a prior that is not on this outcome's parameter."""
        if not isinstance(prior, self.priors):
            hint = f"use {self.prior_words}" if self.priors else "no prior does"
            raise DesignError(f"{prior.family}() does not suit {self.clause}()", hint)

    @property
    def strata_complaint(self) -> str | None:
        """Why the test cannot be stratified, if it cannot."""
        if self.can_be_stratified:
            return None
        return "strata are for two_means(), two_proportions() and survival()"

    def fixed_size(
        self, side: Side, scenario: Scenario, level: float, power: float
    ) -> FixedSize | None:
        """The unrounded size of the one-sided fixed test with this level, and this power here."""
        return None

    def check_largest_size(self, n: float) -> None:
        """Refuse a rule whose size the rest of the design cannot supply."""

    def log_ratio(self, side: Side) -> LogRatio | None:
        """The log likelihood ratio of a side's alternative to its null, for Wald's test."""
        return None

    def stage_statistic(self, side: Side) -> StageStatistic | None:
        """The statistic by which one stage is tested alone."""
        return None

    def count_law(self, point: Point) -> CountLaw | None:
        """The law of the total, if the outcome is one count."""
        return None

    def total_bound(self, bound: float, n: int, direction: int) -> float | None:
        """An inclusive bound on the total of n, reached in `direction`. None if none reaches it."""
        return float(bound) + 0.0

    def value_at_mean(self, mean: float) -> float:
        """The parameter at which one observation has this mean: the usual estimate."""
        return mean

    def effects_at(self, look: Row) -> Row:
        """The estimates at a look's bounds on the total, where they are more than its mean."""
        return {}

    @property
    def total_decimals(self) -> int:
        """The decimals to which a total is printed."""
        return 0

    # Simulation

    def draw(self, scenario: Scenario, generator: Generator, shape: tuple[int, int]) -> Floats:
        """Simulated observations [run, observation, ...], for rules that take them one by one."""
        raise TypeError(f"{self.clause}() is not simulated observation by observation")

    # Data

    @property
    def has_own_information(self) -> bool:
        """Whether a look's information comes from its subjects' data, and not from its size."""
        return False

    def read(self, sheet: Sheet, columns: Columns | None, hypotheses: Hypotheses) -> Observations:
        """A table of subjects as observations. Without `columns`, it must leave no doubt."""
        columns = columns or self._guessed(sheet)
        if self.has_exposure and columns.exposure is None:
            refuse_unread_exposure(sheet, columns.names)
        responses = partial(self.responses, columns=columns)
        found = read_observations(
            sheet, columns, responses, partial(self.read_arms, columns=columns), self.has_events
        )
        # Without a known sd, observations are measured from the null value.
        return replace(found, values=found.values - hypotheses.origin)

    def is_in_order(self, columns: Columns | None) -> bool:
        """Whether a file's rows give the order in which the observations came."""
        return True

    def responses(self, sheet: Sheet, columns: Columns) -> Responses:
        """Each row's outcome."""
        if self.has_events:
            return Responses(events(sheet, columns.formula))
        return Responses(measurements(sheet, columns.formula))

    def read_arms(self, sheet: Sheet, columns: Columns) -> Arms | None:
        if not (self.arm_names and columns.formula.arm):
            return None
        return two_arms(sheet, cells.find(sheet, columns.formula.arm), self.arm_names, columns)

    def events_of(self, data: Observations) -> Floats | None:
        """For each observation, whether it is an event or a response, where that has a meaning."""
        return data.values if self.has_events else None

    def events_by_arm(self, n: float, total: float) -> dict[str, int]:
        """Where one sample's total is the share of one arm in all events."""
        return {}

    def survival_curves(self, data: Observations) -> list[KaplanMeier]:
        """One for each arm, where the outcome is a time to an event."""
        return []

    def tally(self, observations: Floats) -> dict[str, int]:
        """The subjects by kind of response, where a report lists them."""
        return {}

    def data_labels(self) -> dict[str, tuple[str, ...]]:
        """By argument, the names that are looked for in the data. Their order matters."""
        return {"arms": self.arm_names} if self.arm_names else {}

    def formula_advice(self, sheet: Sheet) -> str:
        """What columns() might hold for this table."""
        formula = "y ~ arm" if self.arm_names else "y"
        for name in sheet.header:
            if key(name) in FREQUENCIES and len(sheet.header) > 1 and not self.has_exposure:
                return f"{formula}, count = {name}"
        return f"{formula}, exposure = years" if self.has_exposure else formula

    def formula_complaint(self, formula: Formula) -> str | None:
        if formula.shape == "survival":
            return "`Surv(time, event) ~ arm` is for survival(), which needs it"
        if bool(self.arm_names) != bool(formula.arm):
            return "write `y ~ arm` for an outcome with arms, and `y` for one without"
        if formula.shape == "difference" and not self.is_measured:
            return "a difference of columns needs a measured outcome; for preferences, give `cuts`"
        return None

    @property
    def reads_order(self) -> bool:
        """Whether the data say which treatment each subject had first."""
        return False

    def columns_complaint(self, columns: Columns) -> str | None:
        """What is wrong with this columns() for this outcome, if anything."""
        if complaint := self.formula_complaint(columns.formula):
            return complaint
        for name in ("control", "treatment"):
            if getattr(columns, name) and (self.selects or not self.arm_names):
                return f"`{name}` is never read for this outcome"
        if columns.formula.is_derived and not self.has_events:
            return "`1 - x` and comparisons give yes or no, which this outcome does not take"
        if columns.formula.strata and self.strata_complaint:
            return self.strata_complaint
        if columns.exposure and not self.has_exposure:
            return "`exposure` is for one_rate() and two_rates()"
        if bool(columns.first) != self.reads_order:
            return "`first` names the order's column, and goes with an `order_effect`"
        return None

    def evident_formula(self, sheet: Sheet) -> Formula | None:
        """The one reading of a table's columns, if there is only one."""
        arms, others = candidates(sheet)
        if len(arms) + len(others) == 1 and not self.arm_names:
            return Formula("one", (*arms, *others))
        if len(arms) == len(others) == 1:
            return Formula("one", (others[0],), arms[0])
        return None

    def evident_columns(self, sheet: Sheet) -> Columns | None:
        formula = self.evident_formula(sheet)
        if formula is None or self.columns_complaint(Columns(formula)):
            return None
        return Columns(formula)

    def _guessed(self, sheet: Sheet) -> Columns:
        columns = self.evident_columns(sheet)
        if columns is None:
            names = some(list(filter(None, sheet.header)), 40)
            hint = (
                f"add `+ columns({self.formula_advice(sheet)})` to the design, with your own names"
            )
            raise error(sheet.name, f"it is not clear which columns to read: {names}", hint)
        name = columns.formula.response[0]
        if key(name) in ("a", "b", "yes", "no", "true", "false") and len(sheet.header) == 1:
            raise error(
                sheet.name, f"the first row, `{name}`, looks like data", "add a row of names"
            )
        return columns


def check_arms(arms: tuple[str, ...]) -> None:
    if len(arms) != 2 or arms[0] == arms[1]:
        message = "`arms` takes two different names, the treatment (or A) first"
        raise DesignError(message, argument="arms")
