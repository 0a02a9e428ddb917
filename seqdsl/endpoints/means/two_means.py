"""A normal measurement in two arms."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Annotated, Self, cast

import numpy as np

from seqdsl.data.observations import Observations
from seqdsl.endpoints.calendar import Calendar
from seqdsl.endpoints.means.analysis import adjusted_difference, mean_analysis
from seqdsl.endpoints.means.measured import Measured
from seqdsl.endpoints.means.second_derivation import welch_df, z_of_t
from seqdsl.endpoints.means.simulation import MeanSimulator, WelchSimulator, against_one_control
from seqdsl.endpoints.means.t_law import Sample, degrees_of_freedom, has_t, standard_error
from seqdsl.endpoints.normal import Analysis, Moments, NoStatistic, Simulator
from seqdsl.endpoints.two_arms import TwoArms
from seqdsl.exhibits.records import Row
from seqdsl.language.arguments import Takes, WrongKind, positive
from seqdsl.language.declaration import DesignError, convert_argument
from seqdsl.language.values import Numbers, Value
from seqdsl.model.hypotheses import Hypotheses, Side
from seqdsl.model.planning_values import Several
from seqdsl.model.scenario import Point, Scenario, Setting
from seqdsl.numerics.arrays import Floats, Ints
from seqdsl.numerics.simulation import Generator

_ROLES = ("treatment", "control")


def _sd(value: Value) -> float | tuple[float, ...]:
    if not isinstance(value, Numbers) or len(value.values) == 1:
        return positive(value)
    if len(value.values) != 2:
        raise WrongKind
    names = value.names or _ROLES
    if set(names) != set(_ROLES):
        raise WrongKind("name them `treatment` and `control`, or give them in that order")
    sds = tuple(positive(Numbers((value.values[names.index(role)],))) for role in _ROLES)
    if max(sds) > 1000 * min(sds):
        raise WrongKind("one can be at most 1,000 times the other")
    return sds


@dataclass(frozen=True, kw_only=True)
class TwoMeans(TwoArms, Measured):
    """A normal measurement in two arms. The parameter is `difference`, treatment minus control.

    sd: The standard deviation of one observation, for planning. With one value the test is
        Student's, and with c(treatment, control) it is Welch's.
    method: With "t", the size and power are those of the t-test itself. With "z" they come from the
        normal approximation. The data are analyzed by the t-test either way.
    ratio: The allocation, treatment to control.
    arms: The names of the treatment and the control.
    delay: The time from a participant's entry to the result, with enrollment().
    name: The outcome's wording in the document.

    Example:
        two_means(sd = 10, ratio = 2, arms = c("Drug", "Placebo"))
    """

    sd: Annotated[float | tuple[float, ...], Takes("a number above 0, or one for each arm", _sd)]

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
        return {"sd": Several(self.sd, _ROLES) if isinstance(self.sd, tuple) else (self.sd,)}

    def setting(self, name: str, given: Numbers | str) -> Setting:
        if isinstance(given, str) or len(given.values) != 2:
            return super().setting(name, given)
        if not self.is_welch:
            hint = f"plan for Welch’s test, with `sd = c({self.sd:g}, {self.sd:g})` in two_means()"
            raise DesignError("Student’s test assumes one `sd` for both arms", hint)
        return Several(cast(tuple[float, ...], convert_argument(TwoMeans, name, given)), _ROLES)

    @property
    def is_welch(self) -> bool:
        return isinstance(self.sd, tuple)

    @property
    def strata_complaint(self) -> str | None:
        if self.is_welch:
            return "Welch’s test has no strata; give one `sd`, or leave the strata out"
        return None

    def null_grid(self, null: Point) -> list[Scenario]:
        """Student's test does not depend on the sd, and Welch's only on the ratio of the two."""
        if not self.is_welch:
            return [Scenario(null)]
        sd_1, sd_0 = self.true_sds(Scenario(null))
        varied = (Several((factor * sd_1, sd_0), _ROLES) for factor in (0.5, 1, 2))
        return [Scenario(null, (("sd", sds),)) for sds in varied]

    def error_grid(self, null: Point) -> list[Scenario]:
        if isinstance(self.sd, tuple):
            return self.null_grid(null)
        return [Scenario(null, (("sd", (factor * self.sd,)),)) for factor in (0.8, 1, 1.25)]

    @property
    def estimates_error(self) -> bool:
        return True

    def as_estimated_in(self, scenario: Scenario) -> Self:
        sds = self.true_sds(scenario)
        return replace(self, sd=sds if self.is_welch else sds[0])

    def typical_effect(self, null: Point) -> float:
        return standard_error(self.samples_in(Scenario(null), 1, self.treatment_share))

    def true_sds(self, scenario: Scenario) -> tuple[float, float]:
        """The treatment's and the control's. One value stands for both."""
        given = dict(scenario.nuisance).get("sd", self.nuisance["sd"])
        sds = cast(tuple[float, ...], given.values if isinstance(given, Several) else given)
        return sds[0], sds[-1]

    def arm_variances(self, scenario: Scenario) -> tuple[float, float]:
        sd_1, sd_0 = self.true_sds(scenario)
        return sd_1**2, sd_0**2

    def samples_in(self, scenario: Scenario, size: float, share: float) -> list[Sample]:
        sd_1, sd_0 = self.true_sds(scenario)
        return [Sample(size * share, sd_1), Sample(size * (1 - share), sd_0)]

    def information(self, size: Floats, share: Floats) -> Floats:
        """1 / (σ₁² / n₁ + σ₀² / n₀) at the planned sds, in units of the control's variance."""
        sd_1, sd_0 = self.true_sds(Scenario(()))
        return size * share * (1 - share) / (1 + (1 - share) * ((sd_1 / sd_0) ** 2 - 1))

    def moments(self, side: Side, scenario: Scenario, size: float | None, share: float) -> Moments:
        """The trial estimates the sd, so another true one changes the power and not the level."""
        sd = standard_error(self.samples_in(scenario, 1, share))
        return Moments(scenario.value - side.null[0], sd, sd)

    def analyze(self, data: Observations, hypotheses: Hypotheses) -> Analysis:
        """Welch's test, or else Student's, which is adjusted for any strata."""
        treatment, control = self.samples(data)
        if self.is_welch:
            return self.analyze_arms(_summary(treatment), _summary(control), hypotheses.null[0])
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
        """Student's test pools the arms' variances. Welch's (1947) keeps them apart."""
        samples = [Sample(arm["n"], arm["sd"]) for arm in (treatment, control)]
        size, df = treatment["n"] + control["n"], degrees_of_freedom(samples, self.is_welch)
        if not self.is_welch:
            pooled = math.sqrt(sum((n - 1) * sd**2 for n, sd in samples) / max(df, 1))
            samples = [Sample(n, pooled) for n, _ in samples]
        elif not has_t(samples, is_welch=True):
            raise NoStatistic("Welch’s test needs 2 or more results in each arm")
        difference, share = treatment["mean"] - control["mean"], treatment["n"] / size
        error = standard_error(samples)
        return mean_analysis(difference, error, df, null, size, share, self.parameter)

    def simulator(
        self, sizes: Ints, null: float, scenario: Scenario, calendar: Calendar | None
    ) -> Simulator:
        sds = self.true_sds(scenario)
        if self.is_welch:
            return WelchSimulator(sizes, scenario.value - null, sds)
        return MeanSimulator(sizes, (scenario.value - null) / sds[0], None)

    def simulated_arms(
        self, sizes: Ints, null: float, scenario: Scenario, generator: Generator, runs: int
    ) -> Floats:
        effects = [effect - null for effect in scenario.point]
        sds = self.true_sds(scenario)
        return against_one_control(sizes, effects, sds, self.is_welch, generator, runs)

    def _audit_variances(self, scenario: Scenario, look: Row) -> Floats:
        """Of each arm's mean."""
        return np.asarray(np.square(self.true_sds(scenario)) / look["n_by_arm"])

    def audit_information(self, look: Row) -> float:
        return float(1 / self._audit_variances(Scenario(()), look).sum())

    def audit_moments(self, side: Side, scenario: Scenario, last: Row, inflation: float) -> Moments:
        sd = math.sqrt(self._audit_variances(scenario, last).sum() * self.audit_information(last))
        return Moments(scenario.value - side.null[0], sd, sd)

    def audit_z(self, effect: float, null: float, look: Row) -> float:
        variances = self._audit_variances(Scenario(()), look)
        t = (effect - null) / math.sqrt(variances.sum())
        if self.method == "z":
            return t
        df = welch_df(variances, look["n_by_arm"]) if self.is_welch else look["n"] - 2
        return float(z_of_t(t, df))


def _summary(values: Floats) -> dict[str, float]:
    """Measured from the first, equal values have an sd of exactly 0."""
    sd = float(np.std(values - values[0], ddof=min(1, len(values) - 1)))
    return {"n": len(values), "mean": float(values.mean()), "sd": sd}
