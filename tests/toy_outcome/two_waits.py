"""A whole outcome in one module, as docs/architecture.md describes."""

import math
from dataclasses import dataclass

import numpy as np

from seqdsl.endpoints.normal import Moments, SimulatedLooks, Simulator, times_exp
from seqdsl.endpoints.two_arms import TwoArms


@dataclass(frozen=True, kw_only=True)
class TwoWaits(TwoArms):
    """An exponential waiting time in two arms. The parameter is `mean_ratio`.

    ratio: The allocation, treatment to control.

    Example:
        two_waits(ratio = 2)
    """

    clause = "two_waits"
    parameter = "mean_ratio"
    axis = "True ratio of mean waits"
    symbols = ("R",)

    def typical_effect(self, null):
        return null[0] / math.sqrt(self.treatment_share * (1 - self.treatment_share))

    def information(self, size, share):
        """The log of a mean of n waits has variance about 1 / n."""
        return size * share * (1 - share)

    def moments(self, side, scenario, size, share):
        sd = 1 / math.sqrt(share * (1 - share))
        return Moments(math.log(scenario.value / side.null[0]), sd, sd)

    def effect_at(self, z, null, size, share):
        return times_exp(null, z / math.sqrt(self.information(size, share)))

    def z_at(self, effect, null, size, share):
        return math.log(effect / null) * math.sqrt(self.information(size, share))

    def analyze(self, data, hypotheses):
        treatment, control = self.samples(data)
        size = len(data.values)
        share = len(treatment) / size
        error = 1 / math.sqrt(self.information(size, share))
        return self.analyze_estimate(
            treatment.mean() / control.mean(), error, size, share, hypotheses
        )

    def simulator(self, sizes, null, scenario, calendar):
        return WaitSimulator(sizes, scenario.value / null)

    def audit_information(self, look):
        return 1 / sum(1 / n for n in look["n_by_arm"])

    def audit_moments(self, side, scenario, last, inflation):
        return Moments(math.log(scenario.value) - math.log(side.null[0]), 1, 1)

    def audit_z(self, effect, null, look):
        return (math.log(effect) - math.log(null)) * math.sqrt(self.audit_information(look))


class WaitSimulator(Simulator):
    def __init__(self, sizes, ratio):
        self.sizes, self.ratio, self.values = sizes, ratio, sizes.size

    def looks(self, generator, runs):
        added = np.diff(self.sizes, prepend=0)
        means = generator.gamma(added, size=(runs, *added.shape)).cumsum(axis=2) / self.sizes
        log_ratio = np.log(self.ratio * means[:, 0] / means[:, 1])
        return SimulatedLooks(log_ratio / np.sqrt((1 / self.sizes).sum(axis=0)))
