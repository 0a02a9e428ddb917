"""The law of a stage's normal score, away from the null."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from seqdsl.endpoints.stage_statistics import (
    CountStatistic,
    RankStatistic,
    StageStatistic,
    ZStatistic,
)
from seqdsl.model.scenario import Scenario
from seqdsl.numerics import quadrature, student
from seqdsl.numerics.arrays import Floats
from seqdsl.numerics.simulation import Stream
from seqdsl.procedures.design import Design

_DRIFT_STAGES = 200_000


@dataclass(frozen=True)
class TScoreStep:
    """drift × score − drift² / 2, for the score of a t statistic. Stages come one at a time."""

    df: int
    shift: float
    drift: float

    def _t(self, step: Floats) -> Floats:
        """The t that gives this step: the one whose null tail equals the score's normal tail."""
        score = np.clip(step / self.drift + self.drift / 2, -30, 30)
        return np.sign(score) * student.t_critical(self.df, special.ndtr(-abs(score)))

    def below(self, x: Floats, size: int) -> Floats:
        return student.t_above(-self._t(x), self.df, -self.shift)

    def above(self, x: Floats, size: int) -> Floats:
        return student.t_above(self._t(x), self.df, self.shift)

    def density(self, x: Floats, size: int) -> Floats:
        # A five-point difference is good to about 1e-11, and has no trouble in the tails.
        h = 2e-3 * self.scale(size)
        near, far = (self.below(x + d, 1) - self.below(x - d, 1) for d in (h, 2 * h))
        return np.maximum(8 * near - far, 0) / (12 * h)

    @cached_property
    def moments(self) -> tuple[float, float]:
        """The mean and sd of the score Z itself, from the areas of its two tails.

        Over z > 0, E Z = ∫ P(Z > z) − P(Z < −z) dz, and E Z² = ∫ 2z P(|Z| > z) dz.
        """
        z, weights = quadrature.nodes(0, 30, 0.2, quadrature.FINE)
        above = self.above(self.drift * (z - self.drift / 2), 1)
        below = self.below(self.drift * (-z - self.drift / 2), 1)
        mean = float(weights @ (above - below))
        mean_square = float(weights @ (2 * z * (above + below)))
        return mean, math.sqrt(max(mean_square - mean**2, 1e-2))

    def scale(self, size: int) -> float:
        # The score is skewed, so its short side is steeper than its sd suggests.
        return 0.7 * self.drift * self.moments[1]


def discrete_law(statistic: StageStatistic, n: int, scenario: Scenario) -> tuple[Floats, Floats]:
    """A discrete statistic's likely values, and their chances."""
    if isinstance(statistic, RankStatistic):
        least, chances = statistic.law(n)
        return least + np.arange(len(chances), dtype=float), chances
    assert isinstance(statistic, CountStatistic)
    law = statistic.law(scenario.value)
    low, high = map(int, law.bulk(n, 36))
    values = np.arange(low, high + 1, dtype=float)
    chances = law.pmf(values, n)
    return values, chances / chances.sum()


def mean_score(design: Design, statistic: StageStatistic, n: int, scenario: Scenario) -> float:
    """E Φ⁻¹(1 − P) for one stage: from the statistic's law if it is known, or else simulated."""
    if isinstance(statistic, ZStatistic):
        return statistic.toward * statistic.law(n, scenario)[0]
    if not statistic.discrete:
        return TScoreStep(n - 1, statistic.toward * scenario.value * math.sqrt(n), 1).moments[0]
    if statistic.knows(scenario):
        values, chances = discrete_law(statistic, n, scenario)
        return float(chances @ statistic.normal_score(values, n))
    # The rule must not change with simulation(), so this has a seed of its own, and is rounded.
    outcome = design.outcome
    blocks = (
        outcome.draw(scenario, Stream(0, "drift").generator(block), (_DRIFT_STAGES // 40, n))
        for block in range(40)
    )
    means = [statistic.normal_score(statistic.compute(block), n).mean() for block in blocks]
    return round(float(np.mean(means)), 2)
