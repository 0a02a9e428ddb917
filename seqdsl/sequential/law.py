"""The law of z at the looks, where it is not the canonical one with mean drift × √t.

That is so for a t-test, for a hazard ratio that changes with time, and for a weighted log-rank
test. Each look's z then has its own marginal law. The normal scores of these laws are taken to
have the canonical correlation √(I₁ / I₂), so that the one recursion serves them too. A law for
which that is too rough has a `walk` of its own.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from seqdsl.numerics.arrays import Floats
from seqdsl.numerics.look_walk import LookWalk
from seqdsl.numerics.quadrature import FINE

# A normal score beyond this has a tail below 1e-88, and would only widen the grid.
_FARTHEST = 20.0


class ZLaw(ABC):
    """Looks count from 0, and a positive z favors the stated alternative."""

    # At each look, up to a constant factor. It must rise.
    information: Floats

    @abstractmethod
    def normal_score(self, look: int, z: float) -> float:
        """Φ⁻¹ of the chance that the look's statistic is at most this finite z."""

    @abstractmethod
    def z_with_score(self, look: int, score: float) -> float:
        """The reverse of `normal_score`."""

    @property
    def has_normal_scores(self) -> bool:
        """Whether the looks' normal scores are taken to be jointly normal."""
        return True

    def walk(self, depth: float = 0, nodes_per_sd: float = FINE) -> "LawWalk":
        return LawWalk(self, depth, nodes_per_sd)

    @property
    def medians(self) -> Floats:
        return np.array([self.z_with_score(look, 0.0) for look in range(len(self.information))])


@dataclass(frozen=True, eq=False)
class NormalLaw(ZLaw):
    information: Floats
    means: Floats
    sds: Floats

    def normal_score(self, look: int, z: float) -> float:
        return float((z - self.means[look]) / self.sds[look])

    def z_with_score(self, look: int, score: float) -> float:
        return float(self.means[look] + score * self.sds[look])


# What is true of z. A number is the drift of the canonical law: the mean of z at a fraction of 1.
Truth: TypeAlias = float | ZLaw


def expected_z(truth: Truth, fractions: Floats) -> Floats:
    """At each look. A law must be the one of these looks."""
    return truth.medians if isinstance(truth, ZLaw) else truth * np.sqrt(fractions)


class LawWalk:
    """`LookWalk` under a law. Ask for chances at the coming look, then `advance` past it."""

    def __init__(self, law: ZLaw, depth: float = 0, nodes_per_sd: float = FINE) -> None:
        self._law, self._look = law, 0
        self._walk = LookWalk(law.information / law.information[-1], [0.0], depth, nodes_per_sd)

    def _score(self, z: float) -> float:
        if math.isinf(z):
            return z
        return min(max(self._law.normal_score(self._look, z), -_FARTHEST), _FARTHEST)

    def between(self, low: float, high: float) -> float:
        """The chance of reaching the look with z between two bounds."""
        return self._walk.between(0.0, self._score(low), self._score(high))

    def lower_bound_for(self, log_chance: float) -> float:
        """The z at or below which the look is reached with this log chance."""
        score = self._walk.bound_for(0.0, -1, log_chance)
        return score if math.isinf(score) else self._law.z_with_score(self._look, score)

    def advance(self, *running: tuple[float, float]) -> None:
        self._walk.advance(*((self._score(low), self._score(high)) for low, high in running))
        self._look += 1
