"""The z and t statistics of a growing normal sample, as Markov chains.

Given the statistic at n + 1, its value at n has a law that is free of the true mean, by
sufficiency. Each chain states that law through a noise variable e.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from seqdsl.numerics.arrays import Floats
from seqdsl.numerics.t_tail import scaled_t_tail

# Noise beyond this many standard deviations has no chance that matters.
_DEPTH = 7.0
# The largest t that is followed. An effect of 10,000 standard deviations stays below it.
_LARGEST_T = 1e9


@dataclass(frozen=True)
class Chain(ABC):
    """Rules and Bayes factors depend on |x|; if `one_sided`, on x, and priors lie above 0."""

    one_sided: bool = False

    symbol: ClassVar[str]
    first_n: ClassVar[int]

    def extremity(self, x: Floats) -> Floats:
        """What a rule holds against its critical values: |x|, or x itself for one side."""
        return x if self.one_sided else abs(x)

    def log_growth(self, n: ArrayLike, x: ArrayLike, variance: ArrayLike) -> Floats:
        """The log ratio of a normal prior's likelihood to the null's, less its value at x = 0.

        Folding the prior onto the positive effects multiplies its likelihood by twice the
        posterior probability of a positive effect.
        """
        if self.one_sided:
            return self._log_folded_growth(n, x, variance)
        return self._log_growth(n, x, variance)

    def reach(self, n: int, low: float, high: float) -> tuple[float, float]:
        """The range of `extremity` at n + 1 that can come from this range at n."""
        if self.one_sided:
            return -self._reach(n, -high, -low)[1], self._reach(n, low, high)[1]
        least, most = self._reach(n, low, high)
        return max(0, least), most

    @abstractmethod
    def statistics(self, observations: Floats) -> Floats:
        """[run, n − 1], for observations measured from the null, in units of any known sd."""

    @abstractmethod
    def log_null_density(self, n: Floats, x: Floats) -> Floats: ...

    @abstractmethod
    def log_effect_ratio(self, n: Floats, x: Floats, effect: float) -> Floats:
        """The log likelihood ratio of a standardized effect to none."""

    @abstractmethod
    def _log_growth(self, n: ArrayLike, x: ArrayLike, variance: ArrayLike) -> Floats: ...

    @abstractmethod
    def _log_folded_growth(self, n: ArrayLike, x: ArrayLike, variance: ArrayLike) -> Floats: ...

    @abstractmethod
    def previous(self, n: int, x: Floats, e: Floats) -> Floats:
        """The statistic at n, from that at n + 1."""

    @abstractmethod
    def crossings(self, n: int, x: Floats, level: Floats) -> list[Floats]:
        """The noise values at which `previous` equals `level`."""

    @abstractmethod
    def noise_density(self, n: int, e: Floats) -> Floats: ...

    @abstractmethod
    def noise_limit(self, n: int) -> float: ...

    @abstractmethod
    def _reach(self, n: int, low: float, high: float) -> tuple[float, float]:
        """The range of x at n + 1. Its lower end holds only if `low` is not negative."""

    @abstractmethod
    def sd(self, n: int, x: float) -> float:
        """The standard deviation of the statistic near x, under an effect that puts it there."""

    @abstractmethod
    def extent(self, n: int) -> float:
        """A value that the statistic all but never exceeds under the null."""

    @abstractmethod
    def depth(self, n: int) -> float:
        """How far below 0 a one-sided test follows it: beyond, every result accepts."""


class ZChain(Chain):
    """zₙ = (x₁ + ... + xₙ) / √n. The noise is the newest Helmert residual, a standard normal."""

    symbol, first_n = "z", 1

    def statistics(self, observations: Floats) -> Floats:
        return np.cumsum(observations, axis=1) / np.sqrt(np.arange(1, observations.shape[1] + 1))

    def log_null_density(self, n: Floats, x: Floats) -> Floats:
        return -(x * x + math.log(2 * math.pi)) / 2

    def log_effect_ratio(self, n: Floats, x: Floats, effect: float) -> Floats:
        """δ √n z − n δ² / 2, for the effect δ."""
        return effect * np.sqrt(n) * x - n * effect**2 / 2

    def _log_growth(self, n: ArrayLike, x: ArrayLike, variance: ArrayLike) -> Floats:
        """(z² / 2) n ξ / (1 + n ξ), for the prior variance ξ."""
        ratio = np.multiply(n, variance)
        return np.asarray(np.square(x) / 2 * (ratio / (1 + ratio)))

    def _log_folded_growth(self, n: ArrayLike, x: ArrayLike, variance: ArrayLike) -> Floats:
        """u² / 2 + log 2Φ(u), where u = z √(n ξ / (1 + n ξ)).

        Below 0 the two terms all but cancel, so their sum is taken as log erfcx(−u / √2).
        """
        ratio = np.multiply(n, variance)
        u = np.multiply(x, np.sqrt(ratio / (1 + ratio)))
        growth = u * u / 2
        scaled_tail = special.erfcx(abs(u) / math.sqrt(2))
        return _log_folded(u > 0, growth, scaled_tail)

    def previous(self, n: int, x: Floats, e: Floats) -> Floats:
        """zₙ = (√n zₙ₊₁ − e) / √(n + 1)."""
        return (math.sqrt(n) * x - e) / math.sqrt(n + 1)

    def crossings(self, n: int, x: Floats, level: Floats) -> list[Floats]:
        return [math.sqrt(n) * x - math.sqrt(n + 1) * level]

    def noise_density(self, n: int, e: Floats) -> Floats:
        return np.exp(-e * e / 2) / math.sqrt(2 * math.pi)

    def noise_limit(self, n: int) -> float:
        return _DEPTH

    def _reach(self, n: int, low: float, high: float) -> tuple[float, float]:
        grow, root = math.sqrt(n + 1), math.sqrt(n)
        return (grow * low - _DEPTH) / root, (grow * high + _DEPTH) / root

    def sd(self, n: int, x: float) -> float:
        return 1.0

    def extent(self, n: int) -> float:
        return 12.0

    def depth(self, n: int) -> float:
        return self.extent(n)


class TChain(Chain):
    """The noise is an angle: its sine is the newest Helmert residual over the residuals' length."""

    symbol, first_n = "t", 2

    def statistics(self, observations: Floats) -> Floats:
        """tₙ = mean × √(n (n − 1) / sum of squares). It is NaN until two values differ."""
        n = np.arange(1, observations.shape[1] + 1)
        # Measuring from the first value keeps the digits of the sum of squares.
        shifted = observations - observations[:, :1]
        total = np.cumsum(shifted, axis=1)
        squares = np.maximum(np.cumsum(shifted**2, axis=1) - total**2 / n, 0)
        mean = total / n + observations[:, :1]
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(squares > 0, mean * np.sqrt(n * (n - 1) / squares), np.nan)

    def log_null_density(self, n: Floats, x: Floats) -> Floats:
        """Student's density on n − 1 degrees of freedom."""
        scale = special.betaln(0.5, (n - 1) / 2) + np.log(n - 1) / 2
        return np.asarray(-n / 2 * np.log1p(x * x / (n - 1)) - scale)

    def log_effect_ratio(self, n: Floats, x: Floats, effect: float) -> Floats:
        """Noncentral over central t: exp(−n δ² / 2) M(δ t √(n / (n − 1 + t²))) / M(0).

        δ is the effect, and M is the integral of `_log_chi_moment`.
        """
        tilt = effect * x * np.sqrt(n / (n - 1 + x * x))
        return _log_chi_moment(n, tilt) - _log_chi_moment(n, 0 * n) - n * effect**2 / 2

    def _log_growth(self, n: ArrayLike, x: ArrayLike, variance: ArrayLike) -> Floats:
        """(n / 2) log{(1 + y)(1 + n ξ) / (1 + n ξ + y)}, where y = t² / (n − 1).

        It follows from Berger, Boukai and Wang (1998), (4.3), for the prior variance ξ.
        """
        size = np.asarray(n, dtype=float)
        square, ratio = np.square(x) / (size - 1), size * variance
        return np.asarray(size / 2 * np.log1p(square * ratio / (1 + ratio + square)))

    def _log_folded_growth(self, n: ArrayLike, x: ArrayLike, variance: ArrayLike) -> Floats:
        """(n / 2) log(1 + u² / n) + log 2T(u), for Student's law T on n degrees of freedom.

        The first term is the two-sided growth, which defines |u|, and u has the sign of t.
        """
        growth = self._log_growth(n, x, variance)
        return _log_folded(np.greater(x, 0), growth, scaled_t_tail(n, growth))

    def previous(self, n: int, x: Floats, e: Floats) -> Floats:
        """tₙ = √((n − 1) / (n + 1)) (tₙ₊₁ − sin e) / cos e."""
        return np.asarray((x - np.sin(e)) / np.cos(e) * math.sqrt((n - 1) / (n + 1)))

    def crossings(self, n: int, x: Floats, level: Floats) -> list[Floats]:
        """Solves sin e + s cos e = x, as sin(e + arctan s) = x / √(1 + s²)."""
        slope = level * math.sqrt((n + 1) / (n - 1))
        angle, turn = np.arcsin(np.clip(x / np.hypot(1, slope), -1, 1)), np.arctan(slope)
        return [angle - turn, np.where(x < 0, -math.pi, math.pi) - angle - turn]

    def noise_density(self, n: int, e: Floats) -> Floats:
        """cosⁿ⁻² e / B(½, (n − 1) / 2), on (−π/2, π/2)."""
        return np.asarray(np.cos(e) ** (n - 2) / special.beta(0.5, (n - 1) / 2))

    def noise_limit(self, n: int) -> float:
        """Where the density has fallen by as much as a normal one does at `_DEPTH`."""
        return math.acos(math.exp(-(_DEPTH**2) / 2 / (n - 2))) if n > 2 else math.pi / 2

    def _reach(self, n: int, low: float, high: float) -> tuple[float, float]:
        grow, limit = math.sqrt((n + 1) / (n - 1)), self.noise_limit(n)
        best = min(limit, math.atan2(1, grow * high))
        least = grow * low * math.cos(limit) - math.sin(limit)
        return least, grow * high * math.cos(best) + math.sin(best)

    def sd(self, n: int, x: float) -> float:
        """√(1 + t² / 2n), the large-sample sd of a noncentral t."""
        return math.sqrt(1 + x * x / (2 * n))

    def extent(self, n: int) -> float:
        return min(_LARGEST_T, -float(special.stdtrit(n - 1, 1e-30)))

    def depth(self, n: int) -> float:
        """The odds on the null are bounded as t falls, so no t is certain to accept."""
        return _LARGEST_T


def _log_folded(is_positive: ArrayLike, growth: Floats, scaled_tail: Floats) -> Floats:
    """growth + log 2F(u), from `scaled_tail` = 2F(−|u|) exp(growth), for a symmetric law F."""
    above = growth + np.log(2 - scaled_tail * np.exp(-growth))
    return np.where(is_positive, above, np.log(scaled_tail))


def _log_chi_moment(n: Floats, tilt: Floats) -> Floats:
    """log ∫ r^(n−1) exp(tilt r − r²/2) dr: Laplace's expansion in log r, or for small n, a sum."""
    n, tilt = np.broadcast_arrays(n, tilt)
    mode = (tilt + np.sqrt(tilt**2 + 4 * n)) / 2
    square = mode**2
    curvature = square + n
    cubic_term = 5 * (3 * square + n) ** 2 / (24 * curvature**3)
    quartic_term = (7 * square + n) / (8 * curvature**2)
    area = math.sqrt(2 * math.pi) * (1 + (cubic_term - quartic_term))
    for least, most, steps in ((0, 12, np.arange(-26, 7, 0.4)), (12, 120, np.arange(-10, 7, 0.7))):
        chosen = (least < n) & (n <= most)
        s = steps / np.sqrt(curvature[chosen])[:, None]
        grown = np.expm1(s)
        fall = n[chosen][:, None] * (s - grown) - square[chosen][:, None] * grown**2 / 2
        area[chosen] = np.exp(fall).sum(axis=1) * (steps[1] - steps[0])
    return np.asarray(n * np.log(mode) + square / 2 - n + np.log(area / np.sqrt(curvature)))
