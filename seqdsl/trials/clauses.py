"""The clauses that state a trial's hypotheses and its analyses."""

from dataclasses import dataclass
from typing import Annotated

from seqdsl import limits
from seqdsl.language import arguments
from seqdsl.language.arguments import (
    NotNegative,
    Positive,
    Probability,
    Size,
    Sizes,
    Takes,
    Text,
    WrongKind,
    between,
    made,
    one_of,
)
from seqdsl.language.declaration import DesignError
from seqdsl.language.values import Numbers, Sum, Texts, Value
from seqdsl.procedures.group_sequential.bayesian_checks import refuse_bayesian
from seqdsl.procedures.group_sequential.clause import AnyBound, SpendingTime
from seqdsl.sequential.bounds import Shaped
from seqdsl.sequential.spending import Spending


def _hypothesis(value: Value) -> str:
    if isinstance(value, Texts):
        raise WrongKind("write the name without quotation marks")
    if not (isinstance(value, Sum) and value.name):
        raise WrongKind("name the design first, with `name <- ...`, and give that name")
    if not any(isinstance(term.made, Tested) for term in value.clauses):
        raise WrongKind(f"`{value.name}` is no hypothesis of a trial: give it `+ tested(...)`")
    return value.name


HYPOTHESIS = Takes("the name of a hypothesis", _hypothesis)
Names = Annotated[tuple[str, ...], HYPOTHESIS]


def require_distinct(names: tuple[str, ...]) -> None:
    for index, name in enumerate(names):
        if name in names[:index]:
            raise DesignError(f"`{name}` is named twice", "keep one of them", argument=str(index))


@dataclass(frozen=True)
class Plan:
    """The analyses of a hypothesis, with their counts or fractions if those are given."""

    analyses: tuple[str, ...]
    values: tuple[float, ...] = ()


def _plan(value: Value) -> Plan:
    if isinstance(value, Texts):
        return Plan(value.values)
    if not (isinstance(value, Numbers) and value.names and all(value.names)):
        raise WrongKind("name each analysis, as in c(IA = 200, Final = 330)")
    given = (arguments.positive(Numbers((each,))) for each in value.values)
    return Plan(value.names, tuple(given))


@dataclass(frozen=True, kw_only=True)
class Tested:
    """Makes a design one hypothesis of a trial, in place of a stopping rule.

    The design is reported in the trial whose endpoints() name it, and takes its error rate and its
    enrollment from there. It needs an outcome that group_sequential() tests by a z statistic.

    at: The analyses that test it. Named numbers give the events or results at each; with `power`,
        the information fractions. With texts, the counts are those expected under the
        alternatives, to the nearest whole number.
    final: With texts in `at`, the count at the last of them.
    power: The power for which the counts are solved, at the first level of alpha that it has.
    efficacy: A spending function, or a bound of the Wang-Tsiatis family. spend_at() is read as
        shares of the level. With one analysis it may be left out.
    futility: As in group_sequential(). It is non-binding, and passes no alpha.
    efficacy_looks: Of its own analyses, counted from 1, those that test efficacy.
    futility_looks: Those that test futility.
    spending_time: As in group_sequential().

    Example:
        tested(at = c(IA = 200, Final = 330), efficacy = spend_obf())
    """

    at: Annotated[Plan, Takes("named numbers, or the names of analyses", _plan)]
    final: Size | None = None
    power: Probability | None = None
    efficacy: AnyBound | None = None
    futility: AnyBound | None = None
    efficacy_looks: Sizes | None = None
    futility_looks: Sizes | None = None
    spending_time: SpendingTime | None = None

    def __post_init__(self) -> None:
        names = self.at.analyses
        if repeated := next((name for name in names if names.count(name) > 1), None):
            raise DesignError(f"`at` names `{repeated}` twice", argument="at")
        if self.final and (self.at.values or self.power):
            other = "`power` solves" if self.power else "`at` gives"
            raise DesignError(f"`final` is never read, since {other} the count", argument="final")
        if self.power and len(names) > 1 and not self.at.values:
            hint = f"write at = c({names[0]} = 0.5, ..., {names[-1]} = 1)"
            raise DesignError("with `power`, `at` gives information fractions", hint, "", "at")
        if not self.power and self.at.values and max(self.at.values) <= 1:
            hint = "give counts, or add `power` to have them solved from these fractions"
            raise DesignError("without `power`, `at` gives events or results", hint, "", "at")
        if self.efficacy is None and len(names) > 1:
            hint = "give a spending function, such as spend_obf()"
            raise DesignError("a hypothesis with several analyses needs `efficacy`", hint)
        refuse_bayesian("in a trial of several hypotheses", self.efficacy, self.futility)
        if not isinstance(self.efficacy, Spending | Shaped | None):
            message = f"{self.efficacy.family}() does not say how the bounds follow the level"
            hint = "use a spending function, or a bound of the Wang-Tsiatis family"
            raise DesignError(message, hint, argument="efficacy")


@dataclass(frozen=True)
class Population:
    """The part of a trial's participants that a hypothesis concerns.

    name: Its wording in the document, such as "PD-L1 positive".
    share: Its share of those enrolled.

    Example:
        population("PD-L1 positive", share = 0.4)
    """

    name: Text
    share: Annotated[float, between(0.001, 1)]


@dataclass(frozen=True)
class Endpoints:
    """Makes a design a whole trial, and names its hypotheses.

    Their arms, allocation and number of sides must agree. The trial also needs errors(),
    analyses(), and one of graph(), hierarchy(), holm() and co_primary(). Its enrollment() and
    stratified() serve all the hypotheses.

    hypotheses: Designs that have tested(). Of several that can be rejected, the first goes first.

    Example:
        endpoints(pfs, os)
    """

    hypotheses: Names

    def __post_init__(self) -> None:
        if not 1 <= len(self.hypotheses) <= limits.HYPOTHESES:
            message = f"a trial has 1 to {limits.HYPOTHESES} hypotheses, not {len(self.hypotheses)}"
            raise DesignError(message)
        require_distinct(self.hypotheses)


@dataclass(frozen=True)
class When:
    """What triggers an analysis of a trial.

    hypotheses: Each must have its planned count, which tested() gives or solves.
    time: The time from the start of enrollment.
    follow_up: The follow-up of the last participant.
    after: The time since the analysis before.
    whichever: Whether the analysis waits for the "last" of these, or takes place at the "first".

    Example:
        when(os, follow_up = 18)
    """

    hypotheses: Names
    time: Positive | None = None
    follow_up: NotNegative | None = None
    after: Positive | None = None
    whichever: Annotated[str, one_of("last", "first")] = "last"

    def __post_init__(self) -> None:
        require_distinct(self.hypotheses)
        if not (self.hypotheses or self.time or self.after or self.follow_up is not None):
            hint = "name a hypothesis, or give `time`, `follow_up` or `after`"
            raise DesignError("when() has no trigger", hint)


@dataclass(frozen=True)
class Analyses:
    """A trial's analyses, in order. The last is the final one.

    triggers: Each analysis by its name, with its when().

    Example:
        analyses(IA = when(pfs), Final = when(os, follow_up = 18))
    """

    triggers: Annotated[tuple[tuple[str, When], ...], made(When, "when()")]

    def __post_init__(self) -> None:
        if not 1 <= len(self.triggers) <= limits.ANALYSES:
            hint = "name each, as in analyses(IA = when(pfs), Final = when(os))"
            raise DesignError(f"a trial has 1 to {limits.ANALYSES} analyses", hint)
        name, first = self.triggers[0]
        if first.after:
            message = f"`{name}` is the first analysis, so it comes after no other"
            raise DesignError(message, "give `time`", argument=name)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(name for name, _ in self.triggers)


@dataclass(frozen=True)
class Correlation:
    """The correlation of two hypotheses' statistics, which is 0 unless it is given. It may repeat.

    Each hypothesis's score is taken to be a Brownian motion in its own information fraction, and
    this is the correlation of two of them. It moves joint powers, and never a bound.

    a: One hypothesis.
    b: Another.
    rho: The correlation. It is positive if the two tend to favor their alternatives together.

    Example:
        correlation(pfs, os, rho = 0.5)
    """

    a: Annotated[str, HYPOTHESIS]
    b: Annotated[str, HYPOTHESIS]
    rho: Annotated[float, between(-1, 1)]

    def __post_init__(self) -> None:
        if self.a == self.b:
            raise DesignError("a correlation is that of two different hypotheses", argument="b")

    @property
    def slot(self) -> str:
        """A design has one for each pair."""
        return f"correlation of {' and '.join(sorted((self.a, self.b)))}"
