"""What the conditional test and the repeated t-test share."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from seqdsl.endpoints.means.one_mean import OneMean
from seqdsl.exhibits.records import Row
from seqdsl.language.declaration import DesignError
from seqdsl.model.scenario import Scenario
from seqdsl.numerics import survival_walk
from seqdsl.numerics.arrays import Floats, Ints
from seqdsl.numerics.stopping import Decision, Stopping
from seqdsl.numerics.studentized import Chain, TChain, ZChain
from seqdsl.procedures.conditional.endings import Endings, Law
from seqdsl.procedures.conditional.priors import Prior
from seqdsl.procedures.conditional.stopping_times import StoppingTime
from seqdsl.procedures.design import Design
from seqdsl.procedures.hypothesis_test import HypothesisTest
from seqdsl.procedures.path import Path, following

# An open-ended recursion ends when this much probability is still running.
UNFINISHED = 1e-6
_MOST_ROWS = 210
_MOST_LISTED = 2_000


class StudentizedTest(HypothesisTest):
    outcome: OneMean
    waits_for_spread = True

    def __init__(self, design: Design, time: StoppingTime, prior: Prior | None) -> None:
        super().__init__(design)
        self.time, self.chain, self.prior = time, time.chain, prior

    @cached_property
    def endings(self) -> list[Endings]:
        """On the fine mesh, and on the coarse one that measures its error."""
        meshes = survival_walk.FINE, survival_walk.COARSE
        return [Endings(self.time, self.prior, mesh, UNFINISHED) for mesh in meshes]

    def limits_on(self, mesh: int) -> tuple[float, float] | None:
        """log r and log a on the fine mesh (0) or the coarse (1), if the test has them."""
        return None

    @property
    def max_n(self) -> int | None:
        return self.time.max_n

    @cached_property
    def typical_n(self) -> float:
        return self.at(self.hypotheses.null).asn.value

    @property
    def look_count(self) -> int | None:
        return None if self.max_n is None else len(self.time.within(self.max_n))

    def with_error(self, laws: Sequence[Law]) -> Stopping:
        """The ending from the fine mesh's law, with the coarse one's to measure its error."""
        fine, *coarse = (
            self.endings[mesh].stopping(law, self.limits_on(mesh)) for mesh, law in enumerate(laws)
        )
        return replace(fine, coarse=coarse[0]) if coarse else fine

    def effect(self, scenario: Scenario) -> float:
        """Standardized, and positive toward the stated alternative."""
        distance = scenario.value - self.hypotheses.null[0]
        return self.hypotheses.direction * distance / (self.outcome.sd or 1)

    def evaluate(self, scenarios: Sequence[Scenario], plotted: bool) -> list[Stopping]:
        found = []
        for scenario in scenarios:
            effect = float(np.clip(self.effect(scenario), -1e4, 1e4))
            if scenario.nuisance:
                # With another sd than the known one, the statistic is no longer sufficient.
                found.append(self.simulated(scenario, plotted))
            elif plotted:
                _, coarse = self.endings
                found.append(coarse.stopping(coarse.at_effect(effect), self.limits_on(0)))
            else:
                found.append(self.with_error([each.at_effect(effect) for each in self.endings]))
        return found

    def stop(self, observations: Floats) -> tuple[Ints, Floats, Ints]:
        return self.time.stop(self.standardized(observations))

    def path(self, data: Floats) -> Path:
        n = self.time.within(data.shape[1])
        coming = following(self.time.sizes(len(n), len(n) + 1), data.shape[1])
        x = self.chain.statistics(self.standardized(data))[0, n - 1] if len(n) else np.zeros(0)
        outer = self.time.criticals(n)[1] if len(n) else x
        return Path("t statistic", n, x, -outer, outer, coming, drawn=(n, abs(x)))

    def standardized(self, observations: Floats) -> Floats:
        """From the null value, in units of any known sd. One side's direction counts as upward."""
        return self.sign * (observations - self.hypotheses.null[0]) / (self.outcome.sd or 1)

    @property
    def sign(self) -> int:
        """−1 if the statistic's sign is reversed, so that high values favor the alternative."""
        return self.hypotheses.direction if self.chain.one_sided else 1

    def rejection(self, x: Floats) -> Ints:
        if self.chain.one_sided:
            return np.full(len(x), Decision.REJECT)
        return np.where(x * self.hypotheses.direction > 0, Decision.REJECT, Decision.REJECT_OTHER)

    @cached_property
    def listed_sizes(self) -> Ints:
        n = self.time.within(self.max_n or int(self.at(self.hypotheses.null).quantile(0.999)))
        return n if len(n) <= _MOST_LISTED else np.append(n[:_MOST_LISTED], n[-1])

    @cached_property
    def tabled_looks(self) -> list[Row]:
        """Every look if there are few; otherwise the first ones, and then a selection."""
        looks = self.looks()
        if len(looks) <= _MOST_ROWS:
            return looks
        later = np.geomspace(61, len(looks), 30).round().astype(int) - 1
        return [looks[index] for index in sorted({*range(60), *later.tolist()})]


def chain_for(design: Design, rule: str, takes_one_side: bool) -> Chain:
    outcome = design.outcome_for(rule, OneMean, "it is for one_mean()")
    hypotheses = design.hypotheses
    one_sided = not hypotheses.two_sided
    if hypotheses.unequal or (one_sided and not takes_one_side):
        raise DesignError(
            f"{rule} tests a precise null against both directions alike"
            + (", or against one" if takes_one_side else ""),
            "write `null = mean == 0, alternative = mean != 0`, with your own null value",
            "hypotheses",
            "alternative",
        )
    if hypotheses.composite_null:
        null = hypotheses.null[0] if outcome.sd else hypotheses.origin
        raise DesignError(
            f"{rule} tests a precise null, and reports the posterior probability of that value",
            f"write `null = mean == {null:.12g}`",
            "hypotheses",
            "null",
        )
    return ZChain(one_sided) if outcome.sd else TChain(one_sided)
