"""Hall's conditional test on a fixed number of subjects."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from seqdsl import limits, progress
from seqdsl.exhibits.records import Records, Row
from seqdsl.model.scenario import Scenario
from seqdsl.model.simulation import Simulation
from seqdsl.numerics.arrays import TIE, Floats, Ints
from seqdsl.numerics.counts import Binomial
from seqdsl.numerics.effort import check_effort
from seqdsl.numerics.stopping import Decision, Stopping
from seqdsl.procedures.benchmark import least_size
from seqdsl.procedures.design import Design
from seqdsl.procedures.fixed import critical_values
from seqdsl.procedures.fixed.conditional import ConditionalTest, Counts
from seqdsl.procedures.fixed.procedure import FixedTest
from seqdsl.procedures.path import Path

# Past this many likely counts they are sampled.
_MOST_ENUMERATED = 40_000


class FixedPreferenceTest(FixedTest):
    wording, engine = "fixed_preferences", "tallies"
    accepts = True

    def __init__(self, design: Design, n: int, solved: bool, test: ConditionalTest) -> None:
        super().__init__(design, n, solved)
        check_effort(n, limits.EXPECTED_PREFERENCES, "participants", "move the hypotheses apart")
        self.test = test
        self.audit_runs = (
            test.samples if self.is_sampled(Scenario(design.hypotheses.null)) else 50_000
        )

    @classmethod
    def solve(cls, design: Design) -> int:
        """The least n whose power, Σ P(counts) × conditional power, is at least 1 − beta.

        Bisection finds a size with the power. If that is exact, the sizes just below are tried too.
        """
        # The size must not change with simulation().
        design = replace(design, simulation=Simulation())
        test = ConditionalTest(design, "fixed()")
        beta = design.error_rates("solving for `n`")[1]
        alternative = Scenario(design.hypotheses.sides[0].target)

        def enough(n: int) -> bool:
            progress.report(f"{design.name}: trying n = {n}")
            counts = cls(design, n, True, test).likely_counts(alternative, 1e-15)
            return sum(p * test.power(each) for each, p in counts.items()) >= 1 - beta - TIE

        high = max(1, math.ceil(least_size(design)))
        low, stride = high, max(1, high // 20)
        while not enough(high):
            low, high = high, high + stride
        while low and enough(low):
            low, high = max(0, low - stride), low
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (low, middle) if enough(middle) else (middle, high)
        if cls(design, high, True, test).is_sampled(alternative):
            return high
        # The power is saw-toothed, so a smaller size may have it too.
        earlier = range(max(1, high - 8 - math.ceil(2 * math.sqrt(high))), high + 1)
        return next(n for n in earlier if enough(n))

    def is_sampled(self, scenario: Scenario) -> bool:
        return self.test.combinations(self.n, scenario) > _MOST_ENUMERATED

    def likely_counts(self, scenario: Scenario, negligible: float) -> dict[Counts, float]:
        """The multinomial law of the counts, as a product of conditional binomials, or sampled."""
        shares = self.test.shares(scenario)
        if self.is_sampled(scenario):
            generator, samples = self.test.stream.generator(0), self.test.samples
            chances = np.append(shares, max(0, 1 - shares.sum()))
            drawn = generator.multinomial(self.n, chances / chances.sum(), samples)[:, :-1]
            tally = Counter(map(tuple, drawn.tolist()))
            return {counts: times / samples for counts, times in tally.items()}
        found, chance = np.zeros((1, 0), dtype=int), np.ones(1)
        left = 1.0
        for share in shares.tolist():
            law = Binomial(share / left if left - share > TIE else 1.0)
            sizes, k = self.n - found.sum(axis=1), np.arange(self.n + 1)
            joint = chance[:, None] * law.pmf(k, sizes[:, None])
            rows, counts = np.nonzero(joint > negligible)
            found, chance = np.column_stack([found[rows], counts]), joint[rows, counts]
            left -= share
        return dict(zip(map(tuple, found.tolist()), chance.tolist(), strict=True))

    def evaluate(self, scenarios: Sequence[Scenario], plotted: bool) -> list[Stopping]:
        found = {}
        for alike in self.test.by_shares(scenarios):
            counts = self.likely_counts(alike[0], 1e-8 if plotted else 1e-15)
            chances, weights = self.test.chances(alike), np.array(list(counts.values()))
            given = np.array([self.test.rejections(each, chances) for each in counts])
            for case, scenario in enumerate(alike):
                found[scenario] = self._averaged(scenario, weights, given[:, :, case])
        return [found[scenario] for scenario in scenarios]

    def _averaged(self, scenario: Scenario, weights: Floats, given: Floats) -> Stopping:
        """P(reject) = Σ P(counts) P(reject | counts). Counts that were left out are unresolved."""
        if not self.is_sampled(scenario):
            ending = self.ending((weights @ given).tolist(), "exact")
            dropped = max(0.0, 1 - float(weights.sum()))
            ending.chance[Decision.ACCEPT] = max(0.0, ending.accept.value - dropped)
            return replace(ending, unresolved=dropped)
        ending = self.ending((weights @ given).tolist(), "simulation")
        return replace(ending, runs=self.test.samples, worth=self.test.worth(weights, given))

    def runs_the_rule(self, scenario: Scenario) -> bool:
        return False

    def decide(self, observations: Floats) -> tuple[Ints, Ints]:
        runs = len(observations)
        if observations.shape[1] < self.n:
            return np.full(runs, Decision.CONTINUE), np.zeros(runs, dtype=np.int64)
        counts, scores = self.test.tallies(observations[:, : self.n])
        pairs = zip(map(tuple, counts[:, -1].tolist()), scores[:, -1].tolist(), strict=True)
        return np.array([self.test.conclude(*pair) for pair in pairs]), np.full(runs, self.n)

    def path(self, data: Floats) -> Path:
        return self.test.path(data, lambda n, _: n == self.n, self.n)

    def tabled_counts(self) -> dict[Counts, float]:
        counts = self.likely_counts(Scenario(self.hypotheses.null), 1e-8)
        return critical_values.most_likely(counts, 0.999)

    def looks(self) -> list[Row]:
        return [{"n": self.n}]

    def details(self) -> Row:
        return {"critical_values": critical_values.critical_rows(self.test, self.tabled_counts())}

    def boundaries(self) -> Records:
        return Records({"n": self.n} | row for row in self.details()["critical_values"])

    @property
    def tabled_share(self) -> float:
        return critical_values.covered_share(self.tabled_counts())
