"""A normal measurement in one arm."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from seqdsl.data.observations import Observations
from seqdsl.endpoints.calendar import Calendar
from seqdsl.endpoints.log_ratios import LogRatio, NormalRatio
from seqdsl.endpoints.means import second_derivation
from seqdsl.endpoints.means.analysis import mean_analysis
from seqdsl.endpoints.means.measured import Measured
from seqdsl.endpoints.means.simulation import MeanSimulator
from seqdsl.endpoints.means.t_law import Sample
from seqdsl.endpoints.normal import Analysis, Moments, NoStatistic, Simulator
from seqdsl.endpoints.stage_statistics import StageStatistic, TStatistic, ZStatistic
from seqdsl.exhibits import numbers
from seqdsl.exhibits.records import Row
from seqdsl.language.arguments import Positive
from seqdsl.language.declaration import DesignError
from seqdsl.model.hypotheses import Hypotheses, Side
from seqdsl.model.scenario import Point, Scenario, Setting
from seqdsl.numerics.arrays import Floats, Ints
from seqdsl.numerics.student import normal_quantile


@dataclass(frozen=True, kw_only=True)
class OneMean(Measured):
    """A normal measurement in one arm, or a paired difference. The parameter is `mean`.

    Without `sd`, the standard deviation is estimated from the data. Scenarios then give
    `effect`, which is (mean - null) / sd, and so does an alternative that names a value.

    sd: The standard deviation of one observation. It is taken as known, unless `method` is "t".
    method: With "t", the sd is estimated from the data, and the size and power are those of the
        t-test. It is for group_sequential() and fixed().
    delay: The time from a participant's entry to the result, with enrollment().
    name: The outcome's wording in the document.

    Example:
        one_mean(sd = 10, name = "fall in systolic pressure (mmHg)")
    """

    sd: Positive | None = None

    clause = "one_mean"
    has_whole_total = False
    always_in_fingerprint = ("sd",)
    one, units, total = "observation", "observations", "sum"

    @property
    def axis(self) -> str:
        return "True standardized effect, δ" if self.sd is None else "True mean, μ"

    @property
    def symbols(self) -> tuple[str, ...]:
        return ("δ",) if self.sd is None else ("μ",)

    @property
    def parameter(self) -> str:
        return "effect" if self.sd is None else "mean"

    @property
    def hypothesis_names(self) -> tuple[str, ...]:
        return ("mean", "effect") if self.sd is None else ("mean",)

    @property
    def nuisance(self) -> dict[str, Setting]:
        return {} if self.sd is None else {"sd": (self.sd,)}

    def typical_effect(self, null: Point) -> float:
        return self.sd or 1.0

    def null_grid(self, null: Point) -> list[Scenario]:
        if self.known_sd is None:
            return [Scenario(null)]
        return [Scenario(null, (("sd", (self.known_sd * factor,)),)) for factor in (0.8, 1.25)]

    def error_grid(self, null: Point) -> list[Scenario]:
        return [Scenario(null, (("sd", (factor * (self.sd or 1),)),)) for factor in (0.8, 1, 1.25)]

    @property
    def estimates_error(self) -> bool:
        return self.sd is not None and self.known_sd is None

    def as_estimated_in(self, scenario: Scenario) -> Self:
        return replace(self, sd=self.true_sd(scenario)) if self.estimates_error else self

    @property
    def known_sd(self) -> float | None:
        """The sd that the test takes for granted. The t-test takes none."""
        return self.sd if self.method == "z" else None

    @property
    def estimates_sd(self) -> bool:
        return self.known_sd is None

    def samples_in(self, scenario: Scenario, size: float, share: float) -> list[Sample]:
        return [Sample(size, self.true_sd(scenario))]

    def true_sd(self, scenario: Scenario) -> float:
        return scenario.numbers("sd", (self.sd or 1.0,))[0]

    def draw(
        self, scenario: Scenario, generator: np.random.Generator, shape: tuple[int, int]
    ) -> Floats:
        """Without a known sd, observations are measured from the null value."""
        return generator.normal(scenario.value, self.true_sd(scenario), shape)

    @property
    def estimated(self) -> str:
        return "mean"

    @property
    def total_decimals(self) -> int:
        """To about a thousandth of a standard deviation."""
        return numbers.decimals_for(self.sd or 1, 4)

    def log_ratio(self, side: Side) -> LogRatio:
        if self.sd is None:
            hint = "give one_mean() its `sd`; multistage() and inverse_normal() can estimate it"
            raise DesignError("sprt() needs a known standard deviation", hint)
        return NormalRatio(side, self.sd)

    def stage_statistic(self, side: Side) -> StageStatistic:
        return ZStatistic(side, self.sd) if self.sd else TStatistic(side)

    @property
    def is_approximate(self) -> bool:
        return self.estimates_sd

    def moments(self, side: Side, scenario: Scenario, size: float | None, share: float) -> Moments:
        sd = self.true_sd(scenario)
        return Moments(scenario.value - side.null[0], sd, sd)

    def z_sd(self, scenario: Scenario) -> float:
        return self.true_sd(scenario) / self.known_sd if self.known_sd else 1.0

    def analyze(self, data: Observations, hypotheses: Hypotheses) -> Analysis:
        """The z-test with a known sd, and otherwise Student's one-sample t-test."""
        n, origin = len(data.values), hypotheses.origin
        if not n:
            raise NoStatistic("there is no subject with a result")
        sd = self.known_sd or float(data.values.std(ddof=min(1, n - 1)))
        df = math.inf if self.known_sd else n - 1
        mean, null = float(data.values.mean()) + origin, hypotheses.null[0] + origin
        found = mean_analysis(mean, sd / math.sqrt(n), df, null, n, 1.0, self.estimated)
        return self._standardizing(found, df)

    def analyze_estimate(
        self, estimate: float, error: float, size: float, share: float, hypotheses: Hypotheses
    ) -> Analysis:
        found = super().analyze_estimate(estimate, error, size, share, hypotheses)
        return self._standardizing(found, math.inf)

    def _standardizing(self, found: Analysis, df: float) -> Analysis:
        """Without a known sd, a bound on the effect is on (mean − null) / s, which is t / √n."""
        if self.sd:
            return found
        return replace(
            found, z_at=lambda effect: normal_quantile(effect * math.sqrt(found.size), df)
        )

    def simulator(
        self, sizes: Ints, null: float, scenario: Scenario, calendar: Calendar | None
    ) -> Simulator:
        sd = self.true_sd(scenario)
        known_sd = self.known_sd / sd if self.known_sd else None
        return MeanSimulator(sizes, (scenario.value - null) / sd, known_sd)

    def audit_moments(self, side: Side, scenario: Scenario, last: Row, inflation: float) -> Moments:
        (sd,) = scenario.numbers("sd", (self.sd or 1.0,))
        return Moments(scenario.value - side.null[0], sd, sd)

    def audit_z(self, effect: float, null: float, look: Row) -> float:
        t = (effect - null) / math.sqrt((self.sd or 1) ** 2 / look["n"])
        return float(second_derivation.z_of_t(t, look["n"] - 1)) if self.method == "t" else t
