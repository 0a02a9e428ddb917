"""The two-by-two table of each stratum."""

from typing import NamedTuple

import numpy as np

from seqdsl.data.observations import Observations
from seqdsl.endpoints.normal import NoStatistic


class Stratum(NamedTuple):
    """1 is the treatment arm, and 0 the control."""

    events_1: float
    n_1: float
    events_0: float
    n_0: float

    @property
    def weight(self) -> float:
        """Mantel and Haenszel's (1959) weight, n₁ n₀ / n."""
        return self.n_1 * self.n_0 / (self.n_1 + self.n_0)


def informative_tables(data: Observations) -> list[Stratum]:
    """A stratum that lacks an arm has no weight, and is left out."""
    count, columns = int(data.strata.max()) + 1, []
    for arm in (0, 1):
        strata, values = data.strata[data.arm == arm], data.values[data.arm == arm]
        columns += [np.bincount(strata, values, count), np.bincount(strata, minlength=count)]
    tables = [Stratum(*row) for row in np.transpose(columns).tolist()]
    if not (informative := [table for table in tables if table.n_1 and table.n_0]):
        raise NoStatistic("no stratum has both arms, so the statistic is undefined")
    return informative
