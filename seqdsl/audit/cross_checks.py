"""Second methods for figures that are themselves simulated through the rule's own code."""

import math
from functools import singledispatch

import numpy as np

from seqdsl.audit import endings, pair_counts
from seqdsl.audit.checks import Audit
from seqdsl.audit.stages import by_printed_cutoffs, check_stages
from seqdsl.audit.wald_identity import check_identity
from seqdsl.model.scenario import Scenario
from seqdsl.numerics.arrays import Floats, Ints
from seqdsl.numerics.simulation import Trials
from seqdsl.numerics.stopping import Decision
from seqdsl.procedures.fixed.ranks import RankTest
from seqdsl.procedures.hypothesis_test import HypothesisTest
from seqdsl.procedures.multistage.inverse_normal import InverseNormalTest
from seqdsl.procedures.multistage.procedure import MultistageTest
from seqdsl.procedures.signed_rank.procedure import SignedRankTest
from seqdsl.procedures.sprt.procedure import RatioTest


@singledispatch
def cross_check(test: HypothesisTest, audit: Audit, scenario: Scenario) -> bool:
    """Add checks of one scenario to the audit. Returns whether the rule has any for it."""
    return False


cross_check.register(RatioTest, check_identity)


@cross_check.register
def _signed_ranks(test: SignedRankTest, audit: Audit, scenario: Scenario) -> bool:
    """Against the printed barrier, with sums 2 W⁺ − n (n + 1) / 2 from counts of pairs."""
    printed = np.array([abs(look["reject_at"] or math.inf) for look in test.looks()])

    def decide(differences: Floats) -> tuple[Ints, Ints]:
        positive = pair_counts.positive_walsh_counts(differences)
        return test.ends(test.sign * (2 * positive - test.n * (test.n + 1) / 2), printed)

    run = audit.start("pair_counts", scenario, test.max_n * (1 + test.max_n / 20))
    draw = pair_counts.sampler(test.outcome, scenario)
    endings.by_trials(test, audit, run, Trials(draw, decide, test.max_n, test.max_n))
    return True


@cross_check.register
def _fixed_ranks(test: RankTest, audit: Audit, scenario: Scenario) -> bool:
    def decide(values: Floats) -> tuple[Ints, Ints]:
        sides = zip(test.criticals, test.directions, strict=True)
        beyond = [sign * values[:, 0] >= sign * critical for critical, sign in sides]
        codes = [Decision.REJECT, Decision.REJECT_OTHER][: len(beyond)]
        return np.select(beyond, codes, Decision.ACCEPT), np.full(len(values), test.n)

    return check_stages(test, audit, scenario, [test.each_arm], decide)


@cross_check.register
def _multistage(test: MultistageTest, audit: Audit, scenario: Scenario) -> bool:
    decide = by_printed_cutoffs(test, test.statistic.toward)
    return check_stages(test, audit, scenario, [stage.n for stage in test.plan], decide)


@cross_check.register
def _inverse_normal(test: InverseNormalTest, audit: Audit, scenario: Scenario) -> bool:
    def decide(values: Floats) -> tuple[Ints, Ints]:
        return test.decide_scores(test.statistic.normal_score(values, test.rule.n))

    return check_stages(test, audit, scenario, [test.rule.n], decide)
