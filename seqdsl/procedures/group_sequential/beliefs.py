"""A prior as it stands to a design's hypotheses, on the scale of their parameter."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import special

from seqdsl.endpoints.counts import CountOutcome
from seqdsl.model.hypotheses import Side
from seqdsl.numerics.arrays import Floats
from seqdsl.sequential.looks import EffectAxis
from seqdsl.sequential.priors import CountPrior, EffectPrior, Prior

# Each tail of a credible interval.
CREDIBLE_TAIL = 0.025


@dataclass(frozen=True)
class Belief(ABC):
    """Its `position` is the quantity that the prior is stated on, and drawn along."""

    prior: Prior

    @property
    @abstractmethod
    def probability(self) -> float:
        """That the parameter lies beyond the null, toward the alternative."""

    @property
    @abstractmethod
    def effective_size(self) -> float:
        """In the units in which the design counts its size."""

    @abstractmethod
    def position(self, value: float) -> float: ...

    @abstractmethod
    def value(self, position: float) -> float:
        """The reverse of `position`."""

    @abstractmethod
    def quantile(self, chance: float) -> float:
        """Of the position."""

    @abstractmethod
    def density(self, positions: Floats) -> Floats: ...

    @abstractmethod
    def centered_at(self, value: float) -> Self:
        """With the same effective size."""

    @property
    def interval(self) -> tuple[float, float]:
        """The parameter's central 95%."""
        ends = [self.value(self.quantile(tail)) for tail in (CREDIBLE_TAIL, 1 - CREDIBLE_TAIL)]
        return min(ends), max(ends)


@dataclass(frozen=True)
class CountBelief(Belief):
    """The position is the mean of one observation."""

    prior: CountPrior
    outcome: CountOutcome
    side: Side

    @property
    def probability(self) -> float:
        return self.posterior(0, 0)

    def posterior(self, count: float, n: float) -> float:
        toward = self.side.direction * self.outcome.total_sign
        return float(self.prior.beyond(self.position(self.side.null[0]), toward, count, n))

    def credible_interval(self, count: float, n: float) -> tuple[float, float]:
        tails = CREDIBLE_TAIL, 1 - CREDIBLE_TAIL
        ends = [self.value(self.prior.quantile(tail, count, n)) for tail in tails]
        return min(ends), max(ends)

    @property
    def effective_size(self) -> float:
        return self.prior.effective_size

    def position(self, value: float) -> float:
        return self.outcome.law(value).mean

    def value(self, position: float) -> float:
        return self.outcome.value_at_mean(position)

    def quantile(self, chance: float) -> float:
        return self.prior.quantile(chance)

    def density(self, positions: Floats) -> Floats:
        return self.prior.density(positions)

    def centered_at(self, value: float) -> Self:
        return replace(self, prior=self.prior.centered_at(self.position(value)))


@dataclass(frozen=True)
class NormalBelief(Belief):
    """The position is the parameter, or for a ratio its logarithm."""

    prior: EffectPrior
    axis: EffectAxis
    # The estimate's variance at a size of 1.
    unit_variance: float

    @property
    def probability(self) -> float:
        return float(special.ndtr(self.axis.distance(self.prior.mean) / self.prior.sd))

    @property
    def effective_size(self) -> float:
        """The size at which the standard error is the prior's sd."""
        return self.unit_variance / self.prior.sd**2

    def position(self, value: float) -> float:
        return math.log(value) if self.axis.is_ratio else value

    def value(self, position: float) -> float:
        if not self.axis.is_ratio:
            return position
        return math.exp(position) if position < 700 else math.inf

    def quantile(self, chance: float) -> float:
        return self.position(self.prior.mean) + float(special.ndtri(chance)) * self.prior.sd

    def density(self, positions: Floats) -> Floats:
        scores = (positions - self.position(self.prior.mean)) / self.prior.sd
        return np.asarray(np.exp(-(scores**2) / 2) / (self.prior.sd * math.sqrt(2 * math.pi)))

    def centered_at(self, value: float) -> Self:
        return replace(self, prior=self.prior.centered_at(value))
