"""The joint distribution of a rule's sample size and decision, which every engine returns."""

import math
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np

from seqdsl.numerics.arrays import TIE, Floats, Ints
from seqdsl.numerics.estimate import Estimate, Method

# An open-ended recursion ends when this much probability is still running.
PRECISE = 1e-13
PLOTTED = 1e-6

# A solver needs a report's value without its error; a figure needs three digits.
Accuracy: TypeAlias = Literal["report", "solve", "plot"]


def running_tolerance(accuracy: Accuracy, upper: float) -> float:
    """An error rate of exp(-upper) needs the recursion to run until much less than it is left."""
    if accuracy == "plot":
        return PLOTTED
    return PRECISE * min(1, 1e3 * math.exp(-max(upper, 0)) + 1e-7)


class Decision(IntEnum):
    """REJECT is toward the stated alternative, REJECT_OTHER toward the other side."""

    CONTINUE = -1
    ACCEPT = 0
    REJECT = 1
    REJECT_OTHER = 2
    NO_DECISION = 3


DECISIONS = 4


@dataclass(frozen=True, eq=False)
class Stopping:
    """`chance[decision, look]` is the probability of ending at `n[look]` with that decision.

    The error of a figure is its standard error over `runs`, or its distance from `coarse`
    (the same computation on a coarser grid), plus what the `unresolved` probability can add.
    """

    n: Ints | Floats
    chance: Floats
    method: Method
    unresolved: float = 0.0
    coarse: "Stopping | None" = None
    runs: int = 0
    # Averaging exact conditional probabilities can be worth more runs than were made.
    worth: int = 0
    # How far the computed probabilities were from adding up to 1.
    defect: float = 0.0

    @classmethod
    def of(
        cls, n: Ints, accept: Floats, reject: Floats, method: Method, unresolved: float = 0.0
    ) -> "Stopping":
        chance = np.zeros((DECISIONS, len(n)))
        chance[Decision.ACCEPT], chance[Decision.REJECT] = accept, reject
        return cls(n, chance, method, unresolved)

    def undecided_at(self, max_n: int | None) -> "Stopping":
        """If the recursion reached `max_n`, what was still running ends there with no decision."""
        if self.n[-1] != max_n:
            return self
        chance = self.chance.copy()
        chance[Decision.NO_DECISION, -1] += self.unresolved
        return replace(self, chance=chance, unresolved=0.0)

    def measured_in(self, values: Floats) -> "Stopping":
        """With another quantity at each look, such as its time, in place of its size."""
        coarse = self.coarse
        if coarse:
            coarse = replace(coarse, n=np.interp(coarse.n, self.n, values))
        return replace(self, n=values, coarse=coarse)

    def probability(self, *decisions: Decision) -> Estimate:
        """The chance p of any of these decisions.

        Over R runs its standard error is √(p̃ (1 − p̃) / R), where p̃ = (R p + ½) / (R + 1).
        """
        value = min(1.0, sum(self._totals[decision] for decision in decisions))
        if self.runs:
            # A count of zero does not make the standard error zero.
            runs = max(self.runs, self.worth)
            shrunk = (value * runs + 0.5) / (runs + 1)
            return Estimate(value, self.method, math.sqrt(shrunk * (1 - shrunk) / runs))
        error = self.unresolved + self._rounding * value
        if self.coarse:
            error += abs(value - self.coarse.probability(*decisions).value)
        return Estimate(value, self.method, error)

    @cached_property
    def reject(self) -> Estimate:
        return self.probability(Decision.REJECT, Decision.REJECT_OTHER)

    @property
    def accept(self) -> Estimate:
        return self.probability(Decision.ACCEPT)

    @cached_property
    def by_look(self) -> Floats:
        total: Floats = self.chance.sum(axis=0)
        return total

    @cached_property
    def asn(self) -> Estimate:
        """E N = Σ n P(N = n). Unresolved trials count at the last size."""
        last, value = float(self.n[-1]), self._mean
        if self.runs:
            return Estimate(value, self.method, math.sqrt(self._moment(2, value) / self.runs))
        error = self.unresolved * last + self._rounding * value
        return Estimate(value, self.method, error + abs(value - (self.coarse or self)._mean))

    @cached_property
    def sd_n(self) -> Estimate:
        """The sd σ of N. Over R runs its standard error is √((μ₄ − σ⁴) / R) / 2σ (delta method)."""
        variance = self._moment(2, self._mean)
        value = math.sqrt(variance)
        if self.runs:
            variance_error = math.sqrt(
                max(0.0, self._moment(4, self._mean) - variance**2) / self.runs
            )
            return Estimate(value, self.method, variance_error / (2 * value) if value else 0.0)
        error = math.sqrt(variance + self.unresolved * float(self.n[-1]) ** 2) - value
        error += self._rounding * self._mean
        if self.coarse:
            error += abs(value - self.coarse.sd_n.value)
        return Estimate(value, self.method, error)

    def quantile(self, level: float) -> float:
        """The least n by which the rule has stopped with at least this probability."""
        index = int(self._stopped.searchsorted(level - TIE))
        size = float(self.n[min(index, len(self.n) - 1)])
        return int(size) if size.is_integer() else size

    def quantile_estimate(self, level: float) -> Estimate:
        """The quantile, with how far the error in its probability could move it."""
        if self.runs:
            level_error = math.sqrt(level * (1 - level) / self.runs)
        else:
            level_error = self.reject.error or 0
        width = self.quantile(level + level_error) - self.quantile(level - level_error)
        return Estimate(self.quantile(level), self.method, width / 2)

    @cached_property
    def _mean(self) -> float:
        return float(self.by_look @ self.n) + self.unresolved * float(self.n[-1])

    @cached_property
    def _totals(self) -> list[float]:
        return list(self.chance.sum(axis=1).tolist())

    @cached_property
    def _stopped(self) -> Floats:
        return self.by_look.cumsum()

    @property
    def _rounding(self) -> float:
        """The relative error from arithmetic, which grows with the length of the recursion."""
        return 1e-13 + 1e-15 * float(self.n[-1]) + self.defect

    def _moment(self, order: int, mean: float) -> float:
        return float(self.by_look @ (self.n - mean) ** order)
