"""A prior as a distribution of the hypotheses' parameter."""

import math
from dataclasses import dataclass

from scipy import special

from seqdsl.endpoints.endpoint import Endpoint
from seqdsl.exhibits import numbers
from seqdsl.model.meaning import arguments_of
from seqdsl.sequential.priors import BetaPrior, CountPrior, EffectPrior, GammaPrior, Prior

# The exponential of more than this overflows.
_LARGEST_LOG = 700


@dataclass(frozen=True)
class PlanningPrior:
    """A value's score is the normal quantile of the prior probability below it.

    A count's prior is on the mean of one observation, so the score rises with that mean. For a
    vaccine, it falls as the efficacy rises.
    """

    prior: Prior
    outcome: Endpoint
    # Whether a rejection in either direction counts, since the alternative has both.
    either: bool

    @property
    def meaning(self) -> list[object]:
        return [self.prior.family, arguments_of(self.prior), self.either]

    @property
    def is_normal(self) -> bool:
        """Only such a prior can reach beyond the parameter's range."""
        return isinstance(self.prior, EffectPrior)

    @property
    def is_by_arm(self) -> bool:
        """Whether it is on each arm's probability, and so has no scores of the parameter."""
        return not self.is_normal and EffectPrior in self.outcome.priors

    @property
    def is_on_log(self) -> bool:
        """Whether the prior is normal for the logarithm, as that of a ratio is."""
        return self.is_normal and self.outcome.support[0] == 0

    def value_at(self, score: float) -> float:
        prior = self.prior
        if isinstance(prior, CountPrior):
            return self.outcome.value_at_mean(prior.quantile(float(special.ndtr(score))))
        assert isinstance(prior, EffectPrior)
        if self.is_on_log:
            return math.exp(min(math.log(prior.mean) + prior.sd * score, _LARGEST_LOG))
        return prior.mean + prior.sd * score

    def score_of(self, value: float) -> float:
        prior = self.prior
        if isinstance(prior, CountPrior):
            law = self.outcome.count_law((value,))
            below, above = (prior.beyond(law.mean if law else value, side) for side in (-1, 1))
            return float(special.ndtri(below) if below < above else -special.ndtri(above))
        assert isinstance(prior, EffectPrior)
        distance = math.log(value / prior.mean) if self.is_on_log else value - prior.mean
        return distance / prior.sd

    def beyond(self, value: float, direction: int) -> float:
        """The probability of a parameter above this value (`direction` 1), or below it (−1)."""
        rising = self.outcome.total_sign if isinstance(self.prior, CountPrior) else 1
        return float(special.ndtr(-direction * rising * self.score_of(value)))

    @property
    def interval(self) -> tuple[str, str] | None:
        """The parameter's central 95% as it is printed, unless an end is too extreme to read."""
        low, high = sorted(self.value_at(float(special.ndtri(tail))) for tail in (0.025, 0.975))
        if not all(1e-6 < abs(end) < 1e9 for end in (low, high)) or low == high:
            return None
        # Three digits, or as many as give the interval's width two.
        largest = max(abs(low), abs(high))
        digits = 2 + math.floor(math.log10(largest)) - math.floor(math.log10(high - low))
        return numbers.plain(low, max(3, digits)), numbers.plain(high, max(3, digits))

    @property
    def in_words(self) -> str:
        prior = self.prior
        texts = [numbers.plain(value, 6) for value in vars(prior).values()]
        if isinstance(prior, BetaPrior):
            words = "a beta distribution with shape parameters {} and {}"
        elif isinstance(prior, GammaPrior):
            words = "a gamma distribution with shape {} and rate {}"
        elif self.is_on_log:
            words = "a log-normal distribution with median {} and a standard deviation of {}"
            words += " for the logarithm"
        else:
            words = "a normal distribution with mean {} and standard deviation {}"
        return words.format(*texts)
