"""The t-test once more, for the audit and for many trials at once."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from seqdsl.numerics.arrays import Floats


def z_of_t(t: ArrayLike, df: ArrayLike) -> Floats:
    """The normal quantile that has the tail of this t."""
    smaller_tail = np.maximum(special.stdtr(df, -np.abs(t)), 1e-300)
    return np.asarray(-np.sign(t) * special.ndtri(smaller_tail))


def welch_df(variances: Floats, sizes: ArrayLike) -> Floats:
    """From the variance of each arm's mean, and its size. The arms are the first axis."""
    shares = variances / variances.sum(axis=0)
    return np.asarray(1 / np.sum(shares**2 / (np.asarray(sizes) - 1), axis=0))
