"""A yes-or-no outcome in two arms, on three scales."""

import math
from dataclasses import dataclass

import numpy as np
import scipy
from scipy.special import expit, logit

from seqdsl.language.arguments import (
    Probability,
    percent_hint,
)
from seqdsl.language.declaration import DesignError
from seqdsl.language.values import Numbers
from seqdsl.model.outcome import Outcome
from seqdsl.model.scenario import Point, Scenario, Setting
from seqdsl.model.two_arms import Moments, TwoArms


@dataclass(frozen=True, kw_only=True)
class TwoProportions(TwoArms):
    """A yes-or-no outcome in two arms, compared by the score test of Farrington and Manning.

    The parameter is `difference` (treatment minus control), `risk_ratio` or `odds_ratio`,
    whichever the hypotheses name.

    control: The control arm's probability, for planning.
    ratio: The allocation, treatment to control.
    arms: The names of the treatment and the control.
    name: The outcome's wording in the document.

    Example:
        two_proportions(control = 0.8, name = "clinical cure")
    """

    control: Probability

    clause = "two_proportions"
    always_in_fingerprint = ("ratio",)

    @property
    def parameter(self) -> str:
        return "difference"

    @property
    def scales(self) -> tuple[str, ...]:
        return tuple(_SCALES)

    def about(self, parameter: str) -> Outcome:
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
        return self.moments(null[0], Scenario(null), self.treated).null_sd

    def treatment(self, effect: float, control: float) -> float:
        return control + effect

    def _effect(self, treatment: float, control: float) -> float:
        return treatment - control

    def _contrast(
        self, treatment: float, control: float, null: float
    ) -> tuple[float, float, float]:
        """The tested contrast, and its slopes in the two probabilities."""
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

    def _restricted(
        self, treatment: float, control: float, null: float, treated: float
    ) -> tuple[float, float]:
        """The maximum likelihood estimates under the null."""

        def score(fitted: float) -> float:
            other = self.treatment(null, fitted)
            _, slope, own_slope = self._contrast(other, fitted, null)
            gain = treated * (treatment - other) / (other * (1 - other)) * own_slope / slope
            return gain + (1 - treated) * (control - fitted) / (fitted * (1 - fitted))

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
            fitted = float(scipy.optimize.brentq(score, low, high, xtol=1e-15))
        return self.treatment(null, fitted), fitted

    def _sd(self, treatment: float, control: float, null: float, treated: float) -> float:
        _, first, second = self._contrast(treatment, control, null)
        variance = first**2 * treatment * (1 - treatment) / treated
        return math.sqrt(variance + second**2 * control * (1 - control) / (1 - treated))

    def moments(self, null: float, scenario: Scenario, treated: float) -> Moments:
        (control,) = scenario.numbers("control", (self.control,))
        true = self.treatment(scenario.value, control), control
        fitted = self._restricted(*true, null, treated)
        return Moments(
            self._contrast(*true, null)[0],
            self._sd(*fitted, null, treated),
            self._sd(*true, null, treated),
        )

    def score_z(
        self, treatment: float, control: float, null: float, size: float, treated: float
    ) -> float:
        fitted = self._restricted(treatment, control, null, treated)
        _, first, second = self._contrast(*fitted, null)
        contrast = first * (treatment - fitted[0]) - second * (control - fitted[1])
        return contrast * math.sqrt(size) / self._sd(*fitted, null, treated)

    def z_at(self, effect: float, null: float, size: float, treated: float) -> float:
        return self.score_z(self.treatment(effect, self.control), self.control, null, size, treated)

    def effect_at(self, z: float, null: float, size: float, treated: float) -> float | None:
        """With the control arm at its planned probability."""

        def excess(treatment: float) -> float:
            return self.score_z(treatment, self.control, null, size, treated) - z

        if not excess(1e-7) < 0 < excess(1 - 1e-7):
            return None
        return self._effect(
            float(scipy.optimize.brentq(excess, 1e-7, 1 - 1e-7, xtol=1e-13)), self.control
        )


@dataclass(frozen=True, kw_only=True)
class _RiskRatio(TwoProportions):
    @property
    def parameter(self) -> str:
        return "risk_ratio"

    def treatment(self, effect: float, control: float) -> float:
        return control * effect

    def _effect(self, treatment: float, control: float) -> float:
        return treatment / control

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

    def _effect(self, treatment: float, control: float) -> float:
        return math.exp(logit(treatment) - logit(control))

    def _contrast(
        self, treatment: float, control: float, null: float
    ) -> tuple[float, float, float]:
        contrast = math.log(self._effect(treatment, control) / null)
        return contrast, 1 / (treatment * (1 - treatment)), 1 / (control * (1 - control))


_SCALES = {"difference": TwoProportions, "risk_ratio": _RiskRatio, "odds_ratio": _OddsRatio}
