"""The participants and calendar times of a trial that counts results.

Enrollment does not pause for a look. A look takes place once its results are in, which is `delay`
after the entry of the last participant that it needs.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from seqdsl.language.declaration import DesignError
from seqdsl.model.enrollment import Enrollment, entry_in
from seqdsl.model.scenario import Scenario
from seqdsl.numerics.arrays import Floats
from seqdsl.numerics.event_times import Entry
from seqdsl.numerics.fixed_sizes import round_up


@dataclass(frozen=True)
class Intake:
    """`results` and `needed` are the last look's results, and the participants that give them.

    They and `total`, the number to be enrolled, are infinite for a rule without a maximum.
    """

    results: float
    needed: float
    total: float
    # Each arm's part of `total`, where the plan fixes that.
    by_arm: tuple[float, ...]
    evaluable: float
    delay: float
    # None where the design gives no rate or duration.
    entry: Entry | None
    unit: str
    # The calendar times of the looks, if it is those that the design fixes.
    dates: tuple[float, ...] = ()

    @property
    def whole_by_arm(self) -> list[int]:
        return [round_up(each) for each in self.by_arm]

    @property
    def whole_total(self) -> int:
        return sum(self.whole_by_arm) or round_up(self.total)

    @property
    def whole_needed(self) -> int:
        return round_up(self.needed)

    @property
    def has_surplus(self) -> bool:
        """Whether more are enrolled than the last look needs, beyond what rounding explains."""
        return self.total > self.needed + 2 / self.evaluable and not self.dates

    def in_scenario(self, scenario: Scenario) -> "Intake":
        """The same participants are enrolled, so with more unevaluable there are fewer results.

        A surplus makes up for that as far as it goes, and the last look never passes its plan.
        """
        (delay,) = scenario.numbers("delay", (self.delay,))
        (unevaluable,) = scenario.numbers("unevaluable", (1 - self.evaluable,))
        results, needed = self.results * (1 - unevaluable) / self.evaluable, self.needed
        if self.has_surplus and not math.isclose(1 - unevaluable, self.evaluable):
            results = min(self.results, self.total * (1 - unevaluable))
            needed = results / (1 - unevaluable)
        return replace(
            self,
            results=results,
            needed=needed,
            evaluable=1 - unevaluable,
            delay=delay,
            entry=entry_in(scenario, self.entry) if self.entry else None,
        )

    def _giving(self, results: Floats) -> Floats:
        """The participants that give these results."""
        return np.where(
            results >= self.results * (1 - 1e-12), self.needed, results / self.evaluable
        )

    def times(self, results: Floats) -> Floats:
        assert self.entry
        if self.dates:
            return np.array(self.dates)
        return self.entry.rate.inverse(self._giving(results)) + self.delay

    def enrolled(self, results: Floats) -> Floats:
        """By the time of looks with these results, so with those who are waiting for theirs."""
        if self.entry is None or not (self.delay or self.dates):
            return self._giving(results)
        return self.entry.entered(self.times(results))

    def results_by(self, times: Floats) -> Floats:
        assert self.entry
        return self.evaluable * self.entry.entered(times - self.delay)


def planned_intake(
    enrollment: Enrollment, delay: float, by_arm: Sequence[float], whole: bool
) -> Intake:
    """`by_arm` are the last look's results. Each is divided by the evaluable share."""
    evaluable, results, given = 1 - enrollment.unevaluable, sum(by_arm), enrollment.size
    arms = [each / evaluable for each in by_arm]
    if whole and math.isfinite(results):
        arms = [round_up(each) for each in arms]
    if math.isinf(results) and (given or enrollment.duration):
        message = "this rule has no maximum size, so its enrollment has no size or end"
        hint = "give only `rate`, or use a rule that has a maximum size"
        raise DesignError(message, hint, "enrollment", "n" if enrollment.n else "duration")
    # Results that are expected may have been rounded to the nearest whole number.
    if given and given * evaluable < results - 0.5:
        raise DesignError(
            f"{given:,.6g} participants give {given * evaluable:,.6g} results, "
            f"and the design needs {results:,.6g}",
            f"enroll {round_up(sum(arms)):,}; a single design can leave the number to be solved",
            "enrollment",
            "n" if enrollment.n else "duration",
        )
    total = given or sum(arms)
    return Intake(
        results=results,
        needed=min(sum(arms), total),
        total=total,
        by_arm=tuple(arms) if len(arms) > 1 and total == sum(arms) else (),
        evaluable=evaluable,
        delay=delay,
        entry=enrollment.entry(total) if enrollment.is_timed else None,
        unit=enrollment.unit or "months",
    )
