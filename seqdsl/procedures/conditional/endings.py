"""The distribution of (N, x) at stopping, under the null, the prior, or a given effect."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from seqdsl.numerics.arrays import Floats
from seqdsl.numerics.stopping import DECISIONS, Decision, Stopping
from seqdsl.numerics.survival_walk import Mesh, Panels, Zone, survival_walk
from seqdsl.procedures.conditional.priors import Prior
from seqdsl.procedures.conditional.stopping_times import StoppingTime


@dataclass(frozen=True)
class Law:
    """Sub-densities of |x| at the stopping panels' nodes, where x is positive and negative.

    `beyond` is the chance of a first statistic past the last panel, and `running` that of a
    trial that the recursion left unfinished. The panels of a one-sided test cover both signs, so
    all of its density is in `positive`.
    """

    positive: Floats
    negative: Floats
    running: float
    beyond: float = 0.0
    beyond_positive: float = 0.5


class Endings:
    """One recursion's stopping panels. The notation is that of Berger, Boukai and Wang (1998).

    B is the Bayes factor at stopping. F₀ and F₁ are its distribution functions under the null and
    over the prior.
    """

    def __init__(
        self, time: StoppingTime, prior: Prior | None, mesh: Mesh, tolerance: float
    ) -> None:
        self.time, self.chain, self.prior = time, time.chain, prior

        def is_spent(running: Panels) -> bool:
            ratio = np.maximum(0, -self._log_odds(running)) if prior else 0.0
            return self._mass(running, ratio, ratio) < tolerance

        self.panels, self._running = survival_walk(self.chain, time.barriers(), mesh, is_spent)
        self._first = survival_walk(self.chain, [next(time.barriers())], mesh, is_spent)[1]
        last = max([time.first, *self.panels.n[-1:].tolist(), *self._running.n[:1].tolist()])
        self.n = time.within(last)
        self._look = np.searchsorted(self.n, self.panels.n)

    def _log_odds(self, panels: Panels) -> Floats:
        assert self.prior
        return self.prior.log_odds(self.chain, panels.n[:, None], panels.x)

    def _density(self, panels: Panels, log_ratio: Floats | float) -> Floats:
        """P(no earlier stop | x) × the null density of x × a likelihood ratio to the null."""
        log_null = self.chain.log_null_density(panels.n[:, None].astype(float), panels.x)
        return panels.g * np.exp(log_null + log_ratio)

    def _densities(self, panels: Panels, up: Floats | float, down: Floats | float) -> list[Floats]:
        """At +|x| and −|x|, from the log likelihood ratios there."""
        if self.chain.one_sided:
            return [self._density(panels, up), 0 * panels.g]
        return [self._density(panels, up), self._density(panels, down)]

    def _mass(self, panels: Panels, up: Floats | float, down: Floats | float) -> float:
        densities = self._densities(panels, up, down)
        return sum(float(panels.integrals(each).sum()) for each in densities)

    def _law(self, log_ratios: Callable[[Panels], tuple[Floats, Floats]], positive: float) -> Law:
        """From the log likelihood ratios at +|x| and −|x|. `positive` is `beyond_positive`."""
        up, down = self._densities(self.panels, *log_ratios(self.panels))
        at_first = self.panels.integrals(up + down)[self._look == 0].sum()
        beyond = 1 - at_first - self._mass(self._first, *log_ratios(self._first))
        running = self._mass(self._running, *log_ratios(self._running))
        return Law(up, down, abs(running), max(0.0, beyond), positive)

    @cached_property
    def log_odds(self) -> Floats:
        return self._log_odds(self.panels)

    @cached_property
    def null(self) -> Law:
        law = self._law(lambda panels: (0 * panels.g, 0 * panels.g), 0.5)
        return Law(law.positive, law.negative, law.running)

    @cached_property
    def averaged(self) -> Law:
        """Over the prior: Wald's identity makes its density that of the null over B."""

        def log_ratios(panels: Panels) -> tuple[Floats, Floats]:
            log_odds = self.log_odds if panels is self.panels else self._log_odds(panels)
            return -log_odds, -log_odds

        return self._law(log_ratios, 1.0 if self.chain.one_sided else 0.5)

    def at_effect(self, effect: float) -> Law:
        """Under a standardized effect, by its likelihood ratio to the null."""

        def log_ratios(panels: Panels) -> tuple[Floats, Floats]:
            n, x = panels.n[:, None].astype(float), panels.x
            up = self.chain.log_effect_ratio(n, x, effect)
            return up, up if self.chain.one_sided else self.chain.log_effect_ratio(n, x, -effect)

        return self._law(log_ratios, float(effect > 0)) if effect else self.null

    def below(self, law: Law, log_odds: float) -> float:
        """P(log B ≤ log_odds) at stopping."""
        part = self.panels.integrals_below(law.positive + law.negative, self.log_odds, log_odds)
        rejecting = law.beyond_positive if self.chain.one_sided else 1.0
        return float(part.sum()) + law.beyond * rejecting

    def quantile(self, law: Law, chance: float, low: float, high: float) -> float:
        """The log odds between `low` and `high` at which `below` is `chance`."""
        if self.below(law, low) >= chance:
            return low
        if self.below(law, high) <= chance:
            return high
        return float(
            scipy.optimize.brentq(lambda x: self.below(law, x) - chance, low, high, xtol=1e-9)
        )

    def partner(self, log_odds: float) -> float:
        """ψ(s) = F₀⁻¹(1 − F₁(s)) of (3.2), in logs: odds for the null as extreme as s against."""
        top = float(self.log_odds.max(initial=0)) + 1
        return self.quantile(self.null, 1 - self.below(self.averaged, log_odds), 0, top)

    def gap(self, highest_against: float, lowest_for: float) -> float:
        """1 − F₁(R_U) − F₀(A_L), on log odds. There is no no-decision region where it is 0."""
        middle = (highest_against + lowest_for) / 2
        return 1 - self.below(self.averaged, middle) - self.below(self.null, middle)

    def decision_limits(self, highest_against: float, lowest_for: float) -> tuple[float, float]:
        """log r and log a, by (3.4): r = min(R_U, ψ⁻¹(A_L)) and a = max(A_L, ψ(R_U)).

        No trial stops between R_U and A_L, so F₀ and F₁ are read midway, clear of both edges.
        """
        middle = (highest_against + lowest_for) / 2
        if self.gap(highest_against, lowest_for) >= 0:
            return highest_against, max(lowest_for, self.partner(middle))
        chance = 1 - self.below(self.null, middle)
        log_r = self.quantile(self.averaged, chance, highest_against - 30, highest_against)
        return log_r, lowest_for

    def stopping(self, law: Law, limits: tuple[float, float] | None) -> Stopping:
        """With log r and log a; without them, the outer zone rejects and the rest accepts."""
        panels, both = self.panels, law.positive + law.negative
        if limits is None:
            up, down = (
                panels.integrals(side) * (panels.zone == Zone.OUTER)
                for side in (law.positive, law.negative)
            )
            undecided = 0 * up
        else:
            up, down = (
                panels.integrals_below(side, self.log_odds, limits[0])
                for side in (law.positive, law.negative)
            )
            undecided = panels.integrals_below(both, self.log_odds, limits[1]) - up - down
        parts = {
            Decision.ACCEPT: panels.integrals(both) - up - down - undecided,
            Decision.REJECT: up,
            Decision.REJECT_OTHER: down,
            Decision.NO_DECISION: undecided,
        }
        chance = np.zeros((DECISIONS, len(self.n)))
        for decision, part in parts.items():
            chance[decision] = np.maximum(0, np.bincount(self._look, part, len(self.n)))
        chance[Decision.REJECT, 0] += law.beyond * law.beyond_positive
        far_below = Decision.ACCEPT if self.chain.one_sided else Decision.REJECT_OTHER
        chance[far_below, 0] += law.beyond * (1 - law.beyond_positive)
        # Whatever the total lacks of 1 is error, be it unfinished trials or quadrature.
        total = float(chance.sum()) + law.running
        return Stopping(self.n, chance / total, "quadrature", law.running, defect=abs(total - 1))


def first_acceptance(time: StoppingTime, prior: Prior, odds: float) -> float:
    """About the least n at which B can reach these odds. At x = 0, B grows as √n."""
    n = 1e12
    return math.exp(2 * (math.log(odds) - float(prior.log_odds(time.chain, n, 0.0)))) * n
