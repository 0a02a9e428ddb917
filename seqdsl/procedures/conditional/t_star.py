"""The conditional test T*."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from seqdsl.exhibits import numbers
from seqdsl.exhibits.records import Row
from seqdsl.numerics.arrays import TIE, Floats, Ints
from seqdsl.numerics.estimate import Estimate
from seqdsl.numerics.stopping import Decision, Stopping
from seqdsl.procedures.conditional.priors import Prior
from seqdsl.procedures.conditional.procedure import StudentizedTest
from seqdsl.procedures.conditional.stopping_times import OddsTime, StoppingTime, critical_values
from seqdsl.procedures.design import Design
from seqdsl.procedures.path import Path
from seqdsl.procedures.sum_bounds import outward

# Odds against the null, as shares of r, at which the conditional errors are tabled.
_EVIDENCE = (0.9, 0.5, 0.2, 0.05)
_BAND = 0.005


@dataclass(frozen=True)
class Evidence:
    """One value s of the conditioning statistic: B is s or ψ(s). `missed` is β(s|θ) by scenario."""

    against: float
    in_favor: float
    missed: list[float | None]


class TStar(StudentizedTest):
    """Reject at B ≤ r, accept at B ≥ a, and make no decision between them.

    This is (3.5) of Berger, Boukai and Wang (1998), whose formulas the numbers below refer to.
    """

    wording, engine = "conditional", "chain"
    remedy = "move `reject_odds` and `accept_odds` further from 1, or raise `max_n`"
    accepts = can_be_undecided = takes_final = True
    prior: Prior

    def __init__(
        self, design: Design, time: StoppingTime, prior: Prior, settings: Mapping[str, object]
    ) -> None:
        super().__init__(design, time, prior)
        self._settings = settings
        self.no_gap = settings.get("accept_odds") == "no_gap"
        self.odds = time if isinstance(time, OddsTime) else None

    def settings(self) -> Mapping[str, object]:
        return {"rule": "conditional_test", **self._settings}

    @cached_property
    def _limits(self) -> list[tuple[float, float]]:
        ends = nearest_stops(self.time)
        return [ends if self.no_gap else each.decision_limits(*ends) for each in self.endings]

    def limits_on(self, mesh: int) -> tuple[float, float]:
        return self._limits[mesh]

    @property
    def r(self) -> float:
        return math.exp(self._limits[0][0])

    @property
    def a(self) -> float:
        return math.exp(self._limits[0][1])

    @property
    def printed_limits(self) -> tuple[float, float]:
        """r and a to four digits, each rounded away from the region of no decision."""
        return (
            outward(self.r, numbers.decimals_for(self.r, 4), -1),
            outward(self.a, numbers.decimals_for(self.a, 4), 1),
        )

    @property
    def printed_accept_odds(self) -> float:
        """The odds that stop the trial for the null: as given, or rounded up if solved for."""
        assert self.odds
        odds = self.odds.accept_odds
        return outward(odds, numbers.decimals_for(odds, 4), 1) if self.no_gap else odds

    @property
    def largest_error_on_rejecting(self) -> float:
        return self.r / (1 + self.r)

    def decide(self, observations: Floats) -> tuple[Ints, Ints]:
        n, x, _ = self.stop(observations)
        x = np.clip(np.nan_to_num(x), -1e8, 1e8)
        log_r, log_a = self._limits[0]
        log_odds = np.zeros(len(n))
        log_odds[n > 0] = self.prior.log_odds(self.chain, n[n > 0], x[n > 0])
        decisions = np.select(
            [n == 0, log_odds <= log_r + 10 * TIE, log_odds >= log_a - 10 * TIE],
            [Decision.CONTINUE, self.rejection(x), Decision.ACCEPT],
            Decision.NO_DECISION,
        )
        return decisions, n

    def path(self, data: Floats) -> Path:
        plain = super().path(data)
        n, x = plain.n, np.asarray(plain.statistic, dtype=float)

        def odds(statistic: ArrayLike) -> Floats:
            bounded = np.clip(np.nan_to_num(statistic), -1e8, 1e8)
            return np.exp(self.prior.log_odds(self.chain, n, bounded))

        last = n == self.max_n
        lower = np.where(last, self.r, self.odds.reject_odds if self.odds else odds(plain.upper))
        upper = np.where(last, self.a, self.highest_odds(n))
        statistic = np.where(np.isfinite(x), odds(x), math.nan)
        more: dict[str, ArrayLike] = {self.chain.symbol: x}
        return Path("Odds on the null", n, statistic, lower, upper, plain.next_n, more)

    def highest_odds(self, n: Ints) -> Floats:
        """The B from which the trial stops before `max_n`, or NaN where no B is high enough."""
        if self.odds:
            return np.full(len(n), self.odds.accept_odds)
        inner = self.time.criticals(n)[0]
        log_odds = self.prior.log_odds(self.chain, n, np.maximum(inner, -1e8))
        return np.where(np.isfinite(inner), np.exp(log_odds), math.nan)

    def inference(self, data: Floats, path: Path) -> Row:
        """The conditional error: B / (1 + B) on rejecting, 1 / (1 + B) on accepting (3.5)."""
        odds = float(np.asarray(path.statistic)[-1])
        undecided = self.r * (1 + 1e-8) < odds < self.a * (1 - 1e-8)
        return {"conditional_error": None if undecided else min(odds, 1) / (1 + odds)}

    @cached_property
    def averaged(self) -> Stopping:
        """How the trial ends when the effect is drawn from the prior."""
        return self.with_error([each.averaged for each in self.endings])

    @property
    def beta(self) -> Estimate:
        return self.averaged.accept

    @property
    def checked_beta(self) -> Estimate:
        """A declared power is for the alternative's value, if it names one."""
        return super().beta or self.beta

    @property
    def wald(self) -> tuple[float, float] | None:
        """Wald's approximations to the two error rates, which ignore overshoot and any cap.

        They are α = R (A − 1) / (A − R) and β = (1 − R) / (A − R).
        """
        if not self.odds:
            return None
        low, high = self.odds.reject_odds, self.odds.accept_odds
        return low * (high - 1) / (high - low), (1 - low) / (high - low)

    def constants(self) -> Row:
        found = super().constants()
        for name, fine, coarse in zip(("r", "a"), *np.exp(self._limits).tolist(), strict=True):
            found[name] = Estimate(fine, "quadrature", abs(fine - coarse) + 1e-6 * fine)
        for index, stopping in enumerate((self.at(self.hypotheses.null), self.averaged)):
            sd = stopping.sd_n
            found[f"p{index}"] = stopping.probability(Decision.NO_DECISION)
            found[f"asn{index}"] = stopping.asn
            found[f"var{index}"] = replace(
                sd, value=sd.value**2, error=2 * sd.value * (sd.error or 0)
            )
        if self.odds and self.wald:
            found |= {"reject_odds": self.odds.reject_odds, "accept_odds": self.odds.accept_odds}
            for name, rate in zip(("wald_alpha", "wald_beta"), self.wald, strict=True):
                found[name] = Estimate(rate, "approximation")
        return found

    def looks(self) -> list[Row]:
        return [dict(look) for look in self._looks]

    @cached_property
    def _looks(self) -> list[Row]:
        n = self.listed_sizes
        inner, outer = self.time.criticals(n)
        reject, accept = (critical_values(self.chain, self.prior, n, x) for x in (self.r, self.a))
        last = n == self.max_n
        columns = {
            "stop_below": np.where(last, math.nan, inner),
            "stop_above": np.where(last, math.nan, outer),
            # A decision needs the trial to have stopped, too.
            "accept_at": np.where(last, accept, np.minimum(accept, inner)),
            "reject_at": np.where(last, reject, np.maximum(reject, outer)),
        }
        return [
            {"n": size}
            | {k: float(x[i]) if np.isfinite(x[i]) else None for k, x in columns.items()}
            for i, size in enumerate(n.tolist())
        ]

    @cached_property
    def evidence(self) -> list[Evidence]:
        """β(s|θ) = P(accept | θ, S = s) of (3.7), from narrow bands of B around s and ψ(s)."""
        endings = self.endings[0]
        laws = [None if s.nuisance else endings.at_effect(self.effect(s)) for s in self.scenarios]
        found = []
        for share in _EVIDENCE:
            center = math.log(share * self.r)
            against = center - _BAND, center + _BAND
            in_favor = endings.partner(against[1]), endings.partner(against[0])
            missed = []
            for law in laws:
                rejected, accepted = (
                    endings.below(law, high) - endings.below(law, low) if law else 0
                    for low, high in (against, in_favor)
                )
                missed.append(
                    accepted / (accepted + rejected) if accepted + rejected > 1e-10 else None
                )
            if in_favor[1] > in_favor[0]:
                found.append(Evidence(math.exp(center), math.exp(endings.partner(center)), missed))
        return found

    @property
    def has_gap(self) -> bool:
        """Whether a trial can end with no decision, under the null or the prior."""
        endings = self.at(self.hypotheses.null), self.averaged
        undecided = sum(each.probability(Decision.NO_DECISION).value for each in endings)
        return self.a > self.r and undecided > 1e-6


def nearest_stops(time: StoppingTime) -> tuple[float, float]:
    """Their R_U and A_L as logarithms: the odds nearest to 1 at which a trial can stop."""
    if isinstance(time, OddsTime) and time.max_n is None:
        return math.log(time.reject_odds), math.log(time.accept_odds)
    return 0.0, 0.0
