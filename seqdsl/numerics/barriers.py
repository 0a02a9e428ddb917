"""Constant limits for a running statistic."""

from dataclasses import dataclass

import numpy as np

from seqdsl.numerics.arrays import TIE, Bools, Floats, Ints
from seqdsl.numerics.stopping import Decision


@dataclass(frozen=True)
class Limits:
    """Accept at or below `lower`, reject at or above `upper`; at the end, reject above `final`."""

    lower: float
    upper: float
    final: float

    @classmethod
    def centered(cls, lower: float, upper: float) -> "Limits":
        """Limits whose last look divides at their midpoint."""
        return cls(lower, upper, (lower + upper) / 2)

    def decide(self, statistic: Floats, is_last: Bools | bool) -> Ints:
        """The decision at each value. A value within `TIE` of a limit counts as on it."""
        rejects = np.where(is_last, statistic > self.final + TIE, statistic >= self.upper - TIE)
        accepts = is_last | (statistic <= self.lower + TIE)
        codes = np.where(accepts, Decision.ACCEPT, Decision.CONTINUE)
        return np.where(rejects, Decision.REJECT, codes)
