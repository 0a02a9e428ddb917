"""The looks at which bounds are solved: the planned ones, or those that a trial really held."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from seqdsl.numerics.arrays import Bools, Floats, Ints

# The z value of an observed effect at a look. Looks count from 0.
ZOfEffect = Callable[[float, int], float]
# What an interim look follows in a design that planned none.
UNPLANNED = -1


@dataclass(frozen=True)
class EffectAxis:
    """The parameter as a distance from the null toward the alternative; for a ratio, in logs."""

    null: float
    direction: int
    is_ratio: bool
    # A distance that is tiny beside any look's standard error.
    step: float

    def distance(self, effect: float) -> float:
        from_null = math.log(effect / self.null) if self.is_ratio else effect - self.null
        return self.direction * from_null

    def effect(self, distance: float) -> float:
        if self.is_ratio:
            return self.null * math.exp(min(max(self.direction * distance, -100), 100))
        return self.null + self.direction * distance

    def standard_error(self, z_at: Callable[[float], float], distance: float = 0.0) -> float:
        """That which a test implies for an estimate at this distance: the distance over its z.

        Too near the null for that ratio to have digits, it is taken a little further out.
        """
        distance = math.copysign(max(abs(distance), self.step), distance)
        while abs(z := z_at(self.effect(distance))) < 1e-5 and abs(distance) < 1e5 * self.step:
            distance *= 10
        return abs(self.distance(self.effect(distance)) / z) if z else math.inf


@dataclass(frozen=True)
class Estimates:
    """What a normal prior must know of the looks' estimates."""

    axis: EffectAxis
    # Of a look, counted from 0.
    standard_error: Callable[[int], float]


@dataclass(frozen=True, eq=False)
class Looks:
    """The last look is the final one. Fractions are of the planned information, and may pass 1."""

    fractions: Floats
    spending_times: Floats
    # For each look, the planned look whose instructions it follows.
    follows: Ints
    # The spending times of the planned looks.
    planned_times: Floats
    z_of_effect: ZOfEffect | None = None
    estimates: Estimates | None = None

    def __len__(self) -> int:
        return len(self.fractions)

    @cached_property
    def key(self) -> bytes:
        """The same for looks that differ only by rounding error."""
        times = np.concatenate([self.fractions, self.spending_times]).round(13)
        return times.tobytes() + self.follows.tobytes()

    def flags(self, planned: Bools) -> Bools:
        """For each look, the flag of the planned look that it follows."""
        return np.asarray(planned[self.follows] & (self.follows != UNPLANNED))


def nearest(fractions: Floats, fraction: float) -> int:
    """The index of the nearest of these fractions. Of two that are equally near, the earlier."""
    return int(np.argmin(abs(fractions - fraction).round(12)))
