"""The mean of a costly function of a standard normal score, by adaptive quadrature.

The rule is Clenshaw and Curtis's. Its nodes include the ends of each panel, so a function that
rises steeply cannot do so unseen between the last node and the end.
"""

import itertools
import math
from collections.abc import Callable, Iterable
from functools import cache

import numpy as np
from numpy.polynomial import chebyshev
from scipy import special

from seqdsl.numerics.arrays import Floats
from seqdsl.numerics.quadrature import normal_density

# Scores beyond this have a probability of 3e-10 on each side.
LARGEST_SCORE = 6.2
_NODES = 17
_TOLERANCE = 5e-8
_MOST_ROUNDS = 40
_MOST_PANELS = 64

# From scores, a function's values there and their numerical errors.
Function = Callable[[Floats], tuple[Floats, Floats]]


def normal_mean(function: Function, breaks: Iterable[float]) -> tuple[float, float]:
    """∫ f(s) φ(s) ds for a function between 0 and 1, and its error. Panels end at the `breaks`.

    A panel is halved while the rule on every other node differs from the whole rule by more than
    the tolerance and the function's own errors explain.
    """
    inside = (each for each in breaks if abs(each) < LARGEST_SCORE)
    edges = sorted({-LARGEST_SCORE, -3.0, 0.0, 3.0, LARGEST_SCORE, *inside})
    low, high = np.array(list(itertools.pairwise(edges))).T
    (points, weights), (_, coarse_weights) = _rule(_NODES), _rule(_NODES // 2 + 1)
    total, error = 0.0, 2 * float(special.ndtr(-LARGEST_SCORE))
    for round_number in range(1, _MOST_ROUNDS + 1):
        scores = np.outer(low, 1 - points) + np.outer(high, points)
        values, errors = (each.reshape(scores.shape) for each in function(scores.ravel()))
        density = normal_density(scores, 1.0) * (high - low)[:, None]
        fine = (values * density) @ weights
        change = abs(fine - (values * density)[:, ::2] @ coarse_weights)
        inherited = (errors * density) @ weights
        is_done = change <= _TOLERANCE + inherited
        if round_number == _MOST_ROUNDS or len(low) > _MOST_PANELS:
            is_done[:] = True
        total += float(fine[is_done].sum())
        error += float((change + inherited)[is_done].sum())
        if is_done.all():
            break
        low, high = low[~is_done], high[~is_done]
        middle = (low + high) / 2
        low, high = np.append(low, middle), np.append(middle, high)
    return total, error


@cache
def _rule(count: int) -> tuple[Floats, Floats]:
    """Chebyshev's extreme points on [0, 1], and the weights that integrate polynomials exactly."""
    points = np.sin(np.linspace(-math.pi / 2, math.pi / 2, count))
    integrals = [0.0 if degree % 2 else 2 / (1 - degree**2) for degree in range(count)]
    weights = np.linalg.solve(chebyshev.chebvander(points, count - 1).T, integrals)
    return (points + 1) / 2, np.asarray(weights / 2)
