"""Priors on an outcome's parameter, and what follows from the conjugate ones on a count."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Annotated, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from seqdsl.language import arguments
from seqdsl.language.arguments import Number, Positive, Takes, WrongKind, made
from seqdsl.language.values import Value
from seqdsl.numerics.arrays import Floats


def _shape(value: Value) -> float:
    if not 0.001 <= arguments.positive(value) <= 1e6:
        raise WrongKind("the limits are 0.001 and 1,000,000")
    return arguments.positive(value)


Shape = Annotated[float, Takes("a number above 0", _shape)]


class Prior:
    """`family` is its name in the language."""

    family: ClassVar[str]


AnyPrior = Annotated[Prior, made(Prior, "beta_prior(), gamma_prior() or effect_prior()")]


class CountPrior(Prior, ABC):
    """A conjugate prior on θ, the mean of one observation.

    Each method gives the posterior after a `count` in `n` observations, and with 0 and 0 the prior.
    """

    @property
    @abstractmethod
    def center(self) -> float:
        """The prior mean of θ."""

    @property
    @abstractmethod
    def effective_size(self) -> float:
        """The observations that it is worth: the posterior's grows by 1 with each."""

    @abstractmethod
    def centered_at(self, mean: float) -> Self:
        """The prior with this mean and the same effective size."""

    @abstractmethod
    def density(self, theta: Floats) -> Floats:
        """Of the prior."""

    @abstractmethod
    def beyond(self, theta: float, direction: int, count: ArrayLike = 0, n: float = 0) -> Floats:
        """The probability of a value above θ if `direction` is 1, and below it if −1.

        Neither tail is computed as 1 minus the other, so both keep their digits.
        """

    @abstractmethod
    def quantile(self, chance: float, count: float = 0, n: float = 0) -> float:
        """The θ that has this probability below it."""

    @abstractmethod
    def predictive(self, added: float, direction: int, more: float, count: int, n: float) -> float:
        """The chance that `more` observations have the count `added`, or further in `direction`."""


@dataclass(frozen=True)
class BetaPrior(CountPrior):
    """A beta prior on a proportion. It is worth a + b observations.

    In two_proportions() it is each arm's, independently. In vaccine_cases() it is on the vaccine
    arm's share of the cases.

    a: The first shape parameter, which counts like responses.
    b: The second, which counts like observations without a response.

    Example:
        beta_prior(0.5, 0.5)
    """

    a: Shape
    b: Shape

    family = "beta_prior"

    @property
    def center(self) -> float:
        return self.a / (self.a + self.b)

    @property
    def effective_size(self) -> float:
        return self.a + self.b

    def centered_at(self, mean: float) -> Self:
        return type(self)(mean * self.effective_size, (1 - mean) * self.effective_size)

    def density(self, theta: Floats) -> Floats:
        log_kernel = special.xlogy(self.a - 1, theta) + special.xlog1py(self.b - 1, -theta)
        return np.asarray(np.exp(log_kernel - special.betaln(self.a, self.b)))

    def beyond(self, theta: float, direction: int, count: ArrayLike = 0, n: float = 0) -> Floats:
        """The posterior is Beta(a + x, b + n − x)."""
        x = np.asarray(count, dtype=float)
        tail = special.betaincc if direction > 0 else special.betainc
        return np.asarray(tail(self.a + x, self.b + (n - x), theta))

    def quantile(self, chance: float, count: float = 0, n: float = 0) -> float:
        return float(special.betaincinv(self.a + count, self.b + (n - count), chance))

    def predictive(self, added: float, direction: int, more: float, count: int, n: float) -> float:
        """The beta-binomial sum of C(m, y) B(a' + y, b' + m − y) / B(a', b').

        Here m is `more`, and a' and b' are the posterior's shape parameters.
        """
        first, last = (max(added, 0), more) if direction > 0 else (0, min(added, more))
        if first > last:
            return 0.0
        if last - first == more:
            return 1.0
        y, a, b = np.arange(first, last + 1), self.a + count, self.b + (n - count)
        log_choose = -math.log(more + 1) - special.betaln(y + 1, more - y + 1)
        log_chances = log_choose + special.betaln(a + y, b + (more - y)) - special.betaln(a, b)
        return min(float(np.exp(log_chances).sum()), 1.0)


@dataclass(frozen=True)
class GammaPrior(CountPrior):
    """A gamma prior on the rate of one_rate(). Its mean is shape / rate.

    shape: It counts like events.
    rate: It counts like units of exposure.

    Example:
        gamma_prior(shape = 2, rate = 10)
    """

    shape: Shape
    rate: Positive

    family = "gamma_prior"

    @property
    def center(self) -> float:
        return self.shape / self.rate

    @property
    def effective_size(self) -> float:
        return self.rate

    def centered_at(self, mean: float) -> Self:
        return type(self)(mean * self.rate, self.rate)

    def density(self, theta: Floats) -> Floats:
        scaled = self.rate * theta
        log_kernel = special.xlogy(self.shape - 1, scaled) - scaled
        return np.asarray(self.rate * np.exp(log_kernel - special.gammaln(self.shape)))

    def beyond(self, theta: float, direction: int, count: ArrayLike = 0, n: float = 0) -> Floats:
        """The posterior is Gamma(shape + x, rate + n)."""
        tail = special.gammaincc if direction > 0 else special.gammainc
        return np.asarray(tail(self.shape + np.asarray(count), (self.rate + n) * theta))

    def quantile(self, chance: float, count: float = 0, n: float = 0) -> float:
        return float(special.gammaincinv(self.shape + count, chance)) / (self.rate + n)

    def predictive(self, added: float, direction: int, more: float, count: int, n: float) -> float:
        """The count to come is negative binomial: P(Y ≥ y) = I(m / (m + r'); y, s').

        Here m is `more`, s' and r' are the posterior's shape and rate, and I is the regularized
        incomplete beta function.
        """
        shape, share = self.shape + count, more / (more + self.rate + n)
        least = added if direction > 0 else added + 1
        if least <= 0 or least == math.inf:
            return float((least <= 0) == (direction > 0))
        tail = special.betainc if direction > 0 else special.betaincc
        return float(tail(least, shape, share))


@dataclass(frozen=True)
class EffectPrior(Prior):
    """A normal prior on the parameter of the hypotheses, or for a ratio on its logarithm.

    mean: Its center. For a ratio this is the ratio itself, such as 0.8.
    sd: Its standard deviation. For a ratio it is that of the logarithm.

    Example:
        effect_prior(mean = 1, sd = 0.2)
    """

    mean: Number
    sd: Positive

    family = "effect_prior"

    def centered_at(self, mean: float) -> Self:
        return type(self)(mean, self.sd)
