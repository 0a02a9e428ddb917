"""What is known of each table of two counts: its posterior, its score statistic, its effect.

Arrays are [treatment count, control count], and pairs have the treatment first.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from seqdsl import limits
from seqdsl.endpoints.two_proportions.outcome import TwoProportions
from seqdsl.model.hypotheses import Side
from seqdsl.numerics import two_betas
from seqdsl.numerics.arrays import TIE, Bools, Floats
from seqdsl.numerics.effort import TooMuchWork
from seqdsl.numerics.roots import rising_root
from seqdsl.numerics.two_betas import Priors
from seqdsl.numerics.two_binomials import EffectCurve, Pair
from seqdsl.procedures.group_sequential.beliefs import CREDIBLE_TAIL

# Credible limits are sought up to this logarithm of a ratio, or inverse tanh of a difference.
_FARTHEST_RATIO, _FARTHEST_DIFFERENCE = 30.0, 15.0


@dataclass(frozen=True)
class Tables:
    """`toward` is 1 for the side of the alternative, and −1 for that of the null."""

    outcome: TwoProportions
    side: Side
    _posteriors: dict[tuple[Priors, Pair, int], Floats] = field(default_factory=dict, repr=False)

    @property
    def null_curve(self) -> EffectCurve:
        return self.outcome.curve(self.side.null[0])

    def posterior(self, priors: Priors, arms: Pair, toward: int) -> Floats:
        """The probability of that side of the null value."""
        key = priors, arms, toward
        if key not in self._posteriors:
            direction = toward * self.side.direction
            found = two_betas.posterior_beyond(priors, arms, self.null_curve, direction)
            self._posteriors[key] = found
        return self._posteriors[key]

    def z(self, arms: Pair, counts: Pair) -> float:
        """The score statistic, positive toward the alternative."""
        return self.side.direction * self.outcome.table_z(counts, arms, self.side.null[0])

    def z_reaches(self, arms: Pair, bound: float, toward: int) -> Bools:
        """The tables whose z is at the bound, or further to that side."""
        direction = self.side.direction
        return self.outcome.tables_reaching(
            arms, self.side.null[0], direction * bound, toward * direction
        )

    def effect_reaches(self, arms: Pair, bound: float, toward: int) -> Bools:
        """The same for the observed effect. A ratio of 0 to 0 reaches no bound."""
        counts = np.arange(arms[0] + 1.0)[:, None], np.arange(arms[1] + 1.0)
        effects = self.outcome.observed_effects(counts, arms)
        tie = TIE * (bound if self.outcome.is_ratio else 1)
        return np.asarray(toward * self.side.direction * (effects - bound) >= -tie)

    def effect(self, arms: Pair, counts: Pair) -> float | None:
        """None where it is infinite or undefined."""
        treatment, control = np.array(counts, dtype=float)
        found = float(self.outcome.observed_effects((treatment, control), arms))
        return found if math.isfinite(found) else None

    def interval(self, priors: Priors, arms: Pair, counts: Pair) -> tuple[float, float]:
        """The equal-tailed credible interval of the effect."""
        lower = self._quantile(priors, arms, counts, CREDIBLE_TAIL)
        return lower, self._quantile(priors, arms, counts, 1 - CREDIBLE_TAIL)

    def _quantile(self, priors: Priors, arms: Pair, counts: Pair, chance: float) -> float:
        """The effect that has this posterior probability below it."""
        (a_1, b_1), (a_0, b_0) = priors
        treatment = a_1 + counts[0], b_1 + (arms[0] - counts[0])
        control = a_0 + counts[1], b_0 + (arms[1] - counts[1])
        is_ratio = self.outcome.is_ratio
        effect_at = math.exp if is_ratio else math.tanh
        farthest = _FARTHEST_RATIO if is_ratio else _FARTHEST_DIFFERENCE

        def excess(x: float) -> float:
            curve = self.outcome.curve(effect_at(min(max(x, -farthest), farthest)))
            below = two_betas.posterior_beyond((treatment, control), (0, 0), curve, -1)
            return float(below[0, 0]) - chance

        return effect_at(rising_root(excess, 0.0, 0.25))


def check_size(arms: list[Pair], hint: str, allowance: float = 1.0) -> None:
    """Refuse looks that have too many tables to go through.

    `allowance` is a factor on the limits: for each arm, and for the number of looks.
    """
    largest, tables = max(arms[-1]), sum((n_1 + 1) * (n_0 + 1) for n_1, n_0 in arms)
    if largest > limits.ENUMERATED_ARM * allowance:
        raise TooMuchWork(
            f"beta_prior() on two proportions is exact for up to "
            f"{limits.ENUMERATED_ARM * allowance:,.0f} in an arm, and here one has {largest:,}",
            hint,
        )
    if tables > limits.ENUMERATED_TABLES * allowance**3:
        raise TooMuchWork(
            f"these looks have {tables:,} possible pairs of counts, past the limit of "
            f"{limits.ENUMERATED_TABLES * allowance**3:,.0f}",
            f"take fewer looks, or {hint}",
        )
