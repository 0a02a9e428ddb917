"""The log-rank test of one look, and Cox's estimate of the hazard ratio. Both may be stratified."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import special

from seqdsl.data.observations import Observations
from seqdsl.endpoints.normal import Analysis, effect_by_inversion, log_scale, require_variation
from seqdsl.endpoints.survival.weights import FlemingHarrington
from seqdsl.numerics.arrays import Bools, Floats, Ints
from seqdsl.numerics.roots import rising_root


class RiskSets(NamedTuple):
    """For each event time in each stratum: those at risk and the events. 1 is the treatment."""

    risk_1: Floats
    risk_0: Floats
    events_1: Floats
    events_0: Floats
    # Within a stratum, the times fall.
    stratum: Ints


def log_rank_analysis(
    data: Observations, null: float, planned_share: float, weights: FlemingHarrington | None = None
) -> Analysis:
    """The score test of the null hazard ratio, and the effects that come from inverting it."""
    assert data.event is not None
    sets = risk_sets(data.values, data.event, np.asarray(data.arm == 0), data.strata)
    weight = weights.of(pooled_survival(sets)) if weights else np.ones(len(sets.stratum))
    against = partial(score_test, sets, weight=weight)
    observed = require_variation(against(null))
    effect_at = partial(effect_by_inversion, against, observed, log_scale(null))

    def z_at(effect: float) -> float:
        return observed - against(effect)

    events, cox = float(data.event.sum()), cox_estimate(sets)
    information = _score(sets, null, weight)[1] if weights else None
    return Analysis(events, planned_share, observed, effect_at, z_at, "hr", cox, information)


def pooled_survival(sets: RiskSets) -> Floats:
    """The Kaplan-Meier curve of both arms of the stratum, just before each event time."""
    surviving = 1 - (sets.events_1 + sets.events_0) / (sets.risk_1 + sets.risk_0)
    found = []
    for own in np.split(surviving, np.flatnonzero(np.diff(sets.stratum)) + 1):
        after = np.cumprod(own[::-1])
        found.append(np.append(1.0, after)[:-1][::-1])
    return np.concatenate(found)


def risk_sets(times: Floats, events: Floats, is_treatment: Bools, strata: Ints) -> RiskSets:
    """Whoever is censored at an event's time is still at risk at it."""
    # From the latest time back, those at risk are a running total within each stratum.
    order = np.argsort(-times)
    order = order[np.argsort(strata[order], kind="stable")]
    times, events = times[order], events[order]
    is_treatment, strata = is_treatment[order], strata[order]
    ends_a_time = np.append((np.diff(times) != 0) | (np.diff(strata) != 0), True)
    last = np.flatnonzero(ends_a_time)
    first_of_stratum = np.searchsorted(strata, strata[last])
    first_of_time = np.append(0, last[:-1] + 1)

    def total(values: Floats | Bools, first: Ints) -> Floats:
        running = np.append(0.0, np.cumsum(values))
        return np.asarray(running[last + 1] - running[first])

    sets = RiskSets(
        total(is_treatment, first_of_stratum),
        total(~is_treatment, first_of_stratum),
        total(events * is_treatment, first_of_time),
        total(events * ~is_treatment, first_of_time),
        strata[last],
    )
    has_events = sets.events_1 + sets.events_0 > 0
    return RiskSets._make(column[has_events] for column in sets)


def score_test(sets: RiskSets, hr: float, weight: Floats | float = 1.0) -> float:
    """For a hazard ratio h, z = Σ w (d₁ − d e) / √(Σ w² d e (1 − e) (r − d) / (r − 1)).

    At each event time, d of the r at risk have the event, d₁ of them with the treatment, and
    e = h r₁ / (h r₁ + r₀). For h = 1 and weights w of 1 it is the log-rank test (Mantel 1966;
    Cox 1972; Fleming and Harrington 1991, chapter 7).
    """
    excess, variance = _score(sets, hr, weight)
    return excess / math.sqrt(variance) if variance else math.nan


def _score(sets: RiskSets, hr: float, weight: Floats | float) -> tuple[float, float]:
    """The numerator of `score_test`, and its variance."""
    events, at_risk = sets.events_1 + sets.events_0, sets.risk_1 + sets.risk_0
    expected = hr * sets.risk_1 / (hr * sets.risk_1 + sets.risk_0)
    ties = (at_risk - events) / np.maximum(at_risk - 1, 1)
    variance = (weight**2 * events) @ (expected * (1 - expected) * ties)
    return float(np.sum(weight * (sets.events_1 - events * expected))), float(variance)


def cox_estimate(sets: RiskSets) -> dict[str, float | None]:
    """The hazard ratio that maximizes the partial likelihood, with Wald's 95% interval.

    Ties follow Efron (1977): for the k-th of d tied events, counted from 0, each arm has lost the
    share k / d of its own tied events from its risk set. With e as in `score_test`, the score is
    Σ d₁ − Σ e, and the information Σ e (1 − e). Where the likelihood has no maximum, all are None.
    """
    events = (sets.events_1 + sets.events_0).astype(np.int64)
    time = np.repeat(np.arange(len(events)), events)
    share = (np.arange(len(time)) - (np.cumsum(events) - events)[time]) / events[time]
    risk_1 = sets.risk_1[time] - share * sets.events_1[time]
    risk_0 = sets.risk_0[time] - share * sets.events_0[time]
    observed = float(sets.events_1.sum())
    if not np.sum(risk_0 == 0) < observed < np.sum(risk_1 > 0):
        return dict.fromkeys(("hr", "hr_lower", "hr_upper"))

    def expected(log_hr: float) -> Floats:
        weighted = math.exp(log_hr) * risk_1
        return weighted / (weighted + risk_0)

    log_hr = rising_root(lambda x: float(expected(x).sum()) - observed, 0.0, 1.0)
    e = expected(log_hr)
    margin = float(special.ndtri(0.975)) / math.sqrt(e @ (1 - e))
    return {
        "hr": math.exp(log_hr),
        "hr_lower": math.exp(log_hr - margin),
        "hr_upper": math.exp(log_hr + margin),
    }
