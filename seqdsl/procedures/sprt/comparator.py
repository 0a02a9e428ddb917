"""Wald's test, as the yardstick of another rule."""

from collections.abc import Sequence
from dataclasses import replace

from seqdsl.language.declaration import DesignError
from seqdsl.model.scenario import Point, Scenario
from seqdsl.numerics.effort import TooMuchWork
from seqdsl.numerics.schedule import Schedule
from seqdsl.procedures.design import Design
from seqdsl.procedures.sprt.one_sided import OneSidedTest
from seqdsl.procedures.sprt.wald import wald_limits


def equal_strength_test(
    design: Design, alternative: Point, alpha: float, beta: float, scenarios: Sequence[Scenario]
) -> OneSidedTest | None:
    """The open-ended test with Wald's limits for these rates, where it can be computed."""
    if min(alpha, beta) < 1e-12 or alpha + beta > 0.99:
        return None
    side = replace(design.hypotheses.sides[0], alternative=alternative)
    pointed = replace(design, hypotheses=replace(design.hypotheses, sides=(side,)))
    try:
        test = OneSidedTest(pointed, [wald_limits(alpha, beta)], Schedule(), "wald")
        test.stoppings(scenarios)
    except (DesignError, TooMuchWork):
        return None
    return test
