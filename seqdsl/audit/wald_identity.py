"""Check a simulated probability ratio test by Wald's likelihood ratio identity.

Trials from the null and from the alternative are pooled. Weighted by 2 / (1 + ratio) they give the
null's figures, and by 2 ratio / (1 + ratio) the alternative's, only if the statistic truly is the
likelihood ratio of the simulated data.
"""

import math

import numpy as np
from scipy import special

from seqdsl.audit.checks import Audit
from seqdsl.audit.endings import design_points
from seqdsl.model.scenario import Scenario
from seqdsl.numerics.arrays import Floats
from seqdsl.numerics.estimate import Estimate
from seqdsl.numerics.simulation import Generator
from seqdsl.numerics.stopping import Decision
from seqdsl.procedures.sprt.procedure import RatioTest


def check_identity(test: RatioTest, audit: Audit, scenario: Scenario) -> bool:
    """Compare P(reject) and the ASN with their weighted estimates, at a hypothesis only.

    An open-ended one-sided test must also keep Wald's (1947) bound, alpha ≤ exp(−upper).
    """
    points = design_points(test)
    if scenario not in points:
        return False
    index = points.index(scenario)
    is_null = index == 0
    side = 0 if is_null else index - 1
    pair = [Scenario(point) for point in (test.ratios[side].side.null, test.targets[side])]
    sources = [test.trials(each) for each in pair]

    def figures(generator: Generator, runs: int) -> Floats:
        from_null = generator.binomial(runs, 0.5)
        rows = []
        for trials, count in zip(sources, (from_null, runs - from_null), strict=True):
            if not count:
                continue
            for data, decisions, sizes in trials.ended(generator, count):
                log_ratio = np.cumsum(test.ratios[side].steps(data), axis=1)
                at_end = log_ratio[np.arange(len(sizes)), sizes - 1]
                weight = 2 * special.expit(-at_end if is_null else at_end)
                # The rarer decision has the smaller weights, and so the smaller error.
                rejects = np.isin(decisions, (Decision.REJECT, Decision.REJECT_OTHER))
                rare = rejects if is_null else ~rejects
                rows.append(np.column_stack([weight * rare, weight * sizes]))
        return np.concatenate(rows)

    run = audit.start("identity", scenario, 2 * test.typical_n)
    chance, size = run.stream.averages(figures, run.runs, test.typical_n)
    (computed,) = test.stoppings([scenario])
    reject = chance if is_null else Estimate(1 - chance.value, "simulation", chance.error)
    fewest = min(run.runs, computed.runs)
    audit.compare("reject", scenario, computed.reject, reject, run.method, 2 / fewest)
    longest = 2 * float(computed.n[-1]) / fewest
    audit.compare("asn", scenario, computed.asn, size, run.method, longest)
    if is_null and not test.max_n and not test.two_sided:
        bound = Estimate(min(1, math.exp(-test.limits[0].upper)), "exact", 0.0)
        audit.compare(
            "reject", scenario, computed.reject, bound, "wald_bound", 1 / fewest, "at_least"
        )
    return True
