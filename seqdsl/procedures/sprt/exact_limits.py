"""Limits whose true error rates are alpha and beta.

Raising either limit lowers the type I error and raises the type II error, also with the last
look's cut at their midpoint. The searches rest on that alone.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
import scipy

from seqdsl import progress
from seqdsl.numerics.barriers import Limits


class Rates(NamedTuple):
    """The true errors of a pair of limits. Most steps of a search need only one of them."""

    type_1: Callable[[Limits], float]
    type_2: Callable[[Limits], float]


# Solved limits for discrete data have four decimals, so that the printed ones are the rule.
_STEPS = 10_000
# This far beyond Wald's limits a capped test all but never stops early, so wider is no better.
_BEYOND = 14.0


class Unattainable(Exception):
    """No limits keep both error rates within this largest size."""


class Overshot(Exception):
    """Even a test that always stops at its first look is stronger than was asked."""


def _widest(alpha: float, beta: float) -> float:
    return _BEYOND - math.log(min(alpha, beta))


def attainable(rates: Rates, alpha: float, beta: float) -> bool:
    """Whether a capped test that hardly ever stops early can keep both rates.

    It takes the lowest final cut-off that keeps alpha, and checks beta there.
    """
    half_width = _widest(alpha, beta) - _BEYOND / 2

    def at(middle: int) -> Limits:
        return Limits.centered(middle / _STEPS - half_width, middle / _STEPS + half_width)

    reach = round(half_width * _STEPS) - 1
    try:
        middle = _first(lambda middle: _log_excess(rates.type_1(at(middle)), alpha), -reach, reach)
    except Unattainable:
        return False
    return _log_excess(rates.type_2(at(middle)), beta) <= 0


def attainable_unforced(rates: Rates, alpha: float, beta: float) -> bool:
    """The same for a test that can reject only at its upper limit.

    It hardly ever accepts, and takes the lowest upper limit that keeps alpha.
    """
    lower = math.log(beta) - _BEYOND / 2

    def at(height: int) -> Limits:
        return Limits.centered(lower, height / _STEPS)

    most = round(_widest(alpha, beta) * _STEPS)
    try:
        height = _first(lambda height: _log_excess(rates.type_1(at(height)), alpha), 1, most)
    except Unattainable:
        return False
    return _log_excess(rates.type_2(at(height)), beta) <= 0


def continuous_limits(rates: Rates, alpha: float, beta: float) -> Limits:
    """Both rates are met exactly: the midpoint sets alpha, and then the width sets beta.

    These are nested root searches on log(rate / target), which start near Wald's limits.
    """
    widest = _widest(alpha, beta)
    guess = [math.log(beta / alpha) / 2]

    def log_ratio(rate: float, target: float) -> float:
        return math.log(max(rate, 1e-300) / target)

    def keeping_alpha(half_width: float) -> Limits:
        progress.report("solving for exact limits")

        @cache
        def excess(middle: float) -> float:
            type_1 = rates.type_1(Limits.centered(middle - half_width, middle + half_width))
            return log_ratio(type_1, alpha)

        start, step = guess[0], math.copysign(0.25, excess(guess[0]))
        while excess(start + step) * step > 0:
            start, step = start + step, 2 * step
        guess[0] = scipy.optimize.brentq(excess, start, start + step, xtol=1e-11)
        return Limits.centered(guess[0] - half_width, guess[0] + half_width)

    @cache
    def shortfall(half_width: float) -> float:
        type_2 = rates.type_2(keeping_alpha(half_width))
        return log_ratio(type_2, beta)

    narrow = wide = -math.log(alpha * beta) / 2
    while shortfall(wide) > 0:
        if wide >= widest:
            raise Unattainable
        narrow, wide = wide, min(1.5 * wide, widest)
    while shortfall(narrow) <= 0:
        if narrow < 1e-3:
            raise Overshot
        narrow, wide = narrow / 1.5, narrow
    return keeping_alpha(scipy.optimize.brentq(shortfall, narrow, wide, xtol=1e-10))


def discrete_limits(rates: Rates, alpha: float, beta: float, patience: int) -> Limits:
    """Limits that keep both rates, neither of which can move inward without exceeding one.

    From a test of no width, each limit in turn moves out just enough for its own rate. This
    ends at the innermost pair, if there is one. After `patience` rounds the search takes strides.
    """
    widest = round(_widest(alpha, beta) * _STEPS)

    def limits(depth: int, height: int) -> Limits:
        return Limits.centered(-depth / _STEPS, height / _STEPS)

    @cache
    def alpha_excess(depth: int, height: int) -> float:
        progress.report("solving for exact limits")
        return _log_excess(rates.type_1(limits(depth, height)), alpha)

    @cache
    def beta_excess(depth: int, height: int) -> float:
        return _log_excess(rates.type_2(limits(depth, height)), beta)

    def height_for(depth: int, least: int) -> int:
        return _first(lambda height: alpha_excess(depth, height), least, widest)

    depth = height = 1
    for _ in range(patience):
        height = height_for(depth, height)
        deeper = _first(lambda depth: beta_excess(depth, height), depth, widest)  # noqa: B023
        if deeper == depth:
            return limits(depth, height)
        depth = deeper

    heights = {depth - 1: height}

    def excess_at_level(trial: int) -> float:
        heights[trial] = height_for(trial, heights[max(d for d in heights if d <= trial)])
        return beta_excess(trial, heights[trial])

    depth = _first(excess_at_level, depth, widest)
    return limits(depth, heights[depth])


def _log_excess(rate: float, target: float) -> float:
    """log(rate / target), less room for rounding: it is 0 or below if the rate is kept."""
    return math.log(max(rate, 1e-300) / target) - 1e-9


def _first(excess: Callable[[int], float], least: int, most: int) -> int:
    """The least whole number from `least` at which a falling `excess` is 0 or below."""
    low, over = least, excess(least)
    if over <= 0:
        return least
    # An error rate falls by about a factor e for each unit that its limit moves out.
    stride = max(1, math.ceil(1.2 * over * _STEPS))
    while (under := excess(high := min(low + stride, most))) > 0:
        if high == most:
            raise Unattainable
        low, over, stride = high, under, 2 * stride
    interpolate = True
    while high - low > 1:
        width = high - low
        share = over / (over - under) if interpolate else 0.5
        trial = min(max(low + round(share * width), low + 1), high - 1)
        if (value := excess(trial)) > 0:
            low, over = trial, value
        else:
            high, under = trial, value
        interpolate = not interpolate or high - low <= width / 2
    return high


def simulated_limits(rates: Rates, start: Limits, alpha: float, beta: float, runs: int) -> Limits:
    """Broyden's method on simulated rates, until both are within a third of a standard error.

    It solves log(rate / target) = 0 in (upper, lower). The first Jacobian is Wald's, from
    alpha ≈ exp(−upper) and beta ≈ exp(lower). Where the rates move in steps and cannot be met, the
    narrowest limits that keep them are taken.
    """
    targets = np.array([alpha, beta])
    tolerance = np.sqrt((1 - targets) / (targets * runs)) / 3 + 1 / (targets * runs)
    point = np.array([start.upper, start.lower])
    jacobian = np.array([[-1.0, 0.0], [0.0, 1.0]])
    keeping: list[Limits] = []
    residual = step = np.zeros(2)
    for attempt in range(24):
        progress.report("calibrating limits by simulation")
        limits = Limits.centered(round(float(point[1]), 4), round(float(point[0]), 4))
        before = residual
        simulated = rates.type_1(limits), rates.type_2(limits)
        residual = np.log(np.maximum(simulated, 0.5 / runs) / targets)
        if np.all(abs(residual) <= tolerance):
            return limits
        if np.all(residual <= tolerance):
            keeping.append(limits)
        if keeping and attempt >= 10:
            break
        # Over a short step the change in the rates is mostly noise.
        if abs(step).max() > 0.03:
            unexplained = residual - before - jacobian @ step
            jacobian = jacobian + np.outer(unexplained, step) / (step @ step)
        step = -np.linalg.lstsq(jacobian, residual)[0]
        if attempt >= 10:
            step = np.array([0.15, -0.15]) * (residual > tolerance)
        step /= max(1, abs(step).max())
        point = point + step
        if point[0] <= point[1]:
            raise Overshot
    if not keeping:
        raise Unattainable
    return min(keeping, key=lambda each: each.upper - each.lower)
