"""The `fixed()` clause."""

from dataclasses import dataclass

from seqdsl.endpoints.counts import CountOutcome
from seqdsl.endpoints.means.one_mean import OneMean
from seqdsl.language.arguments import Size
from seqdsl.language.declaration import DesignError
from seqdsl.procedures.design import Design
from seqdsl.procedures.fixed.conditional import ConditionalTest
from seqdsl.procedures.fixed.one_sample import CountTest, MeanTest
from seqdsl.procedures.fixed.preferences import FixedPreferenceTest
from seqdsl.procedures.fixed.ranks import RankTest
from seqdsl.procedures.group_sequential.clause import single_look
from seqdsl.procedures.procedure import Procedure, Rule


@dataclass(frozen=True)
class Fixed(Rule):
    """The fixed-sample test, which is the benchmark for every sequential one.

    It is the exact binomial or Poisson test, the z-test, the t-test or Wilcoxon's test. For
    preferences it is Hall's exact conditional test.
    No test is randomized, and two sides have alpha / 2 each.

    n: The sample size, in all arms together; for survival, the number of events.
        Left out, it is solved. For one proportion, rate or mean it is then the least that has the
        power. For two arms it is the normal formula's, rounded up, so the real test may have less
        power. Where the power is simulated, it is where a search found enough.

    Example:
        fixed(n = 60)
    """

    n: Size | None = None

    def compile(self, design: Design) -> Procedure:
        outcome, solved = design.outcome, self.n is None
        if outcome.grades:
            test = ConditionalTest(design, "fixed()")
            n = self.n or FixedPreferenceTest.solve(design)
            return FixedPreferenceTest(design, n, solved, test)
        if outcome.is_ranked:
            return RankTest(design, self.n or RankTest.solve(design), solved)
        if isinstance(outcome, CountOutcome):
            return CountTest(design, self.n or CountTest.solve(design, outcome), solved)
        if isinstance(outcome, OneMean):
            if outcome.sd is None and self.n == 1:
                raise DesignError("estimating the sd needs an `n` of 2 or more", argument="n")
            return MeanTest(design, self.n or MeanTest.solve(design, outcome), solved)
        return single_look(design, self.n)
