"""Posterior and predictive probabilities of two proportions with independent beta priors.

Each is given for all tables at once, as [treatment count, control count]. After x among n, the
prior Beta(a, b) has become Beta(a + x, b + n − x).
"""

import math

import numpy as np
from scipy import special

from seqdsl.numerics.arrays import Bools, Floats
from seqdsl.numerics.two_binomials import EffectCurve, Pair, from_logs, log_ways

# The shape parameters of the treatment's prior, and of the control's.
Shapes = tuple[float, float]
Priors = tuple[Shapes, Shapes]
# log p and log(1 − p). A shape far below 1 puts mass nearer to 0 or 1 than a number can be.
LogPair = tuple[Floats, Floats]

_NODES_AT_ONCE = 1000


def posterior_beyond(priors: Priors, arms: Pair, curve: EffectCurve, direction: int) -> Floats:
    """The probability that the treatment's p₁ lies above the curve (1), or below it (−1).

    It is ∫ f(p₀) P(p₁ beyond the curve at p₀) dp₀, for the control's posterior density f. Only the
    curve's own interval is integrated: outside it, that P is 0 or 1. The integrand is then smooth
    in the logit of the position, where the trapezoid rule converges geometrically (Trefethen and
    Weideman 2014). No term is negative, so a small probability keeps its digits.
    """
    a, b = _posteriors(priors[1], arms[1])
    low, high = curve.control
    outside = special.betainc(a, b, low) if direction > 0 else special.betaincc(a, b, high)
    found = np.tile(outside, (arms[0] + 1, 1))
    logits, steps = _nodes(priors, arms, curve)
    for start in range(0, len(logits), _NODES_AT_ONCE):
        t, step = logits[start : start + _NODES_AT_ONCE], steps[start : start + _NODES_AT_ONCE]
        log_p, log_q = _within(curve.control, t)
        log_width = np.log((high - low) * step) + special.log_expit(t) + special.log_expit(-t)
        log_density = np.outer(log_p, a - 1) + np.outer(log_q, b - 1) - special.betaln(a, b)
        weights = from_logs(log_density + log_width[:, None])
        if weights.any():
            on_curve = _within(curve.treatment, t + curve.shift)
            found += _tails(priors[0], arms[0], on_curve, direction) @ weights
    return np.asarray(np.minimum(found, 1.0))


def _posteriors(prior: Shapes, n: int) -> tuple[Floats, Floats]:
    counts = np.arange(n + 1.0)
    return prior[0] + counts, prior[1] + (n - counts)


def _nodes(priors: Priors, arms: Pair, curve: EffectCurve) -> tuple[Floats, Floats]:
    """Logits t = c sinh(s / c) at equal steps of s, and the width that each stands for.

    Near 0 the step is half of the least sd that a logit can have. Far out a density falls like
    exp(−shape × |t|), which a small shape makes slow, so the steps grow.
    """
    size = sum(arms) + float(np.sum(priors))
    step, bend = min(0.05, 1 / math.sqrt(size)), 2 + abs(curve.shift)
    reach = 45 / min(float(np.min(priors)), 1) + math.log(1 + size) + abs(curve.shift)
    count = math.ceil(bend * math.asinh(reach / bend) / step)
    s = step * np.arange(-count, count + 1)
    return bend * np.sinh(s / bend), step * np.cosh(s / bend)


def _within(interval: tuple[float, float], logits: Floats) -> LogPair:
    """The probabilities at positions of an interval, which are given as logits."""
    low, high = interval
    with np.errstate(divide="ignore"):
        log_below, log_width, log_above = np.log([low, high - low, 1 - high])
    log_p = np.logaddexp(log_below, log_width + special.log_expit(logits))
    return log_p, np.logaddexp(log_above, log_width + special.log_expit(-logits))


def _tails(prior: Shapes, n: int, points: LogPair, direction: int) -> Floats:
    """[count, point]: the posterior probability above each point (1), or below it (−1).

    Neighboring counts differ by I(p; a, b) − I(p; a + 1, b − 1) = pᵃ (1 − p)ᵇ⁻¹ / (a B(a, b)), for
    the regularized incomplete beta function I. These are added up from the smallest tail.
    """
    log_p, log_q = points
    if direction > 0:
        # Above p, for the count x, is below 1 − p for the count of those without the outcome.
        return _tails((prior[1], prior[0]), n, (log_q, log_p), -1)[::-1].copy()
    a, b = _posteriors(prior, n)
    log_scale = np.log(a) + special.betaln(a, b)
    terms = np.empty((n + 1, len(log_p)))
    terms[:-1] = from_logs(
        np.outer(a[:-1], log_p) + np.outer(b[:-1] - 1, log_q) - log_scale[:-1, None]
    )
    terms[-1] = _incomplete_beta(float(a[-1]), float(b[-1]), points)
    return np.cumsum(terms[::-1], axis=0)[::-1].copy()


def _incomplete_beta(a: float, b: float, points: LogPair) -> Floats:
    """I(p; a, b). Where p is too small for a number, it is pᵃ / (a B(a, b)); likewise near 1."""
    log_p, log_q = points
    log_beta = special.betaln(a, b)
    near_0 = np.exp(np.minimum(a * log_p - math.log(a) - log_beta, 0))
    near_1 = -np.expm1(np.minimum(b * log_q - math.log(b) - log_beta, 0))
    p, q = np.exp(np.minimum(points, 0))
    usual = np.where(p < q, special.betainc(a, b, p), special.betaincc(b, a, q))
    return np.asarray(np.select([log_p < -300, log_q < -300], [near_0, near_1], usual))


def predictive(priors: Priors, arms: Pair, region: Bools) -> Floats:
    """The probability of ending in a region of the tables of a later look.

    The counts still to come are beta-binomial in each arm, and independent.
    """
    treatment, control = (
        _beta_binomial(prior, n, tables - 1)
        for prior, n, tables in zip(priors, arms, region.shape, strict=True)
    )
    return np.asarray(np.minimum(treatment @ region.astype(float) @ control.T, 1.0))


def _beta_binomial(prior: Shapes, n: int, later: int) -> Floats:
    """[x, y]: C(later − n, y − x) B(a + y, b + later − y) / B(a + x, b + n − x)."""
    now, then = special.betaln(*_posteriors(prior, n)), special.betaln(*_posteriors(prior, later))
    chances = from_logs(log_ways(n, later) + then - now[:, None])
    return np.asarray(chances / chances.sum(axis=1, keepdims=True))
