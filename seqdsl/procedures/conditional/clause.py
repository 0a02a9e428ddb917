"""The `conditional_test()` clause."""

import math
from dataclasses import dataclass, replace
from functools import cache
from typing import Annotated

import scipy

from seqdsl import limits, progress
from seqdsl.language.arguments import Positive, Size, SizeOrInf, Takes, made, one_of, positive
from seqdsl.language.declaration import DesignError
from seqdsl.language.values import Numbers, Value
from seqdsl.model.meaning import arguments_of
from seqdsl.numerics import survival_walk
from seqdsl.numerics.effort import check_effort
from seqdsl.numerics.studentized import Chain, ZChain
from seqdsl.procedures.conditional.endings import Endings, first_acceptance
from seqdsl.procedures.conditional.priors import CauchyPrior, NormalPrior, Prior
from seqdsl.procedures.conditional.procedure import chain_for
from seqdsl.procedures.conditional.repeated_t import RepeatedT
from seqdsl.procedures.conditional.stopping_times import OddsTime
from seqdsl.procedures.conditional.t_star import TStar, nearest_stops
from seqdsl.procedures.design import Design
from seqdsl.procedures.procedure import Procedure, Rule

# Open-ended trials have all but ended by this multiple of the first size that can accept.
# One-sided ones take up to twice as long.
_TAIL = 60
# A one-sided test's recursion covers every z above its first boundary for accepting.
_LOWEST_Z = -1000.0


def _accept_odds(value: Value) -> object:
    return positive(value) if isinstance(value, Numbers) else one_of("no_gap").convert(value)


@dataclass(frozen=True)
class Conditional(Rule):
    """Berger, Boukai and Wang's test T* of a precise null mean, with a known or estimated sd.

    Sampling stops when B, the Bayes factor of the null to the alternative, leaves the interval
    between the two odds. The test then rejects, accepts or makes no decision, and reports an error
    probability that is both the posterior probability and a conditional frequentist error rate.
    For a one-sided alternative, such as `mean > 0`, the prior is folded onto that side.

    reject_odds: Stop when B is at or below this, their R. It is below 1.
    accept_odds: Stop when B is at or above this, their A. It is above 1. "no_gap" solves for the
        A that leaves no no-decision region; with `max_n` there is often none.
    max_n: The largest sample size.
    first_look: The size at the first look. By default it is one group, and at least 2 with an
        estimated sd.
    group: The number of observations between looks.
    prior: normal_prior() or cauchy_prior(). The default is the paper's: normal with variance 2
        for a known sd, and Cauchy with scale 1 for an estimated one.
    stop: repeated_t(), as the stopping time in place of the odds.

    Example:
        conditional_test(reject_odds = 0.1, accept_odds = 9, max_n = 100)
    """

    reject_odds: Positive | None = None
    accept_odds: Annotated[float | str | None, Takes('a number or "no_gap"', _accept_odds)] = None
    max_n: SizeOrInf = None
    first_look: Size | None = None
    group: Size = 1
    prior: Annotated[Prior | None, made(Prior, "normal_prior() or cauchy_prior()")] = None
    stop: Annotated[RepeatedT | None, made(RepeatedT, "repeated_t()")] = None

    def __post_init__(self) -> None:
        if self.stop:
            for name in ("reject_odds", "accept_odds", "max_n", "first_look", "group"):
                if getattr(self, name) != (1 if name == "group" else None):
                    raise DesignError(
                        f"`{name}` is never read when `stop` is given", "remove it", argument=name
                    )
            return
        if self.reject_odds is None or self.accept_odds is None:
            hint = "or give `stop = repeated_t(...)`"
            raise DesignError("conditional_test() needs `reject_odds` and `accept_odds`", hint)
        if not 1e-8 <= self.reject_odds < 1:
            hint = "they are odds on the null: to stop at 10 to 1 against it, write 0.1"
            raise DesignError(
                "`reject_odds` must be below 1, and at least 1e-8", hint, argument="reject_odds"
            )
        if not isinstance(self.accept_odds, str) and self.accept_odds <= 1:
            hint = "they are odds on the null: to stop at 9 to 1 for it, write 9"
            raise DesignError("`accept_odds` must be above 1", hint, argument="accept_odds")

    def compile(self, design: Design) -> Procedure:
        chain = chain_for(design, "conditional_test()", takes_one_side=True)
        prior = self.prior or (NormalPrior() if chain.first_n == 1 else CauchyPrior())
        settings: dict[str, object] = {"prior": [prior.family, *arguments_of(prior).values()]}
        if self.stop:
            settings |= arguments_of(self.stop)
            return TStar(design, self.stop.stopping_time(design, chain), prior, settings)
        time = self._time(chain, prior)
        settings |= {"reject_odds": self.reject_odds, "accept_odds": self.accept_odds}
        settings |= {"max_n": self.max_n, "first_look": time.first, "group": self.group}
        if self.accept_odds == "no_gap":
            time = _no_gap(time)
        return TStar(design, time, prior, settings)

    def _time(self, chain: Chain, prior: Prior) -> OddsTime:
        first = self.first_look or max(self.group, chain.first_n)
        if first < chain.first_n:
            raise DesignError(
                "estimating the sd needs a first look at 2 or more", argument="first_look"
            )
        if self.max_n and self.max_n < first:
            raise DesignError(f"`max_n` comes before the first look, at {first}", argument="max_n")
        assert self.reject_odds and self.accept_odds
        # Where A is solved, the search starts from Wald's approximation to it.
        odds = 1.5 / self.reject_odds if isinstance(self.accept_odds, str) else self.accept_odds
        return _checked(
            OddsTime(chain, first, self.group, self.max_n, prior, self.reject_odds, odds)
        )


def _checked(time: OddsTime) -> OddsTime:
    usual = max(first_acceptance(time, time.prior, time.accept_odds), time.first / 4)
    hint = "give a smaller `max_n`, lower `accept_odds`, or widen the prior"
    tail = 2 * _TAIL if time.chain.one_sided else _TAIL
    check_effort(min(tail * usual, time.max_n or math.inf), limits.STUDENTIZED_STEPS, "steps", hint)
    most = _most_accept_odds(time)
    if time.accept_odds > most * (1 + 1e-9):
        raise DesignError(
            f"at the first look, these odds need a z below {_LOWEST_Z:,.0f}",
            f"give at most {math.floor(most):,}, or widen the prior",
            argument="accept_odds",
        )
    return time


def _most_accept_odds(time: OddsTime) -> float:
    if not (time.chain.one_sided and isinstance(time.chain, ZChain)):
        return math.inf
    return math.exp(time.prior.log_odds(time.chain, time.first, _LOWEST_Z))


def _no_gap(time: OddsTime) -> OddsTime:
    """Solves F₁(R_U) + F₀(A_L) = 1 for A (Berger, Boukai and Wang 1998, section 3)."""

    @cache
    def gap(log_odds: float) -> float:
        progress.report(f"trying accept_odds = {math.exp(log_odds):.4g}")
        tried = _checked(replace(time, accept_odds=math.exp(log_odds)))
        mesh = survival_walk.FINE if time.max_n else survival_walk.COARSE
        return Endings(tried, time.prior, mesh, 1e-5).gap(*nearest_stops(tried))

    if time.max_n is None:
        # The gap is close to linear in 1/A, so two secant steps are enough.
        start = 1 / time.accept_odds
        found = scipy.optimize.root_scalar(
            lambda inverse: gap(-math.log(min(max(inverse, 1e-9), 0.999))),
            x0=start,
            x1=max(start / 3, start - gap(-math.log(start))),
            xtol=1e-5,
        )
        if found.converged and 0 < found.root < 0.999:
            return replace(time, accept_odds=float(f"{1 / found.root:.5g}"))
        raise DesignError(
            "no `accept_odds` closes the no-decision region",
            "lower `reject_odds`",
            argument="accept_odds",
        )
    # Higher odds than these are reached under the null never, or all but never.
    weakest = -6.0 if time.chain.one_sided else 0.0
    most = float(time.prior.log_odds(time.chain, time.max_n, weakest))
    most = min(most, math.log(_most_accept_odds(time)))
    if gap(most) > 0 or gap(1e-3) < 0:
        raise DesignError(
            f"with max_n = {time.max_n}, no `accept_odds` closes the no-decision region: "
            "for every value, the odds at stopping mislead "
            + (
                "more often under the alternative than under the null"
                if gap(most) > 0
                else "too often under the null"
            ),
            "give `accept_odds` a number, or remove `max_n`",
            argument="accept_odds",
        )
    log_odds = scipy.optimize.brentq(gap, 1e-3, most, xtol=1e-6)
    return replace(time, accept_odds=float(f"{math.exp(log_odds):.5g}"))
