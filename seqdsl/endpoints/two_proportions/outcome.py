"""The `two_proportions()` clause, on its three scales."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np
from scipy.special import expit, logit

from seqdsl.data.observations import Observations
from seqdsl.endpoints.calendar import Calendar
from seqdsl.endpoints.endpoint import Endpoint
from seqdsl.endpoints.normal import (
    Analysis,
    Moments,
    NoStatistic,
    Rejections,
    Simulator,
    Sizes,
    effect_by_inversion,
    log_scale,
    no_variation,
    require_variation,
)
from seqdsl.endpoints.two_arms import TwoArms
from seqdsl.endpoints.two_proportions import enumeration, second_derivation
from seqdsl.endpoints.two_proportions.strata import Stratum, informative_tables
from seqdsl.exhibits.records import Row
from seqdsl.language.arguments import (
    Probability,
    percent_hint,
)
from seqdsl.language.declaration import DesignError
from seqdsl.language.values import Numbers
from seqdsl.model.hypotheses import Hypotheses, Side
from seqdsl.model.scenario import Point, Scenario, Setting
from seqdsl.numerics.arrays import Bools, Floats, Ints
from seqdsl.numerics.fixed_sizes import round_up
from seqdsl.numerics.roots import root_between
from seqdsl.numerics.simulation import Generator
from seqdsl.numerics.two_binomials import EffectCurve, Pair
from seqdsl.sequential.boundaries import Boundaries
from seqdsl.sequential.priors import BetaPrior, EffectPrior, Prior
from seqdsl.sequential.stagewise import WorkingScale


@dataclass(frozen=True, kw_only=True)
class TwoProportions(TwoArms):
    """A yes-or-no outcome in two arms, compared by the score test of Farrington and Manning.

    The parameter is `difference` (treatment minus control), `risk_ratio` or `odds_ratio`,
    whichever the hypotheses name.

    control: The control arm's probability, for planning.
    ratio: The allocation, treatment to control.
    arms: The names of the treatment and the control.
    delay: The time from a participant's entry to the result, with enrollment().
    name: The outcome's wording in the document.

    Example:
        two_proportions(control = 0.8, name = "clinical cure")
    """

    control: Probability

    clause = "two_proportions"
    is_measured = False
    has_events = can_be_stratified = True
    arm_statistics = ("events",)
    always_in_fingerprint = ("ratio",)
    priors = (BetaPrior, EffectPrior)

    @property
    def parameter(self) -> str:
        return "difference"

    @property
    def scales(self) -> tuple[str, ...]:
        return tuple(_SCALES)

    def about(self, parameter: str) -> Endpoint:
        return _SCALES.get(parameter, type(self))(**vars(self))

    @property
    def axis(self) -> str:
        words = self.parameter.replace("_", " ") if self.is_ratio else "difference of probabilities"
        return f"True {words}, {self.symbols[0]}"

    @property
    def symbols(self) -> tuple[str, ...]:
        return ({"difference": "Δ", "risk_ratio": "RR", "odds_ratio": "OR"}[self.parameter],)

    @property
    def nuisance(self) -> dict[str, Setting]:
        return {"control": (self.control,)}

    @property
    def estimates_error(self) -> bool:
        return True

    def as_estimated_in(self, scenario: Scenario) -> Self:
        (control,) = scenario.numbers("control", (self.control,))
        return replace(self, control=control)

    def at_null(self, null: Point, scenario: Scenario) -> Scenario:
        return Scenario(null)

    def null_grid(self, null: Point) -> list[Scenario]:
        near = expit(logit(self.control) + np.array([-1, -0.5, 0.5, 1])).tolist()
        rates = {self.control, *(round(p, 1 - math.floor(math.log10(min(p, 1 - p)))) for p in near)}
        return [
            Scenario(null, (("control", (rate,)),))
            for rate in sorted(rates)
            if 1e-6 < self.treatment(null[0], rate) < 1 - 1e-6
        ]

    def typical_effect(self, null: Point) -> float:
        return self._moments(null[0], Scenario(null), self.treatment_share).null_sd

    def treatment(self, effect: float, control: float) -> float:
        return control + effect

    def effect(self, treatment: float, control: float) -> float:
        return treatment - control

    def observed_effects(self, counts: tuple[Floats, Floats], arms: Pair) -> Floats:
        """Of many tables at once. A ratio may be infinite, or NaN."""
        return counts[0] / arms[0] - counts[1] / arms[1]

    def curve(self, effect: float) -> EffectCurve:
        """All pairs of probabilities that have this effect."""
        low, high = max(0.0, effect), min(1.0, 1 + effect)
        return EffectCurve((low, high), (max(0.0, -effect), min(1.0, 1 - effect)))

    def _contrast(
        self, treatment: float, control: float, null: float
    ) -> tuple[float, float, float]:
        """The tested contrast; its derivative in the treatment's probability; and minus its
        derivative in the control's.
        """
        return treatment - control - null, 1, 1

    def setting(self, name: str, given: Numbers | str) -> Setting:
        if isinstance(given, str) or len(given.values) != 1 or not 0 < given.values[0] < 1:
            hint = "" if isinstance(given, str) else percent_hint(given.values[0])
            raise DesignError(f"`{name}` must be a probability between 0 and 1", hint)
        return given.values

    def point(self, given: Numbers, name: str, interior: bool) -> Point:
        point = super().point(given, name, interior)
        if interior:
            self.check(Scenario(point))
        return point

    def check(self, scenario: Scenario) -> None:
        (control,) = scenario.numbers("control", (self.control,))
        if not 1e-9 < (treatment := self.treatment(scenario.value, control)) < 1 - 1e-9:
            raise DesignError(
                f"with control at {control:g}, `{self.parameter}` = {scenario.value:g} "
                f"puts the treatment's probability at {treatment:.4g}, outside (0, 1)",
                "" if self.is_ratio else percent_hint(abs(scenario.value)),
            )

    def check_prior(self, prior: Prior) -> None:
        super().check_prior(prior)
        if isinstance(prior, EffectPrior) and not self.is_ratio and abs(prior.mean) >= 1:
            message = f"no difference of probabilities is {prior.mean:g}, the prior's `mean`"
            raise DesignError(message, percent_hint(abs(prior.mean)))

    def _restricted(
        self, treatment: float, control: float, null: float, share: float
    ) -> tuple[float, float]:
        """The maximum likelihood estimates under the null, where the binomial score is 0."""

        def score(fitted: float) -> float:
            """The log likelihood's derivative in the control's probability, along the null."""
            p_1, p_0 = self.treatment(null, fitted), fitted
            _, slope_1, slope_0 = self._contrast(p_1, p_0, null)
            of_treatment = share * (treatment - p_1) / (p_1 * (1 - p_1)) * slope_0 / slope_1
            return of_treatment + (1 - share) * (control - p_0) / (p_0 * (1 - p_0))

        ends = [
            self.treatment(1 / null if self.is_ratio else -null, end) for end in (1e-13, 1 - 1e-13)
        ]
        low, high = max(ends[0], 1e-13), min(ends[1], 1 - 1e-13)
        # With an empty cell and an extreme null, the maximum lies on the edge.
        if score(low) <= 0:
            fitted = low
        elif score(high) >= 0:
            fitted = high
        else:
            fitted = root_between(score, low, high, xtol=1e-15)
        return self.treatment(null, fitted), fitted

    def _sd(self, treatment: float, control: float, null: float, share: float) -> float:
        """The contrast's sd for one subject, by the delta method."""
        _, slope_1, slope_0 = self._contrast(treatment, control, null)
        variance = slope_1**2 * treatment * (1 - treatment) / share
        return math.sqrt(variance + slope_0**2 * control * (1 - control) / (1 - share))

    def moments(self, side: Side, scenario: Scenario, size: float | None, share: float) -> Moments:
        return self._moments(side.null[0], scenario, share)

    def _moments(self, null: float, scenario: Scenario, share: float) -> Moments:
        """Farrington and Manning (1990): the test's variance is at the restricted estimates."""
        (control,) = scenario.numbers("control", (self.control,))
        true = self.treatment(scenario.value, control), control
        fitted = self._restricted(*true, null, share)
        return Moments(
            self._contrast(*true, null)[0],
            self._sd(*fitted, null, share),
            self._sd(*true, null, share),
        )

    def arm_variances(self, scenario: Scenario) -> tuple[float, float]:
        """Of the tested contrast, by the delta method."""
        (control,) = scenario.numbers("control", (self.control,))
        self.check(scenario)
        treatment = self.treatment(scenario.value, control)
        _, slope_1, slope_0 = self._contrast(treatment, control, scenario.value)
        return slope_1**2 * treatment * (1 - treatment), slope_0**2 * control * (1 - control)

    def score_z(
        self, treatment: float, control: float, null: float, size: float, share: float
    ) -> float:
        """The score statistic (Farrington and Manning 1990), from each arm's observed share."""
        fitted = self._restricted(treatment, control, null, share)
        _, slope_1, slope_0 = self._contrast(*fitted, null)
        contrast = slope_1 * (treatment - fitted[0]) - slope_0 * (control - fitted[1])
        return contrast * math.sqrt(size) / self._sd(*fitted, null, share)

    def table_z(self, counts: Pair, arms: Pair, null: float) -> float:
        observed = _inside(counts[0] / arms[0]), _inside(counts[1] / arms[1])
        return self.score_z(*observed, null, sum(arms), arms[0] / sum(arms))

    def tables_reaching(self, arms: Pair, null: float, z: float, direction: int) -> Bools:
        """[treatment count, control count]: whether the statistic is z, or further that way."""
        if direction > 0:
            return enumeration.tables_beyond(lambda *x: self.table_z(x, arms, null), z, arms)

        def of_lacking(y_1: int, y_0: int) -> float:
            return -self.table_z((arms[0] - y_1, arms[1] - y_0), arms, null)

        return enumeration.tables_beyond(of_lacking, -z, arms)[::-1, ::-1]

    def z_at(self, effect: float, null: float, size: float, share: float) -> float:
        treatment = _inside(self.treatment(effect, self.control))
        return self.score_z(treatment, self.control, null, size, share)

    def effect_at(self, z: float, null: float, size: float, share: float) -> float | None:
        """With the control arm at its planned probability."""

        def excess(treatment: float) -> float:
            return self.score_z(treatment, self.control, null, size, share) - z

        if not excess(1e-7) < 0 < excess(1 - 1e-7):
            return None
        return self.effect(root_between(excess, 1e-7, 1 - 1e-7, xtol=1e-13), self.control)

    def real_rejections(
        self, side: Side, scenario: Scenario, sizes: Sizes, bounds: Boundaries
    ) -> Rejections | None:
        """For one look, by enumeration. Arms that are not whole are rounded up."""
        size, share, critical = sizes.total[-1], sizes.share[-1], float(bounds.efficacy[-1])
        n_1, n_0 = round_up(size * share), round_up(size * (1 - share))
        chances = self.treatment(scenario.value, self.control), self.control
        if len(sizes.total) > 1 or not enumeration.is_worth_summing((n_1, n_0), chances, critical):
            return None

        def z(x_1: int, x_0: int) -> float:
            return self.table_z((x_1, x_0), (n_1, n_0), side.null[0])

        def chance(direction: int) -> float:
            if direction > 0:
                return enumeration.chance_beyond(z, critical, (n_1, n_0), chances)
            # Minus z rises with the count of those who lack the outcome.
            lacking = 1 - chances[0], 1 - chances[1]
            return enumeration.chance_beyond(
                lambda y_1, y_0: -z(n_1 - y_1, n_0 - y_0), critical, (n_1, n_0), lacking
            )

        is_null = scenario.point == side.null
        away = chance(-side.direction) if bounds.sides == 2 else 0.0
        remedy = "lower alpha, or try another size" if is_null else "raise the size"
        test = f"the score test on {n_1:,} and {n_0:,} results"
        return Rejections(chance(side.direction), away, test, remedy)

    def analyze(self, data: Observations, hypotheses: Hypotheses) -> Analysis:
        if data.stratum is not None:
            return self._analyze_strata(data, hypotheses.null[0])
        treatment, control = ({"n": len(y), "events": float(y.sum())} for y in self.samples(data))
        return self.analyze_arms(treatment, control, hypotheses.null[0])

    def analyze_arms(
        self, treatment: Mapping[str, float], control: Mapping[str, float], null: float
    ) -> Analysis:
        """The score test, and the effects that come from inverting it."""
        size = treatment["n"] + control["n"]
        share = treatment["n"] / size
        p_1, p_0 = (_inside(arm["events"] / arm["n"]) for arm in (treatment, control))

        def against(value: float) -> float:
            return self.score_z(p_1, p_0, value, size, share)

        observed = require_variation(against(null))

        def z_at(effect: float) -> float:
            """A difference's z is linear in it, over the test's own standard error."""
            if self.is_ratio:
                return observed - against(effect)
            fitted = self._restricted(p_1, p_0, null, share)
            return (effect - null) * math.sqrt(size) / self._sd(*fitted, null, share)

        scale = log_scale(null) if self.is_ratio else _difference_scale(null)
        effect_at = partial(effect_by_inversion, against, observed, scale)
        return Analysis(size, share, observed, effect_at, z_at, self.parameter)

    def _analyze_strata(self, data: Observations, null: float) -> Analysis:
        treatment, _ = self.samples(data)
        tables = informative_tables(data)

        def against(value: float) -> float:
            score, variance = self._stratified_score(tables, value)
            return score / math.sqrt(variance)

        is_constant = all(t.events_1 + t.events_0 in (0, t.n_1 + t.n_0) for t in tables)
        if is_constant and null == self.no_effect:
            raise no_variation()
        observed = against(null)

        def z_at(effect: float) -> float:
            if self.is_ratio:
                return observed - against(effect)
            _, variance = self._stratified_score(tables, null)
            return (effect - null) * sum(table.weight for table in tables) / math.sqrt(variance)

        scale = log_scale(null) if self.is_ratio else _difference_scale(null)
        effect_at = partial(effect_by_inversion, against, observed, scale)
        size = len(data.values)
        return Analysis(size, len(treatment) / size, observed, effect_at, z_at, self.parameter)

    def _stratified_score(self, tables: Sequence[Stratum], null: float) -> tuple[float, float]:
        """Σ w S and Σ w² V, for each stratum's score S and its variance V.

        This is Miettinen and Nurminen's (1985) test, whose V has the factor n / (n − 1). At a null
        of no effect it is the Cochran-Mantel-Haenszel test, on each of the three scales.
        """
        score = variance = 0.0
        for table in tables:
            n = table.n_1 + table.n_0
            share = table.n_1 / n
            observed = table.events_1 / table.n_1, table.events_0 / table.n_0
            fitted = self._restricted(*observed, null, share)
            _, slope_1, slope_0 = self._contrast(*fitted, null)
            contrast = slope_1 * (observed[0] - fitted[0]) - slope_0 * (observed[1] - fitted[1])
            contrast_variance = self._sd(*fitted, null, share) ** 2 / n
            weight = self._stratum_weight(table, contrast_variance)
            score += weight * contrast
            variance += weight**2 * contrast_variance * n / (n - 1)
        return score, variance

    def _stratum_weight(self, table: Stratum, variance: float) -> float:
        return table.weight

    def analyze_estimate(
        self, estimate: float, error: float, size: float, share: float, hypotheses: Hypotheses
    ) -> Analysis:
        # Even with arms of 1 to 100, a difference's standard error is at most about 5 / √n.
        if not self.is_ratio and (abs(estimate) > 1 or error > 6 / math.sqrt(size)):
            raise NoStatistic(
                f"no difference of probabilities among {size:g} subjects is {estimate:g} with a "
                f"standard error of {error:g}; if these are percentage points, divide both by 100"
            )
        return super().analyze_estimate(estimate, error, size, share, hypotheses)

    def simulator(
        self, sizes: Ints, null: float, scenario: Scenario, calendar: Calendar | None
    ) -> Simulator:
        return second_derivation.ProportionSimulator(
            sizes, self.parameter, null, self.audit_chances(scenario)
        )

    def simulated_arms(
        self, sizes: Ints, null: float, scenario: Scenario, generator: Generator, runs: int
    ) -> Floats:
        pairs = [self.audit_chances(Scenario((x,), scenario.nuisance)) for x in scenario.point]
        chances = [treatment for treatment, _ in pairs], pairs[0][1]
        return second_derivation.against_one_control(
            sizes, self.parameter, null, chances, generator, runs
        )

    def audit_moments(self, side: Side, scenario: Scenario, last: Row, inflation: float) -> Moments:
        return second_derivation.moments(
            self.parameter, side.null[0], self.audit_chances(scenario), last["n_by_arm"]
        )

    def audit_z(self, effect: float, null: float, look: Row) -> float:
        treatment, control = self.audit_chances(Scenario((effect,)))
        shares = np.array([treatment]), np.array([control])
        return float(second_derivation.score_z(self.parameter, null, shares, look["n_by_arm"])[0])

    def audit_chances(self, scenario: Scenario) -> tuple[float, float]:
        (control,) = scenario.numbers("control", (self.control,))
        return second_derivation.treatment_chance(self.parameter, scenario.value, control), control


@dataclass(frozen=True, kw_only=True)
class _RiskRatio(TwoProportions):
    @property
    def parameter(self) -> str:
        return "risk_ratio"

    def treatment(self, effect: float, control: float) -> float:
        return control * effect

    def effect(self, treatment: float, control: float) -> float:
        return treatment / control

    def observed_effects(self, counts: tuple[Floats, Floats], arms: Pair) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            return counts[0] * arms[1] / (counts[1] * arms[0])

    def curve(self, effect: float) -> EffectCurve:
        return EffectCurve((0.0, min(1.0, effect)), (0.0, min(1.0, 1 / effect)))

    def _contrast(
        self, treatment: float, control: float, null: float
    ) -> tuple[float, float, float]:
        return treatment - null * control, 1, null


@dataclass(frozen=True, kw_only=True)
class _OddsRatio(TwoProportions):
    @property
    def parameter(self) -> str:
        return "odds_ratio"

    def treatment(self, effect: float, control: float) -> float:
        return float(expit(logit(control) + math.log(effect)))

    def effect(self, treatment: float, control: float) -> float:
        return math.exp(logit(treatment) - logit(control))

    def observed_effects(self, counts: tuple[Floats, Floats], arms: Pair) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            return counts[0] * (arms[1] - counts[1]) / (counts[1] * (arms[0] - counts[0]))

    def curve(self, effect: float) -> EffectCurve:
        return EffectCurve((0.0, 1.0), (0.0, 1.0), math.log(effect))

    def _contrast(
        self, treatment: float, control: float, null: float
    ) -> tuple[float, float, float]:
        contrast = math.log(self.effect(treatment, control) / null)
        return contrast, 1 / (treatment * (1 - treatment)), 1 / (control * (1 - control))

    def _stratum_weight(self, table: Stratum, variance: float) -> float:
        """On the log odds scale, this makes the score observed minus expected events."""
        return 1 / variance


_SCALES = {"difference": TwoProportions, "risk_ratio": _RiskRatio, "odds_ratio": _OddsRatio}


def _inside(share: float) -> float:
    """An observed share, kept off 0 and 1."""
    return min(max(share, 1e-9), 1 - 1e-9)


def _difference_scale(null: float) -> WorkingScale:
    """For searching among differences, which lie between −1 and 1."""
    start = math.atanh(null)
    return WorkingScale(start, start, 1.0, _difference_at)


def _difference_at(x: float) -> float:
    """A search ends within 1e-11 of its root, so less than that is a difference of 0."""
    return math.tanh(min(max(x, -7), 7)) if abs(x) > 1e-11 else 0.0
