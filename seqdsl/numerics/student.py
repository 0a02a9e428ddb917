"""Student's t, central and noncentral."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from seqdsl.numerics.arrays import Floats

# Beyond this noncentrality SciPy's series loses digits, and further out it gives NaN or hangs.
_LARGEST_SHIFT = 1e4


def t_critical(df: float, level: ArrayLike) -> Floats:
    """The t whose upper tail is `level`."""
    return np.asarray(-special.stdtrit(df, level))


def normal_quantile(t: float, df: float) -> float:
    """The z with the same one-sided p-value as this t (Jennison and Turnbull 2000, section 3.8)."""
    if math.isinf(df):
        return t
    smaller_tail = max(special.stdtr(df, -abs(t)), 1e-300)
    return -math.copysign(1, t) * float(special.ndtri(smaller_tail))


def t_with_quantile(z: ArrayLike, df: ArrayLike) -> Floats:
    """The reverse of `normal_quantile`, for finite degrees of freedom.

    With the tail p, the share t² / (df + t²) is the upper 2p point of beta(1 / 2, df / 2). It and
    its complement are each inverted directly, which keeps both accurate far out.
    """
    half, both_tails = np.asarray(df) / 2, np.maximum(2 * special.ndtr(-np.abs(z)), 1e-300)
    share = special.betainccinv(0.5, half, both_tails)
    rest = np.maximum(special.betaincinv(half, 0.5, both_tails), 1e-200)
    return np.asarray(np.sign(z) * np.sqrt(2 * half * share / rest))


def t_above(t: ArrayLike, df: float, shift: float) -> Floats:
    """P(T > t) for noncentrality `shift`."""
    at = np.asarray(t, dtype=float)
    if abs(shift) > _LARGEST_SHIFT:
        return _far_t_above(at, df, shift)
    chance = special.nctdtr(df, -shift, -at) if shift else special.stdtr(df, -at)
    # SciPy gives NaN where the chance is within rounding of 0 or 1.
    return np.where(np.isnan(chance), shift > at, chance)


def _far_t_above(t: Floats, df: float, shift: float) -> Floats:
    """T is (Z + shift) / √(χ² / df). Given Z it is a tail of χ², averaged by Gauss-Hermite."""
    z, weights = np.polynomial.hermite_e.hermegauss(20)
    with np.errstate(divide="ignore", over="ignore"):
        chi_square = df * ((shift + z) / t[..., None]) ** 2
    tail = special.chdtr(df, chi_square) if shift > 0 else special.chdtrc(df, chi_square)
    has_sign_of_shift = np.sign(t) == np.sign(shift)
    return np.where(has_sign_of_shift, tail @ weights / weights.sum(), float(shift > 0))


def t_statistic(observations: Floats) -> Floats:
    """The one-sample t of each row, against a mean of 0. It is NaN if the row is constant."""
    standard_error = observations.std(axis=1, ddof=1) / math.sqrt(observations.shape[1])
    standard_error[np.ptp(observations, axis=1) == 0] = np.nan
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray(observations.mean(axis=1) / standard_error)
