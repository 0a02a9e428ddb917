"""Bounds that are stated as posterior or predictive probabilities.

Each probability rises with z, or with the signed count. So each is a bound on that statistic, and
the design's frequentist error rates follow as for any other bound.
"""

import bisect
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import Annotated, Self

import numpy as np
from scipy import special

from seqdsl.language import arguments
from seqdsl.language.arguments import Takes, each
from seqdsl.language.declaration import DesignError
from seqdsl.numerics.arrays import TIE, Bools, Floats
from seqdsl.sequential.bound import FARTHEST_Z, Bound
from seqdsl.sequential.looks import Looks
from seqdsl.sequential.normal_posterior import NormalPosterior
from seqdsl.sequential.priors import AnyPrior, CountPrior, EffectPrior, Prior
from seqdsl.sequential.specification import Specification
from seqdsl.sequential.targets import CountRequest, Request, Targets

Thresholds = Annotated[
    tuple[float, ...], Takes("probabilities between 0 and 1", each(arguments.probability))
]
# A solved threshold nearer than this to 0 or 1 cannot be written down.
_LEAST_TAIL = 1e-11


@dataclass(frozen=True)
class Posterior:
    """A bound on the posterior probability that the parameter lies beyond the null value.

    Beyond means toward the alternative. For efficacy, the trial stops when that probability is
    greater than `above`. Without `above`, the threshold is the least single one that keeps alpha.
    For futility, it stops when the probability is less than `below`.

    above: For efficacy: one value, or one for each look that tests it.
    below: For futility: one value, or one for each look that tests it.
    prior: beta_prior(), gamma_prior() or effect_prior(). For futility it is the efficacy bound's,
        unless one is given.

    Example:
        posterior(above = 0.99, prior = beta_prior(1, 1))
    """

    above: Thresholds | None = None
    below: Thresholds | None = None
    prior: AnyPrior | None = None

    def __post_init__(self) -> None:
        if self.above and self.below:
            hint = "write `efficacy = posterior(above = ...), futility = posterior(below = ...)`"
            raise DesignError("give `above` or `below`, not both", hint, argument="below")

    def as_bound(self) -> "BayesianBound":
        if self.below:
            return PosteriorBelow(self.below, prior=self.prior)
        if self.above:
            return PosteriorAbove(self.above, prior=self.prior)
        return OpenPosterior(prior=self.prior)


@dataclass(frozen=True, kw_only=True)
class BayesianBound(Bound, ABC):
    # A futility bound has none until it is given the efficacy bound's.
    prior: AnyPrior | None = None

    needs_sizes = reads_error = True

    def beside(self, efficacy: Bound) -> Bound:
        if self.prior is None and isinstance(efficacy, BayesianBound):
            return self.with_prior(efficacy.prior)
        return self

    @property
    def thresholds(self) -> tuple[float, ...]:
        """One, or one for each look that tests the bound. None before it is solved."""
        return ()

    @property
    def given_values(self) -> tuple[float, ...]:
        return self.thresholds

    def by_look(self, tested: Bools) -> Floats:
        """The threshold of each planned look; NaN where it does not test the bound."""
        found = np.full(len(tested), math.nan)
        found[tested] = np.resize(self.thresholds or math.nan, tested.sum())
        return found

    def with_prior(self, prior: Prior | None) -> Self:
        return replace(self, prior=prior)

    @property
    def count_prior(self) -> CountPrior:
        assert isinstance(self.prior, CountPrior)
        return self.prior

    @property
    def effect_prior(self) -> EffectPrior:
        assert isinstance(self.prior, EffectPrior)
        return self.prior

    def _z_targets(
        self, request: Request, z_at: Callable[[NormalPosterior, int], float]
    ) -> Targets:
        """`z_at` gives the bound of a look, from its posterior and its index."""
        z = np.zeros(len(request.looks))
        for look in np.flatnonzero(request.applies).tolist():
            z[look] = z_at(self.normal(request.looks, look), look)
        return request.given(np.clip(z, -FARTHEST_Z, FARTHEST_Z))

    def normal(self, looks: Looks, look: int) -> NormalPosterior:
        estimates, prior = looks.estimates, self.effect_prior
        assert estimates
        center = estimates.axis.distance(prior.mean)
        return NormalPosterior(center, prior.sd, estimates.standard_error(look))


def bayesian_bounds(specification: Specification) -> dict[str, BayesianBound]:
    """Those that a design has, by their kind, with efficacy first."""
    bounds = {kind: tested.bound for kind, tested in specification.by_kind.items()}
    return {kind: bound for kind, bound in bounds.items() if isinstance(bound, BayesianBound)}


class PosteriorEfficacy(BayesianBound, ABC):
    """Stop when the posterior probability of the null's side is less than 1 − the threshold."""

    family = "posterior"
    for_futility = False

    @abstractmethod
    def tails(self, request: Request) -> Floats:
        """1 − the threshold, at each look that tests the bound."""

    def targets(self, request: Request) -> Targets:
        scores = -special.ndtri(self.tails(request))
        return self._z_targets(request, lambda normal, look: normal.z_with_score(scores[look]))

    def count_targets(self, request: CountRequest) -> Targets:
        tails, cutoffs = self.tails(request), np.zeros(len(request.looks))
        for look in np.flatnonzero(request.applies).tolist():
            n, allowed = float(request.n[look]), tails[look] * (1 - TIE)
            null_side = partial(self.count_prior.beyond, request.null.mean, -request.sign, n=n)
            cutoffs[look] = _least_signed(
                lambda count: bool(null_side(count) < allowed),  # noqa: B023
                float(request.null.largest(n)),
                request.sign,
            )
        return request.given(cutoffs)


@dataclass(frozen=True)
class PosteriorAbove(PosteriorEfficacy):
    above: tuple[float, ...]

    @property
    def thresholds(self) -> tuple[float, ...]:
        return self.above

    def tails(self, request: Request) -> Floats:
        return 1 - request.at_looks(self.above, self.family)


@dataclass(frozen=True)
class SolvedPosterior(PosteriorEfficacy):
    """The threshold that keeps alpha at the planned looks. At any others it stands."""

    # 1 − the threshold, which keeps its digits where the threshold is near 1.
    tail: float

    keeps_error = True

    @property
    def thresholds(self) -> tuple[float, ...]:
        return (1 - self.tail,)

    def tails(self, request: Request) -> Floats:
        return np.full(len(request.looks), self.tail)


@dataclass(frozen=True)
class OpenPosterior(BayesianBound):
    """posterior() without a threshold, until that is solved."""

    family = "posterior"
    for_futility = False
    keeps_error = needs_last = True

    def targets(self, request: Request) -> Targets:
        """The bounds whose threshold is the posterior probability at the last bound."""
        score = self.normal(request.looks, len(request.looks) - 1).score(request.last)
        return self._z_targets(request, lambda normal, _: normal.z_with_score(score))

    def as_solved(self, looks: Looks, last: float) -> Bound:
        if not math.isfinite(last):
            return self
        score = self.normal(looks, len(looks) - 1).score(last)
        return self.with_tail(float(special.ndtr(-score)))

    def for_counts(self, request: CountRequest, level_of: Callable[[Bound], float]) -> Bound:
        """The bounds change only at probabilities that some count has, so only those are tried."""
        assert request.error
        allowed, attained = request.error * (1 + TIE), [0.0]
        for n in request.n[request.applies].tolist():
            low, high = map(int, request.null.bulk(n))
            counts = np.arange(low, high + 1)
            attained += self.count_prior.beyond(
                request.null.mean, -request.sign, counts, n
            ).tolist()

        def exceeds(tail: float) -> bool:
            return level_of(SolvedPosterior(tail, prior=self.prior)) > allowed

        tails = np.unique(attained).tolist()
        return self.with_tail(tails[bisect.bisect(tails, False, key=exceeds) - 1])

    def with_tail(self, tail: float) -> SolvedPosterior:
        if not _LEAST_TAIL < tail < 1 - _LEAST_TAIL:
            end, kind = (1, "hopeful") if tail < 0.5 else (0, "skeptical")
            message = f"the threshold that keeps alpha is within {_LEAST_TAIL:g} of {end}"
            hint = f"use a less {kind} prior, or one that is worth fewer observations"
            raise DesignError(message, hint, argument="efficacy")
        return SolvedPosterior(tail, prior=self.prior)


@dataclass(frozen=True)
class PosteriorBelow(BayesianBound):
    below: tuple[float, ...]

    family = "posterior"
    for_efficacy = False

    @property
    def thresholds(self) -> tuple[float, ...]:
        return self.below

    def targets(self, request: Request) -> Targets:
        scores = special.ndtri(request.at_looks(self.below, self.family))
        return self._z_targets(request, lambda normal, look: normal.z_with_score(scores[look]))

    def count_targets(self, request: CountRequest) -> Targets:
        below, cutoffs = request.at_looks(self.below, self.family), np.zeros(len(request.looks))
        for look in np.flatnonzero(request.applies).tolist():
            n = float(request.n[look])
            chance = partial(self.count_prior.beyond, request.null.mean, request.sign, n=n)
            largest = float(request.null.largest(n))
            cutoffs[look] = _greatest_below(chance, below[look], largest, request.sign)
        return request.given(cutoffs)


@dataclass(frozen=True)
class Predictive(BayesianBound):
    """Stop for futility when the predictive probability of success is low.

    That is the chance of crossing the last efficacy bound, averaged over the posterior, and as if
    there were no further interim look.

    below: The trial stops when the probability is less than this: one value, or one for each look
        that tests futility.
    prior: beta_prior(), gamma_prior() or effect_prior(). It is the efficacy bound's, unless one is
        given.

    Example:
        predictive(below = 0.1, prior = beta_prior(1, 1))
    """

    below: Thresholds

    family = "predictive"
    for_efficacy = False
    needs_last = counts_on_plan = True

    @property
    def thresholds(self) -> tuple[float, ...]:
        return self.below

    def targets(self, request: Request) -> Targets:
        scores = special.ndtri(request.at_looks(self.below, self.family))
        shares = request.looks.fractions / request.looks.fractions[-1]

        def z_at(normal: NormalPosterior, look: int) -> float:
            return normal.z_with_predictive_score(scores[look], shares[look], request.last)

        return self._z_targets(request, z_at)

    def count_targets(self, request: CountRequest) -> Targets:
        below, cutoffs = request.at_looks(self.below, self.family), np.zeros(len(request.looks))
        for look in np.flatnonzero(request.applies).tolist():
            n, end = float(request.n[look]), float(request.n[-1])
            largest = float(request.null.largest(n))
            cutoffs[look] = _predictive_cutoff(
                self.count_prior, float(below[look]), n, end, request.last, largest, request.sign
            )
        return request.given(cutoffs)


def predictive_on_count(
    prior: CountPrior, count: int, n: float, end: float, last: float, sign: int
) -> float:
    """The chance that the signed count reaches `last` at the size `end` (Lee and Liu 2008)."""
    return prior.predictive(sign * last - count, sign, end - n, count, n)


@lru_cache(maxsize=4096)
def _predictive_cutoff(
    prior: CountPrior, below: float, n: float, end: float, last: float, largest: float, sign: int
) -> float:
    if last == math.inf and sign > 0:
        return largest
    chance = partial(predictive_on_count, prior, n=n, end=end, last=last, sign=sign)
    return _greatest_below(chance, below, largest, sign)


def _greatest_below(
    chance: Callable[[int], float | Floats], below: float, largest: float, sign: int
) -> float:
    """The greatest signed count whose chance is less than `below`; minus infinity if none is."""
    goes_on = _least_signed(lambda count: bool(chance(count) >= below * (1 - TIE)), largest, sign)
    least, greatest = (0.0, largest) if sign > 0 else (-largest, 0.0)
    return -math.inf if goes_on == least else min(goes_on - 1, greatest)


def _least_signed(holds: Callable[[int], bool], largest: float, sign: int) -> float:
    """The least signed count for which something holds, that holds for all above it too.

    Counts run from 0 to `largest`. It is infinite if it holds for none.
    """

    def is_past(count: int) -> bool:
        return holds(count) == (sign > 0)

    end = 1 if math.isinf(largest) else round(largest)
    while math.isinf(largest) and not is_past(end):
        if end > 1e15:
            raise DesignError("no possible count outweighs this prior", "use a weaker one")
        end *= 2
    first_past = bisect.bisect(range(end + 1), False, key=is_past)
    if sign > 0:
        return first_past if first_past <= end else math.inf
    return 1.0 - first_past if first_past else math.inf
