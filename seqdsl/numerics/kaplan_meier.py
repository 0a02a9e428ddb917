"""The product-limit estimate of a survival curve."""

from typing import NamedTuple

import numpy as np

from seqdsl.numerics.arrays import Floats


class KaplanMeier(NamedTuple):
    """At each distinct time: those at risk just before it, the censored, and the survival after."""

    times: Floats
    at_risk: Floats
    censored: Floats
    survival: Floats

    def at_risk_at(self, time: float) -> int:
        """Those who are still followed at this time."""
        index = int(np.searchsorted(self.times, time))
        return int(self.at_risk[index]) if index < len(self.times) else 0


def kaplan_meier(times: Floats, events: Floats) -> KaplanMeier:
    """S(t) = Π (1 − d / r), over the times up to t with d events among r at risk.

    It is the estimate of Kaplan and Meier (1958). At a tie, events come before censoring.
    """
    distinct, index = np.unique(times, return_inverse=True)
    leaving, deaths = np.bincount(index).astype(float), np.bincount(index, events)
    at_risk = np.cumsum(leaving[::-1])[::-1]
    return KaplanMeier(distinct, at_risk, leaving - deaths, np.cumprod(1 - deaths / at_risk))
