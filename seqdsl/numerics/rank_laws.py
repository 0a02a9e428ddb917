"""Wilcoxon's two statistics, and their exact null distributions for data without ties."""

import math
from functools import lru_cache

import numpy as np

from seqdsl.numerics.arrays import Floats


def positive_rank_sum(differences: Floats) -> Floats:
    """For each row, the sum of the ranks of the positive differences. A zero adds half its rank."""
    return _rank_sum(abs(differences), (np.sign(differences) + 1) / 2)


def treatment_rank_sum(observations: Floats) -> Floats:
    """For each run of [run, observation, arm], the rank sum of arm 0."""
    pooled = np.concatenate([observations[:, :, 0], observations[:, :, 1]], axis=1)
    return _rank_sum(
        pooled, np.broadcast_to(np.repeat([1.0, 0.0], observations.shape[1]), pooled.shape)
    )


def _rank_sum(values: Floats, weights: Floats) -> Floats:
    """Σ weight × rank, for each row. Tied values share their mean rank."""
    order = np.argsort(values, axis=1)
    if (np.diff(np.take_along_axis(values, order, axis=1)) == 0).any():
        from scipy.stats import rankdata

        return np.asarray((rankdata(values, axis=1) * weights).sum(axis=1))
    return np.asarray(
        np.take_along_axis(weights, order, axis=1) @ np.arange(1.0, values.shape[1] + 1)
    )


@lru_cache(maxsize=32)
def signed_rank_law(n: int) -> tuple[int, Floats]:
    """The least value of the positive rank sum (Wilcoxon 1945), and the chance of each from there.

    Under the null each rank is positive with chance ½, so the generating function is
    ∏ (1 + qⁱ) / 2 over i = 1, ..., n.
    """
    chances = np.ones(1)
    for rank in range(1, n + 1):
        chances = (np.pad(chances, (0, rank)) + np.pad(chances, (rank, 0))) / 2
    return 0, chances


@lru_cache(maxsize=32)
def rank_sum_law(n: int) -> tuple[int, Floats]:
    """The least rank sum for n in each arm, and the chance of each value from there.

    The excess over n (n + 1) / 2 is the U of Mann and Whitney (1947). Its arrangements are counted,
    in whole numbers, by the Gaussian binomial ∏ (1 − qⁿ⁺ⁱ) / (1 − qⁱ) over i = 1, ..., n.
    """
    ways = np.zeros(n * n + 1, dtype=object)
    ways[0] = 1
    for i in range(1, n + 1):
        # Multiply by 1 − qⁿ⁺ⁱ, and then divide by 1 − qⁱ.
        ways[n + i :] = ways[n + i :] - ways[: max(0, len(ways) - n - i)]
        for start in range(i):
            ways[start::i] = np.cumsum(ways[start::i])
    return n * (n + 1) // 2, (ways / math.comb(2 * n, n)).astype(float)
