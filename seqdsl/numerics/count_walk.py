"""Exact forward recursion for a cumulative count between two boundaries."""

from collections.abc import Iterable, Sequence
from functools import cache, lru_cache, partial

import numpy as np

from seqdsl.numerics.arrays import Floats, Ints
from seqdsl.numerics.counts import CountLaw

Looks = Iterable[tuple[float, int, int]]
Ending = tuple[Ints, Floats, Floats, float]

# How often the walk asks whether it may end.
_STRIDE = 32


def count_walk(law: CountLaw, looks: Looks, tolerance: float) -> Ending:
    """Follow looks `(n, low, high)`: stop at a count of `low` or less, or of `high` or more.

    The chance of running on with count s is fₖ(s) = Σⱼ fₖ₋₁(j) p(s − j) between the bounds, where
    p is the law of the new observations' count (Jennison and Turnbull 2000).
    Returns the sizes, the chances of stopping low and high at each, and what still runs.
    """
    # mass[i] is the chance of running on with a count of `first` + i.
    mass, first = np.ones(1), 0
    seen: float = 0
    sizes: list[float] = []
    below: list[float] = []
    above: list[float] = []
    for n, low, high in looks:
        shift, step = _step(law, n - seen)
        mass, first = np.convolve(mass, step), first + shift
        seen = n
        start, stop = max(low + 1 - first, 0), max(high - first, 0)
        sizes.append(n)
        below.append(mass[:start].sum() if start else 0.0)
        above.append(mass[stop:].sum() if stop < len(mass) else 0.0)
        mass, first = mass[start:stop], first + start
        if not len(mass) or (len(sizes) % _STRIDE == 0 and mass.sum() < tolerance):
            break
    return np.array(sizes), np.array(below), np.array(above), float(mass.sum())


def count_walks(laws: Sequence[CountLaw], looks: Looks, tolerance: float) -> list[Ending]:
    """`count_walk` for many laws at once, which is faster if a step has few values."""
    steps = cache(partial(_steps, laws))
    mass, first = np.ones((1, len(laws))), 0
    seen: float = 0
    none = np.zeros(len(laws))
    sizes, below, above, left = [], [], [], []
    for n, low, high in looks:
        step, *others = steps(n - seen)
        seen = n
        count = len(mass)
        moved = np.zeros((count + len(others), len(laws)))
        np.multiply(mass, step, out=moved[:count])
        for shift, other in enumerate(others, 1):
            target = moved[shift : shift + count]
            target += mass * other
        start, stop = max(low + 1 - first, 0), max(high - first, 0)
        sizes.append(n)
        below.append(_total(moved[:start]) if start else none)
        above.append(_total(moved[stop:]) if stop < len(moved) else none)
        mass, first = moved[start:stop], first + start
        if len(sizes) % _STRIDE == 0:
            # A law that has ended carries nothing on, since tiny numbers are slow.
            left.append(mass.sum(axis=0))
            mass[:, left[-1] < tolerance] = 0
            if not mass.any():
                break
        elif not len(mass):
            break
    running = np.array([*left, mass.sum(axis=0)])
    ends = np.array([below, above])
    ended = running < tolerance
    ended[-1] = True
    checks = np.argmax(ended, axis=0).tolist()
    n_all, endings = np.array(sizes), []
    for law, check in enumerate(checks):
        end, rest = _STRIDE * (check + 1), float(running[check, law])
        if not rest:
            # Every trial has stopped, perhaps well before the walk asked.
            end = int(np.flatnonzero(ends[:, :end, law].any(axis=0))[-1]) + 1
        endings.append((n_all[:end], ends[0, :end, law], ends[1, :end, law], rest))
    return endings


def _total(rows: Floats) -> Floats:
    return rows[0] if len(rows) == 1 else rows.sum(axis=0)  # type: ignore[no-any-return]


def _steps(laws: Sequence[CountLaw], size: float) -> list[Floats]:
    """For each count from 0, its chance under each law."""
    steps = [_step(law, size) for law in laws]
    table = np.zeros((max(low + len(chances) for low, chances in steps), len(laws)))
    for column, (low, chances) in enumerate(steps):
        table[low : low + len(chances), column] = chances
    return list(table)


@lru_cache(maxsize=256)
def _step(law: CountLaw, size: float) -> tuple[int, Floats]:
    """The least count that matters in `size` observations, and the chance of each from there."""
    low, high = map(int, law.bulk(size))
    chances = law.pmf(np.arange(low, high + 1), size)
    kept = np.flatnonzero(chances > 1e-25)
    return int(low + kept[0]), chances[kept[0] : kept[-1] + 1] / chances.sum()
