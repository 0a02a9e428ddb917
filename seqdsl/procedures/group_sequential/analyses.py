"""The planned analyses of a group sequential design, as its protocol names them."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class PlannedAnalysis:
    """`number` counts from 1. The flags say which boundaries it has."""

    number: int
    size: float
    has_efficacy: bool
    has_futility: bool

    @property
    def purpose(self) -> str:
        if self.has_efficacy:
            return "efficacy and futility" if self.has_futility else "efficacy only"
        return "futility only" if self.has_futility else "no boundary"


def interim_analyses(
    sizes: Sequence[float], has_efficacy: Sequence[bool], has_futility: Sequence[bool]
) -> list[PlannedAnalysis]:
    """The arguments have an entry for every analysis. The final one is left out."""
    each = zip(sizes[:-1], has_efficacy, has_futility, strict=False)
    return [PlannedAnalysis(number, *facts) for number, facts in enumerate(each, 1)]
