"""Rank statistics of paired differences [run, n], after each new difference."""

import math

import numpy as np

from seqdsl.numerics.arrays import Floats
from seqdsl.numerics.compiled import compiled


@compiled
def signed_rank_path(differences: Floats) -> Floats:
    """The sum of signed ranks, as the sum over i ≤ j of sign(xᵢ + xⱼ).

    Tied sizes thereby share their mean rank, and a zero takes a rank but no sign (Pratt 1959).
    """
    path = np.empty(differences.shape)
    for run in range(differences.shape[0]):
        x, total = differences[run], 0
        for j in range(len(x)):
            slack = 1e-12 * abs(x[j])
            above, below = slack - x[j], -slack - x[j]
            for i in range(j + 1):
                total += int(x[i] > above) - int(x[i] < below)
            path[run, j] = total
    return path


@compiled
def log_rank_ratio_path(differences: Floats, lehmann: float) -> Floats:
    """The log rank likelihood ratio of Weed, Bradley and Govindarajulu: Miller's formula (2).

    For B = `lehmann` it is log{(2B / (1 + B))ⁿ n! / ∏ (nᵢ⁻ + B nᵢ⁺)}, where nᵢ⁻ and nᵢ⁺ count the
    negative and positive differences at least as large as the i-th. With sizes falling, and weights
    of 1 and B, each factor is a running sum of weights.

    A zero is left out. Tied sizes share their mean weight, as in Efron (1977).
    """
    path = np.empty(differences.shape)
    sizes, weights = np.empty(differences.shape[1]), np.empty(differences.shape[1])
    for run in range(differences.shape[0]):
        count = 0
        tied = False
        log_numerator = log_ratio = 0.0
        for j in range(differences.shape[1]):
            size = abs(differences[run, j])
            if size > 0:
                at = count
                while at and sizes[at - 1] < size:
                    sizes[at], weights[at] = sizes[at - 1], weights[at - 1]
                    at -= 1
                sizes[at] = size
                weights[at] = lehmann if differences[run, j] > 0 else 1.0
                count += 1
                tied |= at > 0 and size >= sizes[at - 1] * (1 - 1e-12)
                tied |= at + 1 < count and sizes[at + 1] >= size * (1 - 1e-12)
                if tied:
                    _share_ties(sizes[:count], weights[:count])
                log_numerator += math.log(2 * lehmann / (1 + lehmann) * count)
                log_ratio = log_numerator - _log_product_of_sums(weights[:count])
            path[run, j] = log_ratio
    return path


@compiled
def _share_ties(sizes: Floats, weights: Floats) -> None:
    """Give each run of equal sizes its mean weight, in place."""
    start = 0
    for stop in range(1, len(sizes) + 1):
        if stop == len(sizes) or sizes[stop] < sizes[start] * (1 - 1e-12):
            weights[start:stop] = weights[start:stop].mean()
            start = stop


@compiled
def _log_product_of_sums(weights: Floats) -> float:
    """log ∏ᵢ (w₁ + ... + wᵢ). A logarithm is taken only when the product nears overflow."""
    log, product, total = 0.0, 1.0, 0.0
    for weight in weights:
        total += weight
        product *= total
        if not 1e-250 < product < 1e250:
            log, product = log + math.log(product), 1.0
    return log + math.log(product)
