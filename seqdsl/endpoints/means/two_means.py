"""A normal measurement in two arms."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from seqdsl.data.observations import Observations
from seqdsl.endpoints.calendar import Calendar
from seqdsl.endpoints.means.analysis import adjusted_difference, mean_analysis
from seqdsl.endpoints.means.simulation import MeanSimulator
from seqdsl.endpoints.normal import Analysis, Moments, Simulator
from seqdsl.endpoints.two_arms import TwoArms
from seqdsl.exhibits.records import Row
from seqdsl.language.arguments import Positive
from seqdsl.model.hypotheses import Hypotheses, Side
from seqdsl.model.scenario import Point, Scenario, Setting
from seqdsl.numerics.arrays import Floats, Ints


@dataclass(frozen=True, kw_only=True)
class TwoMeans(TwoArms):
    """A normal measurement in two arms. The parameter is `difference`, treatment minus control.

    sd: The standard deviation of one observation, the same in both arms.
    ratio: The allocation, treatment to control.
    arms: The names of the treatment and the control.
    delay: The time from a participant's entry to the result, with enrollment().
    name: The outcome's wording in the document.

    Example:
        two_means(sd = 10, ratio = 2, arms = c("Drug", "Placebo"))
    """

    sd: Positive

    clause = "two_means"
    can_be_stratified = True
    arm_statistics = ("mean", "sd")
    always_in_fingerprint = ("ratio",)

    @property
    def parameter(self) -> str:
        return "difference"

    @property
    def axis(self) -> str:
        return "True difference of means, Δ"

    @property
    def symbols(self) -> tuple[str, ...]:
        return ("Δ",)

    @property
    def nuisance(self) -> dict[str, Setting]:
        return {"sd": (self.sd,)}

    def null_grid(self, null: Point) -> list[Scenario]:
        """The t-test does not depend on the sd, so one value stands for all."""
        return [Scenario(null)]

    def typical_effect(self, null: Point) -> float:
        return self.sd / math.sqrt(self.treatment_share * (1 - self.treatment_share))

    def true_sd(self, scenario: Scenario) -> float:
        return scenario.numbers("sd", (self.sd,))[0]

    def information(self, size: Floats, share: Floats) -> Floats:
        """n₁ n₀ / (n₁ + n₀), which allows for arms that are not in the planned ratio."""
        return size * share * (1 - share)

    def moments(self, side: Side, scenario: Scenario, size: float | None, share: float) -> Moments:
        """The trial estimates the sd, so another true one changes the power and not the level."""
        sd = self.true_sd(scenario) / math.sqrt(share * (1 - share))
        return Moments(scenario.value - side.null[0], sd, sd)

    def effect_at(self, z: float, null: float, size: float, share: float) -> float | None:
        return null + z * self.sd / math.sqrt(size * share * (1 - share))

    def z_at(self, effect: float, null: float, size: float, share: float) -> float:
        return (effect - null) * math.sqrt(size * share * (1 - share)) / self.sd

    def analyze(self, data: Observations, hypotheses: Hypotheses) -> Analysis:
        """With one stratum, this is Student's two-sample t-test."""
        treatment, _ = self.samples(data)
        estimate, error, df = adjusted_difference(
            data.values, np.asarray(data.arm == 0), data.strata
        )
        size = len(data.values)
        return mean_analysis(
            estimate, error, df, hypotheses.null[0], size, len(treatment) / size, self.parameter
        )

    def analyze_arms(
        self, treatment: Mapping[str, float], control: Mapping[str, float], null: float
    ) -> Analysis:
        """Student's two-sample t-test, with the pooled variance."""
        size, df = treatment["n"] + control["n"], treatment["n"] + control["n"] - 2
        squares = sum((arm["n"] - 1) * arm["sd"] ** 2 for arm in (treatment, control))
        variance = squares / max(df, 1) * (1 / treatment["n"] + 1 / control["n"])
        difference, share = treatment["mean"] - control["mean"], treatment["n"] / size
        return mean_analysis(difference, math.sqrt(variance), df, null, size, share, self.parameter)

    def simulator(
        self, sizes: Ints, null: float, scenario: Scenario, calendar: Calendar | None
    ) -> Simulator:
        return MeanSimulator(sizes, (scenario.value - null) / self.true_sd(scenario), None)

    def audit_information(self, look: Row) -> float:
        return float(1 / sum(1 / n for n in look["n_by_arm"]))

    def audit_moments(self, side: Side, scenario: Scenario, last: Row, inflation: float) -> Moments:
        (sd,) = scenario.numbers("sd", (self.sd,))
        return Moments(scenario.value - side.null[0], sd, sd)

    def audit_z(self, effect: float, null: float, look: Row) -> float:
        return (effect - null) / math.sqrt(sum(self.sd**2 / n for n in look["n_by_arm"]))
