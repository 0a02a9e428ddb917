"""How a trial with re-estimation ends, by integration over the z of its last interim look."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from seqdsl.numerics import quadrature
from seqdsl.numerics.arrays import Floats
from seqdsl.numerics.look_walk import LookWalk
from seqdsl.numerics.stopping import DECISIONS, Decision
from seqdsl.procedures.reestimation.zone import PromisingZone
from seqdsl.sequential.boundaries import Boundaries

# Standard deviations beyond which a z has a chance below 1e-20.
_DEPTH = 9.5
# Gauss-Legendre nodes in each piece, for each quadrature density.
_ORDER = {quadrature.FINE: 5, quadrature.COARSE: 4}


class Continuing(NamedTuple):
    """The trials that go on to the final analysis, at the nodes `z` of the last interim look."""

    z: Floats
    mass: Floats
    size: Floats
    # [decision, node]: the chances given z, at the new size and at the planned one.
    adapted: Floats
    unadapted: Floats


def continuing(
    zone: PromisingZone, bounds: Boundaries, drift: float, density: float = quadrature.FINE
) -> Continuing:
    """The chance of a decision is ∫ f(z₁) P(decision | z₁, n(z₁)) dz₁ over the continuation region.

    Here f is the density of z₁ among trials that reach that look, from the recursion of the group
    sequential design. The integral is split wherever the new size n(z₁) is not smooth.
    """
    look = len(bounds.efficacy) - 2
    walk = LookWalk(bounds.fractions[: look + 1], [drift], nodes_per_sd=density)
    for earlier in range(look):
        walk.advance(*bounds.running(earlier))
    arrivals = walk.arrivals([drift])
    here = arrivals.looks == look

    center = drift * math.sqrt(bounds.fractions[look])
    first, second = zone.weights
    # The density changes on the scale of the last step, and the final chances on that of w₂ / w₁.
    width = 0.4 * min(float(arrivals.sd[here].min(initial=1)), second / first)
    regions = [
        (max(low, center - _DEPTH), min(high, center + _DEPTH))
        for low, high in bounds.running(look)
    ]
    z, weights = _nodes(regions, _breaks(zone), width, _ORDER[density])

    reached = np.zeros(len(z))
    components = arrivals.mass[0, here], arrivals.means[0, here], arrivals.sd[here]
    for mass, mean, sd in zip(*components, strict=True):
        reached += mass * quadrature.normal_density(z - mean, sd)
    size = zone.new_size(z)
    adapted, unadapted = (
        _final_chances(zone, bounds.sides, z, drift * zone.second_mean(n))
        for n in (size, zone.planned)
    )
    return Continuing(z, reached * weights, size, adapted, unadapted)


def _breaks(zone: PromisingZone) -> Floats:
    """An unrounded size can be steep in z, so it is also cut each time it grows by a tenth."""
    if zone.power is None or zone.shares:
        return zone.breaks
    least, most = zone.planned - zone.interim, zone.up_to - zone.interim
    sizes = zone.interim + np.geomspace(least, most, 2 + int(10 * math.log(most / least)))
    return np.union1d(zone.breaks, zone.z_with(zone.power, sizes))


def _nodes(
    regions: list[tuple[float, float]], breaks: Floats, width: float, order: int
) -> tuple[Floats, Floats]:
    """A Gauss-Legendre rule on each piece between breaks. No piece is wider than `width`."""
    unit_points, unit_weights = quadrature.legendre(order)
    points, weights = [np.empty(0)], [np.empty(0)]
    for low, high in regions:
        if low < high:
            even = np.linspace(low, high, 1 + math.ceil((high - low) / width))
            ends = np.union1d(even, breaks[(low < breaks) & (breaks < high)])
            lengths = np.diff(ends)[:, None]
            points.append((ends[:-1, None] + lengths * unit_points).ravel())
            weights.append((lengths * unit_weights).ravel())
    return np.concatenate(points), np.concatenate(weights)


def _final_chances(zone: PromisingZone, sides: int, z: Floats, mean: Floats) -> Floats:
    """[decision, node], for a second stage whose own z is normal with this mean and variance 1."""
    upper = zone.needed(z, zone.bound) - mean
    lower = zone.needed(z, -zone.bound if sides == 2 else -math.inf) - mean
    chance = np.zeros((DECISIONS, len(z)))
    chance[Decision.REJECT] = special.ndtr(-upper)
    chance[Decision.ACCEPT] = quadrature.normal_between(lower, upper)
    chance[Decision.REJECT_OTHER] = special.ndtr(lower)
    return chance
