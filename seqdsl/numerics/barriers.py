"""Constant limits for a running statistic."""

from dataclasses import dataclass

import numpy as np

from seqdsl.numerics.arrays import TIE, Bools, Floats, Ints
from seqdsl.numerics.stopping import Decision


@dataclass(frozen=True)
class Limits:
    """Accept at or below `lower`, reject at or above `upper`; at the end, reject above `final`.

    Limits that are not `forcing` have no such cut: between them, the last look decides nothing.
    """

    lower: float
    upper: float
    final: float
    forcing: bool = True

    @property
    def at_cap(self) -> tuple[float, float]:
        """The lower and the upper limit of the last look."""
        return (self.final, self.final) if self.forcing else (self.lower, self.upper)

    @property
    def with_ties(self) -> tuple[float, float]:
        """The values at or beyond which `decide` stops before the last look."""
        return self.lower + TIE, self.upper - TIE

    @classmethod
    def centered(cls, lower: float, upper: float) -> "Limits":
        """Limits whose last look divides at their midpoint."""
        return cls(lower, upper, (lower + upper) / 2)

    def decide(self, statistic: Floats, is_last: Bools | bool) -> Ints:
        """The decision at each value. A value within `TIE` of a limit counts as on it."""
        if not self.forcing:
            between = np.where(is_last, Decision.NO_DECISION, Decision.CONTINUE)
            codes = np.where(statistic <= self.lower + TIE, Decision.ACCEPT, between)
            return np.where(statistic >= self.upper - TIE, Decision.REJECT, codes)
        rejects = np.where(is_last, statistic > self.final + TIE, statistic >= self.upper - TIE)
        accepts = is_last | (statistic <= self.lower + TIE)
        codes = np.where(accepts, Decision.ACCEPT, Decision.CONTINUE)
        return np.where(rejects, Decision.REJECT, codes)
