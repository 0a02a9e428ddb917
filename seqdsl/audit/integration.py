"""The errors that z bounds spend, by an integration that shares no code with the engine's.

The engine carries the chance of still running given z. This carries the density of the score
z √t among trials still running, as Armitage, McPherson and Rowe (1969) did.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from seqdsl.numerics.arrays import Floats
from seqdsl.sequential.law import Truth, ZLaw

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(10)
# The density is neglected this many standard deviations beyond any bound that needs it.
_REACH = 9.0
_ROWS_AT_ONCE = 500


class Errors(NamedTuple):
    """Cumulative chances: of crossing the efficacy bound upward, or downward, and of futility."""

    upward: Floats
    downward: Floats
    futility: Floats


def errors_by_look(
    fractions: Floats,
    efficacy: Floats,
    futility: Floats,
    sides: int,
    truth: Truth,
    signed: bool = False,
) -> Errors:
    """An absent bound is infinite. With two sides, bounds are on |z| unless futility is `signed`.

    Under a law, each bound is replaced by its normal score, which has no drift.
    """
    drift = 0.0 if isinstance(truth, ZLaw) else truth
    if isinstance(truth, ZLaw):
        fractions = truth.information[: len(fractions)] / truth.information[-1]

    def score(look: int, z: float) -> float:
        if isinstance(truth, ZLaw) and math.isfinite(z):
            z = min(max(truth.normal_score(look, z), -_REACH), _REACH)
        return z * math.sqrt(fractions[look])

    steps = np.diff(fractions, prepend=0)
    reach = _REACH + max((abs(z) for z in [*efficacy, *futility] if math.isfinite(z)), default=0)
    scores, mass = np.zeros(1), np.ones(1)
    upward, downward, accepted = [], [], []
    for look, t in enumerate(fractions.tolist()):
        means, sd = scores + drift * steps[look], math.sqrt(steps[look])
        # From below: rejection, going on, futility, going on, rejection.
        far, high, low, z = (
            -math.inf,
            efficacy[look],
            -math.inf,
            min(futility[look], efficacy[look]),
        )
        if sides == 2:
            far, z = -high, max(z, -high if signed else 0.0)
            low = far if signed else -z
        far, low, z, high = (score(look, each) for each in (far, low, z, high))
        upward.append(mass @ special.ndtr((means - high) / sd))
        downward.append(mass @ special.ndtr((far - means) / sd))
        accepted.append(mass @ (special.ndtr((z - means) / sd) - special.ndtr((low - means) / sd)))
        if look == len(fractions) - 1:
            break
        window = drift * t - reach * math.sqrt(t), drift * t + reach * math.sqrt(t)
        width = 2 * min(sd, math.sqrt(steps[look + 1]))
        scores, weights = _grid([(far, low), (z, high)], window, width)
        mass = weights * _density(scores, means, sd, mass)
    return Errors(np.cumsum(upward), np.cumsum(downward), np.cumsum(accepted))


def _grid(
    intervals: list[tuple[float, float]], window: tuple[float, float], width: float
) -> tuple[Floats, Floats]:
    """Gauss's nodes and weights, on panels no wider than `width`."""
    nodes, weights = [np.zeros(0)], [np.zeros(0)]
    for start, stop in intervals:
        low, high = max(start, window[0]), min(stop, window[1])
        if low < high:
            edges = np.linspace(low, high, math.ceil((high - low) / width) + 1)
            half = np.diff(edges)[:, None] / 2
            nodes.append((edges[:-1, None] + half * (1 + _NODES)).ravel())
            weights.append((half * _WEIGHTS).ravel())
    return np.concatenate(nodes), np.concatenate(weights)


def _density(at: Floats, means: Floats, sd: float, mass: Floats) -> Floats:
    """Of a mixture of normal laws with these rising means."""
    density = np.zeros(len(at))
    for start in range(0, len(at), _ROWS_AT_ONCE):
        rows = slice(start, start + _ROWS_AT_ONCE)
        # Further means add less than the smallest number.
        near = slice(*np.searchsorted(means, [at[rows][0] - 38 * sd, at[rows][-1] + 38 * sd]))
        distance = (at[rows, None] - means[near]) / sd
        density[rows] = np.exp(-0.5 * distance**2) @ mass[near]
    return density / (sd * math.sqrt(2 * math.pi))
