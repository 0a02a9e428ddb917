"""The errors that z bounds spend, by an integration that shares no code with the engine's.

The engine carries the chance of still running given z. This carries the density of the score
z √t among trials still running, as Armitage, McPherson and Rowe (1969) did.
"""

import math

import numpy as np
from scipy import special

from seqdsl.numerics.arrays import Floats

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(10)
# The density is neglected this many standard deviations beyond any bound that needs it.
_REACH = 9.0
_ROWS_AT_ONCE = 500


def errors_by_look(
    fractions: Floats, efficacy: Floats, futility: Floats, sides: int, drift: float
) -> tuple[Floats, Floats]:
    """Cumulative chances of crossing the efficacy bound upward, and of stopping for futility.

    An absent bound is infinite. With two sides, both bounds are on |z|.
    """
    steps = np.diff(fractions, prepend=0)
    reach = _REACH + max((abs(z) for z in [*efficacy, *futility] if math.isfinite(z)), default=0)
    scores, mass = np.zeros(1), np.ones(1)
    rejected, accepted = [], []
    for look, t in enumerate(fractions.tolist()):
        means, sd = scores + drift * steps[look], math.sqrt(steps[look])
        high = efficacy[look] * math.sqrt(t)
        low = min(futility[look] * math.sqrt(t), high)
        rejected.append(mass @ special.ndtr((means - high) / sd))
        stops, running = special.ndtr((low - means) / sd), [(low, high)]
        if sides == 2:
            low = max(low, 0.0)
            stops = special.ndtr((low - means) / sd) - special.ndtr((-low - means) / sd)
            running = [(-high, -low), (low, high)]
        accepted.append(mass @ stops)
        if look == len(fractions) - 1:
            break
        window = drift * t - reach * math.sqrt(t), drift * t + reach * math.sqrt(t)
        scores, weights = _grid(running, window, 2 * min(sd, math.sqrt(steps[look + 1])))
        mass = weights * _density(scores, means, sd, mass)
    return np.cumsum(rejected), np.cumsum(accepted)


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
