"""What Hall's two forms of two-sided test (his section 5) share."""

import math
from abc import abstractmethod
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from seqdsl import limits as most
from seqdsl.endpoints.log_ratios import TOO_CLOSE, CountRatio, LinearRatio, NormalRatio
from seqdsl.endpoints.means.one_mean import OneMean
from seqdsl.exhibits.records import Row
from seqdsl.model.scenario import Scenario
from seqdsl.numerics import quadrature
from seqdsl.numerics.arrays import TIE, Floats, Ints
from seqdsl.numerics.effort import check_effort
from seqdsl.numerics.estimate import Estimate
from seqdsl.numerics.region_walk import CountSteps, Look, NormalSteps, Steps, region_walk
from seqdsl.numerics.stopping import PLOTTED, PRECISE, Accuracy, Decision, Stopping
from seqdsl.procedures.sprt.procedure import RatioTest, statistic_looks

_RUNNING = "running"
# The bounds on a sum, in rising order: 1 for one that is met at or above, −1 for at or below.
BOUND_DIRECTIONS = {"reject_below": -1, "accept_from": 1, "accept_to": -1, "reject_above": 1}


class TwoSidedTest(RatioTest):
    """On a sum, both forms have four bounds: reject low, accept between two, reject high."""

    wording = "sprt_two_sided"

    @property
    def linear(self) -> list[LinearRatio]:
        """The two ratios, that of the higher sum first; none for preferences."""
        ratios = [ratio for ratio in self.ratios if isinstance(ratio, LinearRatio)]
        return ratios if self.design.total_direction > 0 else ratios[::-1]

    @abstractmethod
    def sum_bounds(self, n: Ints) -> Floats:
        """[look, 4], inclusive: reject at or below, accept from, accept to, reject at or above."""

    @abstractmethod
    def route(self, n: int, bounds: Sequence[float], state: Hashable, total: float) -> Hashable:
        """For the recursion: where a sum leads from a state, given the bounds and the even sum."""

    def rejection_by_sum(self, direction: int) -> Decision:
        """The decision that follows from a high sum (1), or from a low one (−1)."""
        return self.rejection_toward(direction * self.outcome.total_sign)

    def even_sum(self, n: Ints) -> Floats:
        """The sums at which the two sides are equally likely."""
        high, low = self.linear
        return n * (high.cost - low.cost) / (high.weight - low.weight)

    def walk(self, scenarios: Sequence[Scenario], accuracy: Accuracy) -> list[Stopping]:
        """Exact for counts, by quadrature for a normal mean, and otherwise simulated."""
        ratio, plotted = self.ratios[0], accuracy == "plot"
        if isinstance(ratio, CountRatio):
            return self._run(CountSteps([ratio.law(s.value) for s in scenarios]), plotted)
        if not isinstance(ratio, NormalRatio):
            return [self.simulated(scenario, plotted, self.purpose) for scenario in scenarios]
        origin = self.hypotheses.null[0]
        found: dict[Scenario, Stopping] = {}
        for sd in {ratio.true_sd(scenario) for scenario in scenarios}:
            test = self._standardized(ratio.sd, sd)
            alike = [scenario for scenario in scenarios if ratio.true_sd(scenario) == sd]
            means = [(scenario.value - origin) / sd for scenario in alike]
            fine = test._run(NormalSteps(means, 1, quadrature.FINE), plotted)
            if accuracy == "report":
                coarse = test._run(NormalSteps(means, 1, quadrature.COARSE), plotted)
                fine = [replace(f, coarse=c) for f, c in zip(fine, coarse, strict=True)]
            found |= dict(zip(alike, fine, strict=True))
        return [found[scenario] for scenario in scenarios]

    def _standardized(self, known_sd: float, sd: float) -> "TwoSidedTest":
        """This test on (x − null) / sd, so that a large mean costs no digits."""
        sides = tuple(
            replace(side, null=(0.0,), alternative=((side.target[0] - side.null[0]) / sd,))
            for side in self.hypotheses.sides
        )
        scaled = OneMean(sd=known_sd / sd)
        design = replace(
            self.design, outcome=scaled, hypotheses=replace(self.hypotheses, sides=sides)
        )
        test = type(self)(design, self.limits, self.schedule, self.source)
        width = max(each.upper - each.lower for each in self.limits)
        step_sd = min(abs(ratio.weight) for ratio in test.linear) * math.sqrt(self.schedule.least)
        check_effort(
            2 * quadrature.FINE * width / step_sd,
            most.QUADRATURE_NODES,
            "quadrature nodes",
            TOO_CLOSE,
        )
        return test

    def _run(self, steps: Steps, plotted: bool) -> list[Stopping]:
        tolerance = PLOTTED if plotted else PRECISE * 100
        return region_walk(steps, self._looks(), _RUNNING, self.schedule.least, tolerance)

    def _looks(self) -> Iterator[Look]:
        # A count's inclusive bounds become cuts between whole numbers.
        half = 0.5 if self.ratios[0].discrete else 0.0
        outward = np.array([half, -half, half, -half])
        for start in range(0, self.schedule.looks, 256):
            n = self.schedule.sizes(start + 256, start)
            even = self.even_sum(n)
            if self.ratios[0].discrete:
                even = np.floor(even - TIE * self.design.total_direction) + 0.5
            bounds = np.column_stack([self.sum_bounds(n) + outward, even])
            for size, cuts in zip(n.tolist(), bounds.tolist(), strict=True):
                yield Look(
                    size, sorted(filter(math.isfinite, cuts)), partial(self.route, size, cuts)
                )

    def looks(self) -> list[Row]:
        n = self.listed_sizes()
        if not self.linear:
            return statistic_looks(self.limits[0], self.schedule, n)
        return [
            {"n": size}
            | {
                key: self.outcome.total_bound(bound, size, sign) if math.isfinite(bound) else None
                for (key, sign), bound in zip(BOUND_DIRECTIONS.items(), bounds, strict=True)
            }
            for size, bounds in zip(n.tolist(), self.sum_bounds(n), strict=True)
        ]

    def row(self, scenario: Scenario, stopping: Stopping) -> dict[str, Estimate | None]:
        return super().row(scenario, stopping) | {"wald_reject": None, "wald_asn": None}
