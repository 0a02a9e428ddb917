"""The hypotheses as written, and as they read once the outcome is known."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from seqdsl.language.arguments import Hypothesis, Positive, Takes, whole
from seqdsl.language.declaration import DesignError
from seqdsl.language.diagnostics import listing, suggest
from seqdsl.language.values import Comparison, Numbers
from seqdsl.model.outcome import Outcome
from seqdsl.model.scenario import Point, Scenario, breaks_of, same

_SIGN = {"<": -1, "<=": -1, "==": 0, "!=": 0, ">=": 1, ">": 1}


@dataclass(frozen=True)
class Side:
    """One direction of testing. `alternative` is None where it names no design point."""

    null: Point
    alternative: Point | None
    direction: int

    @property
    def target(self) -> Point:
        if self.alternative is None:
            raise DesignError(
                "this rule needs an alternative that names a value",
                "write the value at which the power is to hold, with `==`, `>=` or `<=`",
                "hypotheses",
                "alternative",
            )
        return self.alternative

    @property
    def strongest(self) -> Point:
        """The alternative; of one that changes with time, the value furthest toward it."""
        if not breaks_of(self.target):
            return self.target
        return (max(self.target, key=lambda value: self.direction * value),)

    def has_effect(self, point: Point) -> bool:
        """Whether a true value lies beyond the null on this side, at any time."""
        if breaks_of(point):
            return any(self.direction * (value - self.null[0]) > 0 for value in point)
        return self.direction * (sum(point) - sum(self.null)) > 0

    @property
    def planned(self) -> Point:
        """The value at which a trial's course is planned: the alternative, or else the null."""
        return self.alternative or self.null


@dataclass(frozen=True)
class Hypotheses:
    """`sides[0]` is the stated alternative's side; of two written sides, the higher.

    With an estimated sd, values are standardized effects, and `origin` is the null mean.
    """

    sides: tuple[Side, ...]
    composite_null: bool = False
    composite_alternative: bool = False
    unequal: bool = False
    both_written: bool = False
    origin: float = 0.0
    # A selection has no sides, only Edwards's δ*.
    within_best: float | None = None

    @property
    def null(self) -> Point:
        return self.sides[0].null

    @property
    def alternative(self) -> Point | None:
        return self.sides[0].alternative

    @property
    def direction(self) -> int:
        return self.sides[0].direction

    @property
    def two_sided(self) -> bool:
        return len(self.sides) == 2

    @property
    def powered(self) -> tuple[Side, ...]:
        """The sides on which the power must hold: those that the file writes out."""
        return self.sides[: 1 + self.both_written]

    @property
    def mirrored_null(self) -> bool:
        return not same(self.null, self.sides[-1].null)

    def require_alternative(self) -> Point:
        """The value at which the power is to hold. A design that names none is refused."""
        return self.sides[0].target


@dataclass(frozen=True)
class HypothesesClause:
    """The null and alternative hypotheses, as comparisons of the outcome's parameter.

    `==` may stand for `<=` or `>=`: the direction follows from the two values. An alternative
    such as `p > 0.1` or `mean != 0` gives a direction but no value at which power is required.

    null: Such as `p <= 0.1` or `mean == 0`.
    alternative: Such as `p >= 0.2`. Unequal sides are written `p <= 0.3 | p >= 0.8`. A hazard
        ratio that changes with time since entry is `hr == piecewise(c(1, 0.6), breaks = 4)`.
    sides: 2 mirrors the alternative about the null: on the log-odds scale for a proportion, the
        log scale for a rate or a ratio, and about one half for preferences.
    within_best: For select_best(), in place of the others: the chosen arm's mean is to be less
        than this far below the best. It is Edwards's δ*, and his P* is 1 - alpha.

    Example:
        hypotheses(null = p <= 0.1, alternative = p >= 0.2)
    """

    null: Hypothesis | None = None
    alternative: Hypothesis | None = None
    sides: Annotated[int, Takes("1 or 2", whole(1, 2))] | None = None
    within_best: Positive | None = None

    def __post_init__(self) -> None:
        if self.within_best:
            for name in ("null", "alternative", "sides"):
                if getattr(self, name):
                    raise DesignError(f"`{name}` is never read with `within_best`", argument=name)
            return
        if self.null is None or self.alternative is None:
            hint = (
                "as in `null = p <= 0.1, alternative = p >= 0.2`; a selection needs `within_best`"
            )
            raise DesignError("hypotheses() needs `null` and `alternative`", hint)
        null, *more = self.null.comparisons
        if more or null.relation in ("<", ">", "!="):
            raise DesignError(
                "the null is one comparison that includes its own value",
                "write it with `==`, `<=` or `>=`",
                argument="null",
            )
        if not isinstance(null.value, Numbers):
            raise DesignError("the null is one constant value", argument="null")
        if self.sides == 1 and self.is_written_two_sided:
            raise DesignError("the alternative is two-sided, but `sides` is 1", argument="sides")
        if self.is_written_two_sided and null.relation != "==":
            raise DesignError(
                "the null overlaps a two-sided alternative",
                f"write `null = {null.parameter} == {null.value.values[0]:g}`",
                argument="null",
            )

    @property
    def is_written_two_sided(self) -> bool:
        assert self.alternative
        written = self.alternative.comparisons
        return len(written) == 2 or written[0].relation == "!="

    def resolve(self, outcome: Outcome) -> Hypotheses:
        if self.null is None or self.alternative is None:
            return Hypotheses((), within_best=self.within_best)
        written = self.null.comparisons[0]
        null = _point(outcome, written, "null")
        outcome.check_null(null)
        origin = 0.0
        if written.parameter != outcome.parameter:
            origin, null = null[0], (0.0,)
        elif len(outcome.hypothesis_names) > 1 and any(null):
            hint = "write the null as a value of `mean`"
            raise _fault("the effect is measured from the null, so it is 0 there", hint, "null")
        sides = [
            _side(outcome, null, origin, each, -_SIGN[written.relation])
            for each in self.alternative.comparisons
        ]
        if len(sides) == 2:
            sides.sort(key=lambda side: -side.direction)
            if sides[0].direction == sides[1].direction:
                raise _fault("the two alternatives lie on the same side of the null")
            if (sides[0].alternative is None) != (sides[1].alternative is None):
                raise _fault("only one side of the alternative names a value", "name both")
        elif _SIGN[written.relation] == sides[0].direction:
            raise _fault(
                "the hypotheses overlap: the alternative's value lies inside the null",
                "turn the null's inequality round, or move the alternative",
            )
        elif self.sides == 2 or self.is_written_two_sided:
            sides.append(_mirror(outcome, sides[0]))
        two_written = len(self.alternative.comparisons) == 2
        return Hypotheses(
            tuple(sides),
            composite_null=written.relation != "==" and len(sides) == 1,
            composite_alternative=self.alternative.comparisons[0].relation != "==",
            unequal=two_written and not _is_mirrored(outcome, *sides),
            both_written=two_written,
            origin=origin,
        )


def _fault(message: str, hint: str = "", argument: str = "alternative") -> DesignError:
    return DesignError(message, hint, "hypotheses", argument)


def _point(outcome: Outcome, comparison: Comparison, argument: str) -> Point:
    names = outcome.hypothesis_names
    if comparison.parameter not in names:
        choices = outcome.scales if argument == "null" else names
        raise DesignError(
            f"{outcome.clause}() has no parameter `{comparison.parameter}`",
            f"its hypotheses are about {listing([f'`{name}`' for name in choices])}",
            "hypotheses",
            argument,
            suggest(comparison.parameter, choices),
        )
    try:
        return outcome.stated_point(comparison.value, comparison.parameter, interior=True)
    except DesignError as fault:
        raise (fault if fault.clause else _fault(fault.message, fault.hint, argument)) from None


def _changing_side(null: Point, value: Point, direction: int) -> Side:
    """Pieces may lie on both sides of the null. If no inequality says which is meant, the last."""
    signs = [int(np.sign(each - null[0])) for each in value if not same((each,), null)]
    if not signs:
        raise _fault("the alternative has the same value as the null at all times")
    if (direction or signs[-1]) not in signs:
        raise _fault(
            "the hypotheses overlap: the alternative's values all lie inside the null",
            "turn the inequality round, or move the alternative",
        )
    return Side(null, value, direction or signs[-1])


def _side(outcome: Outcome, null: Point, origin: float, written: Comparison, away: int) -> Side:
    """`away` is the direction that the null's own inequality leaves open, or 0."""
    value, relation = _point(outcome, written, "alternative"), written.relation
    if breaks_of(value) and relation != "!=":
        return _changing_side(null, value, _SIGN[relation] or away)
    on_own_scale = written.parameter == outcome.parameter
    reference = null if on_own_scale else (origin,)
    if same(value, reference):
        if relation in ("<", ">", "!="):
            return Side(null, None, _SIGN[relation] or 1)
        raise _fault(
            "the alternative has the same value as the null",
            "give the alternative the smallest effect that the trial should detect",
        )
    if relation == "!=":
        raise _fault("`!=` takes the null's own value", "to name a value, use `==` and `sides = 2`")
    signs = {
        int(np.sign(a - b)) for a, b in zip(value, reference, strict=True) if not same((a,), (b,))
    }
    if len(signs) > 1:
        raise _fault("the alternative favors one treatment in some grades, and the other in others")
    direction = signs.pop()
    if _SIGN[relation] == -direction:
        raise _fault(
            f"the hypotheses overlap: `{relation}` takes the alternative across the null",
            f"its value is {'above' if direction > 0 else 'below'} the null's, "
            f"so write `{'>=' if direction > 0 else '<='}` or `==`",
        )
    # A mean says nothing about power while the sd is unknown.
    return Side(null, value if on_own_scale else None, direction)


def _mirror(outcome: Outcome, side: Side) -> Side:
    null, alternative = outcome.mirror(side.null, side.alternative or side.null)
    if any(side.direction * (a - b) < -1e-12 for a, b in zip(side.null, null, strict=True)):
        raise _fault(
            "mirrored about one half, the two sides' hypotheses overlap",
            "put the null at 0.5, or between 0.5 and the alternative",
            "null",
        )
    low, high = outcome.support
    if not all(low < value < high for value in alternative):
        raise _fault("the mirror image of the alternative is too extreme to compute with")
    try:
        outcome.check(Scenario(alternative))
    except DesignError:
        # The test is still two-sided where the mirror image is impossible, as a negative risk is.
        return Side(null, None, -side.direction)
    return Side(null, alternative if side.alternative else None, -side.direction)


def _is_mirrored(outcome: Outcome, first: Side, second: Side) -> bool:
    if first.alternative is None or second.alternative is None:
        return True
    null, alternative = outcome.mirror(first.null, first.alternative)
    return same(null, second.null) and same(alternative, second.alternative)
