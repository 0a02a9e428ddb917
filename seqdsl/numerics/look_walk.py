"""Gauss-Legendre recursion for z statistics at a few looks, with tails in logarithms.

It carries g(z), the chance that a trial is still running given its latest statistic. That lies
between 0 and 1 however far out z is, and it does not depend on the drift.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from seqdsl import limits
from seqdsl.numerics.arrays import Floats, Ints
from seqdsl.numerics.effort import check_effort
from seqdsl.numerics.quadrature import FINE, nodes, normal_between
from seqdsl.numerics.roots import root_between

_DEPTH = 8.5
_ROOT_2PI = math.sqrt(2 * math.pi)
# Below this, a chance is only held as its logarithm.
_LOG_SMALLEST = -600
_BLOCK = 128


class Arrivals(NamedTuple):
    """The law of z among trials that reach a look, as normal components [drift, node].

    The methods take one bound for each look, and give chances [drift, look].
    """

    looks: Ints
    mass: Floats
    means: Floats
    sd: Floats

    def beyond(self, bounds: Floats, direction: int) -> Floats:
        distance = (self.means - bounds[self.looks]) / (direction * self.sd)
        return self._by_look(special.ndtr(distance), len(bounds))

    def between(self, lows: Floats, highs: Floats) -> Floats:
        """An interval whose ends are the wrong way round is empty."""
        low, high = np.minimum(lows, highs)[self.looks], highs[self.looks]
        inside = normal_between((low - self.means) / self.sd, (high - self.means) / self.sd)
        return self._by_look(inside, len(highs))

    def _by_look(self, chances: Floats, count: int) -> Floats:
        return np.array([np.bincount(self.looks, row, count) for row in self.mass * chances])


class LookWalk:
    """At information fraction t, z is normal with mean drift × √t and variance 1.

    Ask for chances at the coming look, then `advance` past it. `drifts` are all that will be
    asked about, and `depth` is the most standard deviations that a later bound lies from them.
    """

    def __init__(
        self,
        fractions: Floats,
        drifts: Sequence[float],
        depth: float = 0,
        nodes_per_sd: float = FINE,
    ) -> None:
        self._times, self._look = [0.0, *fractions.tolist()], 0
        self._drifts, self._depth, self._nodes_per_sd = drifts, _DEPTH + depth, nodes_per_sd
        # Each weight holds g at its node, and the constant of the normal density.
        self._points, self._weighted = np.zeros(1), np.ones(1)
        self._trail = [(self._points, self._weighted)]

    def serves(self, drifts: Sequence[float], depth: float, nodes_per_sd: float) -> bool:
        """Whether this walk's grids are as good as those of a new one with these arguments."""
        inside = min(self._drifts) <= min(drifts) and max(drifts) <= max(self._drifts)
        return inside and self._depth >= _DEPTH + depth and self._nodes_per_sd == nodes_per_sd

    def _step(self, drift: float) -> tuple[Floats, Floats, float]:
        """For each node: the log density there and the next statistic's mean; and its sd."""
        before, now = self._times[self._look : self._look + 2]
        off = self._points - drift * math.sqrt(before)
        means = off * math.sqrt(before / now) + drift * math.sqrt(now)
        return off * off * -0.5, means, math.sqrt(1 - before / now)

    def _log_tail(self, drift: float, direction: int) -> Callable[[float], float]:
        """The log chance of reaching the look with z at or beyond a bound, in a direction."""
        log_density, means, sd = self._step(drift)
        log_mass = log_density + np.log(np.maximum(self._weighted, 1e-300))

        def log_chance(bound: float) -> float:
            terms = log_mass + special.log_ndtr(direction * (means - bound) / sd)
            if (peak := terms.max(initial=-math.inf)) == -math.inf:
                return -math.inf
            return float(peak + math.log(np.exp(terms - peak).sum()))

        return log_chance

    def between(self, drift: float, low: float, high: float) -> float:
        """The chance of reaching the look with z between two bounds."""
        if not low < high:
            return 0.0
        log_density, means, sd = self._step(drift)
        inside = normal_between((low - means) / sd, (high - means) / sd)
        return float((np.exp(log_density) * self._weighted) @ inside)

    def arrivals(self, drifts: Sequence[float]) -> Arrivals:
        """At every look so far, and the coming one."""
        counts = [len(points) for points, _ in self._trail]
        looks, times = np.arange(len(counts)).repeat(counts), np.array(self._times)
        points, weighted = map(np.concatenate, zip(*self._trail, strict=True))
        before, now, drift = times[looks], times[1:][looks], np.array(drifts)[:, None]
        off, share = points - drift * np.sqrt(before), before / now
        means = off * np.sqrt(share) + drift * np.sqrt(now)
        return Arrivals(looks, np.exp(off * off * -0.5) * weighted, means, np.sqrt(1 - share))

    @property
    def _root(self) -> float:
        return math.sqrt(self._times[self._look + 1])

    def bound_for(
        self, drift: float, direction: int, log_chance: float, guess: float = math.nan
    ) -> float:
        """The bound with this log tail. It is infinite for no chance, or for more than is left."""
        if log_chance == -math.inf:
            return direction * math.inf
        # Stopping earlier only lowers the tail, so the bound lies within that of a single look.
        single = drift * self._root - direction * float(special.ndtri_exp(log_chance))
        if not self._look:
            return single
        if log_chance > _LOG_SMALLEST:
            start = guess if direction * (single - guess) > 0 and math.isfinite(guess) else single
            if (found := self._by_halley(drift, direction, log_chance, start)) is not None:
                return found
        tail = self._log_tail(drift, direction)
        inner = outer = single + direction * 1e-3
        stride = 0.1
        while tail(inner := inner - direction * stride) < log_chance:
            if (stride := 3 * stride) > 1e3:
                return -direction * math.inf
        return root_between(lambda z: tail(z) - log_chance, inner, outer, xtol=1e-12)

    def _by_halley(
        self, drift: float, direction: int, log_chance: float, bound: float
    ) -> float | None:
        """Halley's method on the log tail, or None if it does not settle."""
        log_density, means, sd = self._step(drift)
        mass, scale = np.exp(log_density) * self._weighted, direction / sd
        means = means * scale
        for _ in range(8):
            x = means - bound * scale
            density, tail = np.exp(x * x * -0.5) * mass, float(mass.dot(special.ndtr(x)))
            # The first two derivatives of the log tail, for a shift of all of x.
            slope = float(np.add.reduce(density)) / _ROOT_2PI / tail if tail > 1e-290 else 0.0
            if slope < 1e-3:
                return None
            bend = -float(density.dot(x)) / _ROOT_2PI / tail - slope * slope
            newton = (log_chance - math.log(tail)) / slope
            shift = newton / min(max(1 + newton * bend / slope / 2, 0.5), 2)
            bound -= shift / scale
            # What is left is of the order of the cube of the last step.
            if abs(shift) < 1e-4:
                return bound
        return None

    def advance(self, *running: tuple[float, float]) -> None:
        """Go on from the coming look in these intervals of z."""
        before, now, later = self._times[self._look : self._look + 3]
        sd, root = math.sqrt(1 - before / now), math.sqrt(now)
        spacing, grids = min(sd, math.sqrt(1 - now / later)), []
        for low, high in running:
            bottom = low if low > -math.inf else min(min(self._drifts) * root, high) - self._depth
            top = high if high < math.inf else max(max(self._drifts) * root, low) + self._depth
            if low < high:
                needed = self._nodes_per_sd * (top - bottom) / spacing
                check_effort(
                    needed, limits.LOOK_NODES, "quadrature nodes", "move close looks apart"
                )
                grids.append(nodes(bottom, top, spacing, self._nodes_per_sd))
        points, weights = (
            grids[0] if len(grids) == 1 else map(np.concatenate, zip(*grids, ([], []), strict=True))
        )
        if self._look:
            scale = math.sqrt(0.5) / sd
            targets = points * (math.sqrt(before) / root * scale)
            weights = weights * _smoothed(targets, self._points * scale, self._weighted, sd) / sd
        self._points, self._weighted, self._look = points, weights / _ROOT_2PI, self._look + 1
        self._trail.append((self._points, self._weighted))


def _smoothed(targets: Floats, sources: Floats, weights: Floats, sd: float) -> Floats:
    """For each target, Σ weight × exp(−(target − source)²), after a step of this `sd`.

    Between close looks the grids are long and most terms vanish, so targets go in blocks, each with
    the sources that are near it.
    """
    if len(targets) > _BLOCK and len(sources) > 2 * _BLOCK:
        reach, parts = math.sqrt(-_LOG_SMALLEST), []
        for start in range(0, len(targets), _BLOCK):
            block = targets[start : start + _BLOCK]
            near = (block.min() - reach < sources) & (sources < block.max() + reach)
            parts.append(_smoothed(block, sources[near], weights[near], sd))
        return np.concatenate(parts)
    exponents = np.subtract.outer(targets, sources)
    np.negative(np.square(exponents, out=exponents), out=exponents)
    if sd < 0.15:
        # Exponentials that underflow are slow.
        np.maximum(exponents, _LOG_SMALLEST, out=exponents)
    sums: Floats = np.exp(exponents, out=exponents).dot(weights)
    return sums
