"""The exact chance that the score test of one look rejects, as a sum over all tables."""

import math
from collections.abc import Callable

import numpy as np
from scipy import special

from seqdsl.numerics.arrays import TIE, Bools

# Tables are summed only where the control's count has a variance of at most this.
_MOST_VARIANCE = 1000


def is_worth_summing(sizes: tuple[int, int], chances: tuple[float, float], critical: float) -> bool:
    """Whether the normal approximation can be poor, and the sum is cheap.

    Skewness changes the tail beyond c by at most about c³ / (6 √v) of itself, for the smallest
    variance v of a count. Above a v of 250, the steps of the counts move a power by less than 0.01.
    """
    variances = [n * p * (1 - p) for n, p in zip(sizes, chances, strict=True)]
    may_be_poor = min(variances) < max(250, (critical**3 / 0.6) ** 2)
    return may_be_poor and variances[1] <= _MOST_VARIANCE


def chance_beyond(
    z: Callable[[int, int], float],
    critical: float,
    sizes: tuple[int, int],
    chances: tuple[float, float],
) -> float:
    """P(z(X₁, X₀) ≥ critical) for two binomial counts, where z rises with the first.

    It is Σ P(X₀ = x) P(X₁ ≥ the least count that rejects beside x).
    """
    (n_1, n_0), (p_1, p_0) = sizes, chances
    mean, reach = n_0 * p_0, 7 * math.sqrt(n_0 * p_0 * (1 - p_0)) + 7
    counts = np.arange(max(math.floor(mean - reach), 0), min(math.ceil(mean + reach), n_0) + 1)
    least: list[int] = []
    for x_0 in counts.tolist():
        guess = 2 * least[-1] - least[-2] if len(least) > 1 else round(n_1 * x_0 / n_0)
        least.append(_least_count(z, x_0, critical - TIE, min(max(guess, 0), n_1), n_1))
    at_most = special.bdtr(counts, n_0, p_0)
    below = special.bdtr(counts[0] - 1, n_0, p_0) if counts[0] else 0.0
    return float(np.diff(at_most, prepend=below) @ special.bdtrc(np.array(least) - 1, n_1, p_1))


def tables_beyond(z: Callable[[int, int], float], critical: float, sizes: tuple[int, int]) -> Bools:
    """[x₁, x₀]: whether z(x₁, x₀) ≥ critical, where z rises with the first count."""
    least = [0]
    for x_0 in range(sizes[1] + 1):
        guess = 2 * least[-1] - least[-2] if x_0 > 1 else least[-1]
        least.append(_least_count(z, x_0, critical - TIE, min(max(guess, 0), sizes[0]), sizes[0]))
    return np.arange(sizes[0] + 1)[:, None] >= np.array(least[1:])


def _least_count(z: Callable[[int, int], float], x_0: int, bound: float, guess: int, n: int) -> int:
    """The least x₁ whose z reaches the bound, or n + 1. Steps from the guess double, then halve."""
    low, high, step, x_1 = -1, n + 1, 1, guess
    while high - low > 1:
        if z(x_1, x_0) >= bound:
            high, x_1 = x_1, x_1 - step
        else:
            low, x_1 = x_1, x_1 + step
        step *= 2
        if not low < x_1 < high:
            x_1 = (low + high) // 2
    return high
