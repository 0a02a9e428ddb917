"""A beta prior on each of two arms, as it stands to the hypotheses."""

from dataclasses import dataclass, replace
from typing import Self

from seqdsl.numerics.arrays import Floats
from seqdsl.numerics.two_betas import Priors
from seqdsl.procedures.group_sequential.beliefs import Belief
from seqdsl.procedures.group_sequential.two_counts.tables import Tables
from seqdsl.sequential.priors import CountPrior


@dataclass(frozen=True)
class ArmBelief(Belief):
    """The position is the treatment's probability, beside the control's planned one.

    `prior` is the treatment's, and `both` those of the two arms as the design gives them.
    """

    prior: CountPrior
    both: Priors
    tables: Tables

    @property
    def probability(self) -> float:
        return float(self.tables.posterior(self.both, (0, 0), 1)[0, 0])

    @property
    def interval(self) -> tuple[float, float]:
        return self.tables.interval(self.both, (0, 0), (0, 0))

    @property
    def effective_size(self) -> float:
        """Of one arm."""
        return self.prior.effective_size

    def position(self, value: float) -> float:
        return self.tables.outcome.treatment(value, self.tables.outcome.control)

    def value(self, position: float) -> float:
        return self.tables.outcome.effect(position, self.tables.outcome.control)

    def quantile(self, chance: float) -> float:
        return self.prior.quantile(chance)

    def density(self, positions: Floats) -> Floats:
        return self.prior.density(positions)

    def centered_at(self, value: float) -> Self:
        return replace(self, prior=self.prior.centered_at(self.position(value)))
