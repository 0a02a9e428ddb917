"""The `fixed()` clause."""

from dataclasses import dataclass

from seqdsl.endpoints.counts import CountOutcome
from seqdsl.endpoints.means.one_mean import OneMean
from seqdsl.language.arguments import Size
from seqdsl.language.declaration import DesignError
from seqdsl.numerics.fixed_sizes import RESIDUE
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
        Left out, it is solved. For one proportion, rate or mean, and with `method = "t"`, it is
        then the least that has the power. Otherwise, for two arms, it is the normal formula's,
        rounded up, so the real test may have less power. Where the power is simulated,
        it is where a search found enough.

    Example:
        fixed(n = 60)
    """

    n: Size | None = None

    def compile(self, design: Design) -> Procedure:
        outcome, given = design.outcome, self.n
        if given is None and outcome.given_results:
            # Where subjects come in pairs, one that is left over gives nothing.
            given = int(outcome.given_results + RESIDUE) // outcome.subjects * outcome.subjects
            if given < 1:
                raise DesignError("the enrollment gives no result", "raise it", "enrollment")
        solved = given is None
        if outcome.grades:
            test = ConditionalTest(design, "fixed()")
            n = given or FixedPreferenceTest.solve(design)
            return FixedPreferenceTest(design, n, solved, test)
        if outcome.is_ranked:
            return RankTest(design, given or RankTest.solve(design), solved)
        if isinstance(outcome, CountOutcome):
            return CountTest(design, given or CountTest.solve(design, outcome), solved)
        if isinstance(outcome, OneMean):
            if outcome.estimates_sd and given == 1:
                raise DesignError("estimating the sd needs an `n` of 2 or more", argument="n")
            return MeanTest(design, given or MeanTest.solve(design, outcome), solved)
        return single_look(design, self.n)
