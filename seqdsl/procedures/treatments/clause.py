"""The `treatments()` clause."""

from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np

from seqdsl.data.cells import level
from seqdsl.endpoints.endpoint import Endpoint
from seqdsl.endpoints.normal import NormalEndpoint
from seqdsl.language import arguments
from seqdsl.language.arguments import Number, Takes, WrongKind, one_of
from seqdsl.language.declaration import DesignError
from seqdsl.language.values import Numbers, Value
from seqdsl.model.hypotheses import Hypotheses
from seqdsl.model.scenario import Scenario
from seqdsl.model.scenarios import Scenarios
from seqdsl.numerics.arm_walk import Continuation
from seqdsl.procedures.adaptation import Adaptation
from seqdsl.procedures.design import Design
from seqdsl.procedures.group_sequential.bayesian_checks import refuse_bayesian
from seqdsl.procedures.group_sequential.clause import GroupSequential, check_effects, z_outcome
from seqdsl.procedures.group_sequential.scale import Scale
from seqdsl.procedures.procedure import Procedure, Rule
from seqdsl.procedures.treatments.plan import MOST_CONTROL_SHARE, Planner
from seqdsl.procedures.treatments.procedure import SeveralArms
from seqdsl.procedures.treatments.scenarios import scenarios_by_arm
from seqdsl.sequential.bounds import EffectBounds, ZBounds
from seqdsl.sequential.several_arms import dunnett_bound

MOST_ARMS = 20
MOST_LOOKS = 10
_LEAST_ALPHA = 1e-6
_KIND = "treatments"
_SUITS = "it is for two_means() and two_proportions()"


def _arms(value: Value) -> tuple[str, ...]:
    if isinstance(value, Numbers):
        names = tuple(str(arm + 1) for arm in range(arguments.whole(1, MOST_ARMS)(value)))
    else:
        names = arguments.texts(value)
    if len(names) < 2:
        raise WrongKind("for one treatment arm, leave treatments() out")
    if len(names) > MOST_ARMS:
        raise WrongKind(f"the limit is {MOST_ARMS}")
    if len(set(map(level, names))) < len(names):
        raise WrongKind("two arms have the same name")
    return names


def _keep(value: Value) -> int:
    if arguments.number(value) != 1:
        raise WrongKind("to drop only the arms that do badly, use a futility bound")
    return 1


@dataclass(frozen=True, kw_only=True)
class Treatments(Adaptation):
    """Several treatment arms, each compared with one control (Magirr, Jaki and Whitehead 2012).

    Add it to a one-sided group_sequential() design on two_means() or two_proportions(), whose
    `ratio` is then each arm's to the control. All arms have the same bounds, which hold the chance
    of any false rejection to alpha. An arm at or below a futility bound is dropped. The power is
    the chance that the first arm, at the alternative, is rejected and has the largest z at that
    look. `at` counts all arms as if none were dropped, and scenarios() takes effects by arm.

    arms: The number of treatment arms, or their names. The control is not among them.
    others: The effect of every arm but the first, when the power is calculated. By default it is
        the null value.
    keep: With 1, only the arm with the largest z goes on after the first look. That is binding.
    stop: The trial ends at the "first" rejection, or with "each" goes on with the other arms.

    Example:
        treatments(arms = c("Low", "Middle", "High"), others = 0.2)
    """

    arms: Annotated[tuple[str, ...], Takes("a whole number from 2, or the arms' names", _arms)]
    others: Number | None = None
    keep: Annotated[int, Takes("1", _keep)] | None = None
    stop: Annotated[str, one_of("first", "each")] = "first"

    @property
    def continuation(self) -> Continuation:
        if self.keep:
            return "best"
        return "each" if self.stop == "each" else "first"

    def scenarios(
        self, clause: Scenarios, outcome: Endpoint, hypotheses: Hypotheses
    ) -> tuple[Scenario, ...]:
        return scenarios_by_arm(clause, outcome, hypotheses, self.arms, self.others)

    def compile(self, design: Design, rule: Rule) -> Procedure:
        assert isinstance(rule, GroupSequential)
        outcome, share = self._outcome(design)
        self._check_design(design, outcome)
        self._check_rule(rule, outcome)
        alpha, side = design.alpha("treatments()"), design.hypotheses.sides[0]
        if alpha < _LEAST_ALPHA:
            message = f"with several arms, the least alpha is {_LEAST_ALPHA:g}"
            raise DesignError(message, "", "errors", "alpha")
        others = self._others(design, outcome)
        powered = Scenario((side.target[0], *[others] * (len(self.arms) - 1)))
        specification = rule.specification(design, is_solved=not rule.at)
        scale = Scale(outcome, side, dunnett_bound(len(self.arms), share, alpha))
        seed = design.simulation.seed
        planner = Planner(scale, specification, len(self.arms), self.continuation, seed, powered)
        if rule.at:
            plan = planner.given(np.array(rule.at))
        else:
            plan = planner.solved(rule.fractions, rule.whole)
        adaptation = {"arms": len(self.arms), "others": others, "goes_on": self.continuation}
        written = rule.written(specification) | {"treatments": adaptation}
        return SeveralArms(replace(design, outcome=outcome), self.arms, planner, plan, written)

    def _outcome(self, design: Design) -> tuple[NormalEndpoint, float]:
        """With the control's share in the variance of a comparison."""
        try:
            outcome = z_outcome(design, "treatments()", _SUITS)
        except DesignError as fault:
            raise DesignError(fault.message, fault.hint, _KIND) from None
        variances = outcome.arm_variances(Scenario(design.hypotheses.null))
        if variances is None:
            raise DesignError(f"treatments() does not suit {outcome.clause}()", _SUITS, _KIND)
        of_arm = variances[0] / outcome.treatment_share
        of_control = variances[1] / (1 - outcome.treatment_share)
        share = of_control / (of_arm + of_control)
        if share > MOST_CONTROL_SHARE + 1e-9:
            most = variances[0] / variances[1] * MOST_CONTROL_SHARE / (1 - MOST_CONTROL_SHARE)
            raise DesignError(
                "the control is too small beside each arm for the bounds to be computed",
                f"`ratio` is each arm's to the control, and can be {0.9995 * most:.3g} at most",
                "outcome",
                "ratio",
            )
        return outcome, share

    def _check_design(self, design: Design, outcome: NormalEndpoint) -> None:
        if design.hypotheses.two_sided:
            hint = "state one direction, and halve alpha"
            raise DesignError("treatments() needs a one-sided test", hint, "hypotheses")
        design.hypotheses.require_alternative()
        if outcome.has_z_law(design.hypotheses.sides[0]):
            message = "the bounds and the power of several arms come from the normal approximation"
            raise DesignError(message, 'remove `method = "t"`', "outcome", "method")
        if outcome.enrollment:
            hint = "arms drop out as it runs, so its looks have no planned times; remove it"
            raise DesignError("enrollment() does not suit treatments()", hint, "enrollment")
        if design.strata:
            message = "stratified() is not supported with treatments()"
            raise DesignError(message, "remove it", "stratified")
        if design.columns:
            message = "columns() is never read: several arms are monitored from a summary"
            raise DesignError(message, "remove it", "columns")
        if level(control := outcome.arm_names[1]) in map(level, self.arms):
            message = f'"{control}" is the control, and cannot be a treatment arm too'
            raise DesignError(message, "list only the treatment arms", _KIND, "arms")

    def _check_rule(self, rule: GroupSequential, outcome: NormalEndpoint) -> None:
        refuse_bayesian("with treatments()", rule.efficacy, rule.futility)
        if rule.at_time:
            message = "looks at calendar times are not supported with treatments()"
            raise DesignError(message, "give `looks` or `at`", argument="at_time")
        if len(rule.fractions) > MOST_LOOKS:
            message = f"with several arms, the limit is {MOST_LOOKS} looks"
            raise DesignError(message, argument="at" if rule.at else "looks")
        if self.keep and len(rule.fractions) == 1:
            message = "`keep` needs an interim look, at which the best arm is chosen"
            raise DesignError(message, "plan 2 or more looks, or remove it", _KIND, "keep")
        if isinstance(rule.efficacy, EffectBounds):
            message = "effect_bounds() does not hold the chance of a false rejection to alpha"
            hint = "use a spending function or a classic family"
            raise DesignError(message, hint, argument="efficacy")
        if isinstance(rule.futility, EffectBounds):
            check_effects(outcome, rule.futility, "futility")
        elif rule.futility and not isinstance(rule.futility, ZBounds):
            message = (
                f"{rule.futility.family}() is no futility bound for several arms, "
                "where an arm's chances depend on the other arms"
            )
            raise DesignError(message, "use z_bounds() or effect_bounds()", argument="futility")

    def _others(self, design: Design, outcome: NormalEndpoint) -> float:
        side = design.hypotheses.sides[0]
        if self.others is None:
            return side.null[0]
        try:
            outcome.check(Scenario(outcome.point(Numbers((self.others,)), "others", interior=True)))
        except DesignError as fault:
            raise DesignError(fault.message, fault.hint, _KIND, "others") from None
        if side.direction * (side.target[0] - self.others) <= 0:
            raise DesignError(
                f"with the other arms at {self.others:g}, the first is not the best",
                f"give a value {'below' if side.direction > 0 else 'above'} {side.target[0]:g}",
                _KIND,
                "others",
            )
        return self.others
