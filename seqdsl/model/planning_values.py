"""Planning values as protocols state them: in steps over time, or as shares at given times."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Annotated

import numpy as np

from seqdsl.exhibits import numbers
from seqdsl.language import arguments
from seqdsl.language.arguments import Takes, WrongKind, each, made
from seqdsl.language.declaration import DesignError
from seqdsl.language.diagnostics import listing
from seqdsl.language.values import Numbers, Value
from seqdsl.model.scenario import Compound
from seqdsl.numerics.event_times import Steps


@dataclass(frozen=True)
class Piecewise(Compound):
    """A rate or a hazard ratio that changes in steps. The last piece never ends.

    values: The value in each piece.
    breaks: The times at which it changes, one fewer than the values.

    Example:
        piecewise(c(0.08, 0.04), breaks = 6)
    """

    values: Annotated[tuple[float, ...], Takes("numbers from 0", each(arguments.not_negative))]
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

    @property
    def steps(self) -> Steps:
        return Steps(self.values, self.breaks)

    def in_words(self, unit: str) -> str:
        return steps_in_words(self.values, self.breaks, unit)


def rate(value: Value) -> object:
    if isinstance(value, Numbers):
        if len(value.values) > 1:
            raise WrongKind("for a rate that changes, write piecewise(values, breaks)")
        return Piecewise((arguments.positive(value),))
    return made(Piecewise, "").convert(value)


Rate = Annotated[Piecewise, Takes("a number above 0, or piecewise()", rate)]


def steps_in_words(values: Sequence[float], breaks: Sequence[float], unit: str) -> str:
    """Such as "1 until 4 months, then 0.6"."""
    *first, last = (numbers.plain(value, 4) for value in values)
    if not first:
        return last
    pieces = (f"{x} until {numbers.plain(end, 4)}" for x, end in zip(first, breaks, strict=True))
    return f"{', '.join(pieces)} {unit}, then {last}"


def piece_in_words(breaks: Sequence[float], index: int, unit: str) -> str:
    """Such as "after 4 months"."""
    times = [numbers.plain(each, 4) for each in breaks]
    if index == 0:
        return f"until {times[0]} {unit}"
    if index == len(breaks):
        return f"after {times[-1]} {unit}"
    return f"from {times[index - 1]} to {times[index]} {unit}"


def _share(value: Value) -> float:
    if not 0 <= (share := arguments.number(value)) <= 1:
        raise WrongKind(arguments.percent_hint(share))
    return share


@dataclass(frozen=True)
class ByTime(Compound):
    """Shares at given times since entry, for survival().

    The hazard is constant between the times, and the last piece never ends. Each share is as if
    the other risk, of the event or of dropping out, were absent.

    share: The share at each time.
    at: The times.

    Example:
        by_time(0.1, at = 12)
    """

    share: Annotated[tuple[float, ...], Takes("shares from 0 to 1", each(_share))]
    at: Annotated[tuple[float, ...], Takes("numbers above 0", each(arguments.positive))]

    def __post_init__(self) -> None:
        if len(self.at) != len(self.share):
            message = f"{len(self.share)} shares need as many times, not {len(self.at)}"
            raise DesignError(message, argument="at")
        if any(np.diff(self.at) <= 0):
            raise DesignError("`at` must rise", "they are times, not durations", argument="at")
        if len(self.at) > 100:
            raise DesignError("the limit is 100 times", argument="at")

    def hazard(self, is_free_share: bool) -> Steps:
        """log(S(a) / S(b)) / (b − a) between two times, for the share S that is still free."""
        free = [1.0, *(each if is_free_share else 1 - each for each in self.share)]
        hazards = -np.diff(np.log(free)) / np.diff([0, *self.at])
        return Steps(tuple((hazards + 0.0).tolist()), self.at[:-1])

    def check(self, name: str, is_free_share: bool) -> None:
        """Those who are free of the event can only become fewer, and never none."""
        falls, limit = ("rise", "at most") if is_free_share else ("fall", "at least")
        for before, now, time in zip(self.share, self.share[1:], self.at[1:], strict=False):
            if now > before if is_free_share else now < before:
                raise DesignError(
                    f"`{name}` cannot {falls} with time, but {falls}s from {before:g} to {now:g}",
                    f"each share is the total so far, so that at {time:g} is {limit} {before:g}",
                    argument=name,
                )
        if self.share[-1] == (0 if is_free_share else 1):
            message = f"no constant hazard gives a share of {self.share[-1]:g}"
            hint = f"write one near it, such as {0.01 if is_free_share else 0.99}"
            raise DesignError(message, hint, argument=name)

    def in_words(self, unit: str) -> str:
        shares = (
            f"{numbers.plain(100 * share, 4)}% at {numbers.plain(time, 4)}"
            for share, time in zip(self.share, self.at, strict=True)
        )
        return f"{listing(list(shares), 'and')} {unit}"


@dataclass(frozen=True)
class Several(Compound):
    """One planning value for each arm or each stratum. They may have names."""

    values: tuple[float | Piecewise | ByTime, ...]
    names: tuple[str, ...] = field(default=(), compare=False)

    def in_words(self, unit: str) -> str:
        texts = [
            each.in_words(unit) if isinstance(each, Compound) else numbers.plain(each, 4)
            for each in self.values
        ]
        named = [f"{text} ({name})" for text, name in zip(texts, self.names, strict=False)]
        if not named and not any(isinstance(each, Compound) for each in self.values):
            return listing(texts, "and")
        return "; ".join(named or texts)
