"""Warnings about bounds on z that cannot do what they were written for."""

import numpy as np
from scipy import special

from seqdsl.exhibits import numbers
from seqdsl.language.diagnostics import listing, plural
from seqdsl.procedures.group_sequential.bayesian_checks import prior_findings
from seqdsl.procedures.group_sequential.scale import Scale
from seqdsl.procedures.group_sequential.sizing import Plan
from seqdsl.procedures.procedure import Finding
from seqdsl.sequential.bayesian import BayesianBound


def deciding_prior(scale: Scale, plan: Plan) -> list[Finding]:
    """Of a normal prior that passes the efficacy threshold with no data."""
    bound = plan.specification.efficacy.bound
    if not isinstance(bound, BayesianBound):
        return []
    score = scale.axis.distance(bound.effect_prior.mean) / bound.effect_prior.sd
    return prior_findings(plan.specification, float(special.ndtr(score)))


def idle_futility(plan: Plan) -> list[Finding]:
    """Of a two-sided design's futility bound that no result can meet.

    A written z of 0 or less is the way to skip a look, and a spent beta may be 0, so neither warns.
    """
    tested, bounds = plan.specification.futility, plan.boundaries
    if not tested or bounds.sides == 1 or tested.bound.keeps_error:
        return []
    if bounds.signed:
        is_idle = np.isfinite(bounds.futility) & (bounds.futility <= -bounds.efficacy)
        reason, hint = "a z that low already rejects", "raise the bound"
    else:
        is_idle = (bounds.futility <= 1e-12) & (tested.bound.family != "z_bounds")
        reason = "in a two-sided design it is on the absolute z"
        hint = "for a bound in one direction, add `signed_futility = TRUE`"
    looks = np.flatnonzero(is_idle & tested.at)
    if not len(looks):
        return []
    z = listing([numbers.fixed(bounds.futility[look], 2) for look in looks], "and")
    where = f"{plural('look', len(looks))} {listing([str(k + 1) for k in looks], 'and')}"
    message = f"the futility bound can never apply at {where}: it is z = {z}, and {reason}"
    return [Finding("futility_never_applies", message, hint, argument="futility")]
