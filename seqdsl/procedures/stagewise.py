"""Stagewise inference for a test's own hypotheses and level."""

import math
from collections.abc import Sequence
from dataclasses import asdict, replace
from functools import cache

from seqdsl.endpoints.counts import CountOutcome
from seqdsl.exhibits.records import Row
from seqdsl.numerics.roots import rising_root
from seqdsl.procedures.hypothesis_test import HypothesisTest
from seqdsl.procedures.path import count_bounds
from seqdsl.sequential.stagewise import (
    CountBounds,
    Inference,
    Ordering,
    Tails,
    WorkingScale,
    count_tails,
    infer,
)

_NEVER = 2**60


def summarize(
    test: HypothesisTest,
    tails: Tails,
    scale: WorkingScale,
    obeyed_tails: Tails | None = None,
    high_share: float = 0.5,
) -> Row:
    """The keys of `inference`. `obeyed_tails` differ only under non-binding futility bounds.

    `high_share` is the part of a two-sided alpha that goes to high results.
    """
    side = test.hypotheses.direction
    if test.hypotheses.two_sided:
        high, low = tails(scale.null)
        side = 1 if high <= low else -1
    ordering = Ordering(tails, obeyed_tails or tails, side)
    found = infer(ordering, scale, test.side_level, len(test.hypotheses.sides))
    if high_share != 0.5:
        found = _with_unequal_tails(found, tails, scale, high_share)
    return asdict(found) | {"scale": test.outcome.estimated}


def _with_unequal_tails(
    found: Inference, tails: Tails, scale: WorkingScale, high_share: float
) -> Inference:
    """With shares w and 1 − w of alpha, p = min(high tail / w, low tail / (1 − w)).

    The lower limit makes the high tail w alpha, and the upper makes the low tail (1 − w) alpha.
    A side with no share has no limit.
    """
    alpha, low_share = 1 - found.confidence, 1 - high_share
    high, low = tails(scale.null)
    p_value, lower, upper = 1.0, None, None
    if high_share > 0:
        p_value = min(p_value, high / high_share)
        root = rising_root(lambda x: tails(x)[0] - high_share * alpha, scale.start, scale.step)
        lower = scale.parameter(root)
    if low_share > 0:
        p_value = min(p_value, low / low_share)
        root = rising_root(lambda x: low_share * alpha - tails(x)[1], scale.start, scale.step)
        upper = scale.parameter(root)
    return replace(found, p_value=p_value, lower=lower, upper=upper)


def count_scale(test: HypothesisTest, n: float, count: float) -> WorkingScale:
    """The natural parameter, signed so that it rises with the outcome's own."""
    outcome = _counted(test)
    sign = outcome.total_sign

    def parameter(signed: float) -> float | None:
        value = outcome.from_natural(sign * signed)
        return value if math.isfinite(value) else None

    null, _ = outcome.natural(test.hypotheses.null[0])
    start, _ = outcome.natural(outcome.value_at_mean((count + 0.5) / (n + 1)))
    return WorkingScale(sign * null, sign * start, 0.25, parameter)


def on_count_scale(test: HypothesisTest, of_count: Tails) -> Tails:
    """From a high and a low count's tails at the outcome's parameter, those on `count_scale`."""
    outcome = _counted(test)
    sign = outcome.total_sign

    @cache
    def tails(signed: float) -> tuple[float, float]:
        high, low = of_count(outcome.from_natural(sign * signed))
        return (high, low) if sign > 0 else (low, high)

    return tails


def count_inference(
    test: HypothesisTest,
    earlier: Sequence[CountBounds],
    n: float,
    count: int,
    obeyed: Sequence[CountBounds] | None = None,
) -> Row:
    """For `count` among n, after `earlier` looks. `obeyed` has their non-binding bounds too."""
    law = _counted(test).law

    def tails(bounds: Sequence[CountBounds]) -> Tails:
        return on_count_scale(test, lambda value: count_tails(law(value), bounds, n, count))

    scale = count_scale(test, n, count)
    return summarize(test, tails(earlier), scale, tails(obeyed or earlier))


def _counted(test: HypothesisTest) -> CountOutcome:
    return test.design.outcome_for("an exact interval", CountOutcome, "it is for counts")


def earlier_counts(looks: Sequence[Row], direction: int) -> list[CountBounds]:
    """Looks with the keys of the JSON, as `count_inference` takes them."""
    found = []
    for look in looks:
        low, high = count_bounds(look, direction)
        found.append(
            (
                look["n"],
                -1 if math.isnan(low) else int(low),
                _NEVER if math.isnan(high) else int(high),
            )
        )
    return found
