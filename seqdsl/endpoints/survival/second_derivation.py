"""The formulas for events once more, for the audit. `ratio` is the allocation."""

import math

import numpy as np

from seqdsl.endpoints.calendar import Calendar
from seqdsl.endpoints.normal import Moments
from seqdsl.numerics.arrays import Floats
from seqdsl.numerics.event_times import Steps


def schoenfeld(hr: float, null: float, ratio: float) -> Moments:
    """For one event, the log hazard ratio has variance (1 + ratio)² / ratio (Schoenfeld 1981)."""
    sd = (1 + ratio) / math.sqrt(ratio)
    return Moments(math.log(hr / null), sd, sd)


def lachin_foulkes(hr: float, null: float, ratio: float, calendar: Calendar, end: float) -> Moments:
    """In a stratum its variance is the sum of 1 / events over the arms (Lachin and Foulkes 1986).

    The strata's reciprocals of that add up.
    """

    def events(*factors: float) -> Floats:
        """[stratum, arm]"""
        arms = list(zip([ratio, 1], factors, calendar.hazards.dropout, strict=True))
        return np.array(
            [
                [
                    share * part * _event_chance(calendar, hazard, factor, dropout, end)
                    for part, factor, dropout in arms
                ]
                for share, hazard in calendar.hazards.strata
            ]
        )

    average = (1 + ratio * hr) / (1 + ratio * null)
    under_null, in_truth = events(average * null, average), events(hr, 1)
    null_sd, true_sd = (
        math.sqrt(in_truth.sum() / (1 / (1 / each).sum(axis=1)).sum())
        for each in (under_null, in_truth)
    )
    return Moments(math.log(hr / null), null_sd, true_sd)


def _event_chance(
    calendar: Calendar, control: Steps, factor: float, dropout: Steps, end: float
) -> float:
    """By the midpoint rule, where the engine has a closed form."""
    edges, entry = np.linspace(0, end, 200_001), calendar.entry

    def rates(steps: Steps, until: float = math.inf) -> Floats:
        middles = (edges[1:] + edges[:-1]) / 2
        values = np.array(steps.values)[np.searchsorted(steps.breaks, middles)]
        return np.asarray(np.where(middles < until, values, 0) * edges[1])

    hazard = factor * rates(control)
    leaving = hazard + rates(dropout)
    events = hazard * np.exp(leaving / 2 - np.cumsum(leaving))
    accrual = rates(entry.rate, entry.duration)
    entered = (np.cumsum(accrual) - accrual / 2) / entry.total
    return float(events @ entered[::-1])
