"""The looks at which bounds are solved: the planned ones, or those that a trial really held."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from seqdsl.numerics.arrays import Bools, Floats, Ints

# The z value of an observed effect at a look. Looks count from 0.
ZOfEffect = Callable[[float, int], float]
# What an interim look follows in a design that planned none.
UNPLANNED = -1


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
