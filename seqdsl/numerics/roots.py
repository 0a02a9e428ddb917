"""Root finding without a known bracket."""

import math
from collections.abc import Callable

import scipy


def rising_root(function: Callable[[float], float], start: float, step: float) -> float:
    """The root of a rising function; infinite if there is none within reach."""
    direction = -1 if function(start) > 0 else 1
    for _ in range(9):
        if direction * function(start + direction * step) >= 0:
            return float(
                scipy.optimize.brentq(function, start, start + direction * step, xtol=1e-11 * step)
            )
        start, step = start + direction * step, 2 * step
    return direction * math.inf
