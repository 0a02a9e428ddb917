"""Rank statistics with no ranking: each is also a count over pairs of observations."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from seqdsl.endpoints.ranks import RankOutcome
from seqdsl.model.scenario import Scenario
from seqdsl.numerics.arrays import Floats
from seqdsl.numerics.simulation import Draw, Generator

_NOISE: dict[str, Callable[[Generator, tuple[int, ...]], Floats]] = {
    "normal": lambda generator, shape: generator.normal(0, 1, shape),
    "logistic": lambda generator, shape: generator.logistic(0, math.sqrt(3) / math.pi, shape),
    "laplace": lambda generator, shape: generator.laplace(0, math.sqrt(0.5), shape),
    "uniform": lambda generator, shape: generator.uniform(-math.sqrt(3), math.sqrt(3), shape),
}


def sampler(outcome: RankOutcome, scenario: Scenario) -> Draw:
    """NumPy's own samplers, where the outcome inverts a distribution function."""
    return partial(_draw, outcome, scenario)


def _draw(
    outcome: RankOutcome, scenario: Scenario, generator: Generator, shape: tuple[int, int]
) -> Floats:
    """Shifted noise of variance 1, or Miller's Lehmann family for a parameter A.

    There a difference is positive with chance 1 / (1 + A). Its size is exponential, with rate A if
    it is positive and 1 if it is negative.
    """
    given = {outcome.parameter: scenario.point} | dict(scenario.nuisance)
    scale = next((name for name in outcome.other_names if name in given), outcome.parameter)
    (value,) = scenario.numbers(scale, scenario.point)
    if scale == "lehmann":
        positive = generator.random(shape) * (1 + value) < 1
        return generator.exponential(1, shape) * np.where(positive, 1 / value, -1)
    noise = _NOISE[str(given.get("distribution", "normal"))]
    if outcome.subjects == 1:
        return noise(generator, shape) + value
    return np.asarray(noise(generator, (*shape, 2)) + np.array([value, 0]))


def positive_walsh_counts(differences: Floats) -> Floats:
    """[run, n]: the sum of the positive ranks is the number of i ≤ j with xᵢ + xⱼ > 0."""
    added = [
        np.count_nonzero(differences[:, : j + 1] > -differences[:, j, None], axis=1)
        for j in range(differences.shape[1])
    ]
    return np.cumsum(added, axis=0, dtype=float).T


def rank_statistic(observations: Floats) -> Floats:
    """For two arms, Mann and Whitney's count of pairs plus the least possible rank sum."""
    if observations.ndim == 2:
        return positive_walsh_counts(observations)[:, -1]
    treatment, control = np.moveaxis(observations, 2, 0)
    n = treatment.shape[1]
    wins = sum(np.count_nonzero(control < treatment[:, j, None], axis=1) for j in range(n))
    return np.asarray(wins + n * (n + 1) / 2)
