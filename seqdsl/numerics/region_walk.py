"""Forward recursion for a sum whose regions change with the look, and with the path so far.

A look cuts the line into intervals. For each state that a rule remembers, each interval
either ends the walk with a decision or passes it to a state. Several laws run side by side.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from seqdsl.numerics.arrays import Floats
from seqdsl.numerics.counts import CountLaw
from seqdsl.numerics.estimate import Method
from seqdsl.numerics.quadrature import nodes, normal_between, normal_density
from seqdsl.numerics.stopping import DECISIONS, Decision, Stopping


@dataclass(frozen=True)
class Look:
    """`cuts` rise; `route(state, x)` is a `Decision`, or the next state, for a sum of x."""

    n: int
    cuts: Sequence[float]
    route: Callable[[Hashable, float], Hashable]


class Steps(Protocol):
    """How the sum moves over `size` observations, for each law; arrays are [law, ...]."""

    method: Method
    count: int

    def grid(self, low: float, high: float, size: int) -> tuple[Floats, Floats]:
        """Points and weights in an interval, fit for steps of `size` observations."""

    def density(self, distance: Floats, size: int) -> Floats:
        """The density, or for counts the probability, of a step of this distance."""

    def between(self, low: Floats, high: Floats, size: int) -> Floats:
        """The chance of a step between `low` and `high`."""

    def reach(self, size: int) -> Floats:
        """A distance that a step exceeds with no chance that matters."""


class NormalSteps:
    """A step of `size` observations is normal, with mean size × mean and variance size × sd²."""

    method: Method = "quadrature"

    def __init__(self, means: Sequence[float], sd: float, nodes_per_sd: float) -> None:
        self._means, self._sd, self._nodes_per_sd = np.array(means), sd, nodes_per_sd
        self.count = len(means)

    def grid(self, low: float, high: float, size: int) -> tuple[Floats, Floats]:
        return nodes(low, high, self._sd * math.sqrt(size), self._nodes_per_sd)

    def density(self, distance: Floats, size: int) -> Floats:
        centered = distance - size * self._means[:, None, None]
        return normal_density(centered, self._sd * math.sqrt(size))

    def between(self, low: Floats, high: Floats, size: int) -> Floats:
        mean, sd = size * self._means[:, None], self._sd * math.sqrt(size)
        return normal_between((low - mean) / sd, (high - mean) / sd)

    def reach(self, size: int) -> Floats:
        return size * abs(self._means) + 9 * self._sd * math.sqrt(size)


class CountSteps:
    """Cuts must fall between whole numbers."""

    method: Method = "exact"

    def __init__(self, laws: Sequence[CountLaw]) -> None:
        self._laws, self.count = laws, len(laws)
        self._tables: dict[int, tuple[Floats, Floats, Floats]] = {}

    def _table(self, size: int) -> tuple[Floats, Floats, Floats]:
        """For counts k from -1 to past the largest: P(X = k), P(X <= k) and P(X > k)."""
        if size not in self._tables:
            k = np.arange(-1, max(int(law.bulk(size)[1]) for law in self._laws) + 2)
            pmf = np.array([law.pmf(k, size) for law in self._laws])
            pmf[:, -1] = 0
            pmf /= pmf.sum(axis=1, keepdims=True)
            above = np.array([law.at_least(k + 1, size) for law in self._laws])
            above[:, -1] = 0
            self._tables[size] = pmf, pmf.cumsum(axis=1), above
        return self._tables[size]

    @staticmethod
    def _look_up(table: Floats, k: Floats) -> Floats:
        return table[:, np.clip(np.floor(k) + 1, 0, table.shape[1] - 1).astype(np.int64)]

    def grid(self, low: float, high: float, size: int) -> tuple[Floats, Floats]:
        points = np.arange(math.ceil(low), high, dtype=float)
        return points, np.ones(len(points))

    def density(self, distance: Floats, size: int) -> Floats:
        pmf, _, _ = self._table(size)
        return self._look_up(pmf, distance)

    def between(self, low: Floats, high: Floats, size: int) -> Floats:
        _, at_most, above = self._table(size)
        if high[0] == math.inf:
            return self._look_up(above, low)
        return self._look_up(at_most, high) - self._look_up(at_most, low)

    def reach(self, size: int) -> Floats:
        _, _, above = self._table(size)
        return np.asarray((above > 1e-22).sum(axis=1) + 1.0)


def region_walk(
    steps: Steps, looks: Iterable[Look], start: Hashable, last_size: int, tolerance: float
) -> list[Stopping]:
    """One result for each law. `last_size` is the smallest number of observations in a step.

    It is the recursion of Armitage, McPherson and Rowe (1969), fₖ(x) = ∫ fₖ₋₁(u) p(x − u) du, with
    one sub-density for each state and interval. A piece holds its nodes, and weight × f at them.
    """
    pieces = {(start, 0.0, 0.0): (np.zeros(1), np.ones((steps.count, 1)))}
    kernels: dict[tuple[float, ...], Floats] = {}
    sizes: list[int] = []
    chances = []
    running = np.ones(steps.count)
    for look in looks:
        size = look.n - (sizes[-1] if sizes else 0)
        reach = steps.reach(size)[running > 1e-3 * tolerance].max()
        ended = np.zeros((DECISIONS, steps.count))
        grids: dict[tuple[Hashable, float, float], Floats] = {}
        landed: dict[tuple[Hashable, float, float], Floats | float] = defaultdict(float)
        for (state, start_low, start_high), (origins, mass) in pieces.items():
            for low, high, target in _intervals(look, state):
                if low > start_high + reach or high < start_low - reach:
                    continue
                if isinstance(target, Decision):
                    leave = steps.between(low - origins, high - origins, size)
                    ended[target] += np.einsum("lj,lj->l", leave, mass)
                    continue
                points, weights = steps.grid(low, high, last_size)
                # Between parallel boundaries the same kernel serves every look.
                shape = (low - start_low, high - start_low, start_high - start_low)
                key = (size, len(points), len(origins), *(round(x, 10) for x in shape))
                if key not in kernels:
                    if len(kernels) > 24:
                        kernels.clear()
                    kernels[key] = weights[:, None] * steps.density(points[:, None] - origins, size)
                grids[target, low, high] = points
                landed[target, low, high] += (kernels[key] @ mass[:, :, None])[:, :, 0]
        pieces = {key: (grids[key], np.asarray(mass)) for key, mass in landed.items()}
        sizes.append(look.n)
        chances.append(ended)
        running = _running(pieces, steps.count)
        if running.max() < tolerance:
            break
    n, chance = np.array(sizes), np.stack(chances, axis=-1)
    return [
        Stopping(n, chance[:, law], steps.method, float(running[law])) for law in range(steps.count)
    ]


def _running(
    pieces: Mapping[tuple[Hashable, float, float], tuple[Floats, Floats]], laws: int
) -> Floats:
    return sum((mass.sum(axis=1) for _, mass in pieces.values()), np.zeros(laws))


def _intervals(look: Look, state: Hashable) -> list[tuple[float, float, Hashable]]:
    """The intervals between a look's cuts, and where each leads. Like neighbors are joined."""
    edges = [-math.inf, *look.cuts, math.inf]
    intervals: list[tuple[float, float, Hashable]] = []
    for low, high in itertools.pairwise(edges):
        if high <= low:
            continue
        inside = high - 0.5 if low == -math.inf else low + min((high - low) / 2, 0.5)
        target = look.route(state, inside)
        if intervals and intervals[-1][2] == target:
            low = intervals.pop()[0]
        intervals.append((low, high, target))
    return intervals
