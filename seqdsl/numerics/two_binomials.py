"""Exact chances of a sequential rule on two binomial counts.

A table is a pair of counts. Arrays over all tables are [treatment count, control count], and pairs
have the treatment first.

Given a look's table, the earlier counts are hypergeometric, whatever the true probabilities. So
the chance of having reached a table is computed once, and then serves every pair of them (as in
Girshick, Mosteller and Savage 1946, for one count).
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import special

from seqdsl.numerics.arrays import Bools, Floats

# The sizes of the two arms, or their counts.
Pair = tuple[int, int]
# Smaller chances count as 0, since products of them would underflow, which is slow.
NEGLIGIBLE = 1e-140
# In the search for the largest chance: the grid's step, where an estimate's sd is at least 0.5.
_GRID_STEP = 0.2
# No peak rises by more than this factor between points of that grid.
_MOST_RISE = 1.05
_HALVINGS = 13


@dataclass(frozen=True)
class EffectCurve:
    """The pairs of probabilities that have one difference, risk ratio or odds ratio.

    Each arm's probability runs through an interval. The logit of the treatment's position in its
    interval is that of the control's, plus `shift`.
    """

    treatment: tuple[float, float]
    control: tuple[float, float]
    shift: float = 0.0

    def at(self, position: Floats) -> tuple[Floats, Floats]:
        """The two probabilities, for the control's positions from 0 to 1."""
        shifted = special.expit(special.logit(position) + self.shift)
        return np.interp(shifted, (0, 1), self.treatment), np.interp(position, (0, 1), self.control)


def log_choose(n: int) -> Floats:
    """log C(n, x) for x from 0 to n."""
    x = np.arange(n + 1)
    return np.asarray(special.gammaln(n + 1) - special.gammaln(x + 1) - special.gammaln(n - x + 1))


def from_logs(logs: Floats) -> Floats:
    least = math.log(NEGLIGIBLE)
    return np.where(logs > least, np.exp(np.maximum(logs, least)), 0.0)


def log_ways(earlier: int, later: int) -> Floats:
    """[x, y]: log C(later − earlier, y − x), the ways from x among `earlier` to y among `later`."""
    added = np.arange(later + 1) - np.arange(earlier + 1)[:, None]
    ways = log_choose(later - earlier).take(added, mode="clip")
    return np.where((added >= 0) & (added <= later - earlier), ways, -math.inf)


def binomial(n: int, p: Floats) -> Floats:
    """[probability, count]"""
    x = np.arange(n + 1)
    # The floor lets a probability of 0 or 1 give its one count the chance 1.
    log_p, log_q = np.log(np.maximum([p, 1 - p], 1e-300))
    return from_logs(log_choose(n) + np.outer(log_p, x) + np.outer(log_q, n - x))


def _hypergeometric(earlier: int, later: int) -> Floats:
    """[x, y]: the chance that the first `earlier` had the count x, if all `later` have y."""
    chances = from_logs(log_choose(earlier)[:, None] + log_ways(earlier, later) - log_choose(later))
    return np.asarray(chances / chances.sum(axis=0))


class TableWalk:
    """The looks of one trial, by the sizes of their arms."""

    def __init__(self, arms: Sequence[Pair]) -> None:
        self._first = arms[0]
        steps = {
            step for before, after in pairwise(arms) for step in zip(before, after, strict=True)
        }
        chances = {step: _hypergeometric(*step) for step in steps}
        self._steps = [
            (chances[before[0], after[0]], chances[before[1], after[1]])
            for before, after in pairwise(arms)
        ]

    def reached(self, goes_on: Sequence[Bools]) -> list[Floats]:
        """For each look and table, the chance of not having stopped earlier, given that table.

        `goes_on` has the tables at which each interim look lets the trial go on.
        """
        found = [np.ones((self._first[0] + 1, self._first[1] + 1))]
        for running, (treatment, control) in zip(goes_on, self._steps, strict=True):
            partly = _flushed(treatment.T @ (found[-1] * running))
            found.append(_flushed(partly @ control))
        return found


def _flushed(chances: Floats) -> Floats:
    return np.where(chances > NEGLIGIBLE, chances, 0.0)


@dataclass(frozen=True, eq=False)
class Event:
    """A way of ending. For each look and table, `given` is its chance given that table."""

    given: Sequence[Floats]

    def by_look(self, treatment: Floats, control: Floats) -> Floats:
        """[look, pair of probabilities]: Σ P(X₁ = x₁) P(X₀ = x₀) given[x₁, x₀]."""
        found = []
        for given in self.given:
            n_1, n_0 = given.shape[0] - 1, given.shape[1] - 1
            found.append(((binomial(n_1, treatment) @ given) * binomial(n_0, control)).sum(axis=1))
        return np.array(found)

    def averaged(self, a: float, b: float) -> float:
        """The chance, if each arm's probability is drawn from Beta(a, b) by itself.

        Each count is then beta-binomial: C(n, x) B(a + x, b + n − x) / B(a, b).
        """

        def chances(n: int) -> Floats:
            x = np.arange(n + 1)
            log_ratio = special.betaln(a + x, b + (n - x)) - special.betaln(a, b)
            return np.asarray(np.exp(log_choose(n) + log_ratio))

        terms = (chances(len(each) - 1) @ each @ chances(each.shape[1] - 1) for each in self.given)
        return min(float(sum(terms)), 1.0)

    def _along(self, curve: EffectCurve, position: Floats) -> Floats:
        return np.asarray(self.by_look(*curve.at(position)).sum(axis=0))

    def _grid(self, curve: EffectCurve) -> Floats:
        """Equal steps in √n₁ asin √p₁ + √n₀ asin √p₀, on which binomial chances vary evenly."""
        dense = np.sin(np.linspace(0, math.pi / 2, 4001)) ** 2
        angles = np.arcsin(np.sqrt(curve.at(dense)))
        distance = np.sqrt(self.given[-1].shape) @ angles
        count = max(math.ceil(float(np.ptp(distance)) / _GRID_STEP), 40)
        steps = np.linspace(distance[0], distance[-1], count + 1)
        return np.asarray(np.interp(steps, distance, dense))

    def largest(self, curve: EffectCurve) -> tuple[float, float]:
        """The largest chance on the curve, ends included, and the position that has it.

        Every peak of a grid that could be the highest is climbed, in steps that halve. Of peaks
        that are equally high, the first is given.
        """
        grid = self._grid(curve)
        values = self._along(curve, grid)
        padded = np.pad(values, 1, constant_values=-1.0)
        is_peak = (values > padded[:-2]) & (values >= padded[2:])
        peaks = np.flatnonzero(is_peak & (values * _MOST_RISE >= values.max()))
        indices, heights = peaks.astype(float), values[peaks]

        def position(index: Floats) -> Floats:
            return np.interp(index, np.arange(len(grid)), grid)

        for step in (0.5 ** np.arange(1, _HALVINGS + 1)).tolist():
            for tried in (indices - step, indices + step):
                found = self._along(curve, position(tried))
                indices = np.where(found > heights, tried, indices)
                heights = np.maximum(found, heights)
        first = int(np.argmax(heights >= heights.max() * (1 - 1e-8)))
        return min(float(heights.max()), 1.0), float(position(indices)[first])

    def exceeds(self, curve: EffectCurve, limit: float) -> bool:
        """Whether `largest` is above the limit. The grid alone settles most cases."""
        on_grid = float(self._along(curve, self._grid(curve)).max())
        if on_grid > limit or on_grid * _MOST_RISE < limit:
            return on_grid > limit
        return self.largest(curve)[0] > limit
