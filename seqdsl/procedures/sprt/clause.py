"""The `sprt()` clause: check that it suits the design, and find its limits."""

from dataclasses import dataclass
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
    when it is at or below the lower. It suits one_proportion(), one_rate(), one_mean() with a
    known sd, preferences(), and paired_ranks() with a Lehmann alternative.

    max_n: The largest sample size. It cuts the last group short.
    group: The number of observations between looks.
    limits: "wald" uses Wald's formulas, and at `max_n` rejects above 0. It is the default for
        an open-ended test. "exact", the default with `max_n`, solves for limits whose true error
        rates are alpha and beta; for discrete data, neither can move inward without exceeding
        one. Or give c(lower, upper). With solved or given limits, the test rejects at `max_n`
        above their midpoint.
    two_sided: "intersection", the default, runs two tests at alpha / 2 until both have ended.
        "invariance" runs one test on the mean of the two likelihood ratios.

    Example:
        sprt(max_n = 150, group = 10)
    """

    max_n: SizeOrInf = None
    group: Size = 1
    limits: Annotated[
        str | tuple[float, float] | None, Takes('"wald", "exact" or c(lower, upper)', _limits)
    ] = None
    two_sided: Annotated[str | None, one_of("intersection", "invariance")] = None

    def __post_init__(self) -> None:
        if self.max_n and self.group > self.max_n:
            message = f"one group of {self.group:,} is more than `max_n`, {self.max_n:,}"
            raise DesignError(message, argument="group")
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
        schedule = Schedule(self.group, self.max_n)
        count = 2 if form is IntersectionTest else 1
        if isinstance(self.limits, tuple):
            return form(design, [Limits.centered(*self.limits)] * count, schedule, "given")
        total, beta = design.error_rates("sprt()")
        alpha = total / count
        source = self.limits or ("exact" if self.max_n else "wald")
        wald = wald_limits(alpha, beta)
        if source == "wald":
            return form(design, [wald] * count, schedule, source)
        limits = Solver(design, alpha, beta, joined=form is InvarianceTest).solve(schedule)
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
