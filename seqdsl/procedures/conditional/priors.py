"""Priors on the standardized effect, and the Bayes factors that they give."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from seqdsl.language.arguments import Takes, WrongKind, positive
from seqdsl.language.values import Value
from seqdsl.numerics.arrays import Floats
from seqdsl.numerics.studentized import Chain


def _moderate(value: Value) -> float:
    if not 1e-4 <= positive(value) <= 1e4:
        raise WrongKind("the limits are 0.0001 and 10,000")
    return positive(value)


Moderate = Annotated[float, Takes("a number above 0", _moderate)]


class Prior(ABC):
    family: str

    @abstractmethod
    def log_odds(self, chain: Chain, n: ArrayLike, x: ArrayLike) -> Floats:
        """log B, for the Bayes factor B of the null to the alternative.

        It falls as |x| rises. On a one-sided chain the prior is folded onto the positive effects,
        and it falls as x rises.
        """

    @abstractmethod
    def effects(self, scores: Floats) -> Floats:
        """Standard normal scores as draws from the prior."""


@dataclass(frozen=True)
class NormalPrior(Prior):
    """A normal prior with mean 0 on the standardized effect, for conditional_test().

    For a one-sided alternative, it is folded onto that side.

    variance: Its variance, the ξ of Berger, Boukai and Wang.

    Example:
        normal_prior(variance = 2)
    """

    variance: Moderate = 2.0

    family = "normal"
    always_in_fingerprint = ("variance",)

    def log_odds(self, chain: Chain, n: ArrayLike, x: ArrayLike) -> Floats:
        """B = √(1 + n ξ) exp(−growth) (Berger, Boukai and Wang 1998, section 4)."""
        at_zero = np.log1p(np.multiply(n, self.variance)) / 2
        return np.asarray(at_zero - chain.log_growth(n, x, self.variance))

    def effects(self, scores: Floats) -> Floats:
        return math.sqrt(self.variance) * scores


@dataclass(frozen=True)
class CauchyPrior(Prior):
    """A Cauchy prior centered at 0 on the standardized effect, for conditional_test().

    For a one-sided alternative, it is folded onto that side.

    scale: Its scale. Berger, Boukai and Wang use 1.

    Example:
        cauchy_prior(scale = 1)
    """

    scale: Moderate = 1.0

    family = "cauchy"
    always_in_fingerprint = ("scale",)

    def log_odds(self, chain: Chain, n: ArrayLike, x: ArrayLike) -> Floats:
        """A mixture of normal priors, by the trapezoid rule in the logarithm of their variance.

        1 / B is the mean of the normal prior's 1 / B over the variance scale² × exp(s), where s has
        density exp(−(s + exp(−s)) / 2) / √(2π). At scale 1 this is (4.2) and (4.4) of Berger,
        Boukai and Wang (1998).
        """
        sizes, values = np.broadcast_arrays(np.asarray(n, dtype=float), np.asarray(x, dtype=float))
        found = np.empty(sizes.size)
        for start in range(0, sizes.size, 4096):
            size, value = (each.ravel()[start : start + 4096, None] for each in (sizes, values))
            far = math.log1p(float(np.max((1 + value**2) / size)) / self.scale**2)
            s = np.arange(-4.4, 12 + far, 0.4)
            variance = self.scale**2 * np.exp(s)
            terms = chain.log_growth(size, value, variance) - np.log1p(size * variance) / 2
            terms -= (s + np.exp(-s) + math.log(2 * math.pi)) / 2
            # From there on the terms fall as exp(−s), so the last stands for a geometric series.
            terms[:, -1] -= math.log(-math.expm1(-0.4))
            peak = terms.max(axis=1)
            found[start : start + 4096] = -peak - np.log(
                0.4 * np.exp(terms - peak[:, None]).sum(axis=1)
            )
        return found.reshape(sizes.shape)

    def effects(self, scores: Floats) -> Floats:
        """The Cauchy quantile at Φ(score)."""
        return np.asarray(self.scale * np.tan(math.pi * (special.ndtr(scores) - 0.5)))

    @property
    def squared_scale(self) -> float:
        return self.scale**2


def level_crossing(
    falling: Callable[[Floats], Floats], level: float, count: int, signed: bool
) -> Floats:
    """Where `count` falling functions reach a level: −inf if at once, inf if never.

    They are functions of x if `signed`, and otherwise of |x|.
    """
    high = np.full(count, math.asinh(1e8))
    low = -high if signed else np.zeros(count)
    over, under = falling(np.sinh(low)) - level, falling(np.sinh(high)) - level
    never, at_once = under > 0, over < 0
    for step in range(22 + signed):
        # Halving makes the function nearly straight, and then the secant finishes.
        share = (
            0.5 if step < 17 + signed else np.clip(over / np.maximum(over - under, 1e-300), 0, 1)
        )
        middle = low + share * (high - low)
        value = falling(np.sinh(middle)) - level
        low, over = np.where(value > 0, middle, low), np.where(value > 0, value, over)
        high, under = np.where(value > 0, high, middle), np.where(value > 0, under, value)
    return np.select([at_once, never], [-np.inf, np.inf], np.sinh(middle))
