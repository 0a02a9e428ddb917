"""Root finding. Loading SciPy's takes longer than solving most designs does."""

import math
import sys
from collections.abc import Callable

_MOST_STEPS = 2_000


def root_between(
    function: Callable[[float], float],
    start: float,
    end: float,
    xtol: float = 2e-12,
    rtol: float = 0.0,
) -> float:
    """A root of a function whose signs at two ends differ, to within xtol + rtol × its size.

    This is Chandrupatla's (1997) method. Each step tries a point inside the bracket, and keeps the
    part whose ends still differ in sign. The point comes from inverse quadratic interpolation if
    the last three points allow it, and is otherwise the middle.
    """
    newest, other = float(start), float(end)
    at_newest, at_other = float(function(newest)), float(function(other))
    if at_newest == 0 or at_other == 0:
        return newest if at_newest == 0 else other
    if not (at_newest < 0 < at_other or at_other < 0 < at_newest):
        raise ValueError(f"no change of sign between {start:g} and {end:g}")
    # The first step is the secant's, unless that stays very near an end.
    share = at_newest / (at_newest - at_other)
    share = share if 0.001 < share < 0.999 else 0.5
    for _ in range(_MOST_STEPS):
        tried = newest + share * (other - newest)
        value = float(function(tried))
        if math.isnan(value):
            raise ValueError(f"the function has no value at {tried:g}")
        if (value > 0) == (at_newest > 0):
            dropped, at_dropped = newest, at_newest
        else:
            dropped, at_dropped = other, at_other
            other, at_other = newest, at_newest
        newest, at_newest = tried, value

        best = newest if abs(at_newest) < abs(at_other) else other
        tolerance = (xtol + (rtol + 4 * sys.float_info.epsilon) * abs(best)) / 2
        width = abs(other - newest)
        if value == 0 or width <= 2 * tolerance:
            return best
        share = _interpolated((newest, other, dropped), (at_newest, at_other, at_dropped))
        share = min(max(share, tolerance / width), 1 - tolerance / width)
    raise ArithmeticError("the search for a root does not end")


def _interpolated(points: tuple[float, float, float], values: tuple[float, float, float]) -> float:
    """The root's share of the way from the first point to the second.

    The parabola of x in the value serves only if it does not turn back within the bracket.
    """
    (a, b, c), (f_a, f_b, f_c) = points, values
    along_x, along_f = (a - b) / (c - b), (f_a - f_b) / (f_c - f_b)
    if not (along_f * along_f < along_x and (1 - along_f) * (1 - along_f) < 1 - along_x):
        return 0.5
    from_second = f_a / (f_b - f_a) * f_c / (f_b - f_c)
    from_third = (c - a) / (b - a) * f_a / (f_c - f_a) * f_b / (f_c - f_b)
    return from_second + from_third


def rising_root(function: Callable[[float], float], start: float, step: float) -> float:
    """The root of a rising function; infinite if there is none within reach."""
    direction = -1 if function(start) > 0 else 1
    for _ in range(9):
        if direction * function(start + direction * step) >= 0:
            return root_between(function, start, start + direction * step, xtol=1e-11 * step)
        start, step = start + direction * step, 2 * step
    return direction * math.inf
