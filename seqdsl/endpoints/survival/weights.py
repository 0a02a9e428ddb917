"""The weights of a log-rank test."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from seqdsl.language.arguments import between
from seqdsl.language.declaration import DesignError
from seqdsl.numerics.arrays import Floats


@dataclass(frozen=True)
class FlemingHarrington:
    """Fleming and Harrington's weights for the log-rank test, S ^ rho (1 - S) ^ gamma.

    S is the Kaplan-Meier curve of both arms together, just before the event. With strata, each
    has its own.

    rho: Above 0, early events count more.
    gamma: Above 0, late events count more.

    Example:
        fleming_harrington(rho = 0, gamma = 0.5)
    """

    rho: Annotated[float, between(0, 5)]
    gamma: Annotated[float, between(0, 5)]

    def __post_init__(self) -> None:
        if not (self.rho or self.gamma):
            raise DesignError(
                "these are the weights of the usual log-rank test", "remove `weights`"
            )

    def of(self, survival: Floats) -> Floats:
        return np.asarray(survival**self.rho * (1 - survival) ** self.gamma)
