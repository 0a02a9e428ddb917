"""Gauss-Legendre nodes for densities that are smooth on the scale of one normal step."""

import math
from functools import lru_cache

import numpy as np
from scipy import special

from seqdsl.numerics.arrays import Floats

# Nodes for each standard deviation of a step. The coarse grid only measures the error.
FINE = 2.6
COARSE = 2.0
# In standard deviations.
_LONGEST_PANEL = 160


def nodes(low: float, high: float, sd: float, density: float) -> tuple[Floats, Floats]:
    """Points and weights on [low, high]: `density` for each `sd` of its length, and 5 sd more.

    A long interval is cut into equal panels, since one rule's cost grows with its order squared.
    """
    panels = max(1, math.ceil((high - low) / sd / _LONGEST_PANEL))
    width = (high - low) / panels
    points, weights = legendre(math.ceil(density * (width / sd + 5) - 1e-6))
    if panels > 1:
        points, weights = np.add.outer(np.arange(panels), points).ravel(), np.tile(weights, panels)
    return low + width * points, width * weights


@lru_cache(maxsize=8)
def hermite(count: int) -> tuple[Floats, Floats]:
    """Points and weights for a mean over the standard normal law."""
    points, weights = special.roots_hermitenorm(count)
    return points, weights / weights.sum()


def normal_density(x: Floats, sd: float) -> Floats:
    return np.exp(-0.5 * (x / sd) ** 2) / (sd * math.sqrt(2 * math.pi))


def normal_between(low: Floats, high: Floats) -> Floats:
    """P(low < Z < high), from whichever tail keeps its digits."""
    flip = low > 0  # Φ(high) − Φ(low) = Φ(−low) − Φ(−high)
    between: Floats = special.ndtr(np.where(flip, -low, high)) - special.ndtr(
        np.where(flip, -high, low)
    )
    return between


@lru_cache(maxsize=512)
def legendre(count: int) -> tuple[Floats, Floats]:
    """On [0, 1]. SciPy's own would load its linear algebra, which takes longer than most designs.

    The nodes are the roots x of the Legendre polynomial Pₙ, by Newton's method from the cosines
    that they tend to. The weights are 2 / ((1 − x²) Pₙ′(x)²) (Abramowitz and Stegun 1964, 25.4.29).
    """
    angles = math.pi * (np.arange(count, 0, -1) - 0.25) / (count + 0.5)
    x = np.cos(angles) * (1 - (count - 1) / (8 * count**3))

    def value_and_slope(x: Floats) -> tuple[Floats, Floats]:
        value, before = special.eval_legendre(count, x), special.eval_legendre(count - 1, x)
        return value, count * (before - x * value) / ((1 - x) * (1 + x))

    for _ in range(3):
        value, slope = value_and_slope(x)
        x = x - value / slope
    _, slope = value_and_slope(x)
    return (x + 1) / 2, 1 / ((1 - x) * (1 + x) * slope**2)
