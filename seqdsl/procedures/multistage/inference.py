"""Inference after a test in stages, on the parameter that the law of its statistic depends on."""

import math
from collections.abc import Callable
from functools import cache

from seqdsl.endpoints.stage_statistics import (
    CountStatistic,
    RankStatistic,
    StageStatistic,
    ZStatistic,
)
from seqdsl.exhibits.records import Row
from seqdsl.model.scenario import Scenario
from seqdsl.numerics.arrays import Floats
from seqdsl.procedures import stagewise
from seqdsl.procedures.hypothesis_test import HypothesisTest
from seqdsl.sequential.stagewise import WorkingScale

# The chances of a result that speaks at least as much against the null, and at most as much.
Extremes = Callable[[Scenario], tuple[float, float]]


def has_estimate(statistic: StageStatistic) -> bool:
    """Only the null law of ranks is known, which gives a p-value and no more."""
    return not isinstance(statistic, RankStatistic)


def p_value_alone(statistic: StageStatistic, extremes: Extremes) -> Row:
    more, _ = extremes(statistic.null)
    return {"p_value": min(1.0, more)}


def stage_inference(
    test: HypothesisTest, statistic: StageStatistic, extremes: Extremes, last_stage: Floats
) -> Row:
    """The keys of `inference`. The observations of the `last_stage` only start the searches.

    The law of a stage's t depends on the standardized effect alone, so that is what is estimated.
    """
    if not has_estimate(statistic):
        return p_value_alone(statistic, extremes)

    @cache
    def tails(value: float) -> tuple[float, float]:
        more, less = extremes(Scenario((value,)))
        return (more, less) if statistic.toward > 0 else (less, more)

    n, null = len(last_stage), statistic.null.value
    if isinstance(statistic, CountStatistic):
        scale = stagewise.count_scale(test, n, float(last_stage.sum()))
        return stagewise.summarize(test, stagewise.on_count_scale(test, tails), scale)
    if isinstance(statistic, ZStatistic):
        scale = WorkingScale(null, float(last_stage.mean()), statistic.sd / math.sqrt(n), float)
        return stagewise.summarize(test, tails, scale)
    effect = float(statistic.compute(last_stage[None])[0]) / math.sqrt(n)
    standard_error = math.sqrt((1 + effect**2 / 2) / n)
    scale = WorkingScale(null, effect, standard_error, float)
    return stagewise.summarize(test, tails, scale) | {"scale": test.outcome.parameter}
