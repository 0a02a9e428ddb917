"""The chance of success, given the statistic at an interim look. Futility bounds are ignored."""

import math

import numpy as np
from scipy import special

from seqdsl.sequential.boundaries import Boundaries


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


def conditional_power_all_looks(bounds: Boundaries, look: int, z: float, drift: float) -> float:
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
    mean = drift * np.sqrt(added)
    upper, lower = (np.clip(each, mean - 10, mean + 10) for each in (upper, lower))
    return min(1.0, Boundaries(added, upper, lower, sides=1).power(drift))
