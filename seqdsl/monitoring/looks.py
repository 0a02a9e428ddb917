"""A trial's looks as they were held, and how they stand to the planned ones."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from seqdsl.data.observations import Observations
from seqdsl.endpoints.normal import Analysis
from seqdsl.numerics.arrays import TIE, Floats
from seqdsl.sequential.looks import Estimates, Looks, ZOfEffect, nearest
from seqdsl.sequential.specification import Specification

# A look that is still to come has at least this many times the information of the latest.
LEAST_STEP = 1.001


@dataclass(frozen=True, eq=False)
class Look:
    """`statistic` is z, positive toward the alternative, or a count.

    It is None for a blinded look, and for one that is only supposed.
    """

    size: float
    # Of the planned information.
    fraction: float
    statistic: float | None = None
    analysis: Analysis | None = None
    # Known from subject-level data.
    participants: int | None = None
    data: Observations | None = None
    # The participants and their events in each arm, as far as they are known.
    counts: Sequence[float] = ()
    event_counts: Sequence[float] = ()
    spending_time: float | None = None
    final: bool = False
    overrun: bool = False
    # At calendar times, the planned look that this one is. Otherwise it follows the nearest.
    follows: int | None = None
    # The share of the last look's information by which the trial is then ahead of its plan.
    lead: float = 0.0


@dataclass(frozen=True, eq=False)
class Schedule:
    """The planned looks: their sizes, in subjects or events, and their information fractions."""

    sizes: Floats
    fractions: Floats
    # Their calendar times, if it is those that the design fixes.
    dates: tuple[float, ...] = ()
    # How far the information by the last date can pass the plan, as a share of it.
    most_lead: float = 0.0
    # The events that go with a lead of 1. A weighted test's information does not tell its events.
    events_per_lead: float = 0.0

    def is_final(self, look: Look) -> bool:
        """A look is final if it is marked so, or has the planned size or information.

        The data do not show their date, so with looks at calendar times only the mark counts.
        """
        if self.dates:
            return look.final
        return look.final or max(look.size / self.sizes[-1], look.fraction) >= 1 - TIE

    def planned(self, index: int, lead: float = 0.0) -> Look:
        """A trial that is ahead of its plan stays so: the time left adds what was planned."""
        size = float(self.sizes[index]) + lead * self.events_per_lead
        fraction = float(self.fractions[index]) + lead
        return Look(size, fraction, follows=index if self.dates else None, lead=lead)

    def in_order(self, looks: Sequence[Look]) -> list[Look]:
        """At calendar times, a look that does not say which it is has the date after the last's.

        A further look at the same planned date, or after the last interim one, keeps the lead.
        """
        last_interim, index, lead, found = len(self.dates) - 2, -1, 0.0, []
        if last_interim < 0:
            return [replace(look, follows=None) for look in looks]
        for look in looks:
            before = index
            index = min(before + 1 if look.follows is None else look.follows, last_interim)
            if index > before:
                ahead = look.fraction - float(self.fractions[index])
                lead = min(max(ahead, 0.0), self.most_lead)
            found.append(replace(look, follows=index, lead=lead))
        return found

    def ending_next(self, looks: Sequence[Look]) -> list[Look]:
        """These looks, and unless the latest is final, one at the expected end."""
        latest = looks[-1]
        if self.is_final(latest):
            return list(looks)
        end = self.planned(len(self.sizes) - 1, latest.lead)
        fraction = max(end.fraction, LEAST_STEP * latest.fraction)
        return [*looks, Look(max(end.size, latest.size), fraction, final=True)]

    def observed(
        self,
        specification: Specification,
        looks: Sequence[Look],
        z_of_effect: ZOfEffect | None = None,
        estimates: Estimates | None = None,
    ) -> Looks:
        """As the solver takes them. The last is final."""
        return specification.observed_looks(
            self.fractions,
            np.array([look.fraction for look in looks]),
            [look.spending_time for look in looks],
            z_of_effect,
            estimates,
            [look.follows for look in looks],
        )

    def index_of(self, look: Look) -> int:
        """The planned look that this one stands for."""
        if look.follows is None:
            return nearest(self.fractions, look.fraction)
        return len(self.sizes) - 1 if look.final else look.follows

    def index_after(self, latest: Look) -> int:
        """The planned look that comes next."""
        return self.following(latest.size) if latest.follows is None else latest.follows + 1

    def following(self, size: float) -> int:
        """The next planned look. One that came a little early stands for the nearest planned."""
        passed = nearest(np.append(0, self.sizes), size)
        return min(passed, len(self.sizes) - 1)

    def as_planned_from(self, looks: Sequence[Look]) -> list[Look]:
        """These looks, of which the latest is an interim one, and those still to come."""
        latest = looks[-1]
        indices = range(self.index_after(latest), len(self.sizes) - 1)
        interim = [self.planned(index, latest.lead) for index in indices]
        later = [look for look in interim if look.fraction > LEAST_STEP * latest.fraction]
        return self.ending_next([*looks, *later])

    def missing(self, looks: Sequence[Look]) -> list[int]:
        """Planned looks that seem to have been held, but are not among these.

        If the latest look is nearest to planned look k, there should be k looks. The ones taken
        for missing are those that lie furthest from any given look.
        """
        given = np.array([look.fraction for look in looks])
        latest = nearest(self.fractions, given[-1])
        if self.dates:
            # A look is at least that of its date. Only a mark makes it the final one.
            latest = max(latest, looks[-1].follows or 0)
            latest = len(self.dates) - 1 if looks[-1].final else min(latest, len(self.dates) - 2)
        distances = abs(self.fractions[:latest, None] - given).min(axis=1)
        furthest = np.argsort(-distances, kind="stable")[: max(0, latest + 1 - len(looks))]
        return sorted(furthest.tolist())


def as_whole(size: float) -> float:
    """A size that is whole is an integer in the JSON. A time at risk need not be whole."""
    return round(size) if size == round(size) else size


def total_exposure(exposure: Floats) -> Floats:
    """After each row. It is rounded, so that ten rows of 0.1 make one unit."""
    return np.cumsum(exposure).round(9)
