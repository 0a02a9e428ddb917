"""The two-sided test by intersection."""

import itertools
from collections.abc import Hashable, Sequence

import numpy as np

from seqdsl.endpoints.log_ratios import IndependentRatio, LinearRatio, PreferenceRatio
from seqdsl.exhibits.records import Row
from seqdsl.model.scenario import Scenario
from seqdsl.numerics.arrays import TIE, Bools, Floats, Ints
from seqdsl.numerics.estimate import Estimate
from seqdsl.numerics.simulation import first_decision
from seqdsl.numerics.stopping import Decision, Stopping
from seqdsl.procedures.sprt import wald
from seqdsl.procedures.sprt.two_sided import TwoSidedTest


class IntersectionTest(TwoSidedTest):
    """Two one-sided tests run until both have ended: Armitage's method (Hall 1966, section 5).

    If both reject, the conclusion is that of the later one, whose evidence is the newer; if
    both reject at one look, that of the larger ratio. If the other ends undecided, a rejection
    stands, and an acceptance is not enough.
    """

    two_sided = "intersection"

    def conclude(
        self, n: Ints, is_last: Bools, statistics: list[Floats], null_log_ratio: Floats | float
    ) -> tuple[Ints, Ints]:
        (first, first_n), (second, second_n) = (
            first_decision(limits.decide(statistic, is_last), n)
            for limits, statistic in zip(self.limits, statistics, strict=True)
        )
        size = np.maximum(first_n, second_n)
        if not len(n):
            return first, size
        lead = (statistics[0] - statistics[1])[np.arange(len(size)), np.searchsorted(n, size)]
        return _joined(first, first_n, second, second_n, lead), size

    def conclude_by_exits(self, scenario: Scenario, uniforms: Floats, n: Ints) -> tuple[Ints, Ints]:
        first, first_n, first_ratio = self.side_exit(0, scenario, uniforms, n)
        second, second_n, second_ratio = self.side_exit(1, scenario, uniforms, n)
        decisions = _joined(first, first_n, second, second_n, first_ratio - second_ratio)
        return decisions, np.maximum(first_n, second_n)

    def sum_bounds(self, n: Ints | Floats) -> Floats:
        high, low = self.linear
        if self.design.total_direction > 0:
            high_limits, low_limits = self.limits
        else:
            low_limits, high_limits = self.limits
        accept_to, above = high.bounds(high_limits, self.schedule, n)
        accept_from, below = low.bounds(low_limits, self.schedule, n)
        return np.column_stack([below, accept_from, accept_to, above])

    def route(self, n: int, bounds: Sequence[float], state: Hashable, total: float) -> Hashable:
        after = self._after(bounds, state, total)
        if n != self.max_n or isinstance(after, Decision):
            return after
        if isinstance(after, tuple) and after[1] == "reject":
            return self.rejection_by_sum(after[0])
        return Decision.NO_DECISION

    def has_rejected(self, state: Hashable) -> bool:
        return isinstance(state, tuple) and state[1] == "reject"

    def _after(self, bounds: Sequence[float], state: Hashable, total: float) -> Hashable:
        """Once one test has ended, the state is its side (1 or −1) and its verdict."""
        below, accept_from, accept_to, above, even = bounds
        now = {
            1: "reject" if total > above else "accept" if total < accept_to else None,
            -1: "reject" if total < below else "accept" if total > accept_from else None,
        }
        if isinstance(state, tuple):
            ended, verdict = state
            if now[-ended] is None:
                return state
            if now[-ended] == "reject":
                return self.rejection_by_sum(-ended)
            return self.rejection_by_sum(ended) if verdict == "reject" else Decision.ACCEPT
        if now[1] is None and now[-1] is None:
            return state
        if now[-1] is None:
            return 1, now[1]
        if now[1] is None:
            return -1, now[-1]
        rejecting = [side for side in (1, -1) if now[side] == "reject"]
        if len(rejecting) == 2:
            return self.rejection_by_sum(1 if total > even else -1)
        return self.rejection_by_sum(rejecting[0]) if rejecting else Decision.ACCEPT

    def row(self, scenario: Scenario, stopping: Stopping) -> dict[str, Estimate | None]:
        """Wald's chance of rejecting is summed over the sides, as if both could never reject."""
        row = super().row(scenario, stopping)
        independent = isinstance(self.ratios[0], IndependentRatio)
        if independent and all(limits.lower < 0 < limits.upper for limits in self.limits):
            pairs = zip(self.ratios, self.limits, strict=True)
            reject = sum(wald.approximate(ratio, limits, scenario)[0] for ratio, limits in pairs)
            row["wald_reject"] = Estimate(min(reject, 1), "approximation")
        return row

    def constants(self) -> Row:
        other = self.limits[1]
        return super().constants() | {
            "upper_other": other.upper,
            "lower_other": other.lower,
            "final_other": other.final if self.max_n and other.forcing else None,
            "condition_1": self.condition_1,
        }

    @property
    def condition_1(self) -> bool:
        """Whether one test's rejection is known to imply the other's acceptance.

        Hall's Condition 1, for any number of grades: Z₂ ≤ −k Z₁ with k × upper₁ ≥ −lower₂, and
        likewise with the sides exchanged. It is sufficient, not necessary.
        """
        return all(
            _dominance(first, second) * one.upper >= -other.lower - TIE
            for (first, one), (second, other) in itertools.permutations(
                zip(self.ratios, self.limits, strict=True)
            )
        )


def _joined(first: Ints, first_n: Ints, second: Ints, second_n: Ints, lead: Floats) -> Ints:
    """From each test's decision and size. `lead` is Z₁ − Z₂, where both end at one look."""
    first_leads = (first_n > second_n) | ((first_n == second_n) & (lead >= -TIE))
    return np.select(
        [
            (first == Decision.CONTINUE) | (second == Decision.CONTINUE),
            (first == Decision.REJECT) & ((second != Decision.REJECT) | first_leads),
            second == Decision.REJECT,
            (first == Decision.NO_DECISION) | (second == Decision.NO_DECISION),
        ],
        [Decision.CONTINUE, Decision.REJECT, Decision.REJECT_OTHER, Decision.NO_DECISION],
        Decision.ACCEPT,
    )


def _dominance(first: object, second: object) -> float:
    """A k for which Z₂ ≤ −k Z₁ whenever Z₁ is positive; 0 if none is known."""
    if isinstance(first, LinearRatio) and isinstance(second, LinearRatio):
        return -second.weight / first.weight
    if not (isinstance(first, PreferenceRatio) and isinstance(second, PreferenceRatio)):
        return 0.0
    # Each preference lowers Z₁ + Z₂ by `drop` or more, and raises Z₁ by the largest score at most.
    drop = float(np.min(-(first.jumps + second.jumps)[(first.jumps != 0) | (second.jumps != 0)]))
    return 1 + drop / float(first.jumps.max()) if drop > -TIE else 0.0
