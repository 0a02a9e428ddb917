"""Turn a refusal from deep in a computation into a message for the user."""

from collections.abc import Iterator
from contextlib import contextmanager

from seqdsl.language.declaration import DesignError
from seqdsl.language.diagnostics import error
from seqdsl.numerics.effort import TooMuchWork


@contextmanager
def refusals_at(place: str, purpose: str = "") -> Iterator[None]:
    try:
        yield
    except (DesignError, TooMuchWork) as fault:
        message = f"for {purpose}, {fault}" if purpose else str(fault)
        raise error(place, message, fault.hint) from None


def other_error_refused(clause: str) -> DesignError:
    """The z of a bound on the effect, or on a posterior, moves with the standard error."""
    message = (
        f"with {clause}, a bound that is not on z is computed only at the planned standard error"
    )
    return DesignError(
        message, "remove that scenario, or give the bound by z_bounds()", "scenarios"
    )
