"""The looks of an exact design on a count, at the sizes that the trial reached."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from seqdsl import limits
from seqdsl.data.observations import Observations
from seqdsl.data.sheet import Sheet
from seqdsl.endpoints.normal import NoStatistic
from seqdsl.exhibits.records import Row
from seqdsl.monitoring.group_sequential import Monitor
from seqdsl.monitoring.looks import Look, Schedule, as_whole, total_exposure
from seqdsl.monitoring.summary import Summary, read_count_summary
from seqdsl.numerics.arrays import TIE, Floats, Ints
from seqdsl.numerics.effort import check_effort
from seqdsl.numerics.stopping import Decision, Stopping
from seqdsl.procedures.group_sequential.exact import ExactTest, count_laws
from seqdsl.procedures.path import count_bounds
from seqdsl.sequential.counts import (
    CountLook,
    CountSchedule,
    count_decisions,
    count_ending,
    solve_counts,
)


class CountMonitor(Monitor[list[CountLook]]):
    test: ExactTest

    def __init__(self, test: ExactTest) -> None:
        self.test, self.specification = test, test.specification
        self.schedule = Schedule(test.total, test.total / test.max_n)
        self.statistic = f"Total {test.outcome.total}"

    def read_summary(self, sheet: Sheet) -> Summary:
        return read_count_summary(sheet, self.test.outcome)

    def summary_look(self, form: str | None, size: float, row: Mapping[str, float]) -> Look:
        return Look(size, size / self.test.max_n, row.get("events"))

    def subject_look(self, data: Observations) -> Look:
        n = len(data.values) if data.exposure is None else total_exposure(data.exposure)[-1:].sum()
        if not n:
            raise NoStatistic(self.test.outcome.nothing_counted)
        check_effort(n, limits.SAMPLE_SIZE, self.test.outcome.units)
        return Look(float(n), n / self.test.max_n, float(data.values.sum()))

    def bounds(self, looks: Sequence[Look]) -> list[CountLook]:
        test, ended = self.test, self.schedule.ending_next(looks)
        n = [as_whole(look.size) for look in ended]
        times = [look.spending_time for look in ended]
        observed = self.specification.observed_looks(
            self.schedule.fractions, np.array(n) / test.max_n, times
        )
        laws = count_laws(test.design, test.outcome)
        schedule = CountSchedule(observed, n, test.total.tolist(), laws, test.sign)
        found = solve_counts(self.specification, schedule)
        if not self._may_fall or self.has_alpha_to_spare(test.plan):
            return found
        # A count on the null's side does not reject, unless the plan itself lets it.
        return [
            replace(look, reject=max(look.reject, self._least_favorable(look))) for look in found
        ]

    @property
    def _may_fall(self) -> bool:
        """Whether alpha that binding futility bounds free can lower an efficacy bound."""
        return self.specification.binding and self.specification.efficacy.bound.spends

    def _least_favorable(self, look: CountLook) -> float:
        """The least signed count that is at or beyond the null's mean."""
        null, _ = count_laws(self.test.design, self.test.outcome)
        return math.ceil(self.test.sign * look.n * null.mean - TIE)

    def has_alpha_to_spare(self, bounds: list[CountLook]) -> bool:
        return self._may_fall and any(look.reject <= self._least_favorable(look) for look in bounds)

    def decisions(self, bounds: list[CountLook], statistics: Floats) -> Ints:
        return np.asarray(count_decisions(bounds, self.test.sign * statistics[None])[0])

    def scale(self, look: Look) -> str:
        return self.test.outcome.parameter

    def row(self, bounds: list[CountLook], index: int, look: Look) -> Row:
        cutoffs = self.test.cutoffs(bounds[index], is_last=index == len(bounds) - 1)
        lower, upper = (None if math.isnan(x) else x for x in count_bounds(cutoffs, self.test.sign))
        return {
            "n": cutoffs["n"],
            "statistic": look.statistic,
            "upper": upper,
            "lower": lower,
            "fraction": look.fraction,
        }

    def bounds_text(self, bounds: list[CountLook], index: int) -> str:
        sign, look = self.test.sign, bounds[index]
        counts = [
            f"{sign * cutoff + 0:.0f} or {'more' if direction > 0 else 'fewer'}"
            for cutoff, direction in ((look.reject, sign), (look.other, -sign))
            if math.isfinite(cutoff)
        ]
        if not counts:
            return "no count rejects at the latest look"
        return f"the latest look rejects with {', or '.join(counts)} {self.test.outcome.total}"

    def _under_null(self, bounds: list[CountLook]) -> Stopping:
        null, _ = count_laws(self.test.design, self.test.outcome)
        return count_ending(null, self.test.sign, bounds, obeyed=self.specification.binding)

    def alpha_spent(self, bounds: list[CountLook]) -> Floats:
        chance = self._under_null(bounds).chance
        return np.asarray((chance[Decision.REJECT] + chance[Decision.REJECT_OTHER]).cumsum())

    def interim(self, bounds: list[CountLook], looks: Sequence[Look]) -> Row:
        if not (self.specification.efficacy.bound.spends or self.schedule.is_final(looks[-1])):
            # No last bound makes up for the looks still to come, so they count as planned.
            bounds = self.bounds(self.schedule.as_planned_from(looks))
        return {"attained_alpha": self._under_null(bounds).reject.value}

    def inference(self, bounds: list[CountLook], earlier: int, last: Look) -> Row:
        assert last.statistic is not None
        return self.test.inference_after(
            bounds[:earlier], as_whole(last.size), round(last.statistic)
        )
