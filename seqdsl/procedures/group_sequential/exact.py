"""A group sequential design with exact bounds on a count."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from seqdsl.endpoints.counts import CountOutcome
from seqdsl.exhibits.records import Row
from seqdsl.model.scenario import Scenario
from seqdsl.numerics.arrays import Floats, Ints
from seqdsl.numerics.counts import CountLaw
from seqdsl.numerics.estimate import Estimate
from seqdsl.numerics.simulation import first_decision
from seqdsl.numerics.stopping import Stopping
from seqdsl.procedures import stagewise
from seqdsl.procedures.design import Design
from seqdsl.procedures.group_sequential.analyses import PlannedAnalysis, interim_analyses
from seqdsl.procedures.group_sequential.bayesian_checks import (
    THRESHOLD_REMEDY,
    prior_findings,
    solved_threshold,
)
from seqdsl.procedures.group_sequential.beliefs import CountBelief
from seqdsl.procedures.group_sequential.by_look import REJECTIONS, by_look, errors_spent, estimates
from seqdsl.procedures.hypothesis_test import HypothesisTest, Promises
from seqdsl.procedures.path import Path, count_path
from seqdsl.procedures.procedure import Finding
from seqdsl.sequential.bayesian import BayesianBound, PosteriorAbove, bayesian_bounds
from seqdsl.sequential.count_bounds import CommonTail
from seqdsl.sequential.counts import CountLook, count_decisions, count_ending
from seqdsl.sequential.specification import Specification

_MOST_LISTED = 10


def count_laws(design: Design, outcome: CountOutcome) -> tuple[CountLaw, CountLaw]:
    """Under the null, and under the alternative if one is named."""
    side = design.hypotheses.sides[0]
    return outcome.law(side.null[0]), outcome.law(side.planned[0])


class ExactTest(HypothesisTest):
    adjusts_estimate = takes_final = True
    wording, engine = "group_sequential_exact", "counts"
    remedy = "raise the sizes, or give `looks` in place of `at` to have them solved"
    outcome: CountOutcome

    def __init__(
        self,
        design: Design,
        specification: Specification,
        plan: list[CountLook],
        written: Mapping[str, object],
    ) -> None:
        super().__init__(design)
        self.specification, self.plan, self.written = specification, plan, written
        self.sign = design.total_direction
        if len(plan) == 1:
            self.wording = "exact_single"
        if not specification.efficacy.bound.keeps_error:
            self.remedy = "change the given counts, or the sizes"
        if isinstance(specification.efficacy.bound, PosteriorAbove):
            self.remedy = THRESHOLD_REMEDY

    @property
    def promises(self) -> Promises:
        if not self.specification.efficacy.bound.keeps_error:
            return Promises()
        return Promises("at_most", power=self.is_solved)

    @property
    def is_solved(self) -> bool:
        return not (self.written["at"] or self.outcome.given_results)

    @property
    def is_tabled_in_runs(self) -> bool:
        """Whether looks that follow each other with the same bounds share a row of the table."""
        if any(len(each.thresholds) > 1 for each in bayesian_bounds(self.specification).values()):
            return False
        return len(self.plan) > _MOST_LISTED and not (
            self.specification.efficacy.bound.spends or self.hypotheses.two_sided
        )

    @property
    def has_adjacent_looks(self) -> bool:
        return bool((np.diff(self.total) == 1).any())

    @property
    def common_tail(self) -> float | None:
        """For pocock(), the exact one-sided p-value at or below which every look rejects."""
        bound = self.specification.efficacy.bound
        return bound.tail if isinstance(bound, CommonTail) else None

    def settings(self) -> Mapping[str, object]:
        return self.written

    @property
    def max_n(self) -> int:
        return round(self.plan[-1].n)

    @property
    def typical_n(self) -> float:
        return self.max_n

    @property
    def total(self) -> Floats:
        return np.array([look.n for look in self.plan], dtype=float)

    def decide(self, observations: Floats) -> tuple[Ints, Ints]:
        n = np.array([look.n for look in self.plan if look.n <= observations.shape[1]], np.int64)
        counts = self.sign * np.cumsum(observations, axis=1)[:, n - 1]
        return first_decision(count_decisions(self.plan, counts), n)

    def path(self, data: Floats) -> Path:
        return count_path(f"Total {self.outcome.total}", self.looks(), self.sign, data)

    def inference(self, data: Floats, path: Path) -> Row:
        return self.inference_after(self.plan[: len(path.n) - 1], len(data), int(data.sum()))

    def inference_after(self, earlier: Sequence[CountLook], n: float, count: int) -> Row:
        """For a trial that passed the `earlier` looks, and ended with this count among n."""
        obeyed = [self.cutoffs(look, is_last=False) for look in earlier]
        binding = self.specification.binding
        guarded = obeyed if binding else [look | {"accept_at": None} for look in obeyed]
        bounds = stagewise.earlier_counts(guarded, self.sign)
        return stagewise.count_inference(
            self, bounds, n, count, stagewise.earlier_counts(obeyed, self.sign)
        )

    def evaluate(self, scenarios: Sequence[Scenario], plotted: bool) -> list[Stopping]:
        return [
            count_ending(self.outcome.law(each.value), self.sign, self.plan) for each in scenarios
        ]

    @cached_property
    def guarded_null(self) -> Stopping:
        law = self.outcome.law(self.hypotheses.null[0])
        return count_ending(law, self.sign, self.plan, obeyed=self.specification.binding)

    @cached_property
    def alpha(self) -> Estimate:
        return self.guarded_null.reject

    def row(self, scenario: Scenario, stopping: Stopping) -> Row:
        row = super().row(scenario, stopping) | by_look(stopping)
        return row | {"events": None, "duration": row.get("duration")}

    def constants(self) -> Row:
        fixed = self.fixed_benchmark
        found = super().constants() | {"inflation": self.max_n / fixed.value if fixed else None}
        found |= solved_threshold(self.specification)
        if self.common_tail is not None:
            found["nominal_p"] = self.common_tail
        if self.specification.may_overrule:
            found["alpha_obeyed"] = self.at(self.hypotheses.null).reject
        return found

    def findings(self) -> list[Finding]:
        found = super().findings()
        if self.alpha.value == 0:
            message = "no result is extreme enough to reject the null"
            found.append(Finding("never_rejects", message, "raise the sizes"))
        found += self._dead_ends()
        if isinstance(bound := self.specification.efficacy.bound, BayesianBound):
            found += prior_findings(self.specification, self.belief_of(bound).probability)
        return found

    def belief_of(self, bound: BayesianBound) -> CountBelief:
        return CountBelief(bound.count_prior, self.outcome, self.hypotheses.sides[0])

    def _dead_ends(self) -> list[Finding]:
        """Given counts may meet before the last look. A spending function's are not reported."""
        futility = self.specification.futility
        if futility is None or futility.bound.spends:
            return []
        for number, look in enumerate(self.plan[:-1], 1):
            if math.isfinite(look.accept) and look.accept == look.reject - 1:
                message = f"every count at look {number} crosses a bound, so no trial goes on"
                hint = "move the bounds apart, or end `at` with that look"
                return [Finding("always_stops", message, hint, argument="futility")]
        return []

    def cutoffs(self, look: CountLook, is_last: bool) -> Row:
        """A look's size and its bounds on the count, with the keys of the JSON."""

        def count(cutoff: float) -> int | None:
            return int(self.sign * cutoff) if math.isfinite(cutoff) else None

        if not self.hypotheses.two_sided:
            accept = look.reject - 1 if is_last else look.accept
            return {"n": look.n, "accept_at": count(accept), "reject_at": count(look.reject)}
        below, above = (look.other, look.reject) if self.sign > 0 else (look.reject, look.other)
        return {"n": look.n, "reject_below": count(below), "reject_above": count(above)}

    def looks(self) -> list[Row]:
        return [
            {"n": look.n, "fraction": look.n / self.max_n}
            | self.cutoffs(look, look is self.plan[-1])
            | spent
            for look, spent in zip(self.plan, errors_spent(self, self.guarded_null), strict=True)
        ]

    def timed_looks(self) -> list[Row]:
        return [look | self.outcome.effects_at(look) for look in super().timed_looks()]

    @property
    def interims(self) -> list[PlannedAnalysis]:
        efficacy = [math.isfinite(look.reject) or math.isfinite(look.other) for look in self.plan]
        futility = [math.isfinite(look.accept) for look in self.plan]
        return interim_analyses(self.total.tolist(), efficacy, futility)

    @property
    def final_size(self) -> int:
        return self.max_n


class StoppingRule(ExactTest):
    """pocock() alone, on one side. It often watches toxicity, so nothing is called efficacy."""

    wording = "count_rule"

    @property
    def is_tabled_in_runs(self) -> bool:
        return True

    def expected_total(self, scenario: Scenario) -> Estimate:
        """The expected count at stopping: the mean of one times the expected size (Wald 1947)."""
        (stopping,) = self.stoppings([scenario])
        mean, size = self.outcome.law(scenario.value).mean, stopping.asn
        return Estimate(mean * size.value, size.method, mean * (size.error or 0))

    def early_stop(self, scenario: Scenario) -> Estimate:
        """The chance of crossing the bound before the last look."""
        (stopping,) = self.stoppings([scenario])
        return estimates(stopping, REJECTIONS, cumulative=True)[-2]

    @property
    def first_stop(self) -> Row | None:
        """The first look at which some count crosses the bound."""
        return next((look for look in self.looks() if look["reject_at"] is not None), None)

    @property
    def is_continuous(self) -> bool:
        """Whether every observation from the first look on has a look."""
        return bool((np.diff(self.total) == 1).all() and self.specification.efficacy.at.all())
