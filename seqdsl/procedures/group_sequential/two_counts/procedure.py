"""A group sequential design on two proportions, with exact figures over both counts."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from seqdsl.endpoints.two_proportions.outcome import TwoProportions
from seqdsl.exhibits import numbers
from seqdsl.exhibits.records import Row
from seqdsl.model.scenario import Scenario
from seqdsl.numerics.arrays import TIE, Floats, Ints
from seqdsl.numerics.estimate import Estimate
from seqdsl.numerics.simulation import Generator, Trials, first_decision
from seqdsl.numerics.stopping import Decision, Stopping
from seqdsl.numerics.two_binomials import Event
from seqdsl.procedures.assurance.average import Assurance
from seqdsl.procedures.assurance.planning_prior import PlanningPrior
from seqdsl.procedures.design import Design
from seqdsl.procedures.group_sequential.analyses import PlannedAnalysis, interim_analyses
from seqdsl.procedures.group_sequential.approximation import LEVEL_FACTOR
from seqdsl.procedures.group_sequential.bayesian_checks import (
    THRESHOLD_REMEDY,
    prior_findings,
    solved_threshold,
)
from seqdsl.procedures.group_sequential.by_look import by_look, errors_spent
from seqdsl.procedures.group_sequential.procedure import GroupSequentialTest
from seqdsl.procedures.group_sequential.scale import Scale
from seqdsl.procedures.group_sequential.two_counts.checks import has_beta_prior
from seqdsl.procedures.group_sequential.two_counts.plan import TablePlan
from seqdsl.procedures.group_sequential.two_counts.rule import TableLook, cutoffs
from seqdsl.procedures.hypothesis_test import HypothesisTest, Promises
from seqdsl.procedures.procedure import Finding
from seqdsl.sequential.bayesian import PosteriorAbove, bayesian_bounds
from seqdsl.sequential.priors import BetaPrior


@dataclass(frozen=True)
class Level:
    """A type I error, with the two probabilities on the null's boundary that give it."""

    value: Estimate
    treatment: float
    control: float
    # For each look, the part of it that is spent there.
    by_look: Floats

    @property
    def printed_control(self) -> float:
        """A peak is flat, so further digits of its place would say nothing."""
        return round(self.control, 2 if 0.05 < self.control < 0.95 else 3)


class TwoCountTest(HypothesisTest):
    takes_final = True
    wording, engine = "two_counts", "two_counts"
    remedy = GroupSequentialTest.remedy
    outcome: TwoProportions

    def __init__(
        self, design: Design, scale: Scale, plan: TablePlan, written: Mapping[str, object]
    ) -> None:
        super().__init__(design)
        self.scale, self.plan, self.written = scale, plan, written
        self.rule, self.tables = plan.rule, plan.rule.tables
        self.specification, self.sign = plan.rule.specification, design.hypotheses.direction
        if isinstance(self.specification.efficacy.bound, PosteriorAbove):
            self.remedy = THRESHOLD_REMEDY

    def settings(self) -> Mapping[str, object]:
        return self.written

    # The rule

    @property
    def on_posterior(self) -> bool:
        """Whether efficacy is decided by the posterior probability."""
        return has_beta_prior(self.specification.efficacy.bound)

    @property
    def is_solved(self) -> bool:
        return self.plan.searched_from is not None

    @property
    def is_solved_on_z(self) -> bool:
        """Whether the efficacy bound keeps alpha by normal theory, and so only approximately."""
        return self.specification.efficacy.bound.keeps_error and not self.on_posterior

    @cached_property
    def normal(self) -> GroupSequentialTest | None:
        """For an efficacy bound on z, the design without futility that normal theory solved."""
        plan = self.plan.normal
        return GroupSequentialTest(self.design, self.scale, plan, self.written) if plan else None

    def decide(self, observations: Floats) -> tuple[Ints, Ints]:
        """The observations are the events that each look adds, as [run, look, arm]."""
        return self.decide_counts(observations, obeyed=True)

    def decide_counts(self, added: Floats, obeyed: bool) -> tuple[Ints, Ints]:
        counts = np.cumsum(added, axis=1).astype(int)
        decisions = np.full(counts.shape[:2], Decision.CONTINUE)
        for index, look in enumerate(self.plan.looks):
            table = counts[:, index, 0], counts[:, index, 1]
            if obeyed or look is self.plan.looks[-1]:
                decisions[look.accepts[table], index] = Decision.ACCEPT
            decisions[look.rejects[table], index] = Decision.REJECT
        return first_decision(decisions, self.total.astype(int))

    def trials(self, scenario: Scenario) -> Trials:
        added = np.diff([look.arms for look in self.plan.looks], axis=0, prepend=0)

        def draw(generator: Generator, shape: tuple[int, int]) -> Floats:
            chances = np.clip(self.outcome.audit_chances(scenario), 0, 1)
            return generator.binomial(added, chances, (*shape, 2)).astype(float)

        return Trials(draw, self.decide, len(added), len(added))

    # Sizes

    @property
    def total(self) -> Floats:
        return np.array([look.n for look in self.plan.looks], dtype=float)

    @property
    def max_n(self) -> int:
        return self.plan.looks[-1].n

    @property
    def typical_n(self) -> float:
        return self.max_n

    @property
    def final_size(self) -> int:
        return self.max_n

    @property
    def final_by_arm(self) -> list[int]:
        return list(self.plan.looks[-1].arms)

    @property
    def last_results(self) -> list[float]:
        return list(self.plan.looks[-1].arms)

    @property
    def has_rounded_arms(self) -> bool:
        share = self.outcome.treatment_share
        return any(abs(look.arms[0] - share * look.n) > 1e-6 for look in self.plan.looks)

    @property
    def interims(self) -> list[PlannedAnalysis]:
        efficacy = [bool(look.rejects.any()) for look in self.plan.looks]
        futility = [bool(look.accepts.any()) for look in self.plan.looks]
        return interim_analyses(self.total.tolist(), efficacy, futility)

    # Error rates

    def chances(self, scenario: Scenario) -> tuple[float, float]:
        """The treatment's true probability, and the control's."""
        (control,) = scenario.numbers("control", (self.outcome.control,))
        return min(max(self.outcome.treatment(scenario.value, control), 0.0), 1.0), control

    def evaluate(self, scenarios: Sequence[Scenario], plotted: bool) -> list[Stopping]:
        treatment, control = np.reshape([self.chances(each) for each in scenarios], (-1, 2)).T
        rejects, accepts = (event.by_look(treatment, control).T for event in self.plan.obeyed)
        n = self.total.astype(int)
        return [Stopping.of(n, *each, "exact") for each in zip(accepts, rejects, strict=True)]

    def assurance_by_arm(self, prior: PlanningPrior) -> Assurance:
        """It is exact, since the counts are then beta-binomial."""
        each = prior.prior
        assert isinstance(each, BetaPrior)
        shapes = each.a, each.b
        chance = self.plan.obeyed[0].averaged(*shapes)
        beyond_null = self.tables.posterior((shapes, shapes), (0, 0), 1).item()
        estimate = Estimate(chance, "exact", 1e-11 * chance)
        return Assurance(prior, estimate, (0.0, 1.0), Estimate(beyond_null, "exact"), 0.0)

    def _level_at(self, rejection: Event, treatment: float, control: float) -> Level:
        spent = rejection.by_look(np.array([treatment]), np.array([control]))[:, 0]
        value = min(float(spent.sum()), 1.0)
        return Level(Estimate(value, "exact", 1e-11 * value), treatment, control, spent)

    def level_as_planned(self, rejection: Event) -> Level:
        return self._level_at(rejection, *self.chances(Scenario(self.hypotheses.null)))

    def level_at_worst(self, rejection: Event) -> Level:
        """Rejecting gets likelier toward the alternative, so the worst case is on the boundary."""
        curve = self.tables.null_curve
        _, position = rejection.largest(curve)
        treatment, control = curve.at(np.array([position]))
        return self._level_at(rejection, float(treatment[0]), float(control[0]))

    def level_of(self, rejection: Event) -> Level:
        """As `alpha` states it. A bound on z makes no claim for every control probability."""
        return (self.level_at_worst if self.on_posterior else self.level_as_planned)(rejection)

    @cached_property
    def planned_level(self) -> Level:
        return self.level_as_planned(self.plan.false_rejection)

    @cached_property
    def largest_level(self) -> Level:
        return self.level_at_worst(self.plan.false_rejection)

    @property
    def level(self) -> Level:
        return self.largest_level if self.on_posterior else self.planned_level

    @cached_property
    def alpha(self) -> Estimate:
        return self.level.value

    @cached_property
    def alpha_obeyed(self) -> Estimate:
        return self.level_of(self.plan.obeyed[0]).value

    @cached_property
    def guarded_null(self) -> Stopping:
        """How the trial rejects in the case that `alpha` is of."""
        spent, others = self.level.by_look, np.zeros(len(self.total))
        others[-1] = 1 - self.alpha.value
        return Stopping.of(self.total.astype(int), others, spent, "exact")

    @property
    def promises(self) -> Promises:
        keeps_alpha = self.on_posterior and self.specification.efficacy.bound.keeps_error
        return Promises("at_most" if keeps_alpha else None, power=self.is_solved)

    # Records

    def row(self, scenario: Scenario, stopping: Stopping) -> Row:
        row = super().row(scenario, stopping) | by_look(stopping)
        return row | {"events": None, "duration": row.get("duration")}

    def constants(self) -> Row:
        found = super().constants() | {
            "inflation": None,
            "alpha_planned_control": self.planned_level.value,
            "alpha_largest": self.largest_level.value,
            "alpha_largest_at": self.largest_level.printed_control,
        }
        found |= solved_threshold(self.specification)
        if self.specification.may_overrule:
            found["alpha_obeyed"] = self.alpha_obeyed
        return found

    def cutoffs(self, look: TableLook) -> tuple[list[int | None], list[int | None]]:
        """By control count: the treatment counts at which rejecting starts, and not rejecting."""
        return cutoffs(look.rejects, self.sign), cutoffs(look.accepts, -self.sign)

    def expected_control(self, look: TableLook) -> int:
        """The whole count that is nearest to the control arm's planned mean."""
        return math.floor(look.arms[1] * self.outcome.control + 0.5 + TIE)

    def looks(self) -> list[Row]:
        spent = errors_spent(self, self.guarded_null)
        return [self._look(look) | each for look, each in zip(self.plan.looks, spent, strict=True)]

    def _look(self, look: TableLook) -> Row:
        """The counts and effects are those beside the expected control count."""
        control = self.expected_control(look)
        reject_at, accept_at = (each[control] for each in self.cutoffs(look))
        row: Row = {"n": look.n, "fraction": look.n / self.max_n, "n_by_arm": list(look.arms)}
        for kind in bayesian_bounds(self.specification):
            value = getattr(look, kind)
            is_tail = kind == "efficacy" and value is not None
            row[f"{kind}_threshold"] = 1 - value if is_tail else value
        row |= self.z_bounds(look)
        row |= {"control_count": control, "accept_at": accept_at, "reject_at": reject_at}
        for kind, count in (("efficacy", reject_at), ("futility", accept_at)):
            effect = None if count is None else self.tables.effect(look.arms, (count, control))
            row[f"{kind}_effect"] = effect
        return row

    def z_bounds(self, look: TableLook) -> Row:
        """Those of a look's bounds that are on z, with the keys of the JSON."""
        found = {"efficacy_z": look.efficacy} if self.plan.normal else {}
        futility = self.specification.futility
        if futility and futility.bound.family == "z_bounds":
            found["futility_z"] = look.futility
        return found

    def details(self) -> Row:
        rows = [
            {"look": number, "control_count": control, "accept_at": accept, "reject_at": reject}
            for number, look in enumerate(self.plan.looks, 1)
            for control, (reject, accept) in enumerate(zip(*self.cutoffs(look), strict=True))
        ]
        return {"by_control_count": rows}

    # Warnings

    def findings(self) -> list[Finding]:
        found = super().findings()
        if self.is_solved_on_z:
            found = [each for each in found if each.code != "alpha_exceeded"]
            found += self.poor_approximation(self.alpha.value)
        if not any(look.rejects.any() for look in self.plan.looks):
            message = "no result is extreme enough to reject the null"
            found.append(Finding("never_rejects", message, "raise the sizes"))
        for number, look in enumerate(self.plan.looks[:-1], 1):
            if not look.goes_on(obeyed=True).any():
                message = f"every result at look {number} crosses a bound, so no trial goes on"
                found.append(Finding("always_stops", message, "move the bounds apart"))
                break
        if self.on_posterior:
            priors = self.rule.priors(self.specification.efficacy.bound)
            found += prior_findings(
                self.specification, self.tables.posterior(priors, (0, 0), 1).item()
            )
        return found

    def poor_approximation(self, level: float) -> list[Finding]:
        """For an efficacy bound that was solved on z, and has this exact level."""
        declared = self.design.alpha("the level")
        if level <= LEVEL_FACTOR * declared:
            return []
        message = (
            f"the score test has a type I error of {numbers.plain(level, 3)}, above "
            f"the {numbers.plain(declared, 3)} of the normal approximation"
        )
        hint = "lower alpha, try other sizes, or use posterior() with its threshold solved"
        return [Finding("approximation_poor", message, hint, "outcome")]
