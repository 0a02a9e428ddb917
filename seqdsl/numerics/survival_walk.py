"""How a rule on |z| or |t| ends, under any hypothesis, from one recursion.

The recursion carries g(x), the chance that a trial is still running given that its statistic is
x. That chance is free of the true mean, so any hypothesis only multiplies it by a density.
Functions are held at Gauss-Legendre nodes, on panels that are narrow beside a boundary. For a
one-sided chain, read x wherever |x| is written.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from enum import IntEnum
from functools import cache

import numpy as np
from numpy.polynomial import legendre, polynomial

from seqdsl import progress
from seqdsl.numerics.arrays import Floats, Ints
from seqdsl.numerics.studentized import Chain


@dataclass(frozen=True)
class Mesh:
    """Nodes in a panel, and in the integral over the noise."""

    panel: int
    noise: int


FINE, COARSE = Mesh(10, 28), Mesh(7, 20)


class Zone(IntEnum):
    INNER = 0
    MIDDLE = 1
    OUTER = 2


@dataclass(frozen=True)
class Barrier:
    """At a look, stop at |x| ≤ `inner` or ≥ `outer`; at the last look, in the middle zone too."""

    n: int
    inner: float
    outer: float
    last: bool = False


@dataclass(frozen=True)
class Panels:
    """Panels of |x| at sample sizes `n`, and g [panel, node] on them."""

    n: Ints
    low: Floats
    high: Floats
    zone: Ints
    g: Floats

    @property
    def x(self) -> Floats:
        return _nodes(self.low, self.high, self.g.shape[1])

    def take(self, chosen: np.ndarray) -> "Panels":
        return Panels(*(column[chosen] for column in vars(self).values()))

    def integrals(self, values: Floats) -> Floats:
        """The integral over each panel, of a function given [panel, node]."""
        return np.asarray(values @ _rule(self.g.shape[1])[1] * (self.high - self.low) / 2)

    def integrals_below(self, values: Floats, falling: Floats, level: float) -> Floats:
        """Over the part of each panel where a `falling` function of |x| is at most `level`."""
        count = self.g.shape[1]
        curve = falling @ _to_powers(count)
        at_low, at_high = curve @ (-1.0) ** np.arange(count), curve.sum(axis=1)
        found = np.where(at_low <= level, self.integrals(values), 0.0)
        cut = np.flatnonzero((at_high < level) & (level < at_low))
        left, right = -np.ones(len(cut)), np.ones(len(cut))
        # In a panel that the level cuts, bisect the polynomial through `falling`.
        for _ in range(42):
            middle = (left + right) / 2
            above = polynomial.polyval(middle, curve[cut].T, tensor=False) > level
            left, right = np.where(above, middle, left), np.where(above, right, middle)
        area = polynomial.polyint((values[cut] @ _to_powers(count)).T)
        part = area.sum(axis=0) - polynomial.polyval(right, area, tensor=False)
        found[cut] = part * (self.high - self.low)[cut] / 2
        return found


def survival_walk(
    chain: Chain, barriers: Iterable[Barrier], mesh: Mesh, is_spent: Callable[[Panels], bool]
) -> tuple[Panels, Panels]:
    """The panels on which the rule stops, and those still running when `is_spent` says enough."""
    stopped: list[Panels] = []
    running: Panels | None = None
    for number, barrier in enumerate(barriers):
        cuts = [cut for cut in (barrier.inner, barrier.outer) if math.isfinite(cut)]
        if running is None:
            top = max([chain.extent(barrier.n), *(1.5 * cut for cut in cuts)])
            bottom = min([-chain.depth(barrier.n), *(1.5 * cut for cut in cuts)])
            low, high = _panels(chain, barrier.n, bottom if chain.one_sided else 0, top, cuts, [])
            n = np.full(len(low), barrier.n)
            g = np.ones((len(low), mesh.panel))
        else:
            for size in range(int(running.n[0]) + 1, barrier.n + 1):
                running = _step(chain, running, cuts if size == barrier.n else [], mesh)
            n, low, high, g = running.n, running.low, running.high, running.g
        zone = ((low + high) / 2 > barrier.inner).astype(np.int64) + (low >= barrier.outer)
        panels = Panels(n, low, high, zone, g)
        goes_on = (zone == Zone.MIDDLE) & (not barrier.last)
        stopped.append(panels.take(~goes_on))
        running = panels.take(goes_on)
        if number % 32 == 31:
            progress.report(f"following the statistic to n = {barrier.n:,}")
        if not goes_on.any() or (number % 32 == 31 and is_spent(running)):
            break
    assert running is not None
    columns = zip(*(vars(panels).values() for panels in stopped), strict=True)
    return Panels(*map(np.concatenate, columns)), running


def _step(chain: Chain, before: Panels, cuts: list[float], mesh: Mesh) -> Panels:
    """g at n + 1 from g at n: gₙ₊₁(x) = ∫ gₙ(|previous(x, e)|) p(e) de, over the noise e.

    gₙ is 0 outside the running zone, so the integral is split where `previous` crosses its edges.
    """
    n = int(before.n[0])
    bottom, top = float(before.low[0]), float(before.high[-1])
    ends = [bottom, top] if bottom or chain.one_sided else [top]
    # An edge of the running zone leaves a layer, one step wide, at its image.
    is_t = chain.first_n == 2
    growth = math.sqrt(1 + 2 / (n - 1)) if is_t else 1 + 1 / (2 * n)
    layers = [end * growth for end in ends]
    kinks = []
    if is_t and n < 40:
        kinks = [-1.0, 1.0, *(math.copysign(math.hypot(1, layer), layer) for layer in layers)]
    low, high = _panels(chain, n + 1, *chain.reach(n, bottom, top), cuts + kinks, layers)
    x = _nodes(low, high, mesh.panel).ravel()

    limit = chain.noise_limit(n)
    levels = np.array(ends if chain.one_sided else ends + [-end for end in ends])
    edges = np.column_stack([*chain.crossings(n, x[:, None], levels), 0 * x - limit, 0 * x + limit])
    edges = np.sort(np.clip(edges, -limit, limit), axis=1)
    source = chain.extremity(chain.previous(n, x[:, None], (edges[:, 1:] + edges[:, :-1]) / 2))
    rows, parts = np.nonzero((np.diff(edges) > 1e-13) & (bottom <= source) & (source <= top))
    start, stop = edges[rows, parts], edges[rows, parts + 1]
    count = mesh.noise * (3 if n < 40 else 1)
    noise = _nodes(start, stop, count)
    values = _interpolate(before, chain.extremity(chain.previous(n, x[rows, None], noise)))
    sums = (values * chain.noise_density(n, noise)) @ _rule(count)[1] * (stop - start) / 2
    g = np.bincount(rows, sums, len(x)).astype(float).reshape(len(low), mesh.panel)
    alive = np.flatnonzero(g.max(axis=1) > 1e-13 * g.max())
    kept = slice(alive[0], alive[-1] + 1) if len(alive) else slice(None)
    after = Panels(np.full(len(low), n + 1), low, high, np.full(len(low), Zone.MIDDLE), g)
    return after.take(np.arange(len(low))[kept])


def _panels(
    chain: Chain, n: int, bottom: float, top: float, cuts: list[float], layers: list[float]
) -> tuple[Floats, Floats]:
    """Panels end at every cut, and widen with their distance from the nearest layer."""
    step, edges = 1 / math.sqrt(n), [bottom]
    for stop in sorted({*(cut for cut in cuts if bottom < cut < top), top}):
        while (here := edges[-1]) < stop:
            sd = chain.sd(n, here)
            ahead = (0.45 * (at - here) if at > here else 0.7 * (here - at) for at in layers)
            width = min(
                sd * (0.6 if n < 40 else 1.2), max(2.4 * step, min(ahead, default=math.inf))
            )
            edges.append(stop if here + 1.15 * width >= stop else here + width)
    return np.array(edges[:-1]), np.array(edges[1:])


def _interpolate(panels: Panels, x: Floats) -> Floats:
    """g at x, from the polynomial through its panel's nodes, by Horner's rule."""
    index = np.minimum(np.searchsorted(panels.high, x), len(panels.high) - 1)
    half = (panels.high - panels.low) / 2
    local = (x - (panels.low + half)[index]) / half[index]
    powers = (panels.g @ _to_powers(panels.g.shape[1])).T
    value: Floats = powers[-1][index]
    for row in powers[-2::-1]:
        value *= local
        value += row[index]
    return value


def _nodes(low: Floats, high: Floats, count: int) -> Floats:
    return np.asarray(low[:, None] + (high - low)[:, None] * (_rule(count)[0] + 1) / 2)


@cache
def _rule(count: int) -> tuple[Floats, Floats]:
    return legendre.leggauss(count)


@cache
def _to_powers(count: int) -> Floats:
    """Takes values at the nodes to the coefficients of the polynomial through them."""
    return np.asarray(np.linalg.inv(polynomial.polyvander(_rule(count)[0], count - 1)).T)
