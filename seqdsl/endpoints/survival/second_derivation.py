"""The formulas for events once more, for the audit. `ratio` is the allocation."""

import math

import numpy as np

from seqdsl.endpoints.normal import Moments
from seqdsl.numerics.arrays import Floats
from seqdsl.numerics.event_times import Steps, Timeline


def schoenfeld(hr: float, null: float, ratio: float) -> Moments:
    """For one event, the log hazard ratio has variance (1 + ratio)² / ratio (Schoenfeld 1981)."""
    sd = (1 + ratio) / math.sqrt(ratio)
    return Moments(math.log(hr / null), sd, sd)


def lachin_foulkes(hr: float, null: float, ratio: float, timeline: Timeline, end: float) -> Moments:
    """Its variance is the sum of 1 / events over the arms (Lachin and Foulkes 1986)."""

    def events_by_arm(*factors: float) -> Floats:
        return np.multiply([ratio, 1], [_event_chance(timeline, end, each) for each in factors])

    average = (1 + ratio * hr) / (1 + ratio * null)
    under_null, in_truth = events_by_arm(average * null, average), events_by_arm(hr, 1)
    null_sd = math.sqrt(in_truth.sum() * (1 / under_null).sum())
    true_sd = math.sqrt(in_truth.sum() * (1 / in_truth).sum())
    return Moments(math.log(hr / null), null_sd, true_sd)


def _event_chance(timeline: Timeline, end: float, factor: float) -> float:
    """By the midpoint rule, where the engine has a closed form."""
    edges = np.linspace(0, end, 200_001)

    def rates(steps: Steps, until: float) -> Floats:
        middles = (edges[1:] + edges[:-1]) / 2
        values = np.array(steps.values)[np.searchsorted(steps.breaks, middles)]
        return np.where(middles < until, values, 0)

    hazard = factor * rates(timeline.hazard, math.inf) * edges[1]
    leaving = hazard + timeline.dropout * edges[1]
    events = hazard * np.exp(leaving / 2 - np.cumsum(leaving))
    accrual = rates(timeline.accrual, timeline.accrual_time) * edges[1]
    entered = (np.cumsum(accrual) - accrual / 2) / timeline.accrual.integral(timeline.accrual_time)
    return float(events @ entered[::-1])
