"""The `select_best()` clause."""

from dataclasses import dataclass
from typing import Annotated

from seqdsl import limits
from seqdsl.endpoints.many_means import ManyMeans
from seqdsl.language.arguments import Takes, made, one_of, whole
from seqdsl.language.declaration import DesignError
from seqdsl.procedures.design import Design
from seqdsl.procedures.procedure import Procedure, Rule
from seqdsl.procedures.selection.boundaries import Boundary, LinearBoundary
from seqdsl.procedures.selection.plan import Plan, calibrated
from seqdsl.procedures.selection.procedure import Selection


@dataclass(frozen=True)
class SelectBest(Rule):
    """Choose the best of many_means(), dropping poor arms along the way.

    With confidence 1 - alpha, the chosen arm's mean is within `within_best` of the best. The
    trial also gives simultaneous bounds on how far each arm falls short of the best.

    method: "extended" is Edwards's procedure. "paulson" is its first phase alone, whose guarantee
        needs the best arm to lead all others by `within_best`. "retaining" drops an arm only when
        it is surely not the best. Those two choose the surviving arm of largest statistic.
    boundary: linear_boundary(), the default, or mixture_boundary().
    min_n: The size in each arm before any arm can be dropped.
    statistic: What summarizes an arm. The median needs a boundary with `calibrate = TRUE`.

    Example:
        select_best(boundary = linear_boundary(calibrate = TRUE), min_n = 5)
    """

    method: Annotated[str, one_of("extended", "paulson", "retaining")] = "extended"
    boundary: Annotated[
        Boundary | None, made(Boundary, "linear_boundary() or mixture_boundary()")
    ] = None
    min_n: Annotated[int, Takes("a whole number from 1", whole(1, limits.ARM_SIZE))] = 1
    statistic: Annotated[str, one_of("mean", "median")] = "mean"

    selects = True

    def __post_init__(self) -> None:
        if self.statistic == "median" and not (self.boundary and self.boundary.calibrate):
            message = "the boundary's constant is proven only for means"
            hint = "write boundary = linear_boundary(calibrate = TRUE)"
            raise DesignError(message, hint, argument="statistic")

    def compile(self, design: Design) -> Procedure:
        outcome = design.outcome_for("select_best()", ManyMeans, "it is for many_means()")
        delta = design.hypotheses.within_best
        assert delta
        alpha, arms = design.alpha("select_best()"), len(outcome.arms)
        if design.errors and design.errors.type_2:
            message = "a selection has no power: its confidence is 1 - alpha"
            given = "power" if design.errors.power else "beta"
            raise DesignError(message, f"remove `{given}`", "errors", given)
        boundary = self.boundary or LinearBoundary()
        # Bonferroni's inequality, over the comparisons of the best arm with each other one.
        risk = alpha / (arms - 1)
        shape = boundary.shape(delta, outcome.sd, risk)
        proven = Plan(
            self.method,
            shape,
            shape.proven_constant(risk),
            delta / outcome.sd,
            self.min_n,
            self.statistic,
        )
        plan = calibrated(proven, arms, alpha) if boundary.calibrate else proven
        return Selection(design, plan, proven, boundary.calibrate)
