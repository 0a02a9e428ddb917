"""One hypothesis's looks as they were held: their bounds at any level, and their p-values."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np
from scipy import special

from seqdsl.monitoring.looks import LEAST_STEP, Look, Schedule
from seqdsl.monitoring.z_looks import ZMonitor
from seqdsl.numerics.arrays import TIE, Floats
from seqdsl.numerics.roots import root_between
from seqdsl.numerics.stopping import Decision
from seqdsl.sequential.boundaries import Boundaries
from seqdsl.sequential.looks import Looks
from seqdsl.sequential.solver import solve
from seqdsl.sequential.specification import Specification
from seqdsl.trials.hypothesis import Hypothesis

SMALLEST_P = 1e-300
# The search for a least level climbs through these. They lie close where the alpha that a look
# spends can fall as the level rises, which for O'Brien-Fleming spending is from about 0.3.
_LADDER = (
    *(1e-150, 1e-60, 1e-20, 1e-8, 1e-4, 0.01, 0.05, 0.1, 0.2),
    *(step / 20 for step in range(5, 20)),
    *(0.98, 0.999, 1 - 1e-5, 1 - 1e-9),
)


@dataclass(frozen=True)
class NamedLook(Look):
    """A hypothesis's look at one of the trial's analyses."""

    name: str = ""
    # Its place among the hypothesis's own planned analyses, counted from 0.
    planned: int = 0
    # The form of a summary's statistic, as `summary.FORMS` names it.
    form: str | None = None


def named(look: Look, hypothesis: Hypothesis, analysis: str, form: str | None = None) -> NamedLook:
    """With its spending time. Its last planned analysis is final, as is one with the last count."""
    planned = hypothesis.analyses.index(analysis)
    has_last_count = look.size / hypothesis.counts[-1] >= 1 - TIE
    is_final = look.final or analysis == hypothesis.analyses[-1] or has_last_count
    time = look.spending_time or _spending_time(hypothesis, planned, look.size)
    look = replace(look, final=is_final, spending_time=1.0 if is_final else time)
    return NamedLook(**vars(look), name=analysis, planned=planned, form=form)


def planned_look(hypothesis: Hypothesis, analysis: str) -> NamedLook:
    index = hypothesis.analyses.index(analysis)
    look = Look(hypothesis.counts[index], float(hypothesis.test.bounds.fractions[index]))
    return named(look, hypothesis, analysis)


def _planned_times(hypothesis: Hypothesis) -> Floats:
    """A weighted test plans to spend by its own information, which is no multiple of its count."""
    if (stated := hypothesis.test.specification.spending_time) is not None:
        return stated
    if hypothesis.outcome.has_own_information:
        return hypothesis.test.bounds.fractions
    return np.asarray(np.divide(hypothesis.counts, hypothesis.counts[-1]))


def _spending_time(hypothesis: Hypothesis, planned: int, count: float) -> float:
    """The count over the planned last count; or linear in it, between other planned times."""
    times = _planned_times(hypothesis)
    time = float(np.interp(count, [0, *hypothesis.counts], [0, *times]))
    if hypothesis.test.specification.spends_minimum:
        return min(time, float(times[planned]))
    return time


class _MarkedSchedule(Schedule):
    def is_final(self, look: Look) -> bool:
        return look.final


class LevelMonitor(ZMonitor):
    """A hypothesis at one level. A look follows the planned analysis whose name it has."""

    def __init__(self, hypothesis: Hypothesis, level: float) -> None:
        """At level 0, the futility bounds are those of its lowest level."""
        super().__init__(hypothesis.at_level(level) if level else hypothesis.test)
        self.schedule = _MarkedSchedule(self.schedule.sizes, self.schedule.fractions)
        self._planned_times, self._level = _planned_times(hypothesis), level

    def observed(self, looks: Sequence[Look]) -> Looks:
        interim = [look for look in looks[:-1] if isinstance(look, NamedLook)]
        return Looks(
            np.array([look.fraction for look in looks]),
            np.array([*(look.spending_time for look in interim), 1.0]),
            np.array([*(look.planned for look in interim), len(self._planned_times) - 1]),
            self._planned_times,
            partial(self._z_of_effect, looks),
        )

    def bounds(self, looks: Sequence[Look]) -> Boundaries:
        found = super().bounds(looks)
        if self._level:
            return found
        return replace(found, efficacy=np.full(len(found.efficacy), math.inf))


@dataclass(frozen=True, eq=False)
class History:
    """A hypothesis's looks so far, in order. None but the latest is final."""

    hypothesis: Hypothesis
    looks: Sequence[NamedLook]
    # Its planned analyses that may still have a look.
    awaited: Sequence[str] = ()
    _bounds: dict[float, Floats] = field(default_factory=dict, repr=False)

    @cached_property
    def to_come(self) -> list[NamedLook]:
        """At their planned counts. An interim look whose count is already passed is left out."""
        found, least = [], LEAST_STEP * self.looks[-1].fraction if self.looks else 0.0
        for look in (planned_look(self.hypothesis, name) for name in self.awaited):
            if look.final or look.fraction > least:
                found.append(replace(look, fraction=max(look.fraction, least)))
        return found

    @cached_property
    def _observed(self) -> Looks:
        monitor = LevelMonitor(self.hypothesis, 0.0)
        return monitor.observed(monitor.schedule.ending_next([*self.looks, *self.to_come]))

    @property
    def sides(self) -> int:
        return self.hypothesis.test.specification.sides

    def efficacy(self, level: float) -> Floats:
        """The bounds of the looks so far, and then of those to come. The level has all sides.

        They are the spending function's at this level, from the first look on (Maurer and Bretz
        2013). A bound of a fixed shape spends what it would at this level and the planned counts.
        """
        if level not in self._bounds:
            test = self.hypothesis.test
            specification = replace(test.specification, alpha=level / self.sides, futility=None)
            if specification.efficacy.bound.needs_last:
                specification = specification.off_schedule(self._planned_spending(specification))
            self._bounds[level] = solve(specification, self._observed, 0.0).efficacy
        return self._bounds[level]

    def _planned_spending(self, specification: Specification) -> Floats:
        """Cumulative, for a bound of a fixed shape. The solver needs a level above its floor."""
        assert specification.alpha
        solvable = replace(specification, alpha=max(specification.alpha, 2 * SMALLEST_P))
        planned = solvable.planned_looks(self.hypothesis.test.bounds.fractions)
        (chance,) = solve(solvable, planned, 0.0).crossings([0.0])
        return np.asarray(chance[Decision.REJECT].cumsum())

    def _distance(self, index: int) -> float:
        z = self.looks[index].statistic
        assert z is not None
        return abs(z) if self.sides == 2 else z

    def crosses(self, index: int, level: float) -> bool:
        """Whether this look's z reaches its bound at this level, on either side of two."""
        return bool(self._distance(index) >= self.efficacy(level)[index] - TIE)

    def is_toward(self, index: int) -> bool:
        """Whether a crossing at this look is toward the alternative."""
        return self._distance(index) == self.looks[index].statistic

    def may_yet_cross(self, level: float) -> bool:
        if not self.to_come:
            return False
        return bool((self.efficacy(level)[len(self.looks) :] < math.inf).any())

    @cached_property
    def repeated_p(self) -> list[float]:
        """For each look, the least level at which it crosses (Jennison and Turnbull 2000, 9.4)."""
        return [float(f"{self._least_level(index):.10g}") for index in range(len(self.looks))]

    def _least_level(self, index: int) -> float:
        """No level below the nominal p-value crosses, so the search climbs from there."""
        z = self._distance(index)

        def margin(score: float) -> float:
            bound = self.efficacy(float(special.ndtr(score)))[index]
            return float(np.clip(z - bound, -1e3, 1e3))

        nominal = max(self.sides * float(special.ndtr(-z)), SMALLEST_P)
        if nominal > _LADDER[-1]:
            return 1.0
        low = float(special.ndtri(nominal))
        if margin(low) >= -1e-12:
            return nominal
        for high in special.ndtri([each for each in _LADDER if each > nominal]).tolist():
            if margin(high) >= 0:
                return float(special.ndtr(root_between(margin, low, high, xtol=1e-12)))
            low = high
        return 1.0

    @property
    def sequential_p(self) -> float:
        """The least of the repeated p-values (Liu and Anderson 2008); or the latest of them."""
        counted = self.repeated_p if self.hypothesis.look_back else self.repeated_p[-1:]
        return min(counted, default=1.0)
