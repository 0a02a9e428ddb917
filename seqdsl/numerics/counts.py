"""The laws of a count in n observations, with accurate tails."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from seqdsl.numerics.arrays import TIE, Floats, Ints


@dataclass(frozen=True)
class CountLaw(ABC):
    """`mean` and `variance` are those of one observation. X is the count in n of them."""

    mean: float

    @property
    @abstractmethod
    def variance(self) -> float: ...

    @abstractmethod
    def pmf(self, k: ArrayLike, n: ArrayLike) -> Floats: ...

    @abstractmethod
    def at_least(self, k: ArrayLike, n: ArrayLike) -> Floats: ...

    @abstractmethod
    def at_most(self, k: ArrayLike, n: ArrayLike) -> Floats: ...

    @abstractmethod
    def largest(self, n: ArrayLike) -> Floats:
        """The largest possible count."""

    def tail(self, k: ArrayLike, n: ArrayLike, direction: int) -> Floats:
        """The chance of a count of `k`, or further in `direction`."""
        return self.at_least(k, n) if direction > 0 else self.at_most(k, n)

    def bulk(self, n: ArrayLike, depth: float = 50) -> tuple[Ints, Ints]:
        """Each tail beyond these has a chance below exp(−depth), by Bernstein's inequality.

        They are n × mean ± t, where t² / (2 (n × variance + t / 3)) = depth.
        """
        size = np.asarray(n, dtype=float)
        reach = depth / 3 + np.sqrt(depth**2 / 9 + 2 * depth * size * self.variance)
        low = np.maximum(0, np.floor(size * self.mean - reach))
        high = np.minimum(self.largest(n), np.ceil(size * self.mean + reach))
        return low.astype(np.int64), high.astype(np.int64)

    def critical(self, n: ArrayLike, level: float, direction: int) -> Ints:
        """The least extreme count whose tail is at most `level`; it may be an impossible one."""
        low, high = self.bulk(n)
        # Bisection, between a count whose tail is too large and one whose tail is small enough.
        inside, outside = (low - 1, high + 1) if direction > 0 else (high + 1, low - 1)
        while np.any(abs(outside - inside) > 1):
            middle = np.where(abs(outside - inside) > 1, (inside + outside) // 2, outside)
            small = self.tail(middle, n, direction) <= level * (1 + TIE)
            inside, outside = np.where(small, inside, middle), np.where(small, middle, outside)
        return outside

    @abstractmethod
    def log_mgf(self, s: float) -> float:
        """log E exp(s X), for the count X in one observation."""


class Binomial(CountLaw):
    @property
    def variance(self) -> float:
        return self.mean * (1 - self.mean)

    def pmf(self, k: ArrayLike, n: ArrayLike) -> Floats:
        """P(X = k) = C(n, k) pᵏ (1 − p)ⁿ⁻ᵏ, through logarithms."""
        count, size = np.asarray(k, dtype=float), np.asarray(n, dtype=float)
        x = np.clip(count, 0, size)
        log = special.gammaln(size + 1) - special.gammaln(x + 1) - special.gammaln(size - x + 1)
        log += special.xlogy(x, self.mean) + special.xlog1py(size - x, -self.mean)
        return np.where(x == count, np.exp(log), 0.0)

    def at_least(self, k: ArrayLike, n: ArrayLike) -> Floats:
        """P(X ≥ k) = I(p; k, n − k + 1), the regularized incomplete beta function."""
        count, size = np.asarray(k, dtype=float), np.asarray(n, dtype=float)
        x = np.clip(count, 1, np.maximum(size, 1))
        inner = special.betainc(x, np.maximum(size - x, 0) + 1, self.mean)
        return np.where(count <= 0, 1.0, np.where(count > size, 0.0, inner))

    def at_most(self, k: ArrayLike, n: ArrayLike) -> Floats:
        """P(X ≤ k) = 1 − I(p; k + 1, n − k), computed without the subtraction."""
        count, size = np.asarray(k, dtype=float), np.asarray(n, dtype=float)
        x = np.clip(count, 0, np.maximum(size - 1, 0))
        inner = special.betaincc(x + 1, np.maximum(size - x, 1), self.mean)
        return np.where(count < 0, 0.0, np.where(count >= size, 1.0, inner))

    def largest(self, n: ArrayLike) -> Floats:
        return np.asarray(n, dtype=float)

    def log_mgf(self, s: float) -> float:
        """log(1 + p (eˢ − 1))."""
        growth = math.expm1(min(s, 600)) * self.mean
        return math.log1p(growth) if growth > -1 else s


class Poisson(CountLaw):
    @property
    def variance(self) -> float:
        return self.mean

    def pmf(self, k: ArrayLike, n: ArrayLike) -> Floats:
        """P(X = k) = exp(−m) mᵏ / k!, where m = n × mean."""
        count, expected = np.asarray(k, dtype=float), self.mean * np.asarray(n, dtype=float)
        x = np.maximum(count, 0)
        log = special.xlogy(x, expected) - expected - special.gammaln(x + 1)
        return np.where(count < 0, 0.0, np.exp(log))

    def at_least(self, k: ArrayLike, n: ArrayLike) -> Floats:
        """P(X ≥ k) = γ(k, m) / Γ(k), the regularized lower incomplete gamma function."""
        count, expected = np.asarray(k, dtype=float), self.mean * np.asarray(n, dtype=float)
        return np.where(count <= 0, 1.0, special.gammainc(np.maximum(count, 1), expected))

    def at_most(self, k: ArrayLike, n: ArrayLike) -> Floats:
        """P(X ≤ k) = Γ(k + 1, m) / k!, the regularized upper incomplete gamma function."""
        count, expected = np.asarray(k, dtype=float), self.mean * np.asarray(n, dtype=float)
        return np.where(count < 0, 0.0, special.gammaincc(np.maximum(count, 0) + 1, expected))

    def largest(self, n: ArrayLike) -> Floats:
        return np.full(np.shape(n), np.inf)

    def log_mgf(self, s: float) -> float:
        """mean × (eˢ − 1)."""
        return math.expm1(min(s, 600)) * self.mean
