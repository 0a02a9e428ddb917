"""Stagewise inference for a test's own hypotheses and level."""

import math
from collections.abc import Sequence
from dataclasses import asdict
from functools import partial

from seqdsl.endpoints.counts import CountOutcome
from seqdsl.exhibits.records import Row
from seqdsl.procedures.hypothesis_test import HypothesisTest
from seqdsl.procedures.path import count_bounds
from seqdsl.sequential.stagewise import (
    CountBounds,
    Ordering,
    Tails,
    WorkingScale,
    count_tails,
    infer,
)

_NEVER = 2**60


def summarize(
    test: HypothesisTest, tails: Tails, scale: WorkingScale, obeyed_tails: Tails | None = None
) -> Row:
    """The keys of `inference`. `obeyed_tails` differ only under non-binding futility bounds."""
    side = test.hypotheses.direction
    if test.hypotheses.two_sided:
        high, low = tails(scale.null)
        side = 1 if high <= low else -1
    ordering = Ordering(tails, obeyed_tails or tails, side)
    found = infer(ordering, scale, test.side_level, len(test.hypotheses.sides))
    return asdict(found) | {"scale": test.outcome.estimated}


def count_inference(
    test: HypothesisTest,
    earlier: Sequence[CountBounds],
    n: float,
    count: int,
    obeyed: Sequence[CountBounds] | None = None,
) -> Row:
    """For `count` among n, after `earlier` looks. `obeyed` has their non-binding bounds too."""
    outcome = test.design.outcome_for("an exact interval", CountOutcome, "it is for counts")

    sign = outcome.total_sign

    # The working scale is the natural parameter, signed so that it rises with the outcome's own.
    def tails(bounds: Sequence[CountBounds], signed: float) -> tuple[float, float]:
        high, low = count_tails(outcome.law(outcome.from_natural(sign * signed)), bounds, n, count)
        return (high, low) if sign > 0 else (low, high)

    def parameter(signed: float) -> float | None:
        value = outcome.from_natural(sign * signed)
        return value if math.isfinite(value) else None

    null, _ = outcome.natural(test.hypotheses.null[0])
    start, _ = outcome.natural(outcome.value_at_mean((count + 0.5) / (n + 1)))
    scale = WorkingScale(sign * null, sign * start, 0.25, parameter)
    return summarize(test, partial(tails, earlier), scale, partial(tails, obeyed or earlier))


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
