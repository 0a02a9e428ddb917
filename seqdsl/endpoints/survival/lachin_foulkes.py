"""Lachin and Foulkes's (1986) variance of the log hazard ratio."""

import math
from dataclasses import replace

from seqdsl.endpoints.calendar import Calendar
from seqdsl.endpoints.normal import Moments
from seqdsl.numerics.event_times import Steps


def lachin_foulkes(calendar: Calendar, end: float, hr: float, null: float, ratio: float) -> Moments:
    """For one event of a trial that ends at `end`. Under the null the mean hazard stays."""
    average = (1 + ratio * hr) / (1 + ratio * null)
    in_truth = _with(calendar, 1, hr)
    events = in_truth.events_by(end)
    null_sd = math.sqrt(events / _information(_with(calendar, average, null), end))
    return Moments(math.log(hr / null), null_sd, math.sqrt(events / _information(in_truth, end)))


def _with(calendar: Calendar, factor: float, hr: float) -> Calendar:
    """`factor` multiplies the control's hazard."""
    hazards = replace(calendar.hazards.scaled(factor), hazard_ratio=Steps((hr,)))
    return replace(calendar, hazards=hazards)


def _information(calendar: Calendar, end: float) -> float:
    """The sum over the strata of 1 / (1/D₁ + 1/D₀), for the expected events D₁ and D₀ by arm."""
    information = 0.0
    for arms in calendar.strata:
        treatment, control = (arm.share * arm.risks.events(calendar.entry, end) for arm in arms)
        if treatment and control:
            information += 1 / (1 / treatment + 1 / control)
    return information
