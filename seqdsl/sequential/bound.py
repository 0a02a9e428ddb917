"""What every way of stating a bound has in common."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import ClassVar

from seqdsl.language.declaration import DesignError
from seqdsl.numerics.arrays import Floats
from seqdsl.sequential.looks import Looks
from seqdsl.sequential.targets import CountRequest, Request, Targets

# No bound is further out than this: the normal tail there is below the smallest number.
FARTHEST_Z = 40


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
    # Whether its z values move with the standard error that the trial observes.
    reads_error: ClassVar[bool] = False
    # Whether it has a meaning only at sizes that the design gives.
    needs_given_sizes: ClassVar[bool] = False
    # Whether the last bound that defines it is the one that the planned looks will leave.
    counts_on_plan: ClassVar[bool] = False

    @property
    def given_values(self) -> tuple[float, ...]:
        """Those that stand at any size: one for all its looks, or one for each."""
        return ()

    @abstractmethod
    def targets(self, request: Request) -> Targets:
        """Each look's z value, or the error from which it is to be solved."""

    def count_targets(self, request: CountRequest) -> Targets:
        """Each look's cut-off on the signed count, or the error from which it is to be solved."""
        hint = "use a spending function such as spend_obf(), count_bounds(), or pocock()"
        raise DesignError(f"{self.family}() gives no exact bound on a count", hint)

    def for_counts(self, request: CountRequest, level_of: Callable[["Bound"], float]) -> "Bound":
        """This efficacy bound on a count, with any constant that it leaves open solved for alpha.

        `level_of` gives one side's type I error if another bound takes its place.
        """
        return self

    def as_solved(self, looks: Looks, last: float) -> "Bound":
        """This efficacy bound on z, with the open constant that gave the last bound `last`."""
        return self

    def beside(self, efficacy: "Bound") -> "Bound":
        """This futility bound, with what it takes over from the efficacy bound."""
        return self

    def off_schedule(self, planned_spending: Floats) -> "Bound":
        """The bound that stands for this one at looks other than the planned ones.

        `planned_spending` is the cumulative error that it spends at the planned looks.
        """
        return self
