"""The two-sided test by invariance."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from seqdsl.endpoints.log_ratios import LinearRatio, LogRatio, PreferenceRatio
from seqdsl.model.scenario import Scenario
from seqdsl.numerics.arrays import TIE, Bools, Floats, Ints
from seqdsl.numerics.simulation import first_decision
from seqdsl.numerics.stopping import Decision, Stopping
from seqdsl.procedures.sprt.two_sided import TwoSidedTest


class InvarianceTest(TwoSidedTest):
    """One test, on the mean of the likelihoods of the two sides (Hall 1966, section 5).

    Its statistic is log((exp Z₁ + exp Z₂) / 2), for the sides' log likelihood ratios Z₁ and Z₂.
    Hall's printed formula differs, and is not a likelihood ratio.
    """

    two_sided = "invariance"

    def watched(self, statistics: list[Floats], null_log_ratio: Floats | float) -> list[Floats]:
        first, second = statistics
        return [_mean_ratio(first, second, null_log_ratio)]

    def conclude(
        self, n: Ints, is_last: Bools, statistics: list[Floats], null_log_ratio: Floats | float
    ) -> tuple[Ints, Ints]:
        first, second = statistics
        statistic = _mean_ratio(first, second, null_log_ratio)
        decisions = self.limits[0].decide(statistic, is_last)
        other = (decisions == Decision.REJECT) & (second + null_log_ratio > first + TIE)
        return first_decision(np.where(other, Decision.REJECT_OTHER, decisions), n)

    def simulated_by_exits(self, scenario: Scenario, plotted: bool) -> Stopping:
        if isinstance(self.ratios[0], PreferenceRatio):
            return super().simulated_by_exits(scenario, plotted)
        return self.simulated(scenario, plotted, self.purpose)

    def conclude_by_exits(self, scenario: Scenario, uniforms: Floats, n: Ints) -> tuple[Ints, Ints]:
        from seqdsl.numerics.first_exits import mean_ratio_exits

        ratio, limits = self.ratios[0], self.limits[0]
        assert isinstance(ratio, PreferenceRatio)
        responses = np.arange(len(ratio.jumps), dtype=float)
        watched = *self.ratios, self.null_ratio
        scores = np.array([each.steps(responses) if each else 0 * responses for each in watched])
        looks, statistic, lead = mean_ratio_exits(
            uniforms, ratio.edges(scenario), scores, n, *limits.with_ties
        )
        decisions = limits.decide(statistic, n[looks] == self.max_n)
        other = (decisions == Decision.REJECT) & (lead > TIE)
        return np.where(other, Decision.REJECT_OTHER, decisions), n[looks]

    @property
    def null_ratio(self) -> LogRatio | None:
        """The log likelihood ratio of the mirrored null to the stated one."""
        if not self.hypotheses.mirrored_null:
            return None
        stated, mirrored = self.hypotheses.sides
        return self.outcome.log_ratio(replace(stated, alternative=mirrored.null))

    def null_log_ratio(self, observations: Floats, n: Ints) -> Floats | float:
        """W at each look: the running total of `null_ratio`, or 0 for a single null."""
        ratio = self.null_ratio
        return np.cumsum(ratio.steps(observations), axis=1)[:, n - 1] if ratio else 0.0

    def sum_bounds(self, n: Ints | Floats) -> Floats:
        """The statistic falls and then rises in the sum, so bisection finds each level twice."""
        high, low = self.linear
        accept_level, reject_level = high.levels(self.limits[0], self.schedule, n)
        # The statistic is convex in the sum, and least here.
        even = self.even_sum(n)
        least = even + math.log(-low.weight / high.weight) / (high.weight - low.weight)

        def statistic(total: Floats) -> Floats:
            sides = (ratio.weight * total - ratio.cost * n for ratio in (high, low))
            return np.asarray(np.logaddexp(*sides) - math.log(2))

        def crossing(ratio: LinearRatio, level: Floats) -> Floats:
            inside, outside = least, ratio.sum_at(level + math.log(2), n)
            for _ in range(60):
                middle = (inside + outside) / 2
                over = statistic(middle) > level
                inside, outside = np.where(over, inside, middle), np.where(over, middle, outside)
            return np.where(statistic(least) <= level, outside, np.nan)

        bounds = np.column_stack(
            [
                crossing(low, reject_level),
                crossing(low, accept_level),
                crossing(high, accept_level),
                crossing(high, reject_level),
            ]
        )
        # Where even the least value rejects, the side is that of the larger likelihood.
        rejecting = [0, 3]
        cuts = bounds[:, rejecting]
        bounds[:, rejecting] = np.where(np.isnan(cuts), even[:, None], cuts)
        if high.discrete:
            at_most, at_least = [0, 2], [1, 3]
            bounds[:, at_most] = np.floor(bounds[:, at_most])
            bounds[:, at_least] = np.ceil(bounds[:, at_least])
            bounds[bounds[:, 1] > bounds[:, 2], 1:3] = np.nan
        return bounds

    def route(self, n: int, bounds: Sequence[float], state: Hashable, total: float) -> Hashable:
        below, accept_from, accept_to, above, _ = bounds
        if total > above or total < below:
            return self.rejection_by_sum(1 if total > above else -1)
        if accept_from < total < accept_to:
            return Decision.ACCEPT
        if n == self.max_n:
            return Decision.NO_DECISION if self.can_be_undecided else Decision.ACCEPT
        return state


def _mean_ratio(first: Floats, second: Floats, null_log_ratio: Floats | float) -> Floats:
    """log{(exp Z₁ + exp(Z₂ + W)) / (1 + exp W)}, where W is the mirrored null's log ratio.

    With a mirrored null, the denominator is a mean of two likelihoods as well. Otherwise W is 0.
    """
    return np.asarray(
        np.logaddexp(first, second + null_log_ratio) - np.logaddexp(0, null_log_ratio)
    )
