"""Negative binomial regression of counts on the arm, with the log time at risk as an offset.

A count of mean μ = rate × time has the variance μ + k μ², for the dispersion k. The estimates are
those of maximum likelihood (Lawless 1987), and k = 0 is Poisson regression.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from seqdsl.numerics.arrays import Floats
from seqdsl.numerics.roots import root_between

# An excess of variance, k μ, below this share of the Poisson variance counts as none.
_LEAST_EXCESS = 1e-7


class Arm(NamedTuple):
    """Each participant's count and time at risk. The times are above 0, and so is some count."""

    counts: Floats
    times: Floats


class Fit(NamedTuple):
    treatment_rate: float
    control_rate: float
    dispersion: float
    # Of the logarithm of the rate ratio.
    error: float


def information(means: Floats | float, dispersion: float) -> Floats:
    """What a count of mean μ tells of its log rate: μ / (1 + k μ)."""
    return np.asarray(means / (1 + dispersion * means))


def fit(treatment: Arm, control: Arm, is_poisson: bool) -> Fit:
    """The log rate ratio has the variance 1 / I₁ + 1 / I₀, for the arms' summed `information`."""
    arms = treatment, control
    dispersion = 0.0 if is_poisson else _dispersion(arms)
    rates = [_rate(arm, dispersion) for arm in arms]
    variance = sum(
        1 / float(information(rate * arm.times, dispersion).sum())
        for rate, arm in zip(rates, arms, strict=True)
    )
    return Fit(rates[0], rates[1], dispersion, math.sqrt(variance))


def _rate(arm: Arm, dispersion: float) -> float:
    """The root of Σ (y − μ) / (1 + k μ). It is a weighted mean of the participants' own rates."""
    crude = float(arm.counts.sum() / arm.times.sum())
    if not dispersion or np.ptp(arm.times) == 0:
        return crude

    def score(log_rate: float) -> float:
        means = math.exp(log_rate) * arm.times
        return float(np.sum((arm.counts - means) / (1 + dispersion * means)))

    # The weights t / (1 + k μ) differ from those of the crude rate by at most this factor.
    reach = math.log(arm.times.max() / arm.times.min()) + 1
    start = math.log(crude)
    return math.exp(root_between(score, start - reach, start + reach, xtol=1e-13))


def _dispersion(arms: Sequence[Arm]) -> float:
    """The root of the profile score in k, or 0 where counts vary no more than Poisson's do.

    A count's log likelihood is Σ log(1 + k j) + y log μ − (y + 1 / k) log(1 + k μ), with j < y.
    """
    counts = np.concatenate([arm.counts for arm in arms])
    above = len(counts) - np.bincount(counts.astype(np.int64)).cumsum()
    j = np.arange(len(above))

    def score(log_dispersion: float) -> float:
        k = math.exp(log_dispersion)
        means = np.concatenate([_rate(arm, k) * arm.times for arm in arms])
        excess = k * means
        curvature = (np.log1p(excess) - excess / (1 + excess)) / k**2
        return float(above @ (j / (1 + k * j)) + np.sum(curvature - counts * means / (1 + excess)))

    low = math.log(_LEAST_EXCESS / counts.mean())
    if score(low) <= 0:
        return 0.0
    high = max(low, 0.0) + 1
    # With any event, the likelihood falls in the end.
    while score(high) > 0:
        low, high = high, high + 2
    return math.exp(root_between(score, low, high, xtol=1e-12))
