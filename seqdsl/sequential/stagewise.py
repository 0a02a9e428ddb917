"""Inference after stopping, by the stagewise ordering (Tsiatis, Rosner and Mehta 1984).

A result is more extreme than another if it rejects at an earlier look, or has the more extreme
statistic at the same look. An earlier stop for futility is less extreme than the result.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from seqdsl.numerics.count_walk import count_walk
from seqdsl.numerics.counts import CountLaw
from seqdsl.numerics.look_walk import LookWalk
from seqdsl.numerics.roots import rising_root
from seqdsl.numerics.stopping import Decision
from seqdsl.sequential.boundaries import Boundaries

# For a true value: the chances of a result at least as high, and at least as low.
Tails = Callable[[float], tuple[float, float]]
# A look of a count: its size, and the counts that stop it from below and from above.
CountBounds = tuple[float, int, int]


@dataclass(frozen=True)
class Inference:
    """The fields are keys of `inference` in the JSON. A limit that is None is unbounded."""

    p_value: float
    estimate: float | None
    lower: float | None
    upper: float | None
    confidence: float


@dataclass(frozen=True)
class Ordering:
    """How extreme a result is, on a working scale that rises with the parameter.

    `tails` count the futility bounds only if they bind, and `obeyed_tails` count them all.
    `side` is 1 if a high result speaks against the null, and −1 if a low one does.
    """

    tails: Tails
    obeyed_tails: Tails
    side: int
    # Whether the two-sided p-value doubles whichever tail is smaller, and not that of `side`.
    takes_smaller_tail: bool = False


@dataclass(frozen=True)
class WorkingScale:
    """The null on that scale, where a search starts and its step, and the way to the parameter."""

    null: float
    start: float
    step: float
    parameter: Callable[[float], float | None]


def infer(ordering: Ordering, scale: WorkingScale, level: float, sides: int) -> Inference:
    """The p-value, median-unbiased estimate and interval (Jennison and Turnbull 2000, chapter 8).

    The p-value is `sides` times the tail against the null. Each limit is the value at which one
    tail equals `level`. The limit that decides significance uses the tails of the p-value, so the
    two agree. The other counts every futility bound, so it covers whether or not they are obeyed.
    The estimate is midway between the values that make each tail one half, which differ only for
    a discrete result.
    """

    def from_below(tails: Tails, chance: float) -> float | None:
        return scale.parameter(rising_root(lambda x: tails(x)[0] - chance, scale.start, scale.step))

    def from_above(tails: Tails, chance: float) -> float | None:
        return scale.parameter(rising_root(lambda x: chance - tails(x)[1], scale.start, scale.step))

    high, low = ordering.tails(scale.null)
    if ordering.side > 0:
        tail, for_lower, for_upper = high, ordering.tails, ordering.obeyed_tails
    else:
        tail, for_lower, for_upper = low, ordering.obeyed_tails, ordering.tails
    if ordering.takes_smaller_tail:
        tail = min(high, low)
        if low <= level:
            # The result is significant on the far side, so there the upper limit decides.
            for_upper = ordering.tails
    first, second = from_below(ordering.tails, 0.5), from_above(ordering.tails, 0.5)
    return Inference(
        p_value=min(1.0, sides * tail),
        estimate=None if first is None or second is None else (first + second) / 2,
        lower=from_below(for_lower, level),
        upper=from_above(for_upper, level),
        confidence=1 - 2 * level,
    )


def z_tails(
    earlier: Boundaries, fraction: float, z: float, drift: float, side: int = 1
) -> tuple[float, float]:
    """The chances of a result more extreme than z at this fraction, and of one less extreme.

    On the `side` 1, more extreme is a rejection with a high z at an `earlier` look, or a z at least
    as high at this one; on the side −1 it is the mirror image. Everything else is less extreme, so
    the two sum to 1. Each is summed by itself, since either may be too small to show in 1 minus
    the other.
    """
    walk = LookWalk(np.append(earlier.fractions, fraction), [drift], depth=min(abs(z), 20))
    toward = Decision.REJECT if side > 0 else Decision.REJECT_OTHER
    more = less = 0.0
    for look in range(len(earlier.efficacy)):
        for decision, interval in earlier.stopping(look).items():
            if decision == toward:
                more += walk.between(drift, *interval)
            else:
                less += walk.between(drift, *interval)
        walk.advance(*earlier.running(look))
    above, below = walk.between(drift, z, math.inf), walk.between(drift, -math.inf, z)
    return (more + above, less + below) if side > 0 else (more + below, less + above)


def z_ordering(
    earlier: Boundaries, binding: bool, fraction: float, z: float, rejects: bool
) -> Ordering:
    """For a trial that ended with z at this fraction. The working scale is the mean of that z.

    With two sides, a negative z is extreme toward the other side. Behind signed futility bounds
    that holds only if it `rejects`, since an earlier stop for futility is itself a low result.
    """
    is_low = earlier.sides == 2 and z < 0
    side = -1 if is_low and (rejects or not earlier.signed) else 1

    @cache
    def tails(bounds: Boundaries, mean: float) -> tuple[float, float]:
        more, less = z_tails(bounds, fraction, z, mean / math.sqrt(fraction), side)
        return (more, less) if side > 0 else (less, more)

    guarded = partial(tails, earlier.as_binding(binding))
    return Ordering(guarded, partial(tails, earlier), side, earlier.signed and not rejects)


def count_tails(
    law: CountLaw, earlier: Sequence[CountBounds], n: float, count: int
) -> tuple[float, float]:
    """The exact chances of a result at least as high as `count` among n, and at least as low."""
    _, _, high, _ = count_walk(law, [*earlier, (n, count - 1, count)], 0)
    _, low, _, _ = count_walk(law, [*earlier, (n, count, count + 1)], 0)
    return float(high.sum()), float(low.sum())
