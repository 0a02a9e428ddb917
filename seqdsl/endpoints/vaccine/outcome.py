"""The `vaccine_cases()` clause: an exact test that is conditional on the number of cases."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from seqdsl.data.observations import Observations, candidates
from seqdsl.data.sheet import Sheet
from seqdsl.endpoints.counts import BinomialOutcome
from seqdsl.endpoints.endpoint import check_arms
from seqdsl.endpoints.two_arms import Ratio, allocation_of
from seqdsl.endpoints.vaccine import reading
from seqdsl.exhibits.records import Row
from seqdsl.language.arguments import TextList, percent_hint
from seqdsl.language.declaration import DesignError
from seqdsl.language.values import Numbers
from seqdsl.model.columns import Columns, Formula
from seqdsl.model.hypotheses import Hypotheses
from seqdsl.model.scenario import Point, Scenario
from seqdsl.numerics.arrays import Floats
from seqdsl.numerics.counts import Binomial, CountLaw

# A vaccine that multiplies the incidence by more than 100 is a slip of the pen.
_LEAST_EFFICACY = -99


@dataclass(frozen=True, kw_only=True)
class VaccineCases(BinomialOutcome):
    """The cases of a vaccine trial. The parameter is `efficacy`, 1 minus the ratio of incidences.

    Given a case, it is in the vaccine arm with chance r (1 - VE) / (1 + r (1 - VE)), and every
    test is exact. The size n counts the cases in both arms, and bounds count those in the vaccine
    arm. It suits every rule that one_proportion() does.

    ratio: r, the participants on vaccine for each one on control.
    arms: The names of the vaccine arm and of the control.
    name: The disease's wording in the document.

    Example:
        vaccine_cases(ratio = 2, name = "confirmed symptomatic influenza")
    """

    ratio: Ratio = 1.0
    arms: TextList = reading.ARMS

    clause = "vaccine_cases"
    one, units, total = "case", "cases", "vaccine-arm cases"
    nothing_counted = "there is no case"
    counts_results = False
    total_sign = -1

    def __post_init__(self) -> None:
        check_arms(self.arms)

    @property
    def axis(self) -> str:
        return "True vaccine efficacy, VE"

    @property
    def prior_axis(self) -> str:
        return "True probability that a case is in the vaccine arm"

    @property
    def symbols(self) -> tuple[str, ...]:
        return ("VE",)

    @property
    def parameter(self) -> str:
        return "efficacy"

    @property
    def support(self) -> tuple[float, float]:
        return (_LEAST_EFFICACY, 1)

    def point(self, given: Numbers, name: str, interior: bool) -> Point:
        for value in given.values:
            if value > 1 or (interior and value == 1):
                message = f"`{name}` is a share, so it lies below 1, not at {value:g}"
                raise DesignError(message, percent_hint(value) if value != 1 else "")
            if not value > _LEAST_EFFICACY:
                raise DesignError(f"`{name}` must be above the limit of {_LEAST_EFFICACY}")
        return super().point(given, name, interior)

    def check_largest_size(self, n: float) -> None:
        participants = self.enrollment.size if self.enrollment else None
        if participants and participants < n:
            message = f"{participants:,.0f} participants cannot give {n:,.0f} cases"
            raise DesignError(message, "`n` counts participants, in both arms", "enrollment", "n")

    @property
    def allocation(self) -> str:
        return allocation_of(self.ratio)

    @property
    def arms_in_prose(self) -> tuple[str, ...]:
        return tuple(arm.lower() if self.arms == reading.ARMS else arm for arm in self.arms)

    # The law of the cases

    def vaccine_share(self, efficacy: float) -> float:
        """The chance that a case is in the vaccine arm: its odds are r (1 − VE).

        Two Poisson counts are binomial given their sum.
        """
        odds = self.ratio * (1 - efficacy)
        return odds / (1 + odds)

    def control_share(self, efficacy: float) -> float:
        return 1 / (1 + self.ratio * (1 - efficacy))

    def value_at_mean(self, mean: float) -> float:
        """VE = 1 − θ / (r (1 − θ)), for the vaccine arm's share θ of the cases."""
        return 1 - mean / (self.ratio * (1 - mean)) if mean < 1 else -math.inf

    def law(self, value: float) -> CountLaw:
        return Binomial(self.vaccine_share(value))

    def natural(self, value: float) -> tuple[float, float]:
        odds = self.ratio * (1 - value)
        return math.log(odds), math.log1p(odds)

    def from_natural(self, w: float) -> float:
        return 1 - math.exp(w) / self.ratio

    def typical_effect(self, null: Point) -> float:
        """By the delta method, since log(1 − VE) is the log odds of θ, less log r."""
        return (1 - null[0]) / math.sqrt(self.law(null[0]).variance)

    def mirror(self, null: Point, alternative: Point) -> tuple[Point, Point]:
        """On the log scale of 1 − VE, the ratio of incidences."""
        return null, (1 - (1 - null[0]) ** 2 / (1 - alternative[0]),)

    def effects_at(self, look: Row) -> Row:
        def observed(count: float | None) -> float | None:
            if count is None or count == look["n"]:
                return None
            return self.value_at_mean(count / look["n"])

        keys = {"reject_at": "efficacy_effect", "accept_at": "futility_effect"}
        return {effect: observed(look[bound]) for bound, effect in keys.items() if bound in look}

    def draw(
        self, scenario: Scenario, generator: np.random.Generator, shape: tuple[int, int]
    ) -> Floats:
        """A race between the arms: the next case comes from the one with the shorter wait."""
        vaccine_wait, control_wait = generator.exponential(1, (2, *shape))
        return np.where(vaccine_wait < self.ratio * (1 - scenario.value) * control_wait, 1.0, 0.0)

    def audit_law(self, n: int, value: float) -> Any:
        on_vaccine = self.ratio / (1 + self.ratio)
        return scipy.stats.binom(n, on_vaccine * (1 - value) / (1 - on_vaccine * value))

    # Data

    def read(self, sheet: Sheet, columns: Columns | None, hypotheses: Hypotheses) -> Observations:
        return reading.read_cases(sheet, columns or self._guessed(sheet), self.arms, self.ratio)

    def events_by_arm(self, n: float, total: float) -> dict[str, int]:
        return dict(zip(self.arms, (round(total), round(n - total)), strict=True))

    def is_in_order(self, columns: Columns | None) -> bool:
        return not (columns and columns.formula.arm)

    def data_labels(self) -> dict[str, tuple[str, ...]]:
        return {"arms": self.arms}

    def evident_formula(self, sheet: Sheet) -> Formula | None:
        """A second column might flag the cases or only date them, so it is not guessed at."""
        arms, others = candidates(sheet)
        return Formula("one", (*arms, *others)) if len(arms) + len(others) == 1 else None

    def formula_advice(self, sheet: Sheet) -> str:
        return "arm)` for a list of cases, or for all participants `+ columns(case ~ arm"

    def columns_complaint(self, columns: Columns) -> str | None:
        formula = columns.formula
        if formula.shape != "one":
            return "write `arm` for a list of cases, or `case ~ arm` for all participants"
        if formula.strata:
            return "the exact test of vaccine_cases() is not stratified"
        if columns.exposure:
            return "`exposure` is never read: the test takes the time at risk to follow `ratio`"
        if columns.first:
            return "`first` names the order's column, and goes with an `order_effect`"
        if formula.is_derived and not formula.arm and (columns.treatment or columns.control):
            return "the comparison already says which cases are in the vaccine arm"
        return None
