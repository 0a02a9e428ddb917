"""Simulated likelihood ratios, each followed only until it leaves its limits.

Observations are made from `uniforms` [run, observation] as they are needed. `n` are the sizes at
the looks. Each function gives, by run, the first look at which the statistic is at or beyond a
limit, or else the last look; and the statistic there. A response is drawn by inversion: `edges` are
the cumulative chances of all responses but the last.
"""

import math

import numpy as np

from seqdsl.numerics.arrays import Floats, Ints
from seqdsl.numerics.compiled import compiled, compiled_in_any_order


@compiled
def score_exits(
    uniforms: Floats, edges: Floats, scores: Floats, n: Ints, lower: float, upper: float
) -> tuple[Ints, Floats]:
    """The statistic is the sum of the responses' scores."""
    looks, statistics = np.empty(len(uniforms), np.int64), np.empty(len(uniforms))
    for run in range(len(uniforms)):
        total, look = 0.0, 0
        for j in range(n[-1]):
            response, uniform = 0, uniforms[run, j]
            for k in range(len(edges)):
                response += uniform >= edges[k]
            total += scores[response]
            if j + 1 == n[look]:
                if total <= lower or total >= upper or j + 1 == n[-1]:
                    break
                look += 1
        looks[run], statistics[run] = look, total
    return looks, statistics


@compiled
def mean_ratio_exits(
    uniforms: Floats, edges: Floats, scores: Floats, n: Ints, lower: float, upper: float
) -> tuple[Ints, Floats, Floats]:
    """The statistic is log{(exp Z₁ + exp(Z₂ + W)) / (1 + exp W)}. It also gives Z₂ + W − Z₁.

    Z₁, Z₂ and W are the sums of the three rows of `scores`.
    """
    looks, statistics = np.empty(len(uniforms), np.int64), np.empty(len(uniforms))
    leads, log_2 = np.empty(len(uniforms)), math.log(2)
    for run in range(len(uniforms)):
        first = second = null = statistic = 0.0
        look = 0
        for j in range(n[-1]):
            response, uniform = 0, uniforms[run, j]
            for k in range(len(edges)):
                response += uniform >= edges[k]
            first += scores[0, response]
            second += scores[1, response]
            null += scores[2, response]
            if j + 1 == n[look]:
                is_last = j + 1 == n[-1]
                below = log_2 if null == 0 else np.logaddexp(0.0, null)
                # A sum of two terms is at least the larger, and twice their geometric mean; and
                # it is at most twice the larger. Most looks need no more than that.
                larger = max(first, second + null)
                least = max(larger, (first + second + null) / 2 + log_2) - below
                if least <= lower or larger + log_2 - below >= upper or is_last:
                    statistic = np.logaddexp(first, second + null) - below
                    if statistic <= lower or statistic >= upper or is_last:
                        break
                look += 1
        looks[run], statistics[run], leads[run] = look, statistic, second + null - first
    return looks, statistics, leads


@compiled_in_any_order
def rank_ratio_exits(
    uniforms: Floats, truth: float, lehmann: float, n: Ints, lower: float, upper: float
) -> tuple[Ints, Floats]:
    """The statistic is that of `log_rank_ratio_path`, for differences with the parameter `truth`.

    They have no ties. The i-th factor of Miller's product is the weight of the differences at least
    as large as the i-th, so a new difference adds its weight to the factors of all smaller ones.
    """
    looks, statistics = np.empty(len(uniforms), np.int64), np.empty(len(uniforms))
    sizes, weights, factors = np.empty(n[-1]), np.empty(n[-1]), np.empty(n[-1])
    negative, constant = truth / (1 + truth), 2 * lehmann / (1 + lehmann)
    for run in range(len(uniforms)):
        total, look = 0.0, 0
        for j in range(n[-1]):
            # Both tails are exponential, as in the outcome's quantile function.
            u = max(uniforms[run, j], 1e-300)
            if u < negative:
                size, weight = -math.log(u / negative), 1.0
            else:
                size, weight = -math.log((1 - u) * (1 + truth)) / truth, lehmann
            own, growth = weight, 1.0
            for i in range(j):
                is_smaller = sizes[i] < size
                grown = factors[i] + weight * is_smaller
                growth *= grown / factors[i]
                own += weights[i] * (not is_smaller)
                factors[i] = grown
            sizes[j], weights[j], factors[j] = size, weight, own
            total += math.log(constant * (j + 1) / (own * growth))
            if j + 1 == n[look]:
                if total <= lower or total >= upper or j + 1 == n[-1]:
                    break
                look += 1
        looks[run], statistics[run] = look, total
    return looks, statistics
