"""The law of Student's or Welch's t at the looks, on the scale of z that has the same p-value.

Each look's own law is exact. Student's t is noncentral t. So is Welch's, given how the sum of
squares divides between the arms, which has a beta law (Jan and Shieh 2011).
"""

import math
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import special

from seqdsl.endpoints.means.t_walk import Link, TWalk
from seqdsl.numerics import student
from seqdsl.numerics.arrays import Floats
from seqdsl.numerics.quadrature import FINE
from seqdsl.numerics.roots import rising_root
from seqdsl.sequential.law import LawWalk, ZLaw

# Tails of the noncentral t are not computed accurately beyond this normal score.
_FARTHEST = 30.0
# From so many degrees of freedom at the first look, jointly normal scores cost less than 0.001.
_MANY_DF = 100


class Sample(NamedTuple):
    """One arm at one look: its size, which need not be whole, and its true sd."""

    n: float
    sd: float


def standard_error(samples: Sequence[Sample]) -> float:
    """Of one mean, or of the difference of two."""
    return math.sqrt(sum(sd * sd / n for n, sd in samples))


def degrees_of_freedom(samples: Sequence[Sample], is_welch: bool) -> float:
    """N less the arms; for Welch's test (Σ v)² / Σ v² / (n − 1), with v = sd² / n in each arm.

    The second is Satterthwaite's (1946). It is 0 where an arm is too small to have an sd.
    """
    if not is_welch:
        return sum(n - 1 for n, _ in samples)
    variance = standard_error(samples) ** 2
    if min(n for n, _ in samples) <= 1 or not variance:
        return 0.0
    return 1 / sum((sd * sd / n / variance) ** 2 / (n - 1) for n, sd in samples)


def has_t(samples: Sequence[Sample], is_welch: bool) -> bool:
    """Whether each sd that the test needs has a degree of freedom."""
    each = [n - 1 for n, _ in samples]
    return (min(each) if is_welch else sum(each)) >= 1 - 1e-9


class TLaw(ZLaw):
    """`distance` is the true effect less the null, positive toward the alternative."""

    def __init__(self, looks: Sequence[Sequence[Sample]], distance: float, is_welch: bool) -> None:
        self._looks = [_LookLaw(samples, distance, is_welch) for samples in looks]
        self.information = np.array([standard_error(samples) ** -2 for samples in looks])

    @property
    def has_normal_scores(self) -> bool:
        first = self._looks[0]
        return len(self._looks) == 1 or not first.is_defined or first.link.df >= _MANY_DF

    def walk(self, depth: float = 0, nodes_per_sd: float = FINE) -> LawWalk:
        if self.has_normal_scores:
            return super().walk(depth, nodes_per_sd)
        return TWalk(self, [each.link for each in self._looks], nodes_per_sd)

    def normal_score(self, look: int, z: float) -> float:
        return self._looks[look].normal_score(z)

    def z_with_score(self, look: int, score: float) -> float:
        law = self._looks[look]
        score = min(max(score, 1 - _FARTHEST), _FARTHEST - 1)
        return rising_root(lambda z: law.normal_score(z) - score, law.link.center + score, 0.25)


class _LookLaw:
    """A mixture: with each weight, t is a noncentral t over `scale`, and is read on `test_df`."""

    def __init__(self, samples: Sequence[Sample], distance: float, is_welch: bool) -> None:
        self.is_defined = has_t(samples, is_welch)
        self.df = degrees_of_freedom(samples, is_welch=False)
        self.shift = min(max(distance / standard_error(samples), -1e4), 1e4)
        self.weights, self.scale, self.test_df = np.ones(1), np.ones(1), np.array([self.df])
        df = max(degrees_of_freedom(samples, is_welch), 1)
        self.link = Link(df, student.normal_quantile(self.shift, df) if self.is_defined else 0.0)
        if self.is_defined and is_welch:
            self.weights, self.scale, self.test_df = _welch_mixture(*samples)

    def normal_score(self, z: float) -> float:
        # A search for the size passes through looks too small for a test. They have no power.
        if not self.is_defined:
            return z
        t = student.t_with_quantile(z, self.test_df) * self.scale
        if z > self.link.center:
            return -_score(self.weights @ student.t_above(t, self.df, self.shift))
        return _score(self.weights @ student.t_above(-t, self.df, -self.shift))


def _score(tail: Floats) -> float:
    return float(np.clip(special.ndtri(np.clip(tail, 0, 1)), -_FARTHEST, _FARTHEST))


def _welch_mixture(treatment: Sample, control: Sample) -> tuple[Floats, Floats, Floats]:
    """At nodes of B, the treatment's share of the standardized sum of squares K.

    B has the law beta(f₁ / 2, f₀ / 2) for the arms' degrees of freedom f, and is independent of K.
    An arm's estimated variance is its true one times K B / f₁, or K (1 − B) / f₀.
    """
    df_1, df_0 = treatment.n - 1, control.n - 1
    tails, weights = _nodes(48 if min(df_1, df_0) < 10 else 18)
    share_1 = special.betaincinv(df_1 / 2, df_0 / 2, tails)
    share_0 = special.betaincinv(df_0 / 2, df_1 / 2, tails[::-1])
    true = standard_error([treatment, control]) ** 2
    variance_1 = treatment.sd**2 / treatment.n / true * share_1 * (df_1 + df_0) / df_1
    variance_0 = control.sd**2 / control.n / true * share_0 * (df_1 + df_0) / df_0
    variance = variance_1 + variance_0
    test_df = 1 / ((variance_1 / variance) ** 2 / df_1 + (variance_0 / variance) ** 2 / df_0)
    return weights, np.sqrt(variance), test_df


@cache
def _nodes(count: int) -> tuple[Floats, Floats]:
    """Chances that are evenly spaced on the normal scale, and their weights."""
    scores = np.linspace(-6.5, 6.5, count)
    return special.ndtr(scores), special.softmax(-(scores**2) / 2)
