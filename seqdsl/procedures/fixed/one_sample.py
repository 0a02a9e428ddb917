"""The exact binomial and Poisson tests, the z-test and the t-test."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import special

from seqdsl.endpoints.counts import CountOutcome
from seqdsl.endpoints.means.one_mean import OneMean
from seqdsl.exhibits.records import Row
from seqdsl.model.scenario import Scenario
from seqdsl.numerics import student
from seqdsl.numerics.arrays import TIE, Bools, Floats, Ints
from seqdsl.numerics.stopping import Decision, Stopping
from seqdsl.procedures import benchmark, stagewise
from seqdsl.procedures.benchmark import least_size
from seqdsl.procedures.design import Design
from seqdsl.procedures.fixed.procedure import FixedTest
from seqdsl.procedures.hypothesis_test import Promises
from seqdsl.procedures.path import Path
from seqdsl.procedures.procedure import Finding
from seqdsl.sequential.stagewise import WorkingScale


class OneSampleTest(FixedTest):
    wording, engine = "fixed", "tails"

    @property
    @abstractmethod
    def criticals(self) -> list[float]:
        """For each side, the inclusive critical value of the statistic."""

    @abstractmethod
    def rejections(self, scenario: Scenario) -> list[float]:
        """For each side, the chance of a statistic at or beyond its critical value."""

    @property
    def each_arm(self) -> int:
        return self.n // self.outcome.subjects

    @property
    def directions(self) -> list[int]:
        """For each side, 1 if high values of the statistic reject, and otherwise −1."""
        return [side.direction * self.outcome.total_sign for side in self.hypotheses.sides]

    def bound(self, value: float, direction: int) -> float | None:
        return self.outcome.total_bound(value, self.n, direction)

    @property
    def statistic_name(self) -> str:
        return "Test statistic"

    def statistic(self, observations: Floats) -> Floats:
        return np.asarray(observations.sum(axis=1))

    def decide(self, observations: Floats) -> tuple[Ints, Ints]:
        runs = len(observations)
        if observations.shape[1] < self.each_arm:
            return np.full(runs, Decision.CONTINUE), np.zeros(runs, dtype=np.int64)
        statistic = self.statistic(observations[:, : self.each_arm])
        beyond = [
            direction * (statistic - critical) >= -TIE * abs(critical)
            for direction, critical in zip(self.directions, self.criticals, strict=True)
        ]
        codes = [Decision.REJECT, Decision.REJECT_OTHER][: len(beyond)]
        return np.select(beyond, codes, Decision.ACCEPT), np.full(runs, self.n)

    def evaluate(self, scenarios: Sequence[Scenario], plotted: bool) -> list[Stopping]:
        return [self.ending(self.rejections(scenario), "exact") for scenario in scenarios]

    @property
    def bounds(self) -> dict[int, float | None]:
        """The critical value in each direction; None where no count reaches it."""
        pairs = zip(self.directions, self.criticals, strict=True)
        return {direction: self.bound(critical, direction) for direction, critical in pairs}

    def looks(self) -> list[Row]:
        if self.hypotheses.two_sided:
            return [{"n": self.n, "reject_below": self.bounds[-1], "reject_above": self.bounds[1]}]
        (direction,) = self.directions
        accept = self.criticals[0] - (direction if self.outcome.has_whole_total else 0)
        accept_at = self.bound(accept, -direction)
        return [{"n": self.n, "accept_at": accept_at, "reject_at": self.bounds[direction]}]

    def path(self, data: Floats) -> Path:
        done = data.shape[1] >= self.each_arm
        lower, upper = (math.nan if (x := self.bounds.get(side)) is None else x for side in (-1, 1))
        statistic = self.statistic(data[:, : self.each_arm]) if done else np.zeros(0)
        n = np.array([self.n] if done else [], dtype=np.int64)
        return Path(self.statistic_name, n, statistic, lower, upper, self.n)

    def findings(self) -> list[Finding]:
        found = super().findings()
        if all(bound is None for bound in self.bounds.values()):
            message = f"with n = {self.n}, no result is extreme enough to reject the null"
            found.append(Finding("never_rejects", message, "raise `n`", argument="n"))
        return found


class CountTest(OneSampleTest):
    """Each side rejects from the least extreme count whose null tail is at most its level."""

    adjusts_estimate = True
    outcome: CountOutcome

    @cached_property
    def criticals(self) -> list[float]:
        return [
            float(self.outcome.law(side.null[0]).critical(self.n, self.level, direction))
            for side, direction in zip(self.hypotheses.sides, self.directions, strict=True)
        ]

    def rejections(self, scenario: Scenario) -> list[float]:
        law = self.outcome.law(scenario.value)
        return [
            float(law.tail(critical, self.n, direction))
            for direction, critical in zip(self.directions, self.criticals, strict=True)
        ]

    def timed_looks(self) -> list[Row]:
        return [look | self.outcome.effects_at(look) for look in super().timed_looks()]

    def inference(self, data: Floats, path: Path) -> Row:
        return stagewise.count_inference(self, [], len(data), int(data.sum()))

    @staticmethod
    def has_power(design: Design, outcome: CountOutcome, n: Ints) -> Bools:
        """For each n, whether the exact chance of missing is at most beta on each powered side."""
        alpha, beta = design.error_rates("solving for `n`")
        sides = design.hypotheses.sides
        enough = np.ones(len(n), dtype=bool)
        for side in design.hypotheses.powered:
            direction = side.direction * outcome.total_sign
            critical = outcome.law(side.null[0]).critical(n, alpha / len(sides), direction)
            missed = outcome.law(side.target[0]).tail(critical - direction, n, -direction)
            enough &= missed <= beta * (1 + TIE)
        return enough

    @classmethod
    def solve(cls, design: Design, outcome: CountOutcome) -> int:
        """The least n with the power. It is saw-toothed, so every n from a lower bound is tried."""
        start = max(1, math.floor(least_size(design)))
        while not (enough := cls.has_power(design, outcome, np.arange(start, start + 200))).any():
            start += 200
            benchmark.check_size(start)
        return start + int(np.argmax(enough))

    @cached_property
    def dips_until(self) -> int | None:
        """The last size above a solved n at which the power falls short again."""
        if not self.solved:
            return None
        n = np.arange(self.n, self.n + min(self.n + 30, 5000))
        short = n[~self.has_power(self.design, self.outcome, n)]
        return int(short[-1]) if len(short) else None


class MeanTest(OneSampleTest):
    """The statistic is the sum for a known sd, and Student's t for an estimated one."""

    adjusts_estimate = True
    outcome: OneMean

    @property
    def statistic_name(self) -> str:
        return "Sum" if self.outcome.known_sd else "t statistic"

    def signed_critical(self, direction: int) -> float:
        """The critical z or t value in a direction."""
        return direction * self.standard_critical

    @property
    def standard_critical(self) -> float:
        if self.outcome.known_sd is None:
            return float(student.t_critical(self.n - 1, self.level))
        return -float(special.ndtri(self.level))

    @property
    def criticals(self) -> list[float]:
        """n μ₀ ± z σ √n for the sum, or ± the critical t."""
        sd, sides = self.outcome.known_sd, self.hypotheses.sides
        if sd is None:
            return [self.signed_critical(side.direction) for side in sides]
        scale = sd * math.sqrt(self.n)
        return [self.n * s.null[0] + s.direction * scale * self.standard_critical for s in sides]

    def statistic(self, observations: Floats) -> Floats:
        return (
            super().statistic(observations)
            if self.outcome.known_sd
            else student.t_statistic(observations - self.hypotheses.null[0])
        )

    def rejections(self, scenario: Scenario) -> list[float]:
        """Φ(±shift − z × assumed sd / true sd), or the tail of the noncentral t.

        The shift, or noncentrality, is √n (μ − μ₀) / true sd.
        """
        sd, critical = self.outcome.true_sd(scenario), self.standard_critical
        shift = (scenario.value - self.hypotheses.null[0]) * math.sqrt(self.n) / sd
        return [
            float(special.ndtr(side.direction * shift - critical * self.outcome.known_sd / sd))
            if self.outcome.known_sd
            else float(student.t_above(critical, self.n - 1, side.direction * shift))
            for side in self.hypotheses.sides
        ]

    @property
    def promises(self) -> Promises:
        return Promises("equal", power=self.solved)

    def inference(self, data: Floats, path: Path) -> Row:
        """The usual z or t p-value and interval, from (mean − μ) / standard error."""
        sd, hypotheses = self.outcome.known_sd, self.hypotheses
        mean = float(data.mean())
        standard_error = (sd or float(data.std(ddof=1))) / math.sqrt(len(data))
        df = math.inf if sd else len(data) - 1

        def tails(true_mean: float) -> tuple[float, float]:
            t = np.divide(mean - true_mean, standard_error)
            high, low = student.t_above([t, -t], df, 0).tolist()
            return high, low

        scale = WorkingScale(
            hypotheses.null[0], mean, 3 * standard_error, lambda x: x + hypotheses.origin
        )
        return stagewise.summarize(self, tails, scale)

    @classmethod
    def solve(cls, design: Design, outcome: OneMean) -> int:
        return max(math.ceil(least_size(design) * (1 - TIE)), 1 if outcome.known_sd else 2)
