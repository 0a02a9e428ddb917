"""Outcomes of two arms that are compared by an approximately normal statistic."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Annotated

from seqdsl.data.groups import DEFAULT_ARMS
from seqdsl.data.observations import Observations
from seqdsl.endpoints.endpoint import check_arms
from seqdsl.endpoints.normal import NormalEndpoint, NoStatistic
from seqdsl.language.arguments import (
    Takes,
    TextList,
    WrongKind,
    positive,
)
from seqdsl.language.values import Numbers, Value
from seqdsl.model.hypotheses import Hypotheses
from seqdsl.model.scenario import Point, with_values
from seqdsl.numerics.arrays import Floats


def _ratio(value: Value) -> float:
    if not 0.01 <= positive(value) <= 100:
        raise WrongKind("the limits are 0.01 and 100")
    return positive(value)


Ratio = Annotated[float, Takes("a number above 0", _ratio)]


def allocation_of(ratio: float) -> str:
    """Such as "3:2", in whole numbers where small ones give the ratio."""
    simple = Fraction(ratio).limit_denominator(10)
    if math.isclose(simple, ratio, rel_tol=1e-9):
        return f"{simple.numerator}:{simple.denominator}"
    return f"{ratio:.4g}:1"


@dataclass(frozen=True, kw_only=True)
class TwoArms(NormalEndpoint):
    ratio: Ratio = 1.0
    arms: TextList = DEFAULT_ARMS

    def __post_init__(self) -> None:
        check_arms(self.arms)

    @property
    def treatment_share(self) -> float:
        return self.ratio / (1 + self.ratio)

    @property
    def is_ratio(self) -> bool:
        return self.parameter != "difference"

    @property
    def support(self) -> tuple[float, float]:
        return (0 if self.is_ratio else -math.inf, math.inf)

    def point(self, given: Numbers, name: str, interior: bool) -> Point:
        return super().point(given, name, interior=True)

    def mirror(self, null: Point, alternative: Point) -> tuple[Point, Point]:
        if not self.is_ratio:
            return super().mirror(null, alternative)
        return null, with_values(alternative, (null[0] ** 2 / each for each in alternative))

    @property
    def arm_names(self) -> tuple[str, ...]:
        return self.arms

    @property
    def no_effect(self) -> float:
        return 1.0 if self.is_ratio else 0.0

    def is_non_inferiority(self, hypotheses: Hypotheses) -> bool:
        """Whether the test is one-sided, with no effect on the alternative's side of the null."""
        beyond_null = hypotheses.direction * (self.no_effect - hypotheses.null[0])
        return not hypotheses.two_sided and beyond_null > 0

    def samples(self, data: Observations) -> list[Floats]:
        """The treatment's values and the control's."""
        found = data.by_arm(2)
        if min(map(len, found)) < 1:
            raise NoStatistic("an arm has no subject with a result")
        return found

    @property
    def allocation(self) -> str:
        return allocation_of(self.ratio)

    @property
    def arms_in_prose(self) -> tuple[str, ...]:
        """The default names are no proper names."""
        return tuple(arm.lower() if self.arms == DEFAULT_ARMS else arm for arm in self.arms)

    def margin(self, hypotheses: Hypotheses) -> float:
        """Of non-inferiority: the null ratio itself, or the null difference without its sign."""
        return hypotheses.null[0] if self.is_ratio else abs(hypotheses.null[0])
