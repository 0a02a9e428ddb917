"""The recursion over the looks of a small trial, where successive t are not jointly normal.

Student's t is a Markov chain over the looks, and its law given the next t does not depend on the
effect (Jennison and Turnbull 2000, chapter 11). So, as `LookWalk` does, this carries g(z): the
chance that the trial is still running, given its latest statistic. Welch's t is treated as a
Student's t with the degrees of freedom that it has at the true sds.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from seqdsl.numerics import student
from seqdsl.numerics.arrays import Floats
from seqdsl.numerics.quadrature import hermite
from seqdsl.sequential.law import LawWalk, ZLaw

# The normal scores at which a look's chances are tabulated.
_SCORES = np.linspace(-9, 9, 3601)
_MASSES = np.diff(special.ndtr(_SCORES), prepend=0, append=1)
# g is computed between these normal scores, and is constant beyond them.
_REACH = 5.5
_MOST_POINTS = 240


class Link(NamedTuple):
    """A look's degrees of freedom, and a z near the middle of its law."""

    df: float
    center: float


class TWalk(LawWalk):
    def __init__(self, law: ZLaw, links: Sequence[Link], nodes_per_sd: float) -> None:
        super().__init__(law)
        self._links, self._nodes_per_sd = links, nodes_per_sd
        self._z = self._grid(0)
        self._running = np.ones(len(self._z))
        # The chance of reaching the look with a normal score at most each of `_SCORES`.
        self._below = special.ndtr(_SCORES)

    def between(self, low: float, high: float) -> float:
        if not (self._look and low < high):
            return super().between(low, high) if low < high else 0.0
        ends = np.interp([self._score(low), self._score(high)], _SCORES, self._below)
        return float(ends[1] - ends[0])

    def lower_bound_for(self, log_chance: float) -> float:
        if not self._look or log_chance == -math.inf:
            return super().lower_bound_for(log_chance)
        if math.exp(log_chance) >= self._below[-1]:
            return math.inf
        score = np.interp(math.exp(log_chance), self._below, _SCORES)
        return self._law.z_with_score(self._look, float(score))

    def advance(self, *running: tuple[float, float]) -> None:
        reached = sum(self.between(low, high) for low, high in running)
        z = self._grid(self._look + 1)
        g = np.zeros(len(z))
        for low, high in running:
            if low < high:
                g += self._from_interval(low, high, z)
        # Lines and cells between the points smooth g by an eighth of its second difference.
        g[1:-1] -= np.diff(g, 2) / 8
        self._z, self._running, self._look = z, np.clip(g, 0, 1), self._look + 1

        scores = np.polynomial.Chebyshev.interpolate(self._scores, 8, [z[0], z[-1]])(z)
        g = np.interp(_SCORES - 0.0025, np.maximum.accumulate(scores), self._running)
        below = np.cumsum(g * _MASSES[:-1])
        self._below = below * reached / max(below[-1], 1e-300)

    def _scores(self, z: Floats, look: int | None = None) -> Floats:
        look = self._look if look is None else look
        return np.array([self._law.normal_score(look, each) for each in z.tolist()])

    def _grid(self, look: int) -> Floats:
        """Evenly spaced z over the look's law, closely enough for the shorter step beside it."""
        knots = self._links[look].center + np.linspace(-7.5, 7.5, 11)
        scores = np.maximum.accumulate(self._scores(knots, look))
        low, high = np.interp([-_REACH, _REACH], scores, knots)
        beside = self._law.information[max(look - 1, 0) : look + 2]
        step_sd = math.sqrt(1 - (beside[:-1] / beside[1:]).max())
        count = min(math.ceil(2.4 * _REACH * self._nodes_per_sd / step_sd), _MOST_POINTS)
        return np.linspace(low, max(high, low + 0.1), count)

    def _from_interval(self, low: float, high: float, later_z: Floats) -> Floats:
        """For each later z: the mean of g over the earlier z that lie in the interval."""
        edges = np.concatenate([[low], self._z[(low < self._z) & (self._z < high)], [high]])
        inside = np.clip(edges, self._z[0], self._z[-1])
        g = np.interp((inside[:-1] + inside[1:]) / 2, self._z, self._running)
        earlier, later = self._links[self._look].df, self._links[self._look + 1].df
        information = self._law.information
        below = _earlier_below(
            student.t_with_quantile(edges, earlier) / math.sqrt(earlier),
            student.t_with_quantile(later_z, later) / math.sqrt(later),
            earlier,
            max(later - earlier, 1),
            information[self._look] / information[self._look + 1],
        )
        return np.asarray(np.diff(below, axis=1) @ g)


def _earlier_below(
    earlier: Floats, later: Floats, df: float, added: float, fraction: float
) -> Floats:
    """[later, earlier]: P(u₁ ≤ earlier | u₂ = later), where u is t / √(degrees of freedom).

    The earlier look has `df` of them and this `fraction` f of the information, and `added` more
    follow. Then u₁ = (√f u₂ + √(1 − f) √(1 − S) C) / √S. Here S, the earlier look's share of the
    sum of squares, has the law beta(df / 2, added / 2). C is the cosine of a random direction in
    `added` dimensions, so that (1 + C) / 2 has the law beta((added − 1) / 2, (added − 1) / 2).
    """
    scores, weights = hermite(6 if min(df, added) >= 8 else 16)
    shares = special.betaincinv(df / 2, added / 2, special.ndtr(scores)).clip(1e-12, 1 - 1e-12)
    cosines = np.linspace(-1, 1, 401) * min(1, 7 / math.sqrt(added))
    shape = max((added - 1) / 2, 1e-3)
    cosine_below = special.betainc(shape, shape, (1 + cosines) / 2)
    found = np.zeros((len(later), len(earlier)))
    for share, weight in zip(shares.tolist(), weights.tolist(), strict=True):
        gap = earlier * math.sqrt(share) - later[:, None] * math.sqrt(fraction)
        cosine = gap / math.sqrt((1 - fraction) * (1 - share))
        found += weight * np.interp(cosine, cosines, cosine_below)
    return found
