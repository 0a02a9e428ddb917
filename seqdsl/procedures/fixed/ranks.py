"""Wilcoxon's signed-rank and rank-sum tests, with exact critical values."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

from seqdsl import limits, progress
from seqdsl.endpoints.ranks import RankOutcome
from seqdsl.language.declaration import DesignError
from seqdsl.model.scenario import Scenario
from seqdsl.model.simulation import Simulation
from seqdsl.numerics.arrays import Floats
from seqdsl.numerics.effort import check_effort
from seqdsl.numerics.stopping import Stopping
from seqdsl.procedures.benchmark import least_size
from seqdsl.procedures.design import Design
from seqdsl.procedures.fixed.one_sample import OneSampleTest


class RankTest(OneSampleTest):
    outcome: RankOutcome

    def __init__(self, design: Design, n: int, solved: bool) -> None:
        super().__init__(design, n, solved)
        if n % self.outcome.subjects:
            raise DesignError(
                "`n` counts both arms, so it must be even", f"use {n + 1}", argument="n"
            )
        most = limits.RANKED_PAIRS if self.outcome.subjects == 1 else 2 * limits.RANKED_STAGE
        check_effort(n, most, self.outcome.units, "move the hypotheses apart")
        self.ranks = self.outcome.stage_statistic(design.hypotheses.sides[0])

    @classmethod
    def solve(cls, design: Design) -> int:
        """The least size whose simulated power is enough, searching from the approximation."""
        # The size must not change with simulation().
        design = replace(design, simulation=Simulation())
        _, beta = design.error_rates("solving for `n`")
        step = design.outcome.subjects

        def enough(n: int) -> bool:
            progress.report(f"{design.name}: trying n = {n}")
            test = cls(design, n, True)
            test.purpose = "sizing"
            return min(power.value for power in test.powers) >= 1 - beta

        n = step * max(1, math.floor(least_size(design) / step))
        while n > step and enough(n - step):
            n -= step
        while not enough(n):
            n += step
        return n

    @property
    def directions(self) -> list[int]:
        return [side.direction * self.outcome.orientation for side in self.hypotheses.sides]

    @cached_property
    def criticals(self) -> list[float]:
        return [self.ranks.critical(self.level, self.each_arm, sign) for sign in self.directions]

    def statistic(self, observations: Floats) -> Floats:
        return self.ranks.compute(observations)

    def rejections(self, scenario: Scenario) -> list[float]:
        pairs = zip(self.criticals, self.directions, strict=True)
        return [self.ranks.chance(value, self.each_arm, sign, scenario) for value, sign in pairs]

    def bound(self, value: float, direction: int) -> float | None:
        least, most = self.ranks.extremes(self.each_arm)
        return int(value) if least <= value <= most else None

    def evaluate(self, scenarios: Sequence[Scenario], plotted: bool) -> list[Stopping]:
        """Exact under the null, where ranks are distribution-free, and otherwise simulated."""
        return [
            self.ending(self.rejections(scenario), "exact")
            if self.ranks.knows(scenario)
            else self.simulated(scenario, plotted, self.purpose)
            for scenario in scenarios
        ]
