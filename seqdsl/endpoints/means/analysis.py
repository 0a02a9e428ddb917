"""The z-test and the t-test of one mean, or of a difference of two."""

import math

import numpy as np
from scipy import special

from seqdsl.endpoints.normal import Analysis, NoStatistic, require_variation
from seqdsl.numerics import student
from seqdsl.numerics.arrays import Bools, Floats, Ints
from seqdsl.numerics.student import normal_quantile


def mean_analysis(
    estimate: float, error: float, df: float, null: float, size: float, share: float, scale: str
) -> Analysis:
    """The test of t = (estimate − null) / error. With a known sd, `df` is infinite."""
    if not error:
        require_variation(math.nan)

    def z_at(effect: float) -> float:
        return normal_quantile((effect - null) / error, df)

    observed = z_at(estimate)

    def effect_at(z: float) -> float | None:
        """The value whose t-test gives `observed` − z, as in a confidence interval."""
        remaining = observed - z
        if math.isinf(df):
            return estimate - remaining * error
        t = float(student.t_critical(df, special.ndtr(-abs(remaining))))
        return estimate - math.copysign(t, remaining) * error if abs(t) < 1e15 else None

    return Analysis(size, share, observed, effect_at, z_at, scale)


def adjusted_difference(y: Floats, is_treatment: Bools, strata: Ints) -> tuple[float, float, int]:
    """The arm's coefficient, its standard error and degrees of freedom in y ~ arm + stratum.

    With x = 1 for the treatment, and x and y centered within each of H strata, the estimate is
    Σ x y / Σ x². It weights each stratum's difference by n₁ n₀ / n. Its variance is s² / Σ x²,
    where s² is the residual sum of squares over N − H − 1 (Fleiss 1986, chapter 6).
    """
    sizes = np.bincount(strata)

    def centered(values: Floats) -> Floats:
        return np.asarray(values - (np.bincount(strata, values) / sizes)[strata])

    x, y = centered(is_treatment.astype(float)), centered(y - y[0])
    weight, df = float(x @ x), len(y) - len(sizes) - 1
    if not weight:
        raise NoStatistic("no stratum has both arms, so the statistic is undefined")
    estimate = float(x @ y) / weight
    squares = float(np.sum((y - estimate * x) ** 2))
    # What is left of equal values is rounding.
    if df < 1 or squares <= 1e-24 * float(y @ y):
        return estimate, 0.0, df
    return estimate, math.sqrt(squares / df / weight), df
