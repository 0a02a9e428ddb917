"""Chances by look, as the JSON gives them for every group sequential design."""

import numpy as np

from seqdsl.exhibits.records import Row
from seqdsl.numerics.arrays import Floats
from seqdsl.numerics.estimate import Estimate
from seqdsl.numerics.stopping import Decision, Stopping
from seqdsl.procedures.hypothesis_test import HypothesisTest

REJECTIONS = [Decision.REJECT, Decision.REJECT_OTHER]
MISSES = [Decision.ACCEPT, Decision.REJECT_OTHER]


def estimates(
    stopping: Stopping, decisions: list[Decision], cumulative: bool = False
) -> list[Estimate]:
    def chances(ending: Stopping) -> Floats:
        each: Floats = ending.chance[decisions].sum(axis=0)
        return np.minimum(np.cumsum(each) if cumulative else each, 1)

    values = chances(stopping)
    errors = abs(values - chances(stopping.coarse or stopping)) + 1e-12 * values
    return [
        Estimate(v, stopping.method, e)
        for v, e in zip(values.tolist(), errors.tolist(), strict=True)
    ]


def by_look(stopping: Stopping) -> Row:
    """At the last look, `futility` is the chance of ending without a rejection."""
    return {
        "efficacy": estimates(stopping, REJECTIONS),
        "futility": estimates(stopping, [Decision.ACCEPT]),
    }


def errors_spent(test: HypothesisTest, null: Stopping) -> list[Row]:
    target, alphas = test.hypotheses.alternative, estimates(null, REJECTIONS, cumulative=True)
    betas = estimates(test.at(target), MISSES, cumulative=True) if target else [None] * len(alphas)
    return [{"alpha_spent": a, "beta_spent": b} for a, b in zip(alphas, betas, strict=True)]
