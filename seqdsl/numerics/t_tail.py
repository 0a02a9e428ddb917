"""The tail of Student's law, scaled so that it never underflows.

On n = 2a degrees of freedom, let g = a log(1 + u² / n). The two tails beyond ±u hold the incomplete
beta function I(a, ½) at exp(−g / a), which is ∫ exp(−a v) {1 − exp(−v)}^(−½) dv / B(a, ½) over v
from g / a upward. The three ways to it below agree to 10 digits where they meet.
"""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from seqdsl.numerics.arrays import Floats


def scaled_t_tail(n: ArrayLike, g: Floats) -> Floats:
    """P(|T| > |u|) exp(g)."""
    half = np.divide(n, 2)
    a, beta, g = np.broadcast_arrays(half, special.beta(half, 0.5), g)
    is_large_sample = (a >= 50) & (g <= a / 10)
    is_far = ~is_large_sample & (g > 30)
    is_other = ~(is_large_sample | is_far)
    found = np.empty(g.shape)
    for chosen, integral in ((is_large_sample, _by_series), (is_far, _by_laguerre)):
        found[chosen] = integral(a[chosen], g[chosen]) / beta[chosen]
    found[is_other] = _by_distribution_function(a[is_other], g[is_other])
    return found


def _by_distribution_function(a: Floats, g: Floats) -> Floats:
    u = np.sqrt(2 * a * np.expm1(g / a))
    return np.asarray(2 * special.stdtr(2 * a, -u) * np.exp(g))


def _by_laguerre(a: Floats, g: Floats) -> Floats:
    """The integral times exp(g), by Gauss-Laguerre quadrature in s = a v − g."""
    s, weights = special.roots_laguerre(8)
    integrand = 1 / np.sqrt(-np.expm1(-(g[:, None] + s) / a[:, None]))
    return np.asarray(integrand @ weights / a)


def _by_series(a: Floats, g: Floats) -> Floats:
    """The integral times exp(g), several times as fast as by the distribution function.

    Its integrand is exp(−b v) (1 − v² / 48 + v⁴ / 2560 − ...) / √v, with b = a − ¼. So it is a sum
    of the moments Mₖ = exp(b v₀) ∫ exp(−b v) v^(k − ½) dv from v₀ = g / a, which follow from
    M₀ = √(π / b) erfcx √(b v₀) and b Mₖ = v₀^(k − ½) + (k − ½) Mₖ₋₁.
    """
    b, start = a - 0.25, g / a
    moments = [np.sqrt(math.pi / b) * special.erfcx(np.sqrt(b * start))]
    power = np.sqrt(start)
    for k in range(1, 5):
        moments.append((power + (k - 0.5) * moments[-1]) / b)
        power = power * start
    return np.asarray(np.exp(start / 4) * (moments[0] - moments[2] / 48 + moments[4] / 2560))
