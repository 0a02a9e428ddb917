"""How figures that cannot be computed are simulated."""

import math
from dataclasses import dataclass
from typing import Annotated

from seqdsl import limits
from seqdsl.language.arguments import Takes, whole


@dataclass(frozen=True)
class Simulation:
    """How to simulate the figures that cannot be computed.

    Each scenario has a random stream of its own, so adding a row changes no other.

    runs: The number of simulated trials for each scenario.
    seed: The seed.

    Example:
        simulation(runs = 200000, seed = 7)
    """

    runs: Annotated[int, Takes("a whole number from 100", whole(100, limits.SIMULATION_RUNS))] = (
        100_000
    )
    seed: Annotated[int, Takes("a whole number from 0", whole(0, 2**53))] = 1

    @property
    def largest_error(self) -> float:
        """The standard error of a simulated probability of one half."""
        return 0.5 / math.sqrt(self.runs)
