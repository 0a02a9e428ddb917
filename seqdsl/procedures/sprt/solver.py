"""Find a design's exact limits, or say which largest size would have some."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial

from seqdsl import limits as most
from seqdsl import progress
from seqdsl.endpoints.log_ratios import CountRatio, LogRatio, PreferenceRatio, RankRatio
from seqdsl.language.declaration import DesignError
from seqdsl.model.scenario import Point, Scenario
from seqdsl.model.simulation import Simulation
from seqdsl.numerics.barriers import Limits
from seqdsl.numerics.effort import check_effort
from seqdsl.numerics.schedule import Schedule
from seqdsl.numerics.stopping import Decision, Stopping
from seqdsl.procedures.design import Design
from seqdsl.procedures.sprt import exact_limits
from seqdsl.procedures.sprt.exact_limits import Overshot, Rates, Unattainable
from seqdsl.procedures.sprt.invariance import InvarianceTest
from seqdsl.procedures.sprt.one_sided import OneSidedTest
from seqdsl.procedures.sprt.procedure import check_length, log_ratio
from seqdsl.procedures.sprt.wald import wald_limits


class Solver:
    """Each side is solved as a one-sided test of level `alpha`, unless the sides are `joined`."""

    def __init__(
        self, design: Design, alpha: float, beta: float, joined: bool, forcing: bool
    ) -> None:
        # A rule must not change with simulation(), so calibration has settings of its own.
        self.design = replace(design, simulation=Simulation())
        self.alpha, self.beta, self.joined = alpha, beta, joined
        sides = design.hypotheses.sides[:1] if joined else design.hypotheses.sides
        self.ratios = [log_ratio(design, side) for side in sides]
        first = self.ratios[0]
        self.simulated = isinstance(first, RankRatio) or (
            joined and isinstance(first, PreferenceRatio)
        )
        self.wald, self.forcing = wald_limits(alpha, beta), forcing

    def solve(self, schedule: Schedule) -> list[Limits]:
        if self.simulated and not self.forcing:
            raise DesignError(
                "this test's error rates are simulated, and its limits cannot be calibrated "
                "for a cap with no decision",
                'use limits = "wald", or give c(lower, upper)',
                argument="at_cap",
            )
        for ratio in self.ratios:
            check_length(ratio, self.wald, schedule, cost=25 if self.joined else 5)
        try:
            if schedule.max_n is None or self._may_succeed(schedule):
                found = (self._limits(ratio, schedule) for ratio in self.ratios)
                return [replace(limits, forcing=self.forcing) for limits in found]
        except Overshot:
            if schedule.skipped:
                raise DesignError(
                    "the first look alone has more than the power asked, so no limits are exact",
                    f"keep `min_n` below {math.ceil(self._fixed_size()):,}, or use fixed()",
                    argument="min_n",
                ) from None
            raise DesignError(
                "the first look alone has more than the power asked, so no limits are exact",
                "look in smaller groups, or use fixed()",
                argument="group",
            ) from None
        except Unattainable:
            pass
        if schedule.max_n is None:
            raise DesignError("the limits could not be calibrated", 'use limits = "wald"')
        needed = self._needed(schedule)
        raise DesignError(
            f"no limits keep both error rates within max_n = {schedule.max_n}",
            f"they need more: max_n = {needed} is enough, and a larger one lowers the ASN",
            argument="max_n",
        )

    def _limits(self, ratio: LogRatio, schedule: Schedule) -> Limits:
        """One side's limits, by the search that suits simulated, continuous or discrete rates."""
        rates, targets = self._rates(ratio, schedule), (self.alpha, self.beta)
        if self.simulated:
            runs = self.design.simulation.runs
            check_effort(100 / min(targets), runs, "runs to calibrate", 'use limits = "wald"')
            return exact_limits.simulated_limits(rates, self.wald, *targets, runs)
        if not ratio.discrete:
            if schedule.first >= self._fixed_size() and (self.forcing or schedule.looks > 1):
                raise Overshot
            return exact_limits.continuous_limits(rates, *targets)
        if not isinstance(ratio, PreferenceRatio):
            return exact_limits.discrete_limits(rates, *targets, patience=60)
        # Several grades behave almost like continuous data, where single rounds gain little.
        return exact_limits.discrete_limits(rates, *targets, 3 if len(ratio.jumps) > 3 else 20)

    def _rates(self, ratio: LogRatio, schedule: Schedule) -> Rates:
        """The true error rates of any limits. All but the right rejection is a type II error."""
        hypotheses = self.design.hypotheses
        one_sided = replace(hypotheses, sides=(ratio.side,), both_written=False)
        form = InvarianceTest if self.joined else OneSidedTest
        design = self.design if self.joined else replace(self.design, hypotheses=one_sided)
        length = min(2 * self._fixed_size(), schedule.max_n or math.inf)

        def ending(limits: Limits, point: Point) -> Stopping:
            test = form(design, [replace(limits, forcing=self.forcing)], schedule, "exact")
            # One starting length for every pair of limits, so that simulations share their data.
            test.purpose, test.typical_n = "calibration", length
            return test.walk([Scenario(point)], "solve")[0]

        # Searches come back to limits that they have tried.
        @cache
        def type_1(limits: Limits) -> float:
            return ending(limits, ratio.side.null).reject.value

        @cache
        def type_2(limits: Limits) -> float:
            missed = Decision.ACCEPT, Decision.REJECT_OTHER, Decision.NO_DECISION
            return ending(limits, ratio.side.target).probability(*missed).value

        return Rates(type_1, type_2)

    def _fixed_size(self) -> float:
        """The fixed sample of this strength, unrounded. No capped one-sided test is shorter."""
        outcome = self.design.outcome
        level = self.alpha / 2 if self.joined else self.alpha
        found = [
            outcome.fixed_size(r.side, Scenario(r.side.target), level, 1 - self.beta)
            for r in self.ratios
        ]
        return max(each[0] if each else 1.0 for each in found)

    def _is_enough(self, schedule: Schedule, max_n: int) -> bool:
        """Whether some test that is capped at `max_n` keeps both error rates."""
        if not self.forcing:
            progress.report(f"trying max_n = {max_n}")
            capped = (self._rates(ratio, replace(schedule, max_n=max_n)) for ratio in self.ratios)
            return all(exact_limits.attainable_unforced(r, self.alpha, self.beta) for r in capped)
        if not self.ratios[0].discrete:
            return max_n > self._fixed_size()
        progress.report(f"trying max_n = {max_n}")
        # For a count, one look at the end is the fixed test itself, and costs least.
        group = max_n if isinstance(self.ratios[0], CountRatio) else 1
        rates = (self._rates(ratio, Schedule(group, max_n)) for ratio in self.ratios)
        return all(exact_limits.attainable(each, self.alpha, self.beta) for each in rates)

    def _may_succeed(self, schedule: Schedule) -> bool:
        """A cheap screen, to spare a search that is bound to fail."""
        size, max_n = self._fixed_size(), schedule.max_n
        assert max_n
        if isinstance(self.ratios[0], CountRatio):
            # Stopping early can use the alpha that a fixed test of counts leaves unspent.
            return max_n >= size * (0.9 if self.joined else 1)
        if self.ratios[0].discrete:
            return max_n > 1.3 * size + 5 or (
                max_n > 0.7 * size and self._is_enough(schedule, max_n)
            )
        return self._is_enough(schedule, max_n)

    def _needed(self, schedule: Schedule) -> int:
        """A `max_n` above the schedule's that is enough. It need not be the least one."""
        start = max(math.floor(self._fixed_size()), schedule.max_n or 0) + 1
        # Power for counts is saw-toothed, so the steps are small.
        share = 0.001 if self.forcing and isinstance(self.ratios[0], CountRatio) else 0.03
        return _first_size(partial(self._is_enough, schedule), start, share)


def _first_size(is_enough: Callable[[int], bool], size: int, share: float) -> int:
    while not is_enough(size):
        size += max(1, round(share * size))
        check_effort(size, most.SAMPLE_SIZE, "observations or more", "move the hypotheses apart")
    return size
