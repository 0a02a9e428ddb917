"""The warning that the real test falls short of a figure of the normal approximation."""

from seqdsl.endpoints.normal import Rejections
from seqdsl.exhibits import numbers
from seqdsl.model.scenario import Scenario
from seqdsl.procedures.design import Design
from seqdsl.procedures.group_sequential.endings import bounds_in
from seqdsl.procedures.group_sequential.scale import Scale
from seqdsl.procedures.group_sequential.sizing import Plan
from seqdsl.procedures.procedure import Finding
from seqdsl.sequential.bayesian import bayesian_bounds

_POWER_SHORTFALL = 0.01
LEVEL_FACTOR = 1.1


def approximation_findings(
    design: Design, scale: Scale, plan: Plan, alpha: float, power: float | None
) -> list[Finding]:
    """`alpha` and `power` are the stated ones."""
    outcome, side, bounds = scale.outcome, scale.side, plan.boundaries
    # The decision then follows the observed effect, and not the test's statistic.
    if plan.specification.efficacy.bound.family == "effect_bounds":
        return []

    def finding(real: Rejections, figure: str) -> Finding:
        test = f"without its strata, {real.test}" if design.strata else real.test
        message = f"{test} has {figure} of the normal approximation"
        return Finding("approximation_poor", message, real.remedy, "outcome")

    found = []
    guarded = bounds.as_binding(plan.specification.binding)
    real = outcome.real_rejections(side, Scenario(side.null), plan.sizes, guarded)
    if real and real.toward + real.away > LEVEL_FACTOR * alpha:
        level, stated = numbers.plain(real.toward + real.away, 3), numbers.plain(alpha, 3)
        found.append(finding(real, f"a type I error of {level}, above the {stated}"))
    if side.alternative and power is not None:
        real = outcome.real_rejections(side, Scenario(side.alternative), plan.sizes, bounds)
        if real and real.toward < power - _POWER_SHORTFALL:
            reached, stated = numbers.fixed(real.toward, 3), numbers.fixed(power, 3)
            found.append(finding(real, f"a power of {reached}, below the {stated}"))
        elif (lower := _power_at_own_error(scale, plan)) < power - _POWER_SHORTFALL:
            message = (
                "the standard error under the alternative is not that under the null, which gives "
                f"the prior another weight: the power may be as low as {numbers.fixed(lower, 3)}, "
                f"and not the {numbers.fixed(power, 3)} of the normal approximation"
            )
            hint = "raise the size, or use a weaker prior"
            found.append(Finding("approximation_poor", message, hint, "outcome"))
    return found


def _power_at_own_error(scale: Scale, plan: Plan) -> float:
    """With Bayesian bounds at the standard error of an estimate that equals the alternative."""
    if not bayesian_bounds(plan.specification):
        return 1.0
    distance = scale.axis.distance(scale.side.target[0])
    return bounds_in(scale, plan, Scenario(scale.side.target), distance).power(plan.truth)
