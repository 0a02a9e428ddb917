"""Rates that change in steps."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from seqdsl.language import arguments
from seqdsl.language.arguments import Takes, WrongKind, each, made
from seqdsl.language.declaration import DesignError
from seqdsl.language.values import Numbers, Value


def _not_negative(value: Value) -> float:
    if arguments.finite(value) < 0:
        raise WrongKind
    return arguments.finite(value)


NotNegative = Annotated[float, Takes("a number from 0", _not_negative)]


@dataclass(frozen=True)
class Piecewise:
    """A rate that changes in steps, for survival(). The last piece never ends.

    values: The rate in each piece.
    breaks: The times at which it changes, one fewer than the values.

    Example:
        piecewise(c(0.08, 0.04), breaks = 6)
    """

    values: Annotated[tuple[float, ...], Takes("numbers from 0", each(_not_negative))]
    breaks: Annotated[tuple[float, ...], Takes("numbers above 0", each(arguments.positive))] = ()

    always_in_fingerprint = ("breaks",)

    def __post_init__(self) -> None:
        if len(self.breaks) != len(self.values) - 1:
            count = len(self.values)
            message = f"{count} values need {count - 1} `breaks`, not {len(self.breaks)}"
            raise DesignError(
                message, "the first piece starts at 0, and the last never ends", argument="breaks"
            )
        if any(np.diff(self.breaks) <= 0):
            raise DesignError(
                "`breaks` must rise", "they are times, not durations", argument="breaks"
            )
        if not any(self.values) or len(self.values) > 100:
            raise DesignError(
                "some value must be above 0, and the limit is 100 values", argument="values"
            )


def _rate(value: Value) -> object:
    if isinstance(value, Numbers):
        if len(value.values) > 1:
            raise WrongKind("for a rate that changes, write piecewise(values, breaks)")
        return Piecewise((arguments.positive(value),))
    return made(Piecewise, "").convert(value)


Rate = Annotated[Piecewise, Takes("a number above 0, or piecewise()", _rate)]
