"""The times and the enrollment of a design whose size counts results, as the JSON gives them."""

from collections.abc import Sequence

import numpy as np

from seqdsl.endpoints.intake import Intake
from seqdsl.exhibits.records import Row
from seqdsl.numerics.stopping import Stopping
from seqdsl.procedures.procedure import whole_if_near


def of_looks(intake: Intake, looks: Sequence[Row]) -> list[Row]:
    """Each look, with its expected time and the participants enrolled by then."""
    results = np.array([look["n"] for look in looks], dtype=float)
    times = intake.times(results).tolist() if intake.entry else [None] * len(looks)
    enrolled = [whole_if_near(each) for each in intake.enrolled(results).tolist()]
    timing = zip(looks, times, enrolled, strict=True)
    return [look | {"time": time, "enrolled": n} for look, time, n in timing]


def at_stopping(intake: Intake, stopping: Stopping) -> Row:
    """The expected time and enrollment at which the trial ends."""
    results = stopping.n.astype(float)
    duration = stopping.measured_in(intake.times(results)).asn if intake.entry else None
    return {"duration": duration, "enrolled": stopping.measured_in(intake.enrolled(results)).asn}
