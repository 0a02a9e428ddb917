"""Boundaries that meet Edwards's requirement (2.3), in units of the standard deviation."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
import scipy

from seqdsl import limits
from seqdsl.language.arguments import Flag, Positive
from seqdsl.language.declaration import DesignError
from seqdsl.numerics.arrays import TIE, Floats
from seqdsl.numerics.effort import check_effort


class Shape(ABC):
    """A family of boundaries b(n), which widen with a constant a."""

    name: str

    @abstractmethod
    def width(self, n: Floats, a: float) -> Floats: ...

    @abstractmethod
    def constant_to_cover(self, n: Floats, difference: Floats) -> Floats:
        """The a at which the boundary equals this difference."""

    @abstractmethod
    def proven_constant(self, risk: float) -> float:
        """An a for which a difference of two means ever crosses with chance `risk` at most."""

    def size_at(self, width: float, a: float) -> float:
        """Edwards's g: the n at which the boundary has narrowed to this width."""

        def excess(log_n: float) -> float:
            return float(self.width(np.exp(np.array([log_n])), a)[0]) - width

        if excess(60) > 0:
            return math.inf
        if excess(-30) < 0:
            return 0.0
        return math.exp(scipy.optimize.brentq(excess, -30, 60, xtol=1e-13))

    def last_size(self, delta: float, a: float) -> int:
        """His n_T: the first n at which the boundary is less than δ*."""
        size = self.size_at(delta, a)
        check_effort(size, limits.ARM_SIZE, "participants in each arm", "raise `within_best`")
        return math.floor(size * (1 + TIE)) + 1


@dataclass(frozen=True)
class Linear(Shape):
    """Paulson's (1964) b(n) = a / n + floor, where the floor is (δ* − λ) / σ."""

    floor: float

    name = "linear"

    def width(self, n: Floats, a: float) -> Floats:
        return a / n + self.floor

    def constant_to_cover(self, n: Floats, difference: Floats) -> Floats:
        return n * (difference - self.floor)

    def proven_constant(self, risk: float) -> float:
        """The difference of sums ever crosses a + floor × n with chance ≤ exp(−a × floor)."""
        return -math.log(risk) / self.floor


@dataclass(frozen=True)
class Mixture(Shape):
    """Robbins's (1970) n b(n) = √(2 (n + 1/v) (2a + log(1 + n v))), for the mixing variance v.

    On it the normal mixture of likelihood ratios, for a difference of two arms, equals exp(a).
    """

    variance: float

    name = "mixture"

    def width(self, n: Floats, a: float) -> Floats:
        return np.asarray(
            np.sqrt(2 * (n + 1 / self.variance) * (2 * a + np.log1p(n * self.variance))) / n
        )

    def constant_to_cover(self, n: Floats, difference: Floats) -> Floats:
        square = np.maximum(n * difference, 0) ** 2 / (2 * (n + 1 / self.variance))
        return np.asarray((square - np.log1p(n * self.variance)) / 2)

    def proven_constant(self, risk: float) -> float:
        """The mixture ever reaches exp(a) with chance ≤ exp(−a), by Ville's inequality."""
        return -math.log(risk)


class Boundary(ABC):
    calibrate: bool

    @abstractmethod
    def shape(self, delta: float, sd: float, risk: float) -> Shape: ...


@dataclass(frozen=True)
class LinearBoundary(Boundary):
    """Paulson's boundary for select_best(): a / n + within_best - lambda.

    lambda: Between 0 and `within_best`; by default half of it. A smaller one drops poor arms
        sooner, and raises the largest size.
    calibrate: Paulson's constant is conservative. TRUE finds by simulation the smallest one that
        keeps the confidence.

    Example:
        linear_boundary(lambda = 0.25, calibrate = TRUE)
    """

    lambda_: Positive | None = None
    calibrate: Flag = False

    def shape(self, delta: float, sd: float, risk: float) -> Shape:
        lambda_ = self.lambda_ or delta / 2
        if lambda_ >= delta * (1 - TIE):
            message = f"`lambda` must lie between 0 and `within_best`, {delta:g}"
            raise DesignError(message, f"half of it, {delta / 2:g}, is usual", argument="boundary")
        return Linear((delta - lambda_) / sd)


@dataclass(frozen=True)
class MixtureBoundary(Boundary):
    """Robbins's normal mixture boundary, for select_best().

    variance: The variance of the mixing distribution, for a difference of two arms' means in
        units of its standard deviation, sd * sqrt(2). By default it makes the largest size least.
    calibrate: TRUE finds by simulation the smallest constant that keeps the confidence.

    Example:
        mixture_boundary(calibrate = TRUE)
    """

    variance: Positive | None = None
    calibrate: Flag = False

    def shape(self, delta: float, sd: float, risk: float) -> Shape:
        if self.variance:
            return Mixture(self.variance)
        # At the best variance, y = n × variance solves y − log(1 + y) = 2 a, and b² n / 2 = 1 + y.
        y = scipy.optimize.brentq(
            lambda y: y - math.log1p(y) + 2 * math.log(risk), 1e-9, 1e3, xtol=1e-13
        )
        return Mixture(y * (delta / sd) ** 2 / (2 * (1 + y)))
