"""When sampling stops: on the odds, or as Siegmund's repeated t-test does."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from seqdsl.numerics.arrays import TIE, Floats, Ints
from seqdsl.numerics.schedule import MOST_LOOKS
from seqdsl.numerics.studentized import Chain
from seqdsl.numerics.survival_walk import Barrier, Zone
from seqdsl.procedures.conditional.priors import Prior, level_crossing

_LOOKS_AT_ONCE = 256


@dataclass(frozen=True)
class StoppingTime(ABC):
    """Looks are at `first`, then after every `group` more, and at `max_n`."""

    chain: Chain
    first: int
    group: int
    max_n: int | None

    @abstractmethod
    def criticals(self, n: Ints) -> tuple[Floats, Floats]:
        """Stop at an `extremity` up to the first, or from the second. Never is −inf, or inf."""

    def sizes(self, start: int, stop: int) -> Ints:
        n = self.first + self.group * np.arange(start, stop, dtype=np.int64)
        return n if self.max_n is None else np.minimum(n[n < self.max_n + self.group], self.max_n)

    def within(self, observations: int) -> Ints:
        n = self.sizes(0, max(0, observations - self.first) // self.group + 2)
        return n[n <= observations]

    def barriers(self) -> Iterator[Barrier]:
        for start in range(0, MOST_LOOKS, _LOOKS_AT_ONCE):
            n = self.sizes(start, start + _LOOKS_AT_ONCE)
            if not len(n):
                return
            criticals = _criticals_of_looks(self, start, start + _LOOKS_AT_ONCE)
            for size, inner, outer in zip(n.tolist(), *criticals, strict=True):
                yield Barrier(size, float(inner), float(outer), size == self.max_n)

    def stop(self, observations: Floats) -> tuple[Ints, Floats, Ints]:
        """By run: the size at stopping (0 if it goes on), the statistic there, and its zone."""
        n, runs = self.within(observations.shape[1]), np.arange(len(observations))
        if not len(n):
            return 0 * runs, np.zeros(len(runs)), 0 * runs
        x = self.chain.statistics(observations)[:, n - 1]
        inner, outer = _criticals_of_looks(self, 0, len(n))
        extremity = self.chain.extremity(x)
        beyond = [extremity >= outer - TIE, extremity <= inner + TIE]
        zones = np.select(beyond, [Zone.OUTER, Zone.INNER], Zone.MIDDLE)
        stops = (zones != Zone.MIDDLE) | (n == self.max_n)
        look = np.argmax(stops, axis=1)
        return np.where(stops[runs, look], n[look], 0), x[runs, look], zones[runs, look]


@lru_cache(maxsize=128)
def _criticals_of_looks(time: StoppingTime, start: int, stop: int) -> tuple[Floats, Floats]:
    """Both meshes need the same ones, and so does every batch of simulated trials."""
    return time.criticals(time.sizes(start, stop))


@dataclass(frozen=True)
class OddsTime(StoppingTime):
    """Stop when B leaves (R, A): (3.3) of Berger, Boukai and Wang (1998), capped at `max_n`."""

    prior: Prior
    reject_odds: float
    accept_odds: float

    def criticals(self, n: Ints) -> tuple[Floats, Floats]:
        inner = critical_values(self.chain, self.prior, n, self.accept_odds)
        outer = critical_values(self.chain, self.prior, n, self.reject_odds)
        return inner, outer


@dataclass(frozen=True)
class RepeatedTime(StoppingTime):
    k: float
    xi: float

    def criticals(self, n: Ints) -> tuple[Floats, Floats]:
        """Solves (n/2) log{(1 + y)(1 + nξ)/(1 + nξ + y)} = k, where y = t²/(n − 1)."""
        # y = needed × (1 + nξ) / (nξ − needed), if that is positive.
        needed = np.expm1(2 * self.k / n)
        ratio = n * self.xi
        room = np.maximum(ratio - needed, 1e-300)
        outer = np.sqrt((n - 1) * needed * (1 + ratio)) / np.sqrt(room)
        outer = np.where(outer < 1e8, outer, np.inf)
        # The repeated t-test stops on |t|, whatever the alternative of the test that uses it.
        return -outer if self.chain.one_sided else np.full(len(n), -np.inf), outer


def critical_values(chain: Chain, prior: Prior, n: Ints, odds: float) -> Floats:
    """The `extremity` at which B is `odds`: −inf if B is always less, inf if always more."""
    return level_crossing(
        lambda x: prior.log_odds(chain, n, x), math.log(odds), len(n), chain.one_sided
    )
