"""The `two_rates()` clause."""

import math
from dataclasses import dataclass, field, replace
from typing import Annotated, Self, cast

import numpy as np
from scipy import special

from seqdsl import limits
from seqdsl.data import cells
from seqdsl.data.observations import Observations, Responses
from seqdsl.data.sheet import Sheet
from seqdsl.endpoints.calendar import Calendar
from seqdsl.endpoints.normal import Analysis, Moments, NoStatistic, Simulator, times_exp
from seqdsl.endpoints.two_arms import TwoArms
from seqdsl.endpoints.two_rates import regression
from seqdsl.endpoints.two_rates.simulation import RateSimulator
from seqdsl.exhibits.records import Row
from seqdsl.language.arguments import Positive, between, one_of
from seqdsl.language.declaration import DesignError, convert_argument
from seqdsl.language.values import Numbers, Texts
from seqdsl.model.columns import Columns
from seqdsl.model.hypotheses import Hypotheses, Side
from seqdsl.model.scenario import Point, Scenario, Setting
from seqdsl.numerics.arrays import Floats, Ints
from seqdsl.numerics.roots import root_between

# The limits of one participant's expected count, and of an observed one.
_LEAST_MEAN, _MOST_MEAN, _MOST_COUNT = 1e-9, limits.RATE, 1_000_000
# Times at risk that average more than so many times the planned one are in another unit.
_MOST_FOLLOW_UP = 3


@dataclass(frozen=True, kw_only=True)
class TwoRates(TwoArms):
    """A count of events for each participant, in two arms. The parameter is `rate_ratio`.

    The test is the Wald test of negative binomial regression, planned with the variance under the
    alternative. Sizes count participants who have the planned time at risk.

    control: The control arm's rate of events in one unit of time, for planning.
    dispersion: A count of mean μ has the variance μ + dispersion × μ². At 0 the test is that of
        Poisson regression; otherwise the trial estimates the dispersion.
    exposure: Each participant's time at risk, in that unit.
    ratio: The allocation, treatment to control.
    arms: The names of the treatment and the control.
    delay: The time from a participant's entry to the result, with enrollment() and in its unit.
    per: The unit of time of `control` and `exposure`, for the document.
    name: The events' wording in the document, in the plural.

    Example:
        two_rates(control = 0.7, dispersion = 1.5, per = "year", name = "severe exacerbations")
    """

    control: Positive
    dispersion: Annotated[float, between(0, 100)] = 0.0
    exposure: Positive = 1.0
    per: Annotated[str, one_of("day", "week", "month", "year")] | None = field(
        default=None, compare=False
    )

    clause = "two_rates"
    is_measured = False
    has_exposure = True

    @property
    def parameter(self) -> str:
        return "rate_ratio"

    @property
    def axis(self) -> str:
        return "True rate ratio, RR"

    @property
    def symbols(self) -> tuple[str, ...]:
        return ("RR",)

    @property
    def is_poisson(self) -> bool:
        return self.dispersion == 0

    # Scenarios

    @property
    def nuisance(self) -> dict[str, Setting]:
        return {name: (getattr(self, name),) for name in ("control", "dispersion", "exposure")}

    def setting(self, name: str, given: Numbers | str) -> Setting:
        value = Texts((given,)) if isinstance(given, str) else given
        return (cast(float, convert_argument(TwoRates, name, value)),)

    def setting_title(self, name: str) -> str | None:
        return {"control": "Control rate", "exposure": "Time at risk"}.get(name)

    def null_grid(self, null: Point) -> list[Scenario]:
        rates = (self.control / 2, self.control, 2 * self.control)
        return [Scenario(null, (("control", (rate,)),)) for rate in rates]

    @property
    def estimates_error(self) -> bool:
        return True

    def as_estimated_in(self, scenario: Scenario) -> Self:
        """Poisson regression takes no notice of a dispersion."""
        control, dispersion, exposure = (
            scenario.numbers(name, (getattr(self, name),))[0]
            for name in ("control", "dispersion", "exposure")
        )
        dispersion = 0.0 if self.is_poisson else dispersion
        return replace(self, control=control, dispersion=dispersion, exposure=exposure)

    def _in(self, scenario: Scenario) -> tuple[float, float]:
        """The control's expected count, and the dispersion."""
        control, dispersion, exposure = (
            scenario.numbers(name, (getattr(self, name),))[0]
            for name in ("control", "dispersion", "exposure")
        )
        return control * exposure, dispersion

    def check(self, scenario: Scenario) -> None:
        control, _ = self._in(scenario)
        for arm, mean in (("control", control), ("treatment", control * scenario.value)):
            if not _LEAST_MEAN <= mean <= _MOST_MEAN:
                raise DesignError(
                    f"a participant of the {arm} arm expects {mean:.3g} events",
                    f"the limits are {_LEAST_MEAN:g} and {_MOST_MEAN:,}",
                    "outcome",
                    "control",
                )

    # Planning

    def treatment_rate(self, rate_ratio: float) -> float:
        return self.control * rate_ratio

    def information(self, size: Floats, share: Floats) -> Floats:
        """n₁ n₀ / (n₁ + n₀), as it is if the treatment has no effect."""
        return size * share * (1 - share)

    def _planned_sd(self, rate_ratio: float, share: float) -> float:
        return _sd(rate_ratio, self.control * self.exposure, self.dispersion, share)

    def typical_effect(self, null: Point) -> float:
        return null[0] * self._planned_sd(null[0], self.treatment_share)

    def moments(self, side: Side, scenario: Scenario, size: float | None, share: float) -> Moments:
        """Zhu and Lakkis (2014), with the true rates in the test's variance too."""
        sd = _sd(scenario.value, *self._in(scenario), share)
        return Moments(math.log(scenario.value / side.null[0]), sd, sd)

    def z_sd(self, scenario: Scenario) -> float:
        """Poisson regression ignores any dispersion, and so understates the variance."""
        if not self.is_poisson:
            return 1.0
        (mean, dispersion), share = self._in(scenario), self.treatment_share
        return _sd(scenario.value, mean, dispersion, share) / _sd(scenario.value, mean, 0, share)

    def z_at(self, effect: float, null: float, size: float, share: float) -> float:
        return math.log(effect / null) * math.sqrt(size) / self._planned_sd(effect, share)

    def effect_at(self, z: float, null: float, size: float, share: float) -> float | None:
        """With the control arm at its planned rate.

        The variance is a / RR + b. As RR falls, z falls only until log(null / RR) reaches
        2 + W(2 b null / (a e²)), for Lambert's W. A z below that has no effect.
        """
        a = 1 / (share * self.control * self.exposure)
        b = 1 / ((1 - share) * self.control * self.exposure)
        b += self.dispersion / (share * (1 - share))
        lowest = -2 - float(special.lambertw(2 * b * null / (a * math.e**2)).real)

        def excess(log_ratio: float) -> float:
            return self.z_at(null * math.exp(log_ratio), null, size, share) - z

        if not excess(lowest) < 0 < excess(100):
            return None
        return null * math.exp(root_between(excess, lowest, 100, xtol=1e-14))

    # Analysis

    def responses(self, sheet: Sheet, columns: Columns) -> Responses:
        column = cells.find(sheet, columns.formula.response[0])
        counts = cells.counts(sheet, column)
        cells.require(sheet, column, ~(counts > _MOST_COUNT), "is too large for a count of events")
        return Responses(counts)

    def events_of(self, data: Observations) -> Floats | None:
        return data.values

    def analyze(self, data: Observations, hypotheses: Hypotheses) -> Analysis:
        """Without a column of times at risk, each participant has the planned one."""
        self.samples(data)
        times = np.full(len(data.values), self.exposure) if data.exposure is None else data.exposure
        self._check_unit(times)
        rows = [(data.arm == arm) & (times > 0) for arm in (0, 1)]
        treatment, control = (regression.Arm(data.values[each], times[each]) for each in rows)
        for name, arm in zip(self.arms, (treatment, control), strict=True):
            if not arm.counts.any():
                raise NoStatistic(
                    f"the arm {name} has no event, so the Wald statistic is undefined",
                    "leave this look out, or give the `z` of the test that the protocol names for "
                    "this case in a summary",
                )
        fit = regression.fit(treatment, control, self.is_poisson)
        n_1, n_0 = self._full_participants(treatment.times), self._full_participants(control.times)
        estimate, size = fit.treatment_rate / fit.control_rate, round(n_1 + n_0, 9)
        found = self.analyze_estimate(estimate, fit.error, size, n_1 / (n_1 + n_0), hypotheses)
        more = {
            "effective_n": size,
            "rate_treatment": fit.treatment_rate,
            "rate_control": fit.control_rate,
            "dispersion": None if self.is_poisson else fit.dispersion,
        }
        return replace(found, more=more)

    def _check_unit(self, times: Floats) -> None:
        """Days in place of years would make an early look the final one."""
        if times.mean() > _MOST_FOLLOW_UP * self.exposure:
            raise NoStatistic(
                f"the mean time at risk is {times.mean():.4g}, but the design plans "
                f"{self.exposure:g}",
                "give the times in the unit of `control` and `exposure`",
            )
        if np.any((times > 0) & (times < 1e-9 * self.exposure)):
            raise NoStatistic("a time at risk is too short to be true", "for none, write 0")

    def _full_participants(self, times: Floats) -> float:
        """The participants with the planned time at risk who would give the same information.

        That is at the planned control rate and dispersion, so no result can move it.
        """
        each = regression.information(self.control * times, self.dispersion)
        full = regression.information(self.control * self.exposure, self.dispersion)
        return float(each.sum() / full)

    def analyze_z(self, z: float, size: float, share: float, null: float) -> Analysis:
        """A Wald interval keeps the standard error of the estimate that this z stands for."""
        found, estimate = (
            super().analyze_z(z, size, share, null),
            self.effect_at(z, null, size, share),
        )
        if estimate is None:
            return replace(found, effect_at=lambda _: None)
        error = self._planned_sd(estimate, share) / math.sqrt(size)
        return replace(found, effect_at=lambda value: times_exp(null, value * error))

    # The audit

    def simulator(
        self, sizes: Ints, null: float, scenario: Scenario, calendar: Calendar | None
    ) -> Simulator:
        mean, dispersion = self._in(scenario)
        means = mean * np.array([scenario.value, 1])
        return RateSimulator(sizes, null, means, dispersion, self.is_poisson)

    def audit_information(self, look: Row) -> float:
        return float(1 / sum(1 / n for n in look["n_by_arm"]))

    def _audit_variance(self, scenario: Scenario, look: Row) -> float:
        """By the delta method, the log of an arm's total has the variance Var / mean²."""
        mean, dispersion = self._in(scenario)
        means, n = mean * np.array([scenario.value, 1]), np.array(look["n_by_arm"])
        return float(np.sum(n * (means + dispersion * means**2) / (n * means) ** 2))

    def audit_moments(self, side: Side, scenario: Scenario, last: Row, inflation: float) -> Moments:
        sd = math.sqrt(self._audit_variance(scenario, last) * self.audit_information(last))
        return Moments(math.log(scenario.value) - math.log(side.null[0]), sd, sd)

    def audit_z(self, effect: float, null: float, look: Row) -> float:
        variance = self._audit_variance(Scenario((effect,)), look)
        return (math.log(effect) - math.log(null)) / math.sqrt(variance)


def _sd(rate_ratio: float, mean: float, dispersion: float, share: float) -> float:
    """Of the log rate ratio, for one participant: √ Σ (1 / μ + k) / the arm's share.

    `mean` is the control's expected count.
    """
    treatment = (1 / (rate_ratio * mean) + dispersion) / share
    control = (1 / mean + dispersion) / (1 - share)
    return math.sqrt(treatment + control)
