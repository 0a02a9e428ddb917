"""What every way of stating a bound has in common."""

from abc import ABC, abstractmethod
from typing import ClassVar

from seqdsl.numerics.arrays import Floats
from seqdsl.sequential.targets import Request, Targets


class Bound(ABC):
    """An efficacy or a futility bound. `family` names it in the wording and the fingerprint."""

    family: ClassVar[str]
    for_efficacy: ClassVar[bool] = True
    for_futility: ClassVar[bool] = True
    # Whether it is solved for the declared error rate. Otherwise it is given.
    keeps_error: ClassVar[bool] = False
    # Whether it reads the spending time, at least when looks are off schedule.
    spends: ClassVar[bool] = False
    # Whether it is defined by the last efficacy bound, which must then be searched for.
    needs_last: ClassVar[bool] = False
    # Whether its z values depend on the sizes, and not only on the information fractions.
    needs_sizes: ClassVar[bool] = False

    @abstractmethod
    def targets(self, request: Request) -> Targets:
        """Each look's z value, or the error from which it is to be solved."""

    def off_schedule(self, planned_spending: Floats) -> "Bound":
        """The bound that stands for this one at looks other than the planned ones.

        `planned_spending` is the cumulative error that it spends at the planned looks.
        """
        return self
