"""What a group sequential design declares, worked out again from the papers' formulas.

Nothing here calls the engine. A bound is read only for its name and its arguments.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from seqdsl.numerics.arrays import Bools, Floats, Ints
from seqdsl.sequential.specification import Specification, Tested

PLANNED = "planned"
# Further planned interim looks are left out of a trial that is off schedule.
_MOST_INTERIM_LOOKS = 12


@dataclass(frozen=True, eq=False)
class Course:
    """The looks of one trial. `follows` is the planned look whose instructions each one has."""

    name: str
    sizes: Floats
    fractions: Floats
    times: Floats
    follows: Ints
    planned_times: Floats
    # Whether the spending times are stated in the data.
    states_times: bool = False
    # At calendar times, the share of the last look's information by which each is ahead of plan.
    leads: Floats | None = None

    def lead(self, look: int) -> float:
        return 0.0 if self.leads is None else float(self.leads[look])

    def summary(self, size_column: str, looks: int | None = None) -> dict[str, list[float]]:
        """The first looks, or all, as `monitor` reads them."""
        columns = {
            size_column: self.sizes,
            "final": 1.0 * (np.arange(len(self.sizes)) == len(self.sizes) - 1),
        }
        if self.states_times:
            columns["spending_time"] = self.times
        return {name: values[:looks].tolist() for name, values in columns.items()}


def planned_course(specification: Specification, sizes: Floats, fractions: Floats) -> Course:
    times = fractions if specification.spending_time is None else specification.spending_time
    return Course(PLANNED, sizes, fractions, times, np.arange(len(sizes)), times)


def other_courses(specification: Specification, planned: Course, whole: bool) -> list[Course]:
    """Trials whose looks come early, come late with one more, and state their spending times."""
    interim = planned.sizes[:-1][:_MOST_INTERIM_LOOKS]
    following, last = planned.sizes[1 : len(interim) + 1], planned.sizes[-1]
    early = [*(0.83 * interim), 0.94 * last]
    late = [0.45 * planned.sizes[0], *(0.7 * interim + 0.3 * following), 1.08 * last]
    courses = []
    for name, listed in (("early", early), ("late", late), ("stated_times", early)):
        sizes = np.unique(np.ceil(listed)) if whole else np.array(listed)
        # The first look that has the planned size ends the trial.
        sizes = sizes[: int(np.searchsorted(sizes, last)) + 1]
        courses.append(_course(name, specification, planned, sizes))
    return courses


def _course(name: str, specification: Specification, planned: Course, sizes: Floats) -> Course:
    fractions, last = sizes / planned.sizes[-1], len(planned.sizes) - 1
    follows = np.full(len(sizes), -1)
    times = np.interp(fractions, [0, *planned.fractions], [0, *planned.times])
    if last:
        follows = abs(fractions[:, None] - planned.fractions[:-1]).round(12).argmin(axis=1)
        if specification.spends_minimum:
            times = np.minimum(times, planned.fractions[follows])
    if name == "stated_times":
        times = 0.9 * fractions**1.2
    follows[-1], times[-1] = last, 1.0
    return Course(name, sizes, fractions, times, follows, planned.times, name == "stated_times")


def at_dates(
    specification: Specification, course: Course, planned: Course, most_lead: float
) -> Course:
    """Looks at calendar times are the planned ones in order, whatever their counts."""
    last, interim = len(planned.sizes) - 1, np.arange(len(course.sizes) - 1)
    if not last:
        return course
    follows = np.append(np.minimum(interim, last - 1), last)
    # A look beyond the planned interim ones has the lead of the last of them.
    leads = np.clip(course.fractions[follows[:-1]] - planned.fractions[follows[:-1]], 0, most_lead)
    times = course.times
    if specification.spends_minimum and not course.states_times:
        times = np.append(np.minimum(course.fractions, planned.fractions[follows])[:-1], 1.0)
    return replace(course, follows=follows, leads=np.append(leads, 0.0), times=times)


def tests_at(tested: Tested, course: Course) -> Bools:
    return np.asarray((course.follows >= 0) & tested.at[course.follows])


def given_at(tested: Tested, course: Course, values: Sequence[float]) -> Floats:
    """For each look that tests a bound, the value that the design gives it."""
    position = np.cumsum(tested.at)[course.follows] - 1
    return np.asarray(np.take(values, position, mode="clip"))


def allowed_by_look(tested: Tested, course: Course, allowed_by_time: Floats) -> Floats:
    """A look that does not test the bound leaves the error as it was."""
    return np.maximum.accumulate(np.where(tests_at(tested, course), allowed_by_time, 0.0))


def declared_spending(tested: Tested, course: Course, total: float) -> Floats | None:
    """The cumulative error that a spending bound allows by each look; None for any other bound."""
    t, given = course.times, vars(tested.bound)
    match tested.bound.family:
        case "spend_obf":
            # Lan and DeMets (1983).
            spent = special.erfc(special.erfcinv(total) / np.sqrt(t))
        case "spend_pocock":
            spent = total * np.log(1 + (math.e - 1) * t)
        case "spend_power":
            # Kim and DeMets (1987).
            spent = total * t ** given["rho"]
        case "spend_hsd":
            # Hwang, Shih and DeCani (1990), with (e^x − 1) / x so that γ may be 0.
            spent = (
                total * t * special.exprel(-given["gamma"] * t) / special.exprel(-given["gamma"])
            )
        case "spend_at":
            spent = linear_between(
                course, total * np.array(given["cumulative"]) / given["cumulative"][-1]
            )
        case _:
            return None
    return allowed_by_look(tested, course, spent)


def linear_between(course: Course, planned_spending: Floats) -> Floats:
    return np.asarray(np.interp(course.times, [0, *course.planned_times], [0, *planned_spending]))
