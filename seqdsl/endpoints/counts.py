"""Outcomes that are counted in one sample: a proportion, and a rate."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import scipy
from scipy.special import expit, logit

from seqdsl import limits
from seqdsl.data import cells
from seqdsl.data.observations import Responses
from seqdsl.data.sheet import Sheet
from seqdsl.endpoints.endpoint import Endpoint, FixedSize
from seqdsl.endpoints.log_ratios import CountRatio, LogRatio
from seqdsl.endpoints.stage_statistics import CountStatistic, StageStatistic
from seqdsl.model.columns import Columns
from seqdsl.model.hypotheses import Side
from seqdsl.model.scenario import Point, Scenario
from seqdsl.numerics.arrays import Floats
from seqdsl.numerics.counts import Binomial, CountLaw, Poisson
from seqdsl.numerics.effort import check_effort
from seqdsl.numerics.fixed_sizes import count_size
from seqdsl.sequential.priors import BetaPrior, GammaPrior


@dataclass(frozen=True, kw_only=True)
class CountOutcome(Endpoint):
    """Its rules are exact: they use the law of the count itself."""

    is_measured = False
    nothing_counted: ClassVar[str] = "there is no subject with a result"

    def in_neutral_words(self) -> "CountOutcome":
        """This outcome for a rule that may watch harm, where nothing is called a response."""
        return self

    @abstractmethod
    def law(self, value: float) -> CountLaw: ...

    @abstractmethod
    def natural(self, value: float) -> tuple[float, float]:
        """(w, c) such that the log likelihood of a count x in n is w x - c n, up to a constant."""

    def typical_effect(self, null: Point) -> float:
        return math.sqrt(self.law(null[0]).variance)

    @abstractmethod
    def from_natural(self, w: float) -> float:
        """The parameter whose natural one is w."""

    @abstractmethod
    def audit_law(self, n: int, value: float) -> Any:
        """The count in n as a distribution of SciPy's, which shares no code with `law`."""

    def largest_count(self, n: float) -> float:
        return float(self.law(0.5).largest(n))

    def fixed_size(
        self, side: Side, scenario: Scenario, level: float, power: float
    ) -> FixedSize | None:
        null, true = self.law(side.null[0]), self.law(scenario.value)
        size = count_size(null, true, level, power, side.direction * self.total_sign)
        return None if size is None else (size, "exact")

    def log_ratio(self, side: Side) -> LogRatio:
        null, alternative = self.natural(side.null[0]), self.natural(side.target[0])
        return CountRatio(side, self.law, alternative[0] - null[0], alternative[1] - null[1])

    def stage_statistic(self, side: Side) -> StageStatistic:
        return CountStatistic(side, self.law, self.total_sign)

    def count_law(self, point: Point) -> CountLaw:
        return self.law(point[0])

    def total_bound(self, bound: float, n: int, direction: int) -> float | None:
        largest = self.largest_count(n)
        if (bound > largest) if direction > 0 else (bound < 0):
            return None
        return int(min(max(bound, 0), largest))


@dataclass(frozen=True, kw_only=True)
class BinomialOutcome(CountOutcome):
    """Each observation is counted or not, with a chance that the parameter fixes."""

    has_events = True
    priors = (BetaPrior,)


@dataclass(frozen=True, kw_only=True)
class OneProportion(BinomialOutcome):
    """A yes-or-no outcome in one arm. The parameter is `p`, the chance of a response.

    delay: The time from a participant's entry to the result, with enrollment().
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
    def own_measure(self) -> str | None:
        return self.name and f"probability of {self.name}"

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

    def from_natural(self, w: float) -> float:
        return float(expit(w))

    def audit_law(self, n: int, value: float) -> Any:
        return scipy.stats.binom(n, value)

    def no_response(self, p: float) -> float:
        return 1 - p

    def in_neutral_words(self) -> CountOutcome:
        return _ProportionWithEvent(name=self.name, delay=self.delay, enrollment=self.enrollment)


@dataclass(frozen=True, kw_only=True)
class _ProportionWithEvent(OneProportion):
    total = "events"

    @property
    def axis(self) -> str:
        return "True probability of an event, p"

    @property
    def own_measure(self) -> str:
        return super().own_measure or "event probability"


@dataclass(frozen=True, kw_only=True)
class OneRate(CountOutcome):
    """A Poisson count for each unit of exposure. The parameter is `rate`, the mean count.

    The sample size n counts units of exposure, such as patient-years.

    delay: The time from a participant's entry to the result, with enrollment().
    name: The outcome's wording in the document.

    Example:
        one_rate(name = "exacerbations in a patient-year")
    """

    clause = "one_rate"
    has_exposure = True
    priors = (GammaPrior,)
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

    def from_natural(self, w: float) -> float:
        return math.exp(min(w, 12))

    def audit_law(self, n: int, value: float) -> Any:
        return scipy.stats.poisson(n * value)

    def responses(self, sheet: Sheet, columns: Columns) -> Responses:
        return Responses(cells.counts(sheet, cells.find(sheet, columns.formula.response[0])))
