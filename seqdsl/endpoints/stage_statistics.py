"""The statistic of one stage, for each outcome."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np
from scipy import special

from seqdsl import limits
from seqdsl.language.declaration import DesignError
from seqdsl.model.hypotheses import Side
from seqdsl.model.scenario import Scenario, same
from seqdsl.numerics import rank_laws, student
from seqdsl.numerics.arrays import TIE, Floats
from seqdsl.numerics.counts import CountLaw


class StageStatistic(ABC):
    """`n` is a stage's size in each arm. `toward` is 1 if large values speak against the null."""

    discrete = True
    symbol = "U"

    def __init__(self, side: Side) -> None:
        self.null = Scenario(side.null)
        self.toward = side.direction

    @abstractmethod
    def compute(self, observations: Floats) -> Floats:
        """The statistic of each run, from one stage's observations."""

    @abstractmethod
    def tail(self, value: Floats, n: int, direction: int, scenario: Scenario) -> Floats:
        """The chance of `value`, or further in `direction`."""

    @abstractmethod
    def critical(self, level: float, n: int, direction: int) -> float:
        """The least extreme value whose tail under the null is at most `level`."""

    def knows(self, scenario: Scenario) -> bool:
        """Whether `tail` can be computed in this scenario."""
        return True

    def extremes(self, n: int) -> tuple[float, float]:
        """The least and the largest possible value."""
        return -math.inf, math.inf

    def check_size(self, n: int) -> None:  # noqa: B027
        """Refuse a stage size that the statistic cannot take."""

    def chance(self, value: float, n: int, direction: int, scenario: Scenario) -> float:
        """`tail` at one cut-off, which may be infinite."""
        if math.isinf(value):
            return float(value * direction < 0)
        return float(self.tail(np.array([value]), n, direction, scenario)[0])

    def normal_score(self, values: Floats, n: int) -> Floats:
        """Φ⁻¹(1 − P) for the one-sided p-value P (Adelman, Miller and Nemenyi, section 6).

        For a discrete statistic P is the mid-p, the mean of the tails with and without the value.
        """
        tails = []
        for sign in (self.toward, -self.toward):
            # Tied ranks can give a value between two whole numbers.
            at, past = np.ceil(sign * values), np.floor(sign * values) + 1
            ends = (sign * at, sign * past) if self.discrete else (values,)
            tails.append(np.mean([self.tail(end, n, sign, self.null) for end in ends], axis=0))
        p_value, complement = tails
        # The smaller tail keeps its digits.
        abs_score = -special.ndtri(np.maximum(np.minimum(p_value, complement), 1e-300))
        return np.asarray(np.where(p_value < complement, abs_score, -abs_score))


class CountStatistic(StageStatistic):
    """The stage's total, which is binomial or Poisson."""

    def __init__(self, side: Side, law: Callable[[float], CountLaw], total_sign: int) -> None:
        super().__init__(side)
        self.toward *= total_sign
        self.law = law

    def compute(self, observations: Floats) -> Floats:
        return np.asarray(observations.sum(axis=1))

    def tail(self, value: Floats, n: int, direction: int, scenario: Scenario) -> Floats:
        return self.law(scenario.value).tail(value, n, direction)

    def critical(self, level: float, n: int, direction: int) -> float:
        return float(self.law(self.null.value).critical(n, level, direction))

    def extremes(self, n: int) -> tuple[float, float]:
        return 0, float(self.law(self.null.value).largest(n))


class ZStatistic(StageStatistic):
    """z = √n (mean − null mean) / sd, for a known sd."""

    discrete = False
    symbol = "z"

    def __init__(self, side: Side, sd: float) -> None:
        super().__init__(side)
        self.sd = sd

    def compute(self, observations: Floats) -> Floats:
        n = observations.shape[1]
        return np.asarray((observations.mean(axis=1) - self.null.value) * math.sqrt(n) / self.sd)

    def law(self, n: int, scenario: Scenario) -> tuple[float, float]:
        """The statistic's mean and standard deviation."""
        mean = (scenario.value - self.null.value) * math.sqrt(n) / self.sd
        return mean, scenario.numbers("sd", (self.sd,))[0] / self.sd

    def tail(self, value: Floats, n: int, direction: int, scenario: Scenario) -> Floats:
        mean, sd = self.law(n, scenario)
        return np.asarray(special.ndtr(direction * (mean - value) / sd))

    def critical(self, level: float, n: int, direction: int) -> float:
        return -direction * float(special.ndtri(level))


class TStatistic(StageStatistic):
    """Student's t against 0. It has n − 1 degrees of freedom, and noncentrality effect × √n."""

    discrete = False
    symbol = "t"

    def compute(self, observations: Floats) -> Floats:
        return student.t_statistic(observations)

    def tail(self, value: Floats, n: int, direction: int, scenario: Scenario) -> Floats:
        return student.t_above(direction * value, n - 1, direction * scenario.value * math.sqrt(n))

    def critical(self, level: float, n: int, direction: int) -> float:
        return direction * float(student.t_critical(n - 1, level))

    def check_size(self, n: int) -> None:
        if n < 2:
            raise DesignError("estimating the sd needs 2 or more in each stage", argument="n")


class RankStatistic(StageStatistic):
    """Wilcoxon's positive rank sum for pairs, or his rank sum. Only the null law is known."""

    def __init__(self, side: Side, orientation: int, paired: bool) -> None:
        super().__init__(side)
        self.toward *= orientation
        self._paired = paired

    def compute(self, observations: Floats) -> Floats:
        statistic = rank_laws.positive_rank_sum if self._paired else rank_laws.treatment_rank_sum
        return statistic(observations)

    def law(self, n: int) -> tuple[int, Floats]:
        return rank_laws.signed_rank_law(n) if self._paired else rank_laws.rank_sum_law(n)

    def knows(self, scenario: Scenario) -> bool:
        return same(scenario.point, self.null.point)

    def extremes(self, n: int) -> tuple[float, float]:
        least, chances = self.law(n)
        return least, least + len(chances) - 1

    def _from_end(self, n: int, direction: int) -> tuple[float, Floats]:
        """The last value in a direction, and the tails from just beyond it, by symmetry."""
        least, most = self.extremes(n)
        _, chances = self.law(n)
        return (most if direction > 0 else least), np.cumsum(np.append(0, chances))

    def tail(self, value: Floats, n: int, direction: int, scenario: Scenario) -> Floats:
        end, tails = self._from_end(n, direction)
        index = np.clip(direction * (end - value) + 1, 0, len(tails) - 1)
        return np.asarray(np.minimum(tails[index.astype(int)], 1))

    def critical(self, level: float, n: int, direction: int) -> float:
        end, tails = self._from_end(n, direction)
        rejecting_values = int(np.searchsorted(tails, level * (1 + TIE), "right")) - 1
        return end - direction * (rejecting_values - 1)

    def check_size(self, n: int) -> None:
        if n > limits.RANKED_STAGE:
            message = (
                f"a stage of {n:,} is past the limit of {limits.RANKED_STAGE} for a rank statistic"
            )
            raise DesignError(message, argument="n")
