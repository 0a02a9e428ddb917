"""The z-test and the t-test of one mean, or of a difference of two."""

import math

from scipy import special

from seqdsl.endpoints.normal import Analysis, require_variation
from seqdsl.numerics import student


def normal_quantile(t: float, df: float) -> float:
    """The z with the same one-sided p-value as this t (Jennison and Turnbull 2000, section 3.8)."""
    if math.isinf(df):
        return t
    smaller_tail = max(special.stdtr(df, -abs(t)), 1e-300)
    return -math.copysign(1, t) * float(special.ndtri(smaller_tail))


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
