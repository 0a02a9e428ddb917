"""What documents say of a design's Bayesian bounds: priors, thresholds and their sensitivity."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from seqdsl.exhibits import numbers
from seqdsl.model.scenario import Point, Scenario
from seqdsl.numerics.arrays import Floats
from seqdsl.numerics.estimate import Estimate
from seqdsl.numerics.stopping import Decision, Stopping
from seqdsl.procedures.group_sequential.beliefs import Belief, CountBelief, NormalBelief
from seqdsl.procedures.group_sequential.exact import ExactTest
from seqdsl.procedures.group_sequential.exact_plan import planned_schedule
from seqdsl.procedures.group_sequential.procedure import GroupSequentialTest
from seqdsl.procedures.group_sequential.two_counts.belief import ArmBelief
from seqdsl.procedures.group_sequential.two_counts.procedure import TwoCountTest
from seqdsl.sequential.bayesian import (
    BayesianBound,
    Predictive,
    bayesian_bounds,
    predictive_on_count,
)
from seqdsl.sequential.counts import count_ending, solve_counts
from seqdsl.sequential.law import ZLaw
from seqdsl.sequential.solver import solve
from seqdsl.sequential.specification import Specification


@dataclass(frozen=True)
class Performance:
    """The type I error counts futility only if it binds. The endings obey every bound."""

    alpha: Estimate
    under_null: Stopping
    under_alternative: Stopping | None

    @property
    def power(self) -> Estimate | None:
        ending = self.under_alternative
        return ending.probability(Decision.REJECT) if ending else None


class BayesianAccount(ABC):
    """The thresholds and the sizes stay as they are when the prior is changed."""

    test: GroupSequentialTest | ExactTest | TwoCountTest

    @abstractmethod
    def belief_of(self, bound: BayesianBound) -> Belief: ...

    @abstractmethod
    def performance(self, center: float | None) -> Performance:
        """With the priors centered at this value of the parameter, or else as planned."""

    @property
    def prior_axis(self) -> str:
        return self.test.outcome.prior_axis

    @cached_property
    def bounds(self) -> dict[str, BayesianBound]:
        return bayesian_bounds(self.test.specification)

    @cached_property
    def beliefs(self) -> dict[str, Belief]:
        """By the kind of bound. A prior that both share stands once, under efficacy."""
        found: dict[str, Belief] = {}
        for kind, bound in self.bounds.items():
            if all(bound.prior != each.prior for each in found.values()):
                found[kind] = self.belief_of(bound)
        return found

    @property
    def centers(self) -> dict[str, Point]:
        """Those of the skeptical prior and, if the design names an effect, the hopeful one."""
        hypotheses = self.test.hypotheses
        hopeful = {"hopeful": hypotheses.alternative} if hypotheses.alternative else {}
        return {"skeptical": hypotheses.null} | hopeful

    @cached_property
    def sensitivity(self) -> dict[str, Performance]:
        found = {"planned": self.performance(None)}
        for name, center in self.centers.items():
            found[name] = self.performance(center[0])
        return found

    def _centered_at(self, value: float | None) -> Specification:
        specification = self.test.specification
        if value is None:
            return specification
        for kind, bound in self.bounds.items():
            moved = bound.with_prior(self.belief_of(bound).centered_at(value).prior)
            tested = replace(specification.by_kind[kind], bound=moved)
            specification = replace(specification, **{kind: tested})  # type: ignore[arg-type]
        return specification

    def thresholds(self, kind: str) -> Floats:
        """At each planned look; NaN where it does not test the bound."""
        return self.bounds[kind].by_look(self.test.specification.by_kind[kind].at)

    @property
    def solved_decimals(self) -> int:
        """To which a solved threshold is printed, rounded up."""
        (threshold,) = self.bounds["efficacy"].thresholds
        return max(5, numbers.decimals_for(min(threshold, 1 - threshold), 3))


class ZAccount(BayesianAccount):
    test: GroupSequentialTest

    def __init__(self, test: GroupSequentialTest) -> None:
        self.test = test
        self.looks = test.scale.looks(test.specification, test.plan.sizes)

    def belief_of(self, bound: BayesianBound) -> NormalBelief:
        size, share = float(self.test.total[-1]), float(self.test.plan.sizes.share[-1])
        unit_variance = self.test.scale.standard_error(size, share) ** 2 * size
        return NormalBelief(bound.effect_prior, self.test.scale.axis, unit_variance)

    def performance(self, center: float | None) -> Performance:
        test, specification = self.test, self._centered_at(center)
        bounds = solve(specification, self.looks, test.plan.truth)
        bounds = replace(bounds, futility=np.minimum(bounds.futility, bounds.efficacy))

        def ending(point: Point) -> Stopping:
            total, truth = test.truth(Scenario(point))
            if isinstance(truth, ZLaw):
                return Stopping(total, bounds.crossings_under(truth), "quadrature")
            return Stopping(total, bounds.crossings([truth])[0], "quadrature")

        (guarded,) = bounds.as_binding(specification.binding).crossings([0.0])
        alternative = test.hypotheses.alternative
        return Performance(
            Stopping(test.total, guarded, "quadrature").reject,
            ending(test.hypotheses.null),
            ending(alternative) if alternative else None,
        )


class CountAccount(BayesianAccount):
    test: ExactTest

    def __init__(self, test: ExactTest) -> None:
        self.test = test

    def belief_of(self, bound: BayesianBound) -> CountBelief:
        return self.test.belief_of(bound)

    def performance(self, center: float | None) -> Performance:
        test, specification = self.test, self._centered_at(center)
        n = [round(look.n) for look in test.plan]
        schedule = planned_schedule(test.design, test.outcome, specification, n)
        looks, (null, alternative) = solve_counts(specification, schedule), schedule.laws
        return Performance(
            count_ending(null, test.sign, looks, specification.binding).reject,
            count_ending(null, test.sign, looks),
            count_ending(alternative, test.sign, looks) if test.hypotheses.alternative else None,
        )

    def attained(self, kind: str) -> list[float | None]:
        """At each look, the probability that the count on the bound has."""
        test, bound = self.test, self.bounds[kind]
        belief, final = self.belief_of(bound), test.plan[-1]
        found: list[float | None] = []
        for look in test.plan:
            cutoff = look.reject if kind == "efficacy" else look.accept
            if not math.isfinite(cutoff):
                found.append(None)
            elif isinstance(bound, Predictive):
                count = round(test.sign * cutoff)
                found.append(
                    predictive_on_count(
                        belief.prior, count, look.n, final.n, final.reject, test.sign
                    )
                )
            else:
                found.append(belief.posterior(test.sign * cutoff, look.n))
        return found

    @property
    def solved_decimals(self) -> int:
        least = min((each for each in self.attained("efficacy") if each), default=1.0)
        return _keeping_counts(super().solved_decimals, self.bounds["efficacy"], least)


class TwoCountAccount(BayesianAccount):
    """The control's prior is moved to its planned probability, and the treatment's beside that."""

    test: TwoCountTest

    def __init__(self, test: TwoCountTest) -> None:
        self.test = test

    @property
    def prior_axis(self) -> str:
        return "True probability in an arm"

    def belief_of(self, bound: BayesianBound) -> ArmBelief:
        return ArmBelief(bound.count_prior, self.test.rule.priors(bound), self.test.tables)

    def performance(self, center: float | None) -> Performance:
        test, hypotheses = self.test, self.test.hypotheses
        if center is not None:
            rule = replace(test.rule, centers=test.chances(Scenario((center,))))
            test = TwoCountTest(test.design, test.scale, test.plan.under(rule), test.written)
        alternative = test.at(hypotheses.alternative) if hypotheses.alternative else None
        return Performance(test.alpha, test.at(hypotheses.null), alternative)

    @property
    def solved_decimals(self) -> int:
        test, bound = self.test, self.bounds["efficacy"]
        tails = [
            test.tables.posterior(test.rule.priors(bound), look.arms, -1)[look.rejects].max()
            for look in test.plan.looks
            if look.rejects.any()
        ]
        return _keeping_counts(super().solved_decimals, bound, 1 - max(tails, default=0.0))


def _keeping_counts(decimals: int, bound: BayesianBound, least: float) -> int:
    """Enough decimals that the threshold, rounded up, is below the `least` probability past it."""
    (threshold,) = bound.thresholds
    while math.ceil(threshold * 10**decimals) >= least * 10**decimals and decimals < 11:
        decimals += 1
    return decimals


def account_of(test: object) -> BayesianAccount | None:
    """None for a design without such a bound."""
    if isinstance(test, GroupSequentialTest) and bayesian_bounds(test.specification):
        return ZAccount(test)
    if isinstance(test, ExactTest) and bayesian_bounds(test.specification):
        return CountAccount(test)
    if isinstance(test, TwoCountTest):
        return TwoCountAccount(test)
    return None
