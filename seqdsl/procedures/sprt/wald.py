"""Wald's limits, and his approximations to the OC and ASN, which ignore overshoot."""

import math

import scipy

from seqdsl.endpoints.log_ratios import LogRatio
from seqdsl.model.scenario import Scenario
from seqdsl.numerics.barriers import Limits


def wald_limits(alpha: float, beta: float) -> Limits:
    """b = log(β / (1 − α)) and a = log((1 − β) / α) (Wald 1947). A last look divides at 0."""
    return Limits(math.log(beta / (1 - alpha)), math.log((1 - beta) / alpha), 0.0)


def approximate(ratio: LogRatio, limits: Limits, scenario: Scenario) -> tuple[float, float]:
    """The chance of rejecting and the ASN, for an open-ended test of every observation.

    For limits b < 0 < a and a step z, P(reject) = (1 − exp(h b)) / (exp(h a) − exp(h b)), and the
    ASN is (a P(reject) + b P(accept)) / E z. Where E z = 0 they are −b / (a − b) and −a b / Var z
    (Wald 1947; Hall 1966, section 3).
    """
    a, b = limits.upper, limits.lower
    mean, variance = ratio.moments(scenario)
    if abs(mean) * (a - b) <= 1e-6 * variance:
        return -b / (a - b), -a * b / variance if variance else math.inf
    h = _exponent(ratio, scenario, mean, variance, 700 / min(a, -b))
    # Each sign of h has a form that cannot overflow.
    if h > 0:
        reject = math.exp(-h * a) * math.expm1(h * b) / math.expm1(h * (b - a))
    else:
        reject = math.expm1(-h * b) / math.expm1(h * (a - b))
    return reject, (a * reject + b * (1 - reject)) / mean


def _exponent(
    ratio: LogRatio, scenario: Scenario, mean: float, variance: float, cap: float
) -> float:
    """Wald's h: the root other than 0 of E exp(h step) = 1. Past `cap` it has no effect."""
    sign = -math.copysign(1, mean)

    # The log mgf is convex and 0 at 0, so dividing by |h| leaves a rising function with one root.
    def slope(size: float) -> float:
        return ratio.log_mgf(sign * size, scenario) / size if size else -abs(mean)

    high = min(cap, 2 * abs(mean) / variance) if variance else cap
    while slope(high) < 0:
        if high >= cap:
            return sign * cap
        high *= 2
    return sign * float(scipy.optimize.brentq(slope, 0, high, xtol=1e-300, rtol=1e-13, disp=False))
