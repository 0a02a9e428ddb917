"""The exact law of T = Σ weight × (successes − failures), over independent binomials.

The terms are split in two halves, and one half is sorted. A tail of T then costs as much as
a half has values, not as much as T has.
"""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from seqdsl import limits
from seqdsl.numerics.arrays import TIE, Floats
from seqdsl.numerics.counts import Binomial
from seqdsl.numerics.effort import check_effort

# For each term, its chance of success in each of several cases.
Chances = Sequence[tuple[float, ...]]


class WeightedBinomials:
    def __init__(self, sizes: Sequence[int], weights: Sequence[float]) -> None:
        self._sizes = sizes
        self._halves: tuple[list[int], list[int]] = ([], [])
        lengths = [1, 1]
        for term in sorted(range(len(sizes)), key=lambda term: -sizes[term]):
            shorter = 1 if lengths[1] < lengths[0] else 0
            self._halves[shorter].append(term)
            lengths[shorter] *= sizes[term] + 1
        check_effort(max(lengths), limits.CONDITIONAL_VALUES, "values of the score", "join grades")
        values = [np.zeros(1), np.zeros(1)]
        for index, half in enumerate(self._halves):
            for term in half:
                own = weights[term] * np.arange(-sizes[term], sizes[term] + 1, 2)
                values[index] = (values[index][:, None] + own).ravel()
        self._order = np.argsort(values[0])
        self._sorted, self._other = values[0][self._order], values[1]

    def _laws(self, chances: Chances) -> tuple[Floats, Floats]:
        """By case: the sorted half's probabilities, and the other half's."""
        cases, laws = len(chances[0]), []
        for half in self._halves:
            law = np.ones((cases, 1))
            for term in half:
                own = _pmf(self._sizes[term], chances[term])
                law = (law[:, :, None] * own[:, None, :]).reshape(cases, -1)
            laws.append(law)
        return laws[0][:, self._order], laws[1]

    def at_least(self, threshold: float, chances: Chances) -> Floats:
        """By case, P(T ≥ t) = Σ P(T₂ = v) P(T₁ ≥ t − v), over the values v of the other half."""
        first, second = self._laws(chances)
        start = np.searchsorted(self._sorted, threshold - TIE - self._other)
        return np.asarray((_upper_sums(first)[:, start] * second).sum(axis=1))

    def critical(self, level: float, chances: Chances) -> tuple[float, float]:
        """The largest value of T that does not reject, and the least that does, or infinity.

        A value c rejects if P(T ≥ c) ≤ `level`. Bisection narrows the range of T until it holds few
        pairs of values of the halves, and those are then listed.
        """
        (first,), (second,) = self._laws(chances)
        above = _upper_sums(first[None])[0]
        level = level * (1 + TIE)
        low = self._sorted[0] + self._other.min() - 1
        high = self._sorted[-1] + self._other.max() + 1
        starts, stops = np.zeros(len(second), dtype=int), np.full(len(second), len(first))
        while (stops - starts).sum() > 600 and high - low > 1e-6:
            # Off center, so that the probe does not fall on a value that several pairs share.
            middle = low + (high - low) * 0.4987654321
            at = np.searchsorted(self._sorted, middle - self._other)
            if above[at] @ second > level:
                low, starts = middle, at
            else:
                high, stops = middle, at
        lengths = stops - starts
        rows = np.repeat(np.arange(len(second)), lengths)
        columns = np.arange(len(rows)) - np.repeat(np.cumsum(lengths) - stops, lengths)
        values = self._sorted[columns] + self._other[rows]
        falling = np.argsort(-values)
        tails = above[stops] @ second + np.cumsum((first[columns] * second[rows])[falling])
        first_too_likely = min(int(np.searchsorted(tails, level, "right")), len(rows) - 1)
        inside = float(values[falling[first_too_likely]])
        beyond = np.searchsorted(self._sorted, inside + 2 * TIE - self._other)
        candidates = np.append(self._sorted, math.inf)[beyond] + self._other
        return inside, float(candidates.min())


def _upper_sums(law: Floats) -> Floats:
    """For each row, the sum from each index on, and then a 0."""
    sums = np.zeros((len(law), law.shape[1] + 1))
    sums[:, :-1] = np.cumsum(law[:, ::-1], axis=1)[:, ::-1]
    return sums


@lru_cache(maxsize=4096)
def _pmf(size: int, chances: tuple[float, ...]) -> Floats:
    return np.array([Binomial(p).pmf(np.arange(size + 1), size) for p in chances])
