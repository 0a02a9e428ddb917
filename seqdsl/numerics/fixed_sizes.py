"""Unrounded sizes of one-sided tests without interim looks."""

import math
from functools import lru_cache

import numpy as np
from scipy import special

from seqdsl.numerics.arrays import Floats, Ints
from seqdsl.numerics.counts import CountLaw

LARGEST_SIZE = 1e9
# Sizes at which the power of a count is tried first.
_LADDERS = (0, *(64 << k for k in range(7))), tuple(4096 << 2 * k for k in range(10))
# Root finding leaves 350.0000001, which is 350.
RESIDUE = 1e-6


def round_up(size: float) -> int:
    return math.ceil(size - RESIDUE)


def normal_size(effect: float, level: float, power: float, true_sd: float = 1.0) -> float | None:
    """n = ((z(1 − level) + true_sd × z(power)) / effect)², for the normal quantiles z.

    `effect` and `true_sd` are in units of one observation's sd under the null.
    """
    root = (true_sd * special.ndtri(power) - special.ndtri(level)) / effect if effect else 0
    return float(root) ** 2 if root > 0 else None


def count_size(
    null: CountLaw, true: CountLaw, level: float, power: float, direction: int
) -> float | None:
    """The n at which the randomized Neyman-Pearson test has the power, linear between whole n."""
    sign = math.copysign(1, direction * (true.mean - null.mean))

    def crossing(sizes: tuple[int, ...]) -> tuple[int, Floats]:
        """The first of these sizes that has the power, or 0, and the shortfalls."""
        reached = randomized_power(null, true, sizes, level, direction)
        shortfall = sign * (np.where(np.array(sizes) > 0, reached, level) - power)
        return int(np.argmax(shortfall >= 0)), shortfall

    for sizes in _LADDERS:
        index, shortfall = crossing(sizes)
        while index and sizes[index] - sizes[index - 1] > 1:
            low, high = sizes[index - 1 : index + 1]
            sizes = (*range(low, high, 1 + (high - low) // 64), high)
            index, shortfall = crossing(sizes)
        if index:
            short, enough = shortfall[index - 1 : index + 1].tolist()
            return float(sizes[index - 1] + short / (short - enough))
    return None


def randomized_power(
    null: CountLaw, true: CountLaw, sizes: tuple[int, ...], level: float, direction: int
) -> Floats:
    """The most powerful test of exactly this level. Unlike a usable one, it gains with every n."""
    n, critical, share = _randomized_test(null, sizes, level, direction)
    return true.tail(critical, n, direction) + share * true.pmf(critical - direction, n)


@lru_cache(maxsize=64)
def _randomized_test(
    null: CountLaw, sizes: tuple[int, ...], level: float, direction: int
) -> tuple[Ints, Ints, Floats]:
    """Every row of a design's table has the same level, and so the same tests."""
    n = np.array(sizes)
    critical = null.critical(n, level, direction)
    edge = np.maximum(null.pmf(critical - direction, n), 1e-300)
    return n, critical, np.clip((level - null.tail(critical, n, direction)) / edge, 0, 1)
