"""The `sprt()` clause: check that it suits the design, and find its limits."""

from dataclasses import dataclass, replace
from typing import Annotated

from seqdsl.language import arguments
from seqdsl.language.arguments import Size, SizeOrInf, Takes, WrongKind, one_of
from seqdsl.language.declaration import DesignError
from seqdsl.language.values import Numbers, Value
from seqdsl.numerics.barriers import Limits
from seqdsl.numerics.schedule import Schedule
from seqdsl.procedures.design import Design
from seqdsl.procedures.procedure import Procedure, Rule
from seqdsl.procedures.sprt.intersection import IntersectionTest
from seqdsl.procedures.sprt.invariance import InvarianceTest
from seqdsl.procedures.sprt.one_sided import OneSidedTest
from seqdsl.procedures.sprt.procedure import log_ratio
from seqdsl.procedures.sprt.solver import Solver
from seqdsl.procedures.sprt.wald import wald_limits

_WIDEST = 50


def _limits(value: Value) -> str | tuple[float, float]:
    if not isinstance(value, Numbers):
        return str(one_of("wald", "exact").convert(value))
    if len(arguments.each(arguments.finite)(value)) != 2:
        raise WrongKind
    lower, upper = value.values
    if value.names and sorted(value.names) != ["lower", "upper"]:
        raise WrongKind("if the limits have names, they are `lower` and `upper`")
    return (upper, lower) if value.names == ("upper", "lower") else (lower, upper)


def _require_likelihood_ratio(design: Design) -> None:
    """Refuse an outcome that does not suit, before any lesser fault is reported."""
    log_ratio(design, design.hypotheses.sides[0])


@dataclass(frozen=True)
class Sprt(Rule):
    """Wald's sequential probability ratio test; for preferences, Hall's.

    The test rejects when the log likelihood ratio is at or above the upper limit, and accepts
    when it is at or below the lower. It suits one_proportion(), one_rate(), vaccine_cases(),
    one_mean() with a known sd, preferences(), and paired_ranks() with a Lehmann alternative.

    max_n: The largest sample size. It cuts the last group short.
    group: The number of observations between looks.
    limits: "wald" uses Wald's formulas, and at `max_n` rejects above 0. It is the default for
        an open-ended test. "exact", the default with `max_n`, solves for limits whose true error
        rates are alpha and beta; for discrete data, neither can move inward without exceeding
        one. Or give c(lower, upper). With solved or given limits, the test rejects at `max_n`
        above their midpoint.
    two_sided: "intersection", the default, runs two tests at alpha / 2 until both have ended.
        "invariance" runs one test on the mean of the two likelihood ratios.
    min_n: There is no look before this size. The looks stay at multiples of `group`.
    at_cap: With "decide", the test rejects or accepts at `max_n`, as `limits` says. With
        "no_decision", the limits apply there as at any look, and a test that is still between
        them ends undecided. That counts toward beta.

    Example:
        sprt(max_n = 150, group = 10)
    """

    max_n: SizeOrInf = None
    group: Size = 1
    limits: Annotated[
        str | tuple[float, float] | None, Takes('"wald", "exact" or c(lower, upper)', _limits)
    ] = None
    two_sided: Annotated[str | None, one_of("intersection", "invariance")] = None
    min_n: Size = 1
    at_cap: Annotated[str, one_of("decide", "no_decision")] = "decide"

    def __post_init__(self) -> None:
        if self.max_n and self.group > self.max_n:
            message = f"one group of {self.group:,} is more than `max_n`, {self.max_n:,}"
            raise DesignError(message, argument="group")
        if self.max_n and self.min_n > self.max_n:
            message = f"`min_n`, {self.min_n:,}, is more than `max_n`, {self.max_n:,}"
            raise DesignError(message, f"it can be {self.max_n:,} at most", argument="min_n")
        if self.at_cap != "decide" and not self.max_n:
            hint = "give `max_n`, or remove it"
            raise DesignError("`at_cap` is never read without `max_n`", hint, argument="at_cap")
        if isinstance(self.limits, tuple):
            lower, upper = self.limits
            if not lower < 0 < upper:
                hint = "they are logarithms: for likelihood ratios of 1/10 and 20, log(c(1/10, 20))"
                message = "the lower limit must be below 0, and the upper above 0"
                raise DesignError(message, hint, argument="limits")
            if max(upper, -lower) > _WIDEST:
                raise DesignError(f"these are past the limit of ±{_WIDEST}", argument="limits")

    def compile(self, design: Design) -> Procedure:
        _require_likelihood_ratio(design)
        form = self._form(design)
        schedule, forcing = Schedule(self.group, self.max_n, self.min_n), self.at_cap == "decide"
        count = 2 if form is IntersectionTest else 1
        if isinstance(self.limits, tuple):
            given = replace(Limits.centered(*self.limits), forcing=forcing)
            return form(design, [given] * count, schedule, "given")
        total, beta = design.error_rates("sprt()")
        alpha = total / count
        source = self.limits or ("exact" if self.max_n else "wald")
        wald = replace(wald_limits(alpha, beta), forcing=forcing)
        if source == "wald":
            return form(design, [wald] * count, schedule, source)
        limits = Solver(design, alpha, beta, joined=form is InvarianceTest, forcing=forcing).solve(
            schedule
        )
        return form(design, limits, schedule, source)

    def _form(self, design: Design) -> type[OneSidedTest | IntersectionTest | InvarianceTest]:
        hypotheses, outcome = design.hypotheses, design.outcome
        if not hypotheses.two_sided:
            if self.two_sided:
                hint = "remove it, or add `sides = 2` to hypotheses()"
                message = "`two_sided` is never read, since the hypotheses are one-sided"
                raise DesignError(message, hint, argument="two_sided")
            return OneSidedTest
        if self.two_sided != "invariance":
            return IntersectionTest
        hint = 'use two_sided = "intersection"'
        if hypotheses.unequal:
            message = "the invariance test needs two sides that mirror each other"
            raise DesignError(message, hint, argument="two_sided")
        if outcome.reads_order:
            raise DesignError(
                "the invariance test cannot allow for an order effect: it rests on A and B being "
                "interchangeable in every response, and the order of treatment tells them apart",
                hint,
                argument="two_sided",
            )
        return InvarianceTest
