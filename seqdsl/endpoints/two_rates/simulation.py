"""Simulated counts under the Wald test, for the audit. It shares no code with `regression`.

All participants have one time at risk, so the estimated mean of an arm is its average count. Only
the dispersion needs a search, which runs on all trials at once.
"""

from collections.abc import Callable

import numpy as np
from scipy import special

from seqdsl.endpoints.normal import SimulatedLooks, Simulator
from seqdsl.numerics.arrays import Floats, Ints
from seqdsl.numerics.simulation import Generator

# Larger counts are never drawn from a table.
_TAIL = 1e-10
# For each trial's dispersion k: Σ j / (1 + k j), over all participants and each j below the count.
CountTerm = Callable[[Floats], Floats]


class RateSimulator(Simulator):
    """`means` are of one participant's count. With `is_poisson`, the test takes k for 0."""

    def __init__(
        self, sizes: Ints, null: float, means: Floats, dispersion: float, is_poisson: bool
    ) -> None:
        self.sizes, self.added = sizes, np.diff(sizes, prepend=0)
        self.null, self.means, self.is_poisson = null, means, is_poisson
        # The gamma shape of a participant's own rate. Without dispersion it is all but infinite.
        self.shape = 1 / max(dispersion, 1e-9 / means.max())
        participants = int(sizes[:, -1].sum())
        self.table = None if is_poisson else self._table(10 * participants)
        each_look = 10 * participants if self.table is None else self.table.shape[1] + 10
        self.values = sizes.shape[1] * (4 if is_poisson else 2 * each_look)

    def _table(self, longest: int) -> Floats | None:
        """[arm, count]: each count's chance, unless that takes a longer table."""
        odds = self.means[:, None] / self.shape
        counts = np.arange(min(longest, 20_000))
        above = special.betainc(counts + 1, self.shape, odds / (1 + odds))
        length = np.count_nonzero(above.max(axis=0) > _TAIL) + 2
        if length > len(counts):
            return None
        return np.asarray(np.maximum(-np.diff(above[:, :length], prepend=1), 0))

    def looks(self, generator: Generator, runs: int) -> SimulatedLooks:
        if self.is_poisson:
            totals = self._draw(generator, self.added[:, None], runs).cumsum(axis=2)
            return SimulatedLooks(self._wald(totals / self.sizes[:, None], self.sizes[:, None], 0))
        totals, terms = (
            self._one_by_one(generator, runs)
            if self.table is None
            else self._by_frequency(generator, runs, self.table)
        )
        z = np.empty((runs, len(terms)))
        for look, term in enumerate(terms):
            n = self.sizes[:, look, None]
            averages = totals[:, :, look] / n
            z[:, look] = self._wald(averages, n, _dispersion(term, averages, n))
        return SimulatedLooks(z)

    def _draw(self, generator: Generator, groups: Ints, runs: int) -> Floats:
        """[arm, run, group]: the total counts of groups of these sizes [arm, 1, group]."""
        rates = generator.gamma(self.shape * groups, size=(2, runs, groups.shape[2])) / self.shape
        return generator.poisson(rates * self.means[:, None, None]).astype(float)

    def _by_frequency(
        self, generator: Generator, runs: int, table: Floats
    ) -> tuple[Floats, list[CountTerm]]:
        """The totals [arm, run, look], from the number of participants who have each count."""
        drawn = [
            generator.multinomial(added, chances / chances.sum(), (runs, len(added)))
            for added, chances in zip(self.added, table, strict=True)
        ]
        largest = max(int(np.flatnonzero(each.any(axis=(0, 1)))[-1]) for each in drawn)
        frequencies = np.array([each[..., : largest + 1] for each in drawn]).cumsum(axis=2)
        j = np.arange(largest + 1.0)
        at_most = frequencies.sum(axis=0).cumsum(axis=2)
        weights = (at_most[..., -1:] - at_most) * j

        def term(weight: Floats) -> CountTerm:
            return lambda k: (weight / (1 + k[:, None] * j)).sum(axis=1)

        return frequencies @ j, [term(each) for each in weights.transpose(1, 0, 2).copy()]

    def _one_by_one(self, generator: Generator, runs: int) -> tuple[Floats, list[CountTerm]]:
        """As `_by_frequency`, for counts that are spread over very many values."""
        counts = self._draw(generator, np.ones((2, 1, self.sizes.max()), dtype=np.int64), runs)
        totals = np.array(
            [counts[arm].cumsum(axis=1)[:, n - 1] for arm, n in enumerate(self.sizes)]
        )

        def term(n_1: int, n_0: int) -> CountTerm:
            y = np.hstack([counts[0, :, :n_1], counts[1, :, :n_0]])

            def by_digamma(k: Floats) -> Floats:
                shape = 1 / k[:, None]
                harmonic = special.digamma(y + shape) - special.digamma(shape)
                return np.asarray((shape * (y - shape * harmonic)).sum(axis=1))

            return by_digamma

        return totals, [term(*each) for each in self.sizes.T.tolist()]

    def _wald(self, averages: Floats, n: Ints, dispersion: Floats | float) -> Floats:
        """A look at which an arm has no event has no statistic, and counts as a z of 0."""
        means = np.maximum(averages, 1e-12)
        variance = ((1 / means + dispersion) / n).sum(axis=0)
        z = np.log(means[0] / means[1] / self.null) / np.sqrt(variance)
        return np.where(averages.min(axis=0) > 0, z, 0.0)


def _dispersion(term: CountTerm, averages: Floats, n: Ints) -> Floats:
    """The maximum likelihood k, by bisection on log(1 + k μ) and then one interpolation."""
    mean = np.maximum((n * averages).sum(axis=0) / n.sum(), 1e-12)

    def score(log_factor: Floats) -> Floats:
        k = np.expm1(log_factor) / mean
        return np.asarray(term(k) - (n * (averages - np.log1p(k * averages) / k)).sum(axis=0) / k)

    low, high = np.full(len(mean), 1e-3), np.log1p(1000 * (1 + mean))
    at_low, at_high = score(low), score(high)
    has_excess = at_low > 0
    for _ in range(8):
        middle = (low + high) / 2
        at_middle = score(middle)
        rises = at_middle > 0
        low, at_low = np.where(rises, middle, low), np.where(rises, at_middle, at_low)
        high, at_high = np.where(rises, high, middle), np.where(rises, at_high, at_middle)
    step = np.clip(at_low / np.maximum(at_low - at_high, 1e-300), 0, 1)
    return np.where(has_excess, np.expm1(low + step * (high - low)) / mean, 0.0)
