"""The stagewise tails of a sum of discrete steps, whose values share no lattice."""

import numpy as np

from seqdsl.numerics.arrays import TIE, Floats
from seqdsl.numerics.barriers import Limits

# Up to so many distinct values are followed exactly. More are joined into this many cells.
_MOST_SUMS = 4000
_MOST_STEPS = 1000
_SAME = 1e-11


def discrete_tails(
    steps: Floats, chances: Floats, limits: Limits, stages: int, observed: float
) -> tuple[float, float]:
    """The chances of a result at least as high as `observed` at this stage, and at least as low.

    A higher one reaches the upper limit at an earlier stage, or has at least that sum at this one.
    The sums that are still between the limits are carried from stage to stage, with their chances.
    """
    order = np.argsort(steps)
    steps, chances = steps[order], chances[order]
    from_top = np.append(np.cumsum(chances[::-1])[::-1], 0)
    from_bottom = np.append(0, np.cumsum(chances))

    def at_least(level: float) -> float:
        return float(mass @ from_top[np.searchsorted(steps, level - TIE - sums, "left")])

    def at_most(level: float) -> float:
        return float(mass @ from_bottom[np.searchsorted(steps, level + TIE - sums, "right")])

    # A longer step leaves the limits from anywhere.
    is_short = abs(steps) < limits.upper - limits.lower
    short, short_chances = _joined(steps[is_short], chances[is_short], _MOST_STEPS)
    sums, mass = np.zeros(1), np.ones(1)
    high = low = 0.0
    for _ in range(stages - 1):
        high += at_least(limits.upper)
        low += at_most(limits.lower)
        landed, weights = np.add.outer(sums, short).ravel(), np.outer(mass, short_chances).ravel()
        running = (landed > limits.lower + TIE) & (landed < limits.upper - TIE)
        sums, mass = _joined(landed[running], weights[running], _MOST_SUMS)
    return high + at_least(observed), low + at_most(observed)


def _joined(values: Floats, chances: Floats, most: int) -> tuple[Floats, Floats]:
    """Equal values as one. If more than `most` remain, each cell's values join at their mean."""
    values, chances = values[chances > 0], chances[chances > 0]
    if not len(values):
        return values, chances
    cell = ((values - values.min()) * (most / (np.ptp(values) or 1.0))).astype(np.int64)
    if len(values) <= 25 * most:
        distinct, kind = np.unique(np.round(values / _SAME), return_inverse=True)
        if len(distinct) <= most:
            cell = kind
    mass, moment = np.bincount(cell, chances), np.bincount(cell, chances * values)
    # A chance that has all but underflowed cannot place its value.
    held = mass > 1e-290
    return moment[held] / mass[held], mass[held].astype(float)
