"""Trials that are marked final at a size that their rule did not plan."""

import bisect
from dataclasses import replace

import numpy as np

from seqdsl.data.sheet import notice
from seqdsl.exhibits.records import Records
from seqdsl.language.diagnostics import error
from seqdsl.monitoring.result import STATUS, Monitoring, inference_of, side_of
from seqdsl.monitoring.sequences import sample_total
from seqdsl.numerics.arrays import TIE, Floats
from seqdsl.numerics.stopping import Decision
from seqdsl.procedures.conditional.t_star import TStar
from seqdsl.procedures.simon.procedure import SimonTest
from seqdsl.procedures.stagewise import count_inference, earlier_counts
from seqdsl.sequential.stagewise import count_tails

_OFF_RULE = (
    "the trial stopped off its rule. The error probability does not depend on the rule, but the "
    "region of no decision does, and is unknown (Berger, Boukai and Wang, section 5)"
)


def conditional_final(test: TStar, data: Floats, so_far: Monitoring, place: str) -> Monitoring:
    """The decision follows the odds B on the null, and its error is min(B, 1) / (1 + B)."""
    if so_far.status != "continue" or len(data) < test.chain.first_n:
        return so_far
    x = float(test.chain.statistics(test.standardized(data[None]))[0, -1])
    if not np.isfinite(x):
        raise error(place, "the observations are all equal, so t is undefined")
    odds = float(np.exp(test.prior.log_odds(test.chain, len(data), x)))
    path = Records(so_far.path)
    if len(data) > so_far.n:
        path.append(
            {"n": len(data), "statistic": odds, "upper": None, "lower": None, test.chain.symbol: x}
        )
    decision = Decision(test.rejection(np.array([x]))[0]) if odds <= 1 else Decision.ACCEPT
    return replace(
        so_far,
        status=STATUS[decision],
        n=len(data),
        direction=side_of(decision, test.hypotheses.direction),
        path=path,
        next=None,
        inference=inference_of(conditional_error=min(odds, 1) / (1 + odds)),
        warnings=[*so_far.warnings, notice("off_rule", _OFF_RULE)],
        is_final=True,
        total=sample_total(test, data),
    )


def simon_final(test: SimonTest, data: Floats, so_far: Monitoring, place: str) -> Monitoring:
    """A second stage of any size rejects if the stagewise p-value is at most alpha.

    That is P(the first stage is passed, and the total is at least as extreme), under the null
    (Koyama and Chen 2008).
    """
    first, planned = test.looks()
    n, count, direction = len(data), int(data.sum()), test.design.total_direction
    if n < first["n"]:
        message = f"the trial ends at {n}, before its first stage of {first['n']} is complete"
        raise error(place, message, "simon() has no test for that; without --final it goes on")
    if so_far.status == "accept" and so_far.n == first["n"]:
        return so_far
    earlier = earlier_counts([first], direction) if n > first["n"] else []
    null, alpha = test.outcome.law(test.hypotheses.null[0]), test.side_level

    def rejects(favorable: int) -> bool:
        high, low = count_tails(null, earlier, n, test.responses(favorable, n))
        return (high if direction > 0 else low) <= alpha * (1 + TIE)

    # The p-value only falls as more results favor the alternative.
    least = bisect.bisect(range(n + 1), False, key=rejects)
    if not earlier:
        # The first stage is then the only one, and its own bound still applies.
        least = max(least, test.plan.r1 + 1)
    decision = Decision.REJECT if test.responses(count, n) >= least else Decision.ACCEPT
    reject_at = test.responses(least, n) if least <= n else None
    accept_at = test.responses(least - 1, n) if least > 0 else None
    lower, upper = (accept_at, reject_at) if direction > 0 else (reject_at, accept_at)
    last = {"n": n, "statistic": float(count), "upper": upper, "lower": lower}
    warnings = list(so_far.warnings)
    if n != planned["n"]:
        message = (
            f"the trial ends at {n} {test.outcome.units}, and not at the planned {planned['n']}. "
            "The type I error holds only if that size was not chosen in the light of the results"
        )
        warnings.append(notice("off_size", message))
    return replace(
        so_far,
        status=STATUS[decision],
        n=n,
        direction=side_of(decision, test.hypotheses.direction),
        path=Records([*so_far.path[: len(earlier)], last]),
        next=None,
        inference=inference_of(**count_inference(test, earlier, n, count)),
        warnings=warnings,
        is_final=True,
        total=float(count),
    )
