"""Repeated signed-rank tests, with a constant that is calibrated to alpha."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated

import numpy as np

from seqdsl import limits
from seqdsl.endpoints.ranks import PairedRanks
from seqdsl.exhibits.records import Row
from seqdsl.language.arguments import Takes, one_of, whole
from seqdsl.model.meaning import arguments_of
from seqdsl.model.scenario import Scenario
from seqdsl.numerics.arrays import TIE, Floats, Ints
from seqdsl.numerics.effort import check_effort
from seqdsl.numerics.estimate import Estimate
from seqdsl.numerics.simulation import Stream, first_decision
from seqdsl.numerics.stopping import Decision, Stopping
from seqdsl.procedures.design import Design
from seqdsl.procedures.fixed.ranks import RankTest
from seqdsl.procedures.hypothesis_test import HypothesisTest, Promises
from seqdsl.procedures.path import Path
from seqdsl.procedures.procedure import Finding, Procedure, Rule


@dataclass(frozen=True)
class RepeatedSignedRank(Rule):
    """Reject as soon as the sum of signed ranks reaches a barrier; accept only at `max_n`.

    It suits paired_ranks(), one- or two-sided. The barrier's constant is calibrated to alpha by a
    simulation with a seed of its own, so simulation() never changes the rule.

    max_n: The largest number of pairs.
    barrier: "sd" is the constant times the null standard deviation, sqrt(n (n + 1) (2n + 1) / 6).
        "linear" is the constant times n, which stops later but has more power.

    Example:
        repeated_signed_rank(max_n = 50, barrier = "linear")
    """

    max_n: Annotated[int, Takes("a whole number from 2", whole(2, limits.RANKED_PAIRS))]
    barrier: Annotated[str, one_of("sd", "linear")] = "sd"

    always_in_fingerprint = ("barrier",)

    def compile(self, design: Design) -> Procedure:
        design.outcome_for("repeated_signed_rank()", PairedRanks, "it is for paired_ranks()")
        return SignedRankTest(design, self)


class SignedRankTest(HypothesisTest):
    wording, engine = "signed_rank", "simulation"
    remedy = "raise `max_n` for more power"
    outcome: PairedRanks

    def __init__(self, design: Design, rule: RepeatedSignedRank) -> None:
        super().__init__(design)
        self.rule = rule
        self.n = np.arange(1, rule.max_n + 1)
        self.sign = self.hypotheses.direction * self.outcome.orientation
        null_variance = self.n * (self.n + 1) * (2 * self.n + 1) / 6
        self.scale = np.sqrt(null_variance) if rule.barrier == "sd" else self.n
        self.level = design.alpha("repeated_signed_rank()")
        # Longer tests cost more for each run, and so get fewer.
        self.calibration_runs = 10_000 * min(100, max(10, 400_000 // rule.max_n**2))
        check_effort(100 / self.level, self.calibration_runs, "runs to calibrate", "raise alpha")
        self.critical = self._calibrate()

    def sums(self, differences: Floats) -> Floats:
        """Σ sign × rank after each pair, turned so that high values favor the alternative."""
        from seqdsl.numerics.rank_paths import signed_rank_path

        return self.sign * signed_rank_path(np.ascontiguousarray(differences))

    def _calibrate(self) -> Estimate:
        """The least constant of four decimals that at most alpha of the null trials reach.

        It is the upper alpha quantile of max(sum / scale) over n. Ranks are distribution-free, so
        uniform differences serve. Its standard error is a quarter of the distance between the
        order statistics that lie two binomial standard errors to either side.
        """

        def peaks(generator: np.random.Generator, count: int) -> Floats:
            path = self.sums(generator.random((count, self.max_n)) - 0.5)
            reached = abs(path) if self.hypotheses.two_sided else path
            return np.asarray((reached / self.scale).max(axis=1))

        runs = self.calibration_runs
        falling = -np.sort(-np.concatenate([*Stream(0, "barrier").blocks(peaks, runs, self.max_n)]))
        allowed = math.floor(self.level * runs)
        two_errors = round(2 * self.level_error * runs)
        value = math.floor(falling[allowed] * 1e4 + 1e-3) / 1e4 + 1e-4
        error = float(falling[allowed - two_errors] - falling[allowed + two_errors]) / 4
        return Estimate(round(value, 4), "simulation", error)

    @property
    def level_error(self) -> float:
        """The standard error, from the calibration, of the true level."""
        return math.sqrt(self.level * (1 - self.level) / self.calibration_runs)

    @property
    def max_n(self) -> int:
        return self.rule.max_n

    @property
    def typical_n(self) -> float:
        return self.max_n

    @property
    def promises(self) -> Promises:
        return Promises("at_most", level_error=self.level_error)

    def settings(self) -> Mapping[str, object]:
        return {"rule": "repeated_signed_rank", **arguments_of(self.rule)}

    @cached_property
    def barrier(self) -> Floats:
        """Sums of signed ranks are whole numbers."""
        return np.ceil(self.critical.value * self.scale - TIE)

    def decide(self, observations: Floats) -> tuple[Ints, Ints]:
        return self.ends(self.sums(observations[:, : self.max_n]), self.barrier)

    def ends(self, path: Floats, barrier: Floats) -> tuple[Ints, Ints]:
        """The decision and size of each path of sums: the first crossing, or else `max_n`."""
        n, barrier = self.n[: path.shape[1]], barrier[: path.shape[1]]
        crossed = [path >= barrier, (path <= -barrier) & self.hypotheses.two_sided]
        otherwise = np.where(n == self.max_n, Decision.ACCEPT, Decision.CONTINUE)
        return first_decision(
            np.select(crossed, [Decision.REJECT, Decision.REJECT_OTHER], otherwise), n
        )

    def path(self, data: Floats) -> Path:
        have = data.shape[1]
        two_sided, barrier = self.hypotheses.two_sided, self.barrier[:have]
        lower = -barrier if two_sided or self.sign < 0 else math.nan
        upper = barrier if two_sided or self.sign > 0 else math.nan
        sums = self.sign * self.sums(data)[0]
        return Path("Sum of signed ranks", self.n[:have], sums, lower, upper, have + 1)

    def evaluate(self, scenarios: Sequence[Scenario], plotted: bool) -> list[Stopping]:
        return [self.simulated(scenario, plotted) for scenario in scenarios]

    @cached_property
    def fixed(self) -> RankTest:
        return RankTest(self.design, self.max_n, solved=False)

    def row(self, scenario: Scenario, stopping: Stopping) -> dict[str, Estimate | None]:
        return super().row(scenario, stopping) | {
            "fixed_reject": self.fixed.stoppings([scenario])[0].reject
        }

    def findings(self) -> list[Finding]:
        found = super().findings()
        if all(look["reject_at"] is None for look in self.looks()):
            message = f"with max_n = {self.max_n}, no result is extreme enough to reject the null"
            found.append(Finding("never_rejects", message, "raise `max_n`", argument="max_n"))
        return found

    def constants(self) -> Row:
        return super().constants() | {"critical": self.critical}

    def looks(self) -> list[Row]:
        sign = 1 if self.hypotheses.two_sided else self.sign
        return [
            {"n": n, "reject_at": sign * int(bound) if bound <= n * (n + 1) / 2 else None}
            for n, bound in zip(self.n.tolist(), self.barrier, strict=True)
        ]
