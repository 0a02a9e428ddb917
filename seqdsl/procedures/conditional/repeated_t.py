"""Siegmund's (1977) repeated t-test, as in Berger, Boukai and Wang (1998), section 5."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import scipy

from seqdsl import limits, progress
from seqdsl.exhibits.records import Row
from seqdsl.language.arguments import Positive, Size
from seqdsl.language.declaration import DesignError
from seqdsl.numerics import survival_walk
from seqdsl.numerics.arrays import Floats, Ints
from seqdsl.numerics.effort import check_effort
from seqdsl.numerics.stopping import Decision
from seqdsl.numerics.studentized import Chain, TChain
from seqdsl.numerics.survival_walk import Zone
from seqdsl.procedures.conditional.endings import Endings
from seqdsl.procedures.conditional.priors import Moderate
from seqdsl.procedures.conditional.procedure import UNFINISHED, StudentizedTest, chain_for
from seqdsl.procedures.conditional.stopping_times import RepeatedTime
from seqdsl.procedures.design import Design
from seqdsl.procedures.hypothesis_test import Promises
from seqdsl.procedures.procedure import Procedure, Rule


@dataclass(frozen=True)
class RepeatedT(Rule):
    """Siegmund's repeated t-test, for one_mean() with an estimated sd. It is two-sided.

    From n = 2, it rejects as soon as the likelihood ratio of a normal prior with variance `xi`
    reaches exp(k) / sqrt(1 + n xi). It accepts only at `max_n`. It can also be the stopping time
    of conditional_test(), where it stops in both directions even for a one-sided alternative.

    max_n: The largest sample size.
    k: The constant of the boundary. Left out, it is solved from alpha.
    xi: The variance of the prior on the standardized effect.

    Example:
        repeated_t(max_n = 100, k = 4, xi = 1)
    """

    max_n: Size
    k: Positive | None = None
    xi: Moderate = 1.0

    always_in_fingerprint = ("k", "xi")

    def __post_init__(self) -> None:
        if self.max_n < 2:
            raise DesignError("estimating the sd needs a `max_n` of 2 or more", argument="max_n")
        if self.k and self.k >= min(40, self._largest_k):
            message = (
                f"no t value could reach this boundary; the limit is {min(40, self._largest_k):.4g}"
            )
            raise DesignError(message, "lower `k`, or raise `max_n`", argument="k")

    @property
    def _largest_k(self) -> float:
        """The statistic's limit at `max_n` as t grows: (n / 2) log(1 + n ξ)."""
        return self.max_n / 2 * math.log1p(self.max_n * self.xi)

    def compile(self, design: Design) -> Procedure:
        chain = chain_for(design, "repeated_t()", takes_one_side=False)
        return RepeatedTTest(design, self.stopping_time(design, chain), solved=self.k is None)

    def stopping_time(self, design: Design, chain: Chain) -> RepeatedTime:
        """With `k` as given, or solved from P₀(reject) = alpha and rounded up to four decimals."""
        if not isinstance(chain, TChain):
            hint = "remove it, or use conditional_test() with odds"
            raise DesignError(
                "repeated_t() estimates the sd, so `sd` is never read", hint, "outcome", "sd"
            )
        check_effort(self.max_n, limits.STUDENTIZED_STEPS // 10, "steps", "lower `max_n`")
        time = RepeatedTime(chain, 2, 1, self.max_n, self.k or 1, self.xi)
        if self.k:
            return time
        alpha = design.alpha("solving for `k`")

        def excess(k: float) -> float:
            progress.report("solving for k")
            endings = Endings(
                replace(time, chain=TChain(), k=k), None, survival_walk.FINE, UNFINISHED
            )
            return math.log(max(endings.stopping(endings.null, None).reject.value, 1e-300) / alpha)

        most = min(5 - math.log(alpha), self._largest_k * (1 - 1e-9))
        least = most / 1000
        if excess(least) <= 0:
            raise DesignError("no `k` gives so large an alpha", "raise `xi`, or lower alpha")
        k = scipy.optimize.brentq(excess, least, most, xtol=1e-6)
        return replace(time, k=math.ceil(k * 1e4) / 1e4)


class RepeatedTTest(StudentizedTest):
    wording, engine = "repeated_t", "chain"
    remedy = "leave out `k` to have it solved, and raise `max_n` for more power"
    time: RepeatedTime

    def __init__(self, design: Design, time: RepeatedTime, solved: bool) -> None:
        super().__init__(design, time, None)
        self.solved = solved

    @property
    def promises(self) -> Promises:
        return Promises("equal") if self.solved else Promises()

    def settings(self) -> Mapping[str, object]:
        k = None if self.solved else self.time.k
        return {"rule": "repeated_t", "max_n": self.max_n, "k": k, "xi": self.time.xi}

    def decide(self, observations: Floats) -> tuple[Ints, Ints]:
        n, t, zone = self.stop(observations)
        ended = np.where(zone == Zone.OUTER, self.rejection(t), Decision.ACCEPT)
        return np.where(n > 0, ended, Decision.CONTINUE), n

    def constants(self) -> Row:
        return super().constants() | {"k": self.time.k}

    def looks(self) -> list[Row]:
        n = self.listed_sizes
        pairs = zip(n.tolist(), self.time.criticals(n)[1].tolist(), strict=True)
        return [{"n": size, "reject_at": t if t < math.inf else None} for size, t in pairs]
