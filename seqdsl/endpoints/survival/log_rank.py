"""The log-rank test of one look."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from seqdsl.data.observations import Observations
from seqdsl.endpoints.normal import Analysis, effect_by_inversion, log_scale, require_variation
from seqdsl.numerics.arrays import Bools, Floats


def log_rank_analysis(data: Observations, null: float, planned_share: float) -> Analysis:
    """The score test of the null hazard ratio, and the effects that come from inverting it."""
    assert data.event is not None and data.arm is not None
    against = score_test(data.values, data.event, data.arm == 0)
    observed = require_variation(against(null))
    effect_at = partial(effect_by_inversion, against, observed, log_scale(null))

    def z_at(effect: float) -> float:
        return observed - against(effect)

    return Analysis(float(data.event.sum()), planned_share, observed, effect_at, z_at, "hr")


def score_test(times: Floats, events: Floats, is_treatment: Bools) -> Callable[[float], float]:
    """For a hazard ratio h, z = Σ (d₁ − d e) / √(Σ d e (1 − e) (r − d) / (r − 1)).

    At each event time, d of the r at risk have the event, d₁ of them with the treatment, and
    e = h r₁ / (h r₁ + r₀). For h = 1 it is the log-rank test (Mantel 1966; Cox 1972).
    """
    distinct, index = np.unique(times, return_inverse=True)
    deaths = np.bincount(index, events, len(distinct))
    risk_1, risk_0 = (
        np.cumsum(np.bincount(index, arm, len(distinct))[::-1])[::-1][deaths > 0]
        for arm in (is_treatment, ~is_treatment)
    )
    observed, deaths = float(events[is_treatment].sum()), deaths[deaths > 0]
    ties = (risk_1 + risk_0 - deaths) / np.maximum(risk_1 + risk_0 - 1, 1)

    def against(hr: float) -> float:
        expected = hr * risk_1 / (hr * risk_1 + risk_0)
        variance = float(deaths @ (expected * (1 - expected) * ties))
        return (observed - float(deaths @ expected)) / math.sqrt(variance) if variance else math.nan

    return against
