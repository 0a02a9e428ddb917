"""Student's t, central and noncentral."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from seqdsl.numerics.arrays import Floats


def t_critical(df: float, level: ArrayLike) -> Floats:
    """The t whose upper tail is `level`."""
    return np.asarray(-special.stdtrit(df, level))


def t_above(t: ArrayLike, df: float, shift: float) -> Floats:
    """P(T > t) for noncentrality `shift`."""
    at = np.asarray(t, dtype=float)
    chance = special.nctdtr(df, -shift, -at) if shift else special.stdtr(df, -at)
    # SciPy gives NaN where the chance is within rounding of 0 or 1.
    return np.where(np.isnan(chance), shift > at, chance)


def t_power(n: float, effect: float, level: float) -> float:
    """The power of the one-sided, one-sample t-test, whose noncentrality is effect × √n."""
    return float(t_above(t_critical(n - 1, level), n - 1, effect * math.sqrt(n)))


def t_statistic(observations: Floats) -> Floats:
    """The one-sample t of each row, against a mean of 0. It is NaN if the row is constant."""
    standard_error = observations.std(axis=1, ddof=1) / math.sqrt(observations.shape[1])
    standard_error[np.ptp(observations, axis=1) == 0] = np.nan
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray(observations.mean(axis=1) / standard_error)
