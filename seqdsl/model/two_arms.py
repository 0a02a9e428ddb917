"""Outcomes of two arms that are compared by an approximately normal statistic."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from typing import Annotated, NamedTuple

from seqdsl.language.arguments import (
    Positive,
    Takes,
    TextList,
    WrongKind,
    positive,
)
from seqdsl.language.values import Numbers, Value
from seqdsl.model.outcome import Outcome, check_arms
from seqdsl.model.scenario import Point, Scenario, Setting


def _ratio(value: Value) -> float:
    if not 0.01 <= positive(value) <= 100:
        raise WrongKind("the limits are 0.01 and 100")
    return positive(value)


class Moments(NamedTuple):
    """An estimate's distance from the null, and its sd at a size of 1: as tested, and in truth."""

    distance: float
    null_sd: float
    true_sd: float


@dataclass(frozen=True, kw_only=True)
class TwoArms(Outcome):
    """`treated` is the treatment arm's share of the subjects."""

    ratio: Annotated[float, Takes("a number above 0", _ratio)] = 1.0
    arms: TextList = ("Treatment", "Control")

    def __post_init__(self) -> None:
        check_arms(self.arms)

    @property
    def treated(self) -> float:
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
        return (
            (null, (null[0] ** 2 / alternative[0],))
            if self.is_ratio
            else super().mirror(null, alternative)
        )

    @abstractmethod
    def moments(self, null: float, scenario: Scenario, treated: float) -> Moments: ...

    @abstractmethod
    def effect_at(self, z: float, null: float, size: float, treated: float) -> float | None:
        """The observed effect that gives this z, if any does. Here z rises with the parameter."""

    def z_at(self, effect: float, null: float, size: float, treated: float) -> float:
        moments = self.moments(null, Scenario((effect,)), treated)
        return moments.distance * math.sqrt(size) / moments.null_sd


@dataclass(frozen=True, kw_only=True)
class TwoMeans(TwoArms):
    """A normal measurement in two arms. The parameter is `difference`, treatment minus control.

    sd: The standard deviation of one observation, the same in both arms.
    ratio: The allocation, treatment to control.
    arms: The names of the treatment and the control.
    name: The outcome's wording in the document.

    Example:
        two_means(sd = 10, ratio = 2, arms = c("Drug", "Placebo"))
    """

    sd: Positive

    clause = "two_means"
    always_in_fingerprint = ("ratio",)

    @property
    def parameter(self) -> str:
        return "difference"

    @property
    def axis(self) -> str:
        return "True difference of means, Δ"

    @property
    def symbols(self) -> tuple[str, ...]:
        return ("Δ",)

    @property
    def nuisance(self) -> dict[str, Setting]:
        return {"sd": (self.sd,)}

    def null_grid(self, null: Point) -> list[Scenario]:
        """The t-test does not depend on the sd, so one value stands for all."""
        return [Scenario(null)]

    def typical_effect(self, null: Point) -> float:
        return self.sd / math.sqrt(self.treated * (1 - self.treated))

    def moments(self, null: float, scenario: Scenario, treated: float) -> Moments:
        """The trial estimates the sd, so another true one changes the power and not the level."""
        sd = scenario.numbers("sd", (self.sd,))[0] / math.sqrt(treated * (1 - treated))
        return Moments(scenario.value - null, sd, sd)

    def effect_at(self, z: float, null: float, size: float, treated: float) -> float | None:
        return null + z * self.sd / math.sqrt(size * treated * (1 - treated))
