"""The one-sided sequential probability ratio test."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from seqdsl.endpoints.log_ratios import CountRatio, IndependentRatio, LinearRatio, NormalRatio
from seqdsl.exhibits import numbers
from seqdsl.exhibits.records import Row
from seqdsl.model.scenario import Scenario
from seqdsl.numerics.arrays import Bools, Floats, Ints
from seqdsl.numerics.estimate import Estimate
from seqdsl.numerics.simulation import first_decision
from seqdsl.numerics.stopping import Accuracy, Stopping
from seqdsl.procedures import stagewise
from seqdsl.procedures.path import Path
from seqdsl.procedures.sprt import wald
from seqdsl.procedures.sprt.procedure import RatioTest, statistic_looks
from seqdsl.procedures.sprt.saving import Saving, saving
from seqdsl.procedures.sum_bounds import outward
from seqdsl.sequential.stagewise import WorkingScale


class OneSidedTest(RatioTest):
    """Sample while the log likelihood ratio is between the limits (Wald 1947)."""

    wording = "sprt"
    is_stagewise = True

    def conclude(
        self, n: Ints, is_last: Bools, statistics: list[Floats], null_log_ratio: Floats | float
    ) -> tuple[Ints, Ints]:
        return first_decision(self.limits[0].decide(statistics[0], is_last), n)

    def conclude_by_exits(self, scenario: Scenario, uniforms: Floats, n: Ints) -> tuple[Ints, Ints]:
        decisions, sizes, _ = self.side_exit(0, scenario, uniforms, n)
        return decisions, sizes

    def walk(self, scenarios: Sequence[Scenario], accuracy: Accuracy) -> list[Stopping]:
        if not isinstance(self.ratios[0], IndependentRatio):
            return [self.simulated_by_exits(s, accuracy == "plot") for s in scenarios]
        return self.ratios[0].walk(self.limits[0], self.schedule, scenarios, accuracy)

    @property
    def has_wald(self) -> bool:
        """Wald's formulas need independent steps, and a start between the limits."""
        limits = self.limits[0]
        return isinstance(self.ratios[0], IndependentRatio) and limits.lower < 0 < limits.upper

    def row(self, scenario: Scenario, stopping: Stopping) -> dict[str, Estimate | None]:
        row = super().row(scenario, stopping) | {"wald_reject": None, "wald_asn": None}
        if self.has_wald:
            reject, asn = wald.approximate(self.ratios[0], self.limits[0], scenario)
            row["wald_reject"] = Estimate(reject, "approximation")
            row["wald_asn"] = Estimate(asn, "approximation") if asn < 1e15 else None
        return row

    def looks(self) -> list[Row]:
        n, ratio, limits = self.listed_sizes(), self.ratios[0], self.limits[0]
        if not isinstance(ratio, LinearRatio):
            return statistic_looks(limits, self.schedule, n)
        direction = ratio.toward
        return [
            {
                "n": size,
                "accept_at": self.outcome.total_bound(accept, size, -direction),
                "reject_at": self.outcome.total_bound(reject, size, direction),
            }
            for size, accept, reject in zip(
                n.tolist(), *ratio.bounds(limits, self.schedule, n), strict=True
            )
        ]

    def timed_looks(self) -> list[Row]:
        return [look | self.outcome.effects_at(look) for look in super().timed_looks()]

    def printed_line(self, level: float, direction: int) -> tuple[float, float]:
        """The intercept and slope of the sums at which the log likelihood ratio is `level`."""
        ratio = self.ratios[0]
        assert isinstance(ratio, LinearRatio)
        intercept, slope = ratio.intercept(level), ratio.slope
        decimals = max(self.outcome.total_decimals + 3, numbers.decimals_for(slope, 6))
        return (
            outward(intercept, numbers.decimals_for(intercept, 5), direction),
            outward(slope, decimals, direction),
        )

    @property
    def adjusts_estimate(self) -> bool:
        return isinstance(self.ratios[0], LinearRatio)

    def inference(self, data: Floats, path: Path) -> Row:
        """By the stagewise ordering, for counts and normal means. Other outcomes get none."""
        ratio, n = self.ratios[0], len(data)
        rises = self.design.total_direction > 0
        if isinstance(ratio, CountRatio):
            accept, reject = ratio.bounds(self.limits[0], self.schedule, path.n[:-1])
            low, high = (accept, reject) if rises else (reject, accept)
            earlier = list(zip(path.n[:-1].tolist(), map(int, low), map(int, high), strict=True))
            return stagewise.count_inference(self, earlier, n, int(data.sum()))
        if not isinstance(ratio, NormalRatio):
            return {}
        # A test that is capped here and divides at the observed value has the stagewise tails.
        limits = replace(self.limits[0], final=float(np.asarray(path.statistic)[-1]), forcing=True)
        schedule = replace(self.schedule, max_n=n)

        def tails(mean: float) -> tuple[float, float]:
            (ended,) = ratio.walk(limits, schedule, [Scenario((mean,))], "solve")
            if rises:
                return ended.reject.value, ended.accept.value
            return ended.accept.value, ended.reject.value

        scale = WorkingScale(
            self.hypotheses.null[0], float(data.mean()), ratio.sd / math.sqrt(n), float
        )
        return stagewise.summarize(self, tails, scale)

    @cached_property
    def grade_saving(self) -> Saving | None:
        return saving(self)
