"""The `group_sequential()` clause."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated

import numpy as np
from scipy import special

from seqdsl import limits
from seqdsl.endpoints.counts import CountOutcome
from seqdsl.endpoints.normal import NormalEndpoint, Sizes
from seqdsl.endpoints.two_proportions.outcome import TwoProportions
from seqdsl.language import arguments
from seqdsl.language.arguments import Flag, Takes, each, made, one_of
from seqdsl.language.declaration import DesignError
from seqdsl.language.values import Numbers, Value
from seqdsl.model.meaning import arguments_of
from seqdsl.model.scenario import Scenario
from seqdsl.numerics.arrays import TIE, Bools, Floats
from seqdsl.numerics.fixed_sizes import RESIDUE
from seqdsl.procedures.design import Design
from seqdsl.procedures.group_sequential import exact_plan, sizing
from seqdsl.procedures.group_sequential.bayesian_checks import check_bayesian
from seqdsl.procedures.group_sequential.procedure import GroupSequentialTest
from seqdsl.procedures.group_sequential.scale import Scale
from seqdsl.procedures.group_sequential.two_counts import plan as two_counts_plan
from seqdsl.procedures.group_sequential.two_counts.checks import check_supported, has_beta_prior
from seqdsl.procedures.group_sequential.two_counts.procedure import TwoCountTest
from seqdsl.procedures.group_sequential.two_counts.tables import Tables
from seqdsl.procedures.procedure import Procedure, Rule
from seqdsl.sequential.bayesian import Posterior
from seqdsl.sequential.bound import Bound
from seqdsl.sequential.bounds import ConditionalPower, EffectBounds
from seqdsl.sequential.priors import BetaPrior
from seqdsl.sequential.specification import Specification, Tested
from seqdsl.sequential.spending import Spending, SpendingFunction, SpendObf

Positives = Annotated[tuple[float, ...], Takes("numbers above 0", each(arguments.positive))]


def _spending_time(value: Value) -> object:
    if isinstance(value, Numbers):
        return each(arguments.positive)(value)
    return one_of("minimum").convert(value)


SpendingTime = Annotated[
    tuple[float, ...] | str, Takes('numbers above 0, or "minimum"', _spending_time)
]


def _bound(value: Value) -> object:
    found = made((Bound, Posterior), "").convert(value)
    return found.as_bound() if isinstance(found, Posterior) else found


AnyBound = Annotated[Bound, Takes("a bound, such as spend_obf() or z_bounds(0)", _bound)]


@dataclass(frozen=True, kw_only=True)
class GroupSequential(Rule):
    """A few looks at the accumulated data, with bounds for efficacy and optionally for futility.

    It suits one_mean(), two_means(), two_proportions(), two_rates() and survival(), on z
    statistics, and one_proportion(), one_rate() and vaccine_cases(), with exact bounds from
    spending functions, count_bounds(), pocock() or posterior(). A positive z always favors the
    stated alternative.

    looks: The number of equally spaced looks, or their information fractions. The size is solved,
        unless enrollment() fixes it.
    at: In place of `looks`, the subjects (for survival, the events) at each look. The power is
        computed.
    at_time: In place of `looks`, the calendar time of each look. It has the events or results
        that are then expected under the alternative. The power is computed if enrollment() gives
        the size, and otherwise the size is solved.
    efficacy: A spending function, a classic family, nominal_p(), z_bounds(), effect_bounds() or
        posterior().
    futility: A spending function for beta, z_bounds(), effect_bounds(), conditional_power(),
        posterior() or predictive(). In a two-sided design it is a bound on the absolute z.
    signed_futility: In a two-sided design, whether the futility bound is on z itself. A z beyond
        the far efficacy bound still rejects.
    binding: Whether the efficacy bounds may count on the futility bounds being obeyed.
    efficacy_looks: The looks that test efficacy, the last among them. Spending catches up at the
        next look that does.
    futility_looks: The interim looks that test futility.
    spending_time: For each look, the time at which both spending functions are read. By default
        it is the information fraction. With "minimum", an interim look that comes late spends
        only what the nearest planned interim look would.
    whole: Round the last look up, and interim looks to the nearest whole events or subjects in
        each arm. The power is kept, and every figure is recomputed at those numbers.

    Example:
        group_sequential(looks = 3, efficacy = spend_obf(), futility = spend_hsd(-2))
    """

    looks: Positives | None = None
    at: Positives | None = None
    at_time: Positives | None = None
    efficacy: AnyBound
    futility: AnyBound | None = None
    binding: Flag = False
    signed_futility: Flag = False
    efficacy_looks: arguments.Sizes | None = None
    futility_looks: arguments.Sizes | None = None
    spending_time: SpendingTime | None = None
    whole: Flag = True

    always_in_fingerprint = ("at", "binding", "spending_time", "whole")

    def __post_init__(self) -> None:
        given = [name for name in ("looks", "at", "at_time") if getattr(self, name)]
        if len(given) != 1:
            message = "group_sequential() needs `looks` or `at`"
            if given:
                message = f"give `{given[0]}` or `{given[1]}`, not both"
            hint = "with `looks` the size is solved, and with `at` the power"
            raise DesignError(message, hint, argument=given[1] if given else "at")
        count = len(self.fractions)
        if self.at and self.whole and any(abs(size - round(size)) > TIE for size in self.at):
            hint = "for information fractions use `looks`; for fractional sizes, `whole = FALSE`"
            raise DesignError("`at` takes whole numbers", hint, argument="at")
        if self.at and self.at[-1] > 10 * limits.SAMPLE_SIZE:
            raise DesignError(
                f"the size is past the limit of {10 * limits.SAMPLE_SIZE:,}", argument="at"
            )
        for name, bound in (("efficacy", self.efficacy), ("futility", self.futility)):
            if bound and not getattr(bound, f"for_{name}"):
                message = f"{bound.family}() is no bound for {name}"
                if bound.family == "posterior":
                    argument = "above" if name == "efficacy" else "below"
                    message = f"for {name}, posterior() takes `{argument}`"
                raise DesignError(message, argument=name)
        for name in ("binding", "futility_looks", "signed_futility"):
            if getattr(self, name) and not self.futility:
                raise DesignError(f"`{name}` is never read without `futility`", argument=name)
        if self.futility and count == 1:
            raise DesignError("`futility` is never read with one look", argument="futility")
        if not self._tested("efficacy_looks")[-1]:
            raise DesignError(
                "the last look must test efficacy", f"add {count}", argument="efficacy_looks"
            )
        if self.futility and not self._tested("futility_looks")[:-1].any():
            raise DesignError("futility is tested only at interim looks", argument="futility_looks")
        self._check_spending_time()

    def _check_spending_time(self) -> None:
        if self.spending_time is None:
            return
        bounds, count = [self.efficacy, self.futility], len(self.fractions)
        if self.spending_time == "minimum":
            if count == 1 or not any(bound and bound.spends for bound in bounds):
                message = (
                    "`spending_time` is never read without a bound that spends at an interim look"
                )
                raise DesignError(message, argument="spending_time")
            return
        if not any(isinstance(bound, SpendingFunction) for bound in bounds):
            message = "`spending_time` is never read without a spending function"
            raise DesignError(message, argument="spending_time")
        if len(self.spending_time) != count:
            message = f"`spending_time` needs {count} values, one for each look"
            raise DesignError(message, argument="spending_time")
        _rising_to_one(np.array(self.spending_time), "spending_time")

    @cached_property
    def fractions(self) -> Floats:
        """Of the size, the information or the time, whichever is given."""
        name = next(each for each in ("at", "at_time", "looks") if getattr(self, each))
        given = np.array(getattr(self, name))
        is_count = name == "looks" and len(given) == 1
        is_count = is_count and abs(given[0] - max(round(given[0]), 1)) < TIE
        if (round(given[0]) if is_count else len(given)) > limits.LOOKS:
            raise DesignError(
                f"there are more looks than the limit of {limits.LOOKS}", argument=name
            )
        if is_count:
            given = np.arange(1, round(given[0]) + 1)
        return _rising_to_one(given / given.max() if is_count or not self.looks else given, name)

    def _tested(self, name: str) -> Bools:
        count, listed = len(self.fractions), getattr(self, name)
        if listed and max(listed) > count:
            raise DesignError(
                f"there is no look {max(listed)}: the design has {count}", argument=name
            )
        return np.isin(np.arange(1, count + 1), listed) if listed else np.ones(count, dtype=bool)

    def specification(self, design: Design, is_solved: bool) -> Specification:
        sides, errors = len(design.hypotheses.sides), design.errors
        if design.hypotheses.both_written:
            hint = "write one alternative, with `sides = 2`"
            raise DesignError(
                "a group sequential design has symmetric sides", hint, "hypotheses", "alternative"
            )
        if self.signed_futility and sides == 1:
            message = "`signed_futility` is never read in a one-sided design"
            raise DesignError(message, "remove it", argument="signed_futility")
        if is_solved:
            design.error_rates("solving for the size")
        if self.efficacy.keeps_error:
            design.alpha(f"{self.efficacy.family}()")
        if is_solved or isinstance(self.futility, Spending | ConditionalPower):
            design.hypotheses.require_alternative()
        futility, times = None, self.spending_time
        if self.futility:
            interim = np.arange(len(self.fractions)) < len(self.fractions) - 1
            futility = Tested(
                self.futility.beside(self.efficacy), self._tested("futility_looks") & interim
            )
        found = Specification(
            efficacy=Tested(self.efficacy, self._tested("efficacy_looks")),
            futility=futility,
            binding=self.binding,
            sides=sides,
            alpha=errors.alpha / sides if errors else None,
            beta=errors.type_2 if errors else None,
            spending_time=np.array(times) if isinstance(times, tuple) else None,
            spends_minimum=times == "minimum",
            signed_futility=self.signed_futility,
        )
        check_bayesian(design, found)
        return found

    def written(self, specification: Specification) -> dict[str, object]:
        """For the fingerprint: the looks as fractions, and each bound with its looks."""
        spelled_out = ("looks", "efficacy", "futility", "efficacy_looks", "futility_looks")
        found = arguments_of(self, without=spelled_out)
        found |= {"rule": "group_sequential", "looks": self.fractions.tolist()}
        for name, tested in specification.by_kind.items():
            found[name] = [tested.bound.family, arguments_of(tested.bound), tested.at.tolist()]
        return found

    def compile(self, design: Design) -> Procedure:
        if isinstance(design.outcome, CountOutcome):
            return self._exact(design, design.outcome)
        if has_beta_prior(self.efficacy, self.futility) and BetaPrior in design.outcome.priors:
            return self._two_counts(design, design.outcome_for("beta_prior()", TwoProportions, ""))
        hint = "it is for means, proportions, rates and survival"
        return self.on_z(design, z_outcome(design, "group_sequential()", hint))

    def on_z(self, design: Design, outcome: NormalEndpoint) -> GroupSequentialTest:
        outcome, side = outcome.timed_by(self.at_time or ()), design.hypotheses.sides[0]
        design, last = replace(design, outcome=outcome), outcome.given_size(side)
        specification = self.specification(design, is_solved=not (self.at or last))
        for name, bound in (("efficacy", self.efficacy), ("futility", self.futility)):
            if isinstance(bound, EffectBounds):
                check_effects(outcome, bound, name)
        critical = -float(special.ndtri(specification.alpha or 0.025))
        scale = Scale(outcome, side, critical, design.hypotheses.two_sided)
        if self.at or last:
            sizes = self._given_sizes(scale, last)
            outcome.check_plan(side, sizes)
            plan = sizing.given_plan(specification, scale, sizes)
        else:
            plan = sizing.solved_plan(specification, scale, self.fractions, self.whole)
            outcome.check_plan(side, plan.sizes)
        return GroupSequentialTest(design, scale, plan, self.written(specification))

    def _given_sizes(self, scale: Scale, last: float | None) -> Sizes:
        """`last` is the size that the enrollment gives, if it does."""
        if self.at and last and scale.outcome.event_driven:
            raise DesignError(
                f"`follow_up` gives the last look {last:,.1f} events, and `at` {self.at[-1]:,g}",
                "remove `follow_up`, or give `looks` in place of `at`",
                "outcome",
                "follow_up",
            )
        if self.at:
            return scale.sizes(np.array(self.at), whole=self.whole)
        assert last
        sizes = scale.ending_at(self.fractions, last)
        return scale.whole_within(sizes) if self.whole else sizes

    def _two_counts(self, design: Design, outcome: TwoProportions) -> Procedure:
        if self.at_time:
            hint = "give the sizes with `at`; with `delay` and enrollment(), their times follow"
            raise DesignError("exact bounds on counts need given sizes", hint, argument="at_time")
        if not self.whole:
            raise DesignError("exact bounds need whole numbers", "remove it", argument="whole")
        side = design.hypotheses.sides[0]
        last = outcome.given_size(side)
        specification = self.specification(design, is_solved=not (self.at or last))
        check_supported(design, specification)
        for name, tested in specification.by_kind.items():
            if isinstance(tested.bound, EffectBounds):
                check_effects(outcome, tested.bound, name)
        scale = Scale(outcome, side, -float(special.ndtri(specification.alpha or 0.025)))
        tables = Tables(outcome, side)
        if self.at or last:
            totals = self._given_sizes(scale, last).total.tolist()
            plan = two_counts_plan.given_plan(tables, specification, scale, totals)
        else:
            plan = two_counts_plan.solved_plan(tables, specification, scale, self.fractions)
        return TwoCountTest(design, scale, plan, self.written(specification))

    def _exact(self, design: Design, outcome: CountOutcome) -> Procedure:
        if self.at_time:
            hint = "give the sizes with `at`; with `delay` and enrollment(), their times follow"
            raise DesignError("exact bounds on a count need given sizes", hint, argument="at_time")
        at = self.at
        if outcome.given_results and not at:
            last = math.floor(outcome.given_results + RESIDUE)
            at = tuple(np.floor(last * self.fractions + 0.5 + TIE).tolist())
            if min(np.diff(at, prepend=0)) < 1:
                message = f"{last} results leave a look empty, or merge two"
                raise DesignError(message, "use fewer looks", argument="looks")
        for name, bound in (("efficacy", self.efficacy), ("futility", self.futility)):
            if bound and bound.needs_given_sizes and not at:
                message = f"{bound.family}() holds only at given sizes, so none can be solved"
                raise DesignError(message, "give `at` in place of `looks`", argument=name)
        specification = self.specification(design, is_solved=not at)
        if not self.whole:
            raise DesignError("exact bounds need whole numbers", "remove it", argument="whole")
        written = self.written(specification)
        return exact_plan.exact_test(design, outcome, specification, self.fractions, at, written)


def z_outcome(design: Design, rule: str, hint: str) -> NormalEndpoint:
    """The outcome, for a rule on z statistics. Any other is refused."""
    return design.outcome_for(rule, NormalEndpoint, hint)


def single_look(design: Design, n: int | None) -> Procedure:
    """The fixed design of a two-arm outcome, which is the group sequential one of one look."""
    outcome = z_outcome(design, "fixed()", "")
    design.alpha("fixed()")
    rule = GroupSequential(looks=None if n else (1,), at=(n,) if n else None, efficacy=SpendObf())
    procedure = rule.on_z(design, outcome)
    procedure.written = {"rule": "fixed", "n": n}
    procedure.remedy = "raise `n`, or leave it out to have it solved"
    return procedure


def check_effects(outcome: NormalEndpoint, bound: EffectBounds, argument: str) -> None:
    if argument == "efficacy":
        outcome.check_efficacy_on_effect()
    for effect in bound.effect:
        try:
            point = outcome.point(Numbers((effect,)), outcome.parameter, interior=True)
            outcome.check(Scenario(point))
        except DesignError as fault:
            raise DesignError(fault.message, fault.hint, argument=argument) from None


def _rising_to_one(values: Floats, name: str) -> Floats:
    if np.any(np.diff(values) <= 0):
        hint = "list them in order, each as the total so far"
        raise DesignError(f"`{name}` must rise from each look to the next", hint, argument=name)
    if abs(values[-1] - 1) > TIE:
        hint = (
            "for subjects or events, use `at`"
            if values[-1] > 1 and name == "looks"
            else "add the last look"
        )
        raise DesignError(f"`{name}` must end at 1, not {values[-1]:g}", hint, argument=name)
    if values[0] < 1e-4:
        raise DesignError("the first look is before the limit of 0.0001", argument=name)
    return np.asarray(values / values[-1])
