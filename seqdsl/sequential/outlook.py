"""The chance of success, given the statistic at an interim look. Futility bounds are ignored."""

import math

import numpy as np
from scipy import special

from seqdsl.numerics.arrays import Floats
from seqdsl.sequential.boundaries import Boundaries
from seqdsl.sequential.law import NormalLaw, Truth, ZLaw, expected_z


def conditional_power(z: float, fraction: float, last: float, drift: float) -> float:
    """The chance of reaching the bound `last`, if the next look is the final one.

    It is Φ((z √t + θ (1 − t) − last) / √(1 − t)), where t is the `fraction` of that look's
    information, and θ is the `drift`, the mean of its z (Lan and Wittes 1988).
    """
    rest = 1 - fraction
    return float(special.ndtr((z * math.sqrt(fraction) + drift * rest - last) / math.sqrt(rest)))


def predictive_power(z: float, fraction: float, last: float) -> float:
    """Conditional power, averaged over the posterior of the drift under a flat prior.

    It is Φ((z − last √t) / √(1 − t)) (Spiegelhalter, Freedman and Blackburn 1986).
    """
    return float(special.ndtr((z - last * math.sqrt(fraction)) / math.sqrt(1 - fraction)))


def score_gains(truth: Truth, fractions: Floats, look: int) -> Floats:
    """What the score z √t is expected to gain from `look` to each later one."""
    scores = expected_z(truth, fractions) * np.sqrt(fractions)
    return np.asarray(scores[look + 1 :] - scores[look])


def drift_to_the_end(truth: Truth, fractions: Floats, look: int) -> float:
    """The drift that gives the score its expected gain from `look` to the last."""
    return float(score_gains(truth, fractions, look)[-1] / (fractions[-1] - fractions[look]))


def conditional_power_all_looks(bounds: Boundaries, look: int, z: float, truth: Truth) -> float:
    """The chance of crossing the efficacy bound toward the alternative at any look after `look`.

    The score's increment since that look is a new Brownian motion with the same drift. At a
    later fraction u it crosses the bound b if it reaches b √u − z √t (Jennison and Turnbull 2000,
    chapter 10).
    """
    now, later = bounds.fractions[look], bounds.fractions[look + 1 :]
    score, added = z * math.sqrt(now), later - now
    score_bounds = bounds.efficacy[look + 1 :] * np.sqrt(later)
    upper = (score_bounds - score) / np.sqrt(added)
    lower = np.full(len(later), -math.inf)
    if bounds.sides == 2:
        lower = (-score_bounds - score) / np.sqrt(added)
    # Bounds that no trial can reach would only widen the grid.
    mean = score_gains(truth, bounds.fractions, look) / np.sqrt(added)
    upper, lower = (np.clip(each, mean - 10, mean + 10) for each in (upper, lower))
    rest = NormalLaw(added, mean, np.ones(len(added))) if isinstance(truth, ZLaw) else truth
    return min(1.0, Boundaries(added, upper, lower, sides=1).power(rest))
