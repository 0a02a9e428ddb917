"""Outcomes of one sample: a proportion, a rate, a mean."""

import math
from abc import abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit

from seqdsl import limits
from seqdsl.language.arguments import Positive
from seqdsl.model.outcome import Sampled
from seqdsl.model.scenario import Point, Scenario, Setting
from seqdsl.numerics.arrays import Floats
from seqdsl.numerics.counts import Binomial, CountLaw, Poisson
from seqdsl.numerics.effort import check_effort


@dataclass(frozen=True, kw_only=True)
class CountOutcome(Sampled):
    @abstractmethod
    def law(self, value: float) -> CountLaw: ...

    @abstractmethod
    def natural(self, value: float) -> tuple[float, float]:
        """(w, c) such that the log likelihood of a count x in n is w x - c n, up to a constant."""

    def typical_effect(self, null: Point) -> float:
        return math.sqrt(self.law(null[0]).variance)


@dataclass(frozen=True, kw_only=True)
class OneProportion(CountOutcome):
    """A yes-or-no outcome in one arm. The parameter is `p`, the chance of a response.

    name: The outcome's wording in the document.

    Example:
        one_proportion(name = "objective response by week 12")
    """

    clause = "one_proportion"
    total = "responses"

    @property
    def axis(self) -> str:
        return "True probability of a response, p"

    @property
    def parameter(self) -> str:
        return "p"

    @property
    def support(self) -> tuple[float, float]:
        return (0, 1)

    def law(self, value: float) -> CountLaw:
        return Binomial(value)

    def natural(self, value: float) -> tuple[float, float]:
        return float(logit(value)), -math.log1p(-value)

    def mirror(self, null: Point, alternative: Point) -> tuple[Point, Point]:
        return null, (float(expit(2 * logit(null[0]) - logit(alternative[0]))),)

    def draw(
        self, scenario: Scenario, generator: np.random.Generator, shape: tuple[int, int]
    ) -> Floats:
        return (generator.random(shape) < scenario.value).astype(float)


@dataclass(frozen=True, kw_only=True)
class OneRate(CountOutcome):
    """A Poisson count for each unit of exposure. The parameter is `rate`, the mean count.

    The sample size n counts units of exposure, such as patient-years.

    name: The outcome's wording in the document.

    Example:
        one_rate(name = "exacerbations in a patient-year")
    """

    clause = "one_rate"
    one, units, total = "unit of exposure", "units of exposure", "events"

    @property
    def axis(self) -> str:
        return "True rate of events, λ"

    @property
    def symbols(self) -> tuple[str, ...]:
        return ("λ",)

    @property
    def parameter(self) -> str:
        return "rate"

    @property
    def support(self) -> tuple[float, float]:
        return (0, math.inf)

    def law(self, value: float) -> CountLaw:
        return Poisson(value)

    def natural(self, value: float) -> tuple[float, float]:
        return math.log(value), value

    def check(self, scenario: Scenario) -> None:
        hint = "count the events in a smaller unit of exposure"
        check_effort(scenario.value, limits.RATE, "events in one unit of exposure", hint)

    def mirror(self, null: Point, alternative: Point) -> tuple[Point, Point]:
        return null, (null[0] ** 2 / alternative[0],)

    def draw(
        self, scenario: Scenario, generator: np.random.Generator, shape: tuple[int, int]
    ) -> Floats:
        return generator.poisson(scenario.value, shape).astype(float)


@dataclass(frozen=True, kw_only=True)
class OneMean(Sampled):
    """A normal measurement in one arm, or a paired difference. The parameter is `mean`.

    Without `sd`, the standard deviation is estimated from the data. Scenarios then give
    `effect`, which is (mean - null) / sd, and so does an alternative that names a value.

    sd: The known standard deviation of one observation.
    name: The outcome's wording in the document.

    Example:
        one_mean(sd = 10, name = "fall in systolic pressure (mmHg)")
    """

    sd: Positive | None = None

    clause = "one_mean"
    always_in_fingerprint = ("sd",)
    one, units, total = "observation", "observations", "sum"

    @property
    def axis(self) -> str:
        return "True standardized effect, δ" if self.sd is None else "True mean, μ"

    @property
    def symbols(self) -> tuple[str, ...]:
        return ("δ",) if self.sd is None else ("μ",)

    @property
    def parameter(self) -> str:
        return "effect" if self.sd is None else "mean"

    @property
    def hypothesis_names(self) -> tuple[str, ...]:
        return ("mean", "effect") if self.sd is None else ("mean",)

    @property
    def nuisance(self) -> dict[str, Setting]:
        return {} if self.sd is None else {"sd": (self.sd,)}

    def typical_effect(self, null: Point) -> float:
        return self.sd or 1.0

    def null_grid(self, null: Point) -> list[Scenario]:
        if self.sd is None:
            return [Scenario(null)]
        return [Scenario(null, (("sd", (self.sd * factor,)),)) for factor in (0.8, 1.25)]

    def true_sd(self, scenario: Scenario) -> float:
        return scenario.numbers("sd", (self.sd or 1.0,))[0]

    def draw(
        self, scenario: Scenario, generator: np.random.Generator, shape: tuple[int, int]
    ) -> Floats:
        """Without a known sd, observations are measured from the null value."""
        return generator.normal(scenario.value, self.true_sd(scenario), shape)
