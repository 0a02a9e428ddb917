"""The four ways in which a trial's hypotheses share its alpha."""

import itertools
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, ClassVar

from seqdsl.language import arguments
from seqdsl.language.arguments import Flag, Takes, WrongKind
from seqdsl.language.declaration import DesignError
from seqdsl.language.values import Items, Numbers, Value
from seqdsl.trials.clauses import Names, require_distinct

# Sums may pass their limit by this much, as 0.1 + 0.2 + 0.7 does.
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Stage:
    """Hypotheses that get alpha together, once all those of earlier stages are rejected."""

    # The clause that states it.
    kind: str
    names: tuple[str, ...]
    # The first levels, and for each pair (from, to) the share that is passed on. Others are 0.
    levels: Mapping[str, float]
    shares: Mapping[tuple[str, str], float]
    look_back: bool

    @property
    def is_co_primary(self) -> bool:
        return self.kind == "co_primary"


def _then(value: Value) -> object:
    return arguments.made(Multiplicity, "").convert(value)


@dataclass(frozen=True, kw_only=True)
class Multiplicity(ABC):
    then: Annotated[
        "Multiplicity | None", Takes("graph(), hierarchy(), holm() or co_primary()", _then)
    ] = None
    look_back: Flag | None = None

    kind: ClassVar[str]

    @property
    @abstractmethod
    def names(self) -> tuple[str, ...]: ...

    @abstractmethod
    def first_levels(self, alpha: float) -> dict[str, float]: ...

    @abstractmethod
    def shares(self) -> dict[tuple[str, str], float]: ...

    def stages(self, alpha: float, look_back: bool = True) -> list[Stage]:
        """A clause that says nothing of looking back does as the one before it."""
        look_back = look_back if self.look_back is None else self.look_back
        own = Stage(self.kind, self.names, self.first_levels(alpha), self.shares(), look_back)
        return [own, *(self.then.stages(alpha, look_back) if self.then else ())]


def _named(value: Value) -> tuple[tuple[str, float], ...]:
    if not (isinstance(value, Numbers) and value.names and all(value.names)):
        raise WrongKind("name each hypothesis, as in c(pfs = 0.01, os = 0.015)")
    if len(set(value.names)) < len(value.names):
        raise WrongKind("a hypothesis is named twice")
    given = (arguments.not_negative(Numbers((each,))) for each in value.values)
    return tuple(zip(value.names, given, strict=True))


def _passes(value: Value) -> tuple[tuple[str, tuple[tuple[str, float], ...]], ...]:
    if not (isinstance(value, Items) and value.names and all(value.names)):
        raise WrongKind("write list(pfs = c(os = 1), os = c(pfs = 1))")
    if len(set(value.names)) < len(value.names):
        raise WrongKind("a hypothesis is named twice")
    return tuple(zip(value.names, map(_named, value.values), strict=True))


@dataclass(frozen=True, kw_only=True)
class Graph(Multiplicity):
    """Bretz's graphical procedure, with Maurer and Bretz's group sequential rule.

    A hypothesis is rejected once its z reaches its bound at the level that it has. It then passes
    that level on. The graph's hypotheses are those named in `alpha` or `pass`.

    alpha: The first level of each hypothesis, by its name. One left out has 0. They may sum to
        the trial's alpha at most.
    pass: For each hypothesis, the shares of its level that others get when it is rejected. They
        may sum to 1 at most.
    then: Another of graph(), hierarchy(), holm() and co_primary(). It gets the whole alpha once
        every hypothesis before it is rejected.
    look_back: Whether a hypothesis whose level has risen may be rejected on an earlier analysis.
        With FALSE only the present one counts, or its own last. By default it is TRUE, or in
        `then` as in the clause before.

    Example:
        graph(alpha = c(pfs = 0.01, os = 0.015), pass = list(pfs = c(os = 1), os = c(pfs = 1)))
    """

    alpha: Annotated[tuple[tuple[str, float], ...], Takes("named numbers from 0", _named)]
    pass_: Annotated[
        tuple[tuple[str, tuple[tuple[str, float], ...]], ...],
        Takes("a named list of named shares", _passes),
    ] = ()

    kind = "graph"

    def __post_init__(self) -> None:
        if not any(level for _, level in self.alpha):
            raise DesignError("no hypothesis has a level above 0", argument="alpha")
        for name, shares in self.pass_:
            if dict(shares).get(name):
                raise DesignError(f"`{name}` cannot pass alpha to itself", argument="pass")
            if (total := sum(share for _, share in shares)) > 1 + _ROUNDING:
                message = (
                    f"the shares that `{name}` passes on sum to {total:.12g}, above the limit of 1"
                )
                hint = "they are shares of its level; for a third, write 1/3"
                raise DesignError(message, hint, argument="pass")

    @property
    def names(self) -> tuple[str, ...]:
        passing = (name for pair in self._pairs() for name in pair)
        return tuple(dict.fromkeys([*dict(self.alpha), *dict(self.pass_), *passing]))

    def _pairs(self) -> dict[tuple[str, str], float]:
        return {(name, to): share for name, shares in self.pass_ for to, share in shares}

    def first_levels(self, alpha: float) -> dict[str, float]:
        if (total := sum(level for _, level in self.alpha)) > alpha * (1 + _ROUNDING):
            message = (
                f"the first levels sum to {total:.12g}, above the trial's alpha of {alpha:.12g}"
            )
            hint = "they are levels, and not shares of alpha" if total > 0.5 else "lower them"
            raise DesignError(message, hint, "multiplicity", "alpha")
        return dict(self.alpha)

    def shares(self) -> dict[tuple[str, str], float]:
        return {pair: share for pair, share in self._pairs().items() if share}


@dataclass(frozen=True, kw_only=True)
class _Listed(Multiplicity):
    hypotheses: Names

    def __post_init__(self) -> None:
        if not self.hypotheses:
            raise DesignError(f"{self.kind}() needs its hypotheses", f"write {self.kind}(a, b)")
        require_distinct(self.hypotheses)

    @property
    def names(self) -> tuple[str, ...]:
        return self.hypotheses


@dataclass(frozen=True, kw_only=True)
class Hierarchy(_Listed):
    """The fixed sequence: each hypothesis gets the whole alpha once those before it are rejected.

    hypotheses: In their order.
    then: As in graph().
    look_back: As in graph().

    Example:
        hierarchy(pfs, os)
    """

    kind = "hierarchy"

    def first_levels(self, alpha: float) -> dict[str, float]:
        return {self.hypotheses[0]: alpha}

    def shares(self) -> dict[tuple[str, str], float]:
        return dict.fromkeys(itertools.pairwise(self.hypotheses), 1.0)


@dataclass(frozen=True, kw_only=True)
class Holm(_Listed):
    """Holm's procedure: the graph with equal levels and equal shares.

    hypotheses: In any order.
    then: As in graph().
    look_back: As in graph().

    Example:
        holm(pfs, os)
    """

    kind = "holm"

    def first_levels(self, alpha: float) -> dict[str, float]:
        return dict.fromkeys(self.hypotheses, alpha / len(self.hypotheses))

    def shares(self) -> dict[tuple[str, str], float]:
        pairs = itertools.permutations(self.hypotheses, 2)
        return {pair: 1 / (len(self.hypotheses) - 1) for pair in pairs}


@dataclass(frozen=True, kw_only=True)
class CoPrimary(_Listed):
    """Each hypothesis is tested at the whole alpha, and none is rejected until all have crossed.

    hypotheses: In any order.
    then: As in graph().
    look_back: As in graph(). With FALSE, all must cross at one analysis, or at their own last.

    Example:
        co_primary(pfs, os)
    """

    kind = "co_primary"

    def first_levels(self, alpha: float) -> dict[str, float]:
        return dict.fromkeys(self.hypotheses, alpha)

    def shares(self) -> dict[tuple[str, str], float]:
        return {}
